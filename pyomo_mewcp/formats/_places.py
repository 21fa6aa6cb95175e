"""A table with a row for each place: its name, its coordinates, and perhaps a size and a weight."""

from __future__ import annotations

import re
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np

from .._data import logger
from ..problem import MAX_NODES, Problem
from ._edge_list import ENDS
from ._nodes import SIZE
from ._source import Source, is_number
from ._tables import LABEL, column, is_value, plain_name, table

_COORDINATE = r"[xyz](coord(inate)?)?|(x|coord(inate)?|dim)\d+|(east|north)ing"
_LATITUDE, _LONGITUDE = r"lat(itude)?(deg(rees)?)?", r"(lon(g|gitude)?|lng)(deg(rees)?)?"
_NAME = LABEL + r"|city|town|place|site|station|location|point|depot"
_WEIGHT = r"weight|value|profit|score"
_SUMMARIES = ("total", "grandtotal", "sum", "average", "mean")


class _Columns(NamedTuple):
    coordinates: list[int]
    globe: bool = False
    name: int | None = None
    size: int | None = None
    weight: int | None = None


def _named_columns(source: Source) -> _Columns | None:
    """What the header says, if it names two or more coordinates."""
    header, *rows = (fields for _, fields in islice(table(source), 20))
    degrees = column(header, _LATITUDE), column(header, _LONGITUDE)
    flat = [k for k, name in enumerate(header) if re.fullmatch(_COORDINATE, plain_name(name))]
    coordinates = flat if None in degrees else [k for k in degrees if k is not None]
    if len(coordinates) < 2:
        return None
    size, weight = column(header, SIZE), column(header, _WEIGHT)
    others = [k for k in range(len(header)) if k not in (*coordinates, size, weight)]
    named = [k for k in others if re.fullmatch(_NAME, plain_name(header[k])) or not header[k]]
    words = [k for k in others if not all(is_value(row[k]) for row in rows if len(row) > k)]
    name = next(iter([k for k in named if k in words] + named + words), None)
    return _Columns(coordinates, None not in degrees, name, size, weight)


def matches(source: Source) -> bool:
    """Not if it could be a matrix with such labels, or an edge list."""
    if (columns := _named_columns(source)) is None:
        return False
    header, *rows = (fields for _, fields in islice(table(source), 20))
    names = [plain_name(name) for name in header]
    coordinates = [names[k] for k in columns.coordinates]
    others = [name for name in names if name not in coordinates]
    if any(ENDS.fullmatch(" ".join(pair)) for pair in permutations(others[:10], 2)):
        return False
    if all(plain_name(row[0]) in names for row in rows):
        return False
    if columns.weight is not None and len(coordinates) == 2 and not columns.globe:
        ends = columns.name is None or coordinates == ["x1", "x2"]  # as in x,y,weight
        if ends:
            return False
    return any(is_number(row[k]) for row in rows for k in columns.coordinates if len(row) > k)


def read(source: Source) -> Problem:
    top, first = next(table(source))
    columns, header = _named_columns(source), not any(map(is_number, first))
    if (
        columns is None
    ):  # the format was named: all columns but a first one of words are coordinates
        named = not all(is_number(row[0]) for _, row in islice(table(source), header, 20))
        columns = _Columns(list(range(named, len(first))), name=0 if named else None)
    used = {*columns.coordinates, columns.name, columns.size, columns.weight}
    if unused := [name for k, name in enumerate(first) if name and k not in used]:
        logger.warning("%s: these columns are not used: %s.", source.name, ", ".join(unused))
    lines: dict[str | int, int] = {}
    points, sizes, weights = [], [], []
    for line, fields in islice(table(source), header, None):
        if len(fields) > len(first):
            raise source.error(line, f"{len(fields)} fields, but line {top} has {len(first)}")
        fields += [""] * (len(first) - len(fields))
        name = len(lines) + 1 if columns.name is None else fields[columns.name]
        if name == "":
            raise source.error(line, "the name is missing")
        if plain_name(str(name)) in _SUMMARIES:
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
            1.0 if columns.size is None else source.number(fields[columns.size], line, "the size")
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
