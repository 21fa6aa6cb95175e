"""A table with a row for each place: its name, its coordinates, and perhaps a size and a weight."""

from __future__ import annotations

import numpy as np

from ..data import _columns
from ..data._columns import PlaceColumns, UnclearColumns, is_number
from ..problem import MAX_NODES, Problem
from ._source import Source


def declared(source: Source) -> bool:
    table = source.table
    named = _columns.names_coordinates(table.first)
    return named and _columns.holds_places(table.first, table.sample())


def matches(source: Source) -> bool:
    """Whether a comment names coordinates, over columns that cannot hold the ends of edges."""
    table = source.table
    rows = table.sample(header=False)
    names = table.header_in_comment(lambda names: _columns.holds_places(names, rows))
    if names is None:
        return False
    ends = {end for row in rows for end in row[:2]}
    if not all(map(str.isdecimal, ends)):
        return True
    as_places = "if its rows are places, use --format points"
    if not _columns.are_row_numbers(sorted(ends, key=float)):
        raise source.error(
            table.top - 1,
            f"ambiguous: this comment names coordinates; {as_places}, and if they are edges, head "
            "the columns source and target",
        )
    source.warn(f"read as an edge list, though a comment names coordinates; {as_places}")
    return False


def _place_columns(source: Source) -> tuple[bool, PlaceColumns]:
    """Whether there is a header, and what the columns hold."""
    source.table.take_header_from_comment(_columns.names_coordinates)
    table, first = source.table, source.table.first
    numbered = len(first) > 2 and not first[0] and _columns.are_row_numbers(first[1:])
    if numbered or not any(map(is_number, first)) or _columns.names_coordinates(first):
        try:
            columns = _columns.place_columns(first, table.sample())
        except UnclearColumns as error:
            raise source.error(table.top, str(error)) from None
        source.warn(_columns.no_coordinates(first, columns))
        return True, columns
    firsts = [row[0] for row in table.sample(header=False)]
    counted = len(first) > 2 and len(firsts) > 2 and _columns.are_row_numbers(firsts)
    if counted:
        source.warn(
            "the first column counts the rows, so it is read as names and not as a coordinate"
        )
    if first[:2] == ["0", "1"] and _columns.are_row_numbers(first):
        source.warn(f"line {table.top} is read as a place; if it is a header, name the columns")
    named = counted or not all(map(is_number, firsts))
    return False, PlaceColumns(list(range(named, len(first))), name=0 if named else None)


def read(source: Source) -> Problem:
    header, columns = _place_columns(source)
    lines: dict[str | int, int] = {}
    points, sizes, weights = [], [], []
    for line, fields in source.table.records(header, columns.used):
        name = len(lines) + 1 if columns.name is None else fields[columns.name]
        if name == "":
            raise source.error(line, "the name is missing")
        if _columns.is_summary(name):
            raise source.error(line, f"{name!r} is no place; delete the row, or rename it")
        if lines.setdefault(name, line) != line:
            raise source.error(
                line, f"{name!r} is on line {lines[name]} too; give each place its own name"
            )
        if len(lines) > MAX_NODES:
            raise source.error(line, f"more places than the limit of {MAX_NODES:,}")
        points.append([source.number(fields[k], line, "a coordinate") for k in columns.coordinates])
        if columns.globe and not (abs(points[-1][0]) <= 90 and abs(points[-1][1]) <= 360):
            raise source.error(
                line, "that is no latitude and longitude in degrees; they may be swapped"
            )
        sizes.append(
            1 if columns.size is None else source.exact(fields[columns.size], line, "the size")
        )
        weights.append(
            0.0 if columns.weight is None else source.number(fields[columns.weight], line)
        )
    if not points:
        raise source.cut_short("it has a header and no places")
    return Problem.from_points(
        np.array(points),
        globe=columns.globe,
        nodes=list(lines),
        node_weights=weights,
        alpha=sizes,
        beta=sum(sizes),
    )
