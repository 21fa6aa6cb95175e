"""A table with a row for each edge: two nodes and a weight."""

from __future__ import annotations

import re

from ..data import _columns
from ..data._columns import WEIGHT, EdgeColumns, UnclearColumns, is_missing, is_number, is_value
from ..problem import Problem
from ._edges import Edges
from ._source import Source


def declared(source: Source) -> bool:
    """By the exact names of its ends, unless they are labels of a matrix."""
    table = source.table
    if not _columns.exact_ends(table.first):
        return False
    names, rows = set(table.first), table.sample()
    return len(rows) < 3 or not all(row[0] in names for row in rows)


def matches(source: Source) -> bool:
    """It is the last guess, so a table that is evidently something else is refused here."""
    table = source.table
    header, columns = _edge_columns(source)
    try:
        named = header and not _columns.numbered_columns(table.first)
        _columns.refuse_other_tables(table.first if named else None, table.sample(header), columns)
    except UnclearColumns as error:
        raise source.error(table.top, str(error)) from None
    return True


def _edge_columns(source: Source) -> tuple[bool, EdgeColumns]:
    """Whether there is a header, and the columns of the two ends and of the weight."""
    source.table.take_header_from_comment(_columns.exact_ends)
    top, first = source.table.top, source.table.first
    if not source.table.width:
        raise source.error(
            top, "not a known layout: expected an edge list, a matrix or a benchmark file"
        )
    if (numbered := _columns.numbered_columns(first)) and _numbers_are_headings(source):
        return True, numbered
    if numbered or not _has_header(source):
        if len(first) > 3:
            raise source.error(top, "more than three columns; name them source, target and weight")
        return False, EdgeColumns(0, 1, 2 if len(first) > 2 else None)
    if len(first) == 2 and not _columns.named_ends(first):
        raise source.error(
            top,
            "ambiguous: a header, an edge or a place? Head the columns source and target, or x "
            "and y",
        )
    try:
        columns = _columns.edge_columns(first, source.table.sample())
    except UnclearColumns as error:
        raise source.error(top, str(error)) from None
    if sum(map(bool, first)) == 3 and _columns.column(first, *WEIGHT) is not None:
        # The nodes of a plain list are numbered as they are met, from left to right.
        columns = EdgeColumns(min(columns[:2]), max(columns[:2]), columns.weight)
    return True, columns


def _numbers_are_headings(source: Source) -> bool:
    """Whether a first row `0,1` or `0,1,2` is the header that pandas writes, and not an edge."""
    table = source.table
    if table.first[0] != "0" or _columns.is_text(
        [end for row in table.sample() for end in row[:2]]
    ):
        return True
    if source.delimiter is not None or len(table.first) > 2:  # many graphs start with `0 1`
        source.warn(f"line {table.top} is read as an edge; if it is a header, name the columns")
    return False


def _has_header(source: Source) -> bool:
    first = source.table.first
    if _columns.exact_ends(first):
        return True
    if len(first) > 2 and (any(map(is_number, first[2:])) or is_missing(first[-1])):
        return _has_header_with_a_number(source)
    if _columns.named_ends(first) and _columns.column(first, *WEIGHT) is not None:
        return True
    return not _first_ends_recur(source)


def _has_header_with_a_number(source: Source) -> bool:
    """The weights may be headed by a year, or by the 0 of a pandas series with no name."""
    table, first = source.table, source.table.first
    if len(first) > 3:
        words = [name for name in first if _columns.plain_name(name) and not is_number(name)]
        after_row_numbers = not _columns.plain_name(first[0]) and len(words) > 1
        return after_row_numbers or _columns.is_header(words)
    if any(map(is_value, first[:2])) or _first_ends_recur(source):
        return False
    ends = [end for row in table.sample() for end in row[:2]]
    if _columns.heads_edges(first[:2], set(ends)):
        return True
    if len(set(ends)) < len(ends) or first[2] == "0":
        source.warn(
            f"line {table.top} is read as an edge, though no other has {first[0]!r} or "
            f"{first[1]!r}; if it is a header, name the columns source, target and weight"
        )
    return False


def _first_ends_recur(source: Source) -> bool:
    ends = source.table.first[:2]
    return any(end and end in ends for _, row in source.table.body() for end in row[:2])


def _has_a_column_of_floats(source: Source, header: bool, ends: tuple[int, int]) -> bool:
    """Whether one end is written 1 and the other 1.0 throughout, as pandas does after a join."""
    rows = source.table.sample(header)
    whole, floats = (
        [all(re.fullmatch(pattern, row[k]) for row in rows) for k in ends]
        for pattern in (r"\d+", r"\d+\.0")
    )
    return any(whole) and any(floats)


def read(source: Source) -> Problem:
    header, columns = _edge_columns(source)
    u, v, w = columns
    suffix = ".0" if _has_a_column_of_floats(source, header, (u, v)) else ""
    position: dict[str, int] = {}
    edges = Edges(source)
    for line, fields in source.table.records(header, columns):
        if not fields[u] or not fields[v]:
            if total := next(filter(_columns.is_summary, fields), None):
                raise source.error(line, f"{total!r} is no edge; delete the row")
            raise source.error(line, "a node is missing; the line is cut short or damaged")
        i = position.setdefault(fields[u].removesuffix(suffix), len(position))
        j = position.setdefault(fields[v].removesuffix(suffix), len(position))
        edges.add(line, i, j, float(i != j) if w is None else source.number(fields[w], line))
    if not edges:
        raise source.cut_short("it has a header and no edges")
    source.warn(_columns.look_alikes(position))
    return Problem(edges.matrices(list(position))[0], nodes=position)
