"""TSPLIB's points: `KEY : value` lines, and `index x y` after `NODE_COORD_SECTION`.

Each EDGE_WEIGHT_TYPE has its own distance. It is not rounded as it is for tours, except with
CEIL_2D, which differs from EUC_2D in nothing else.
"""

from __future__ import annotations

import math
import re

import numpy as np

from ..data import _distances
from ..data._data import Array, Owned
from ..problem import Problem
from ._source import Source

#: The types that are read, each with its number of coordinates.
_DIMENSIONS = {
    **dict.fromkeys(("EUC_2D", "MAN_2D", "MAX_2D", "CEIL_2D", "ATT", "GEO"), 2),
    **dict.fromkeys(("EUC_3D", "MAN_3D", "MAX_3D"), 3),
}
_METRICS = {"MAN": "cityblock", "MAX": "chebyshev"}
#: The radius of the Earth in TSPLIB's GEO distance, in kilometres.
_RADIUS = 6378.388
_KEYS = r"(?im)^[ \t]*((NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION|EDGE_WEIGHT_TYPE[ \t]*:)"


def declared(source: Source) -> bool:
    return bool(re.search(_KEYS, source.text[:100_000]))


def read(source: Source) -> Problem:
    lines = source.content()
    count, kind = None, "EUC_2D"
    for line, text in lines:
        key, value, *_ = (*re.split(r"[\s:]+", text.strip().upper()), "")
        if key == "NODE_COORD_SECTION":
            break
        if key == "DIMENSION":
            count = source.size(value, line)
        if key == "EDGE_WEIGHT_TYPE":
            kind = value
        if kind not in _DIMENSIONS or key in ("EDGE_WEIGHT_SECTION", "EDGE_DATA_SECTION"):
            name = key if kind in _DIMENSIONS else kind if kind.isidentifier() else repr(kind)
            raise source.error(
                line, f"TSPLIB's {name} is not read; give points, or a matrix as CSV"
            )
    if count is None:
        raise source.cut_short("it has no DIMENSION line before its points")
    points: dict[int, list[float]] = {}
    for line, text in lines:
        index, *coordinates = text.split()
        if index.upper() == "EOF":
            break
        if index.upper().rstrip(":").endswith("_SECTION"):
            source.warn(f"{index!r} on line {line} and what follows it are not used")
            break
        if len(coordinates) != _DIMENSIONS[kind]:
            raise source.error(line, "expected an index and its coordinates")
        if (node := source.integer(index, line, "the index", 0, count)) in points:
            raise source.error(line, f"the index {node} is repeated")
        points[node] = [source.number(field, line, "a coordinate") for field in coordinates]
    if len(points) != count or not count:
        raise source.cut_short(f"it has {len(points)} points, and its DIMENSION is {count}")
    return Problem(Owned(_distances_of(kind, np.array(list(points.values())))), nodes=list(points))


def _distances_of(kind: str, points: Array) -> Array:
    if kind == "GEO":  # degrees, and minutes after the point
        degrees = np.trunc(points)
        return _distances.on_the_globe(degrees + (points - degrees) * 100 / 60, _RADIUS)
    distances = _distances.straight(points, _METRICS.get(kind[:3], "euclidean"))
    if kind == "ATT":
        distances /= math.sqrt(10)
    if kind == "CEIL_2D":
        np.ceil(distances, out=distances)
    return distances
