"""One triangle of a matrix with no labels on its rows, and with nothing in the other half.

Its rows grow or shrink by one number each. Whether they include the diagonal shows in the zeros
or ones there, or in the empty cells that stand for it.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from itertools import dropwhile, islice, pairwise

from ..data._columns import are_row_numbers, is_nothing, is_number
from ..data._data import Owned
from ..problem import Problem
from ._source import Row, Source
from ._square import filled

#: The number of rows by which a triangle is recognised.
_HEAD = 4


def _header(source: Source) -> Row:
    """The labels over a triangle that has an empty row, or else none, on line 0.

    Under other headers there is a row for each label, so the table is read as any matrix is.
    """
    line, labels = next((row for row in source.head if len(row[1]) > 1), (0, []))
    n = len(labels)
    if n > 2 and all(labels) and (are_row_numbers(labels) or not any(map(is_number, labels))):
        has_empty_row = [""] * n in (_cells(source, line + 1), _cells(source, line + n))
        if has_empty_row and sum(below > line for below, _ in source.rows()) == n - 1:
            return line, labels
    return 0, []


def _rows(source: Source) -> Iterator[Row]:
    """The rows under any title and header, without the empty cells in front."""
    above = _header(source)[0]
    rows = ((line, list(dropwhile("".__eq__, fields))) for line, fields in source.rows())
    return dropwhile(lambda row: row[0] <= above or not is_number(row[1][0]), rows)


def matches(source: Source) -> bool:
    if not source.has_numbers_in_front:
        return False
    head = list(islice(_rows(source), _HEAD))
    lengths = [len(fields) for _, fields in head]
    steps = {below - above for above, below in pairwise(lengths)}
    if steps not in ({1}, {-1}) or not all(is_number(cell) for _, row in head for cell in row):
        return False
    top, above = head[0][0], _header(source)[0]
    if any(above < line < top and len(fields) > 1 for line, fields in source.head):
        return False
    if steps == {1}:
        return lengths[0] == 1 and (len(head) > 2 or _has_empty_diagonal(source, top, len(head)))
    second = next(fields for line, fields in source.rows() if line > top)
    is_padded_square = not second[0] and len(_cells(source, top)) == lengths[0]
    return not is_padded_square and (len(head) == _HEAD or lengths[-1] == 1)


def _cells(source: Source, line: int) -> list[str]:
    """The cells of a line, with all the empty ones."""
    return source.split(next(islice(source.lines(), line - 1, None), ""))


def _has_empty_diagonal(source: Source, top: int, count: int) -> bool:
    """Whether the rows have one more cell than the longest of them has numbers."""
    return len(_cells(source, top)) == count + 1


def _inner_edge(source: Source) -> dict[int, str]:
    """By its line, each row's number that is on or next to the diagonal."""
    first = next(_rows(source))[1]
    is_lower, edge = len(first) == 1, {}
    for k, (line, fields) in enumerate(_rows(source)):
        expected = k + 1 if is_lower else len(first) - k
        if len(fields) != expected:
            raise source.error(
                line, f"{len(fields)} values, but this row of the triangle needs {expected}"
            )
        edge[line] = fields[-1 if is_lower else 0]
    if len(edge) < len(first):
        raise source.cut_short(f"the triangle has {len(edge)} of its {len(first)} rows")
    return edge


def _lists_diagonal(source: Source, edge: dict[int, str], is_lower: bool) -> bool:
    top, last, count = min(edge), max(edge), len(edge)
    values = set(edge.values())
    looks_so = all(map(is_nothing, values)) or all(re.fullmatch(r"1([.,]0*)?", v) for v in values)
    if not _has_empty_diagonal(source, top, count):
        if looks_so:
            return True
        raise source.error(
            top, "ambiguous: a triangle with or without its diagonal? Write 0 on the diagonal"
        )
    # The empty column may be only a margin, unless there is an empty row to match.
    if _cells(source, max(top - 1, 1) if is_lower else last + 1) == [""] * (count + 1):
        return False
    if not looks_so:
        source.warn(f"read as a triangle of {count + 1} nodes, whose diagonal is left empty")
    return looks_so


def read(source: Source) -> Problem:
    top, first = next(_rows(source))
    is_lower, edge = len(first) == 1, _inner_edge(source)
    labels = _header(source)[1]
    with_diagonal = not labels and _lists_diagonal(source, edge, is_lower)
    n = len(edge) if with_diagonal else len(edge) + 1
    nodes: list[Hashable] = list(labels or range(1, n + 1))

    def rows() -> Iterator[tuple[int, Hashable, list[str]]]:
        if not with_diagonal:
            yield top, nodes[0 if is_lower else -1], []
        start = 1 if is_lower and not with_diagonal else 0
        for node, (line, fields) in zip(nodes[start:], _rows(source)):
            yield line, node, fields if is_lower else [""] * (n - len(fields)) + fields

    return Problem(Owned(filled(source, top, nodes, rows())), nodes=nodes)
