"""What spreadsheet tables have in common: a title, a header, and columns found by name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import dropwhile, islice

from ._source import Row, Source, is_missing, is_number

WEIGHT = r"(edge|node)?(weights?|values?|distance|dist|profit|score|similarity|w)"
LABEL = r"node|label|name|id|item"


def plain_name(name: str) -> str:
    """A column's name in lower case, without its unit, spaces and punctuation."""
    return re.sub(r"\(.*\)|[\W_]", "", name.lower())


def column(header: list[str], pattern: str) -> int | None:
    found = [k for k, name in enumerate(header) if re.fullmatch(pattern, plain_name(name))]
    return found[0] if len(found) == 1 else None


def is_value(field: str) -> bool:
    return is_number(field) or is_missing(field)


def table(source: Source) -> Iterator[Row]:
    """The rows from the header on, or from the first data row: whatever is above is a title."""
    head = [row for row in source.head if not re.match(r"[#%](\s|$)", row[1][0])] or source.head
    widths = Counter(len(fields) for _, fields in head if len(fields) > 1)
    if not widths:
        raise source.error(
            head[0][0], "not a known layout: expected an edge list, a matrix or a benchmark file"
        )
    width = max(widths, key=lambda w: (widths[w], w))
    start = 0
    for k, (_, fields) in enumerate(head[:-1]):
        below = head[k + 1][1]
        words = not any(map(is_number, fields[1:]))
        header_below = len(below) >= width and not any(map(is_value, below[1:]))
        if len(fields) == width and is_number(below[0]):  # the weights come first
            header_below = False
        if source.delimiter is None and words and len(fields) > width and not is_number(fields[0]):
            header_below = True
        above_header = header_below and (len(fields) != width or width > 2)
        above_corner = below[0] == "" and fields[0] and len(fields) < len(below)
        if sum(map(bool, fields)) > 1 and not above_header and not above_corner:
            break
        start = k + 1
    rows = dropwhile(lambda row: row[0] < head[start][0], source.rows())
    return (row for row in rows if len(row[1]) == width or not re.match(r"[#%]\s", row[1][0]))


def after_header(source: Source) -> Iterator[Row]:
    return islice(table(source), 1, None)
