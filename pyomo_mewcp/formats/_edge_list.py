"""A table with a row for each edge: two nodes and a weight."""

from __future__ import annotations

import re
from itertools import islice
from unicodedata import normalize

from .._data import logger
from ..problem import Problem
from ._edges import Edges
from ._source import Source, is_missing, is_number
from ._tables import LABEL, WEIGHT, after_header, column, plain_name, table

_FROM = r"source|from|origin|start|src|tail|first|u|i|a|[a-z]+(1|a)|(from|source)[a-z]+"
_TO = r"target|to|destination|end|dst|dest|head|second|v|j|b|[a-z]+(2|b)|(to|target)[a-z]+"
#: Headers that leave no doubt: the usual words, or one word twice, as in `city_a,city_b`.
ENDS = re.compile(
    r"(source|from|origin|start|src|tail)\w* (target|to|destination|end|dst|dest|head)\w*"
    r"|u v|i j|first second|parent child|child parent|\w+ neighbou?r"
    r"|(?P<stem>\w*)[1a] (?P=stem)[2b]"
)
#: Names of things that are measured, which no node is.
_MEASURE = (
    r"[xyz]\d?|lat(itude)?|lon(g|gitude)?|lng|(east|north)ing|"
    r"(weight|value|size|cost|price|profit|score|volume|mass|demand|capacity)s?\d?"
)
#: So many rows are looked at to tell an edge list from a table of things.
_SAMPLE = 5000


def matches(source: Source) -> bool:
    """It is the last guess, so a table that is evidently something else is refused here."""
    header, u, v, w = _edge_columns(source)
    top, first = next(table(source))
    rows = [row for _, row in islice(table(source), header, _SAMPLE) if len(row) > max(u, v)]
    ends = [row[u] for row in rows], [row[v] for row in rows]
    names = [plain_name(first[k]) for k in (u, v)] if header else []
    doubt = _doubt(ends, names)
    if header and w is not None and re.fullmatch(LABEL, plain_name(first[w])):
        doubt = f"the column {first[w]!r} holds no weights"
    if doubt:
        raise source.error(
            top,
            f"this does not look like an edge list: {doubt}. An edge list has a row for each pair, "
            "as in source,target,weight; if this is one, give --format edges, and if it holds "
            "coordinates, --format points. A table of the nodes' own weights and sizes goes "
            "beside an edge list, as --nodes",
        )
    return True


def _doubt(ends: tuple[list[str], list[str]], names: list[str]) -> str:
    """Why the two columns would not hold the ends of edges, if there is a reason."""
    labels = set(ends[0]), set(ends[1])
    numeric = [bool(side) and all(map(is_number, side)) for side in labels]
    shared = len(labels[0] & labels[1])
    named = bool(ENDS.fullmatch(" ".join(names)))
    for k, side in enumerate(labels):
        amounts = [label for label in ends[k] if re.search(r"^[-−]|[.,]\d*[1-9]", label)]
        if numeric[k] and amounts and 3 * shared < len(side) and names != ["source", "target"]:
            return f"{amounts[0]!r} is an amount and not a node"
        if numeric[k] and names and re.fullmatch(_MEASURE, names[k]):
            return f"the column {names[k]!r} holds amounts and not nodes"
    a_row_each = len(labels[0]) >= 0.8 * len(ends[0]) > 1
    if named or not a_row_each:
        return ""
    if numeric[1] and not any(map(is_number, labels[0])):
        return f"it gives a number, such as {ends[1][0]!r}, where the second node would be"
    if names and (not shared or (numeric[1] and re.fullmatch(LABEL, names[0]))):
        return f"it has one row for each {names[0]!r}"
    return ""


def _edge_columns(source: Source) -> tuple[bool, int, int, int | None]:
    """Whether there is a header, and the columns of the two ends and of the weight."""
    top, first = next(table(source))
    u, v, w = (column(first, pattern) for pattern in (_FROM, _TO, WEIGHT))
    if (
        len(first) > 2
        and any(map(is_number, first[2:]))
        or is_missing(first[-1])
        and len(first) > 2
    ):
        if len(first) > 3:
            raise source.error(top, "more than three columns; name them source, target and weight")
        return False, 0, 1, 2
    ends = (end for _, row in after_header(source) for end in row[:2])
    if None in (u, v, w) and any(end in first[:2] for end in ends):  # a header names no node
        return False, 0, 1, 2 if len(first) > 2 else None
    if len(first) == 2:
        if u is None or v is None:
            raise source.error(top, "ambiguous: a header or an edge? Put 'source,target' first")
        return True, u, v, None
    others = [k for k, name in enumerate(first) if name and k not in (u, v, w)]
    if w is None and len(others) == 1 and u is not None and v is not None:
        w = others[0]
    elif len(others) + (u is not None) + (v is not None) + (w is not None) == 3:
        named = [k for k, name in enumerate(first) if name]
        w = named[2] if w is None else w
        u, v = (k for k in named if k != w)
    if u is None or v is None or w is None:
        raise source.error(top, "ambiguous columns; name three of them source, target and weight")
    return True, u, v, w


def read(source: Source) -> Problem:
    header, u, v, w = _edge_columns(source)
    top, first = next(table(source))
    position: dict[str, int] = {}
    edges = Edges(source)
    for line, fields in islice(table(source), header, None):
        if len(fields) > len(first):
            raise source.error(
                line,
                f"{len(fields)} fields, but line {top} has {len(first)}; put a label or a number "
                "that holds the separator in quotes",
            )
        fields += [""] * (len(first) - len(fields))
        if not fields[u] or not fields[v]:
            raise source.error(line, "a node is missing; the line is cut short or damaged")
        i = position.setdefault(fields[u], len(position))
        j = position.setdefault(fields[v], len(position))
        edges.add(line, i, j, float(i != j) if w is None else source.number(fields[w], line))
    if not edges:
        raise source.cut_short("it has a header and no edges")
    spellings: dict[str, str] = {}
    for label in position:
        other = spellings.setdefault(normalize("NFKC", label).casefold().rstrip("."), label)
        if other != label:
            logger.warning("%s: %r and %r are read as two nodes.", source.name, other, label)
            break
    return Problem(edges.matrices(list(position))[0], nodes=position)
