"""TSPLIB's points: `KEY : value` lines, and `index x y` after `NODE_COORD_SECTION`.

Distances are not rounded as they are for tours. With the type GEO they are along the globe.
"""

from __future__ import annotations

import re

import numpy as np

from ..problem import Problem
from ._source import Source

_STRAIGHT = ("EUC_2D", "EUC_3D", "CEIL_2D", "ATT")
_KEYS = r"(?im)^[ \t]*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE[ \t]*:)"


def matches(source: Source) -> bool:
    return bool(re.search(_KEYS, source.text[:100_000]))


def read(source: Source) -> Problem:
    lines = ((k, line.strip()) for k, line in enumerate(source.lines(), 1) if line.strip())
    count, kind = None, _STRAIGHT[0]
    for line, text in lines:
        key, _, value = (part.strip().upper() for part in text.partition(":"))
        if key == "NODE_COORD_SECTION":
            break
        if key == "DIMENSION":
            count = source.size(value, line)
        if key == "EDGE_WEIGHT_TYPE" and (kind := value) not in (*_STRAIGHT, "GEO"):
            raise source.error(
                line, f"the type {kind} is not read; give points, or a matrix as CSV"
            )
    if count is None:
        raise source.cut_short("it has no DIMENSION line before its points")
    points: dict[int, list[float]] = {}
    for line, text in lines:
        index, *coordinates = text.split()
        if index.upper() == "EOF" or index.upper().endswith("_SECTION"):
            break
        if len(coordinates) != (3 if kind == "EUC_3D" else 2):
            raise source.error(line, "expected an index and its coordinates")
        if (node := source.integer(index, line, "the index", 0, count)) in points:
            raise source.error(line, f"the index {node} is repeated")
        points[node] = [source.number(field, line, "a coordinate") for field in coordinates]
    if len(points) != count or not count:
        raise source.cut_short(f"it has {len(points)} points, and its DIMENSION is {count}")
    array = np.array(list(points.values()))
    if kind == "GEO":  # degrees, and minutes after the point
        array = np.trunc(array) + (array - np.trunc(array)) * 100 / 60
    return Problem.from_points(array, globe=kind == "GEO", nodes=list(points))
