"""TSPLIB: `KEY : value` lines, then `index x y` after `NODE_COORD_SECTION`, or listed distances.

Each EDGE_WEIGHT_TYPE has its own distance. It is not rounded as it is for tours, except with
CEIL_2D, which differs from EUC_2D in nothing else.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from ..data import _distances
from ..data._data import Array, Owned
from ..problem import Problem
from ..runtime._text import InputError
from . import _tsplib_explicit
from ._source import Source

_Lines = Iterator[tuple[int, str]]

#: The types of points that are read, each with its number of coordinates.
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
    count, top, kind, layout = None, 1, "EUC_2D", None
    for line, text in lines:
        key, value, *_ = (*re.split(r"[\s:]+", text.strip().upper()), "")
        if key == ("EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"):
            break
        if key == "DIMENSION":
            count, top = source.size(value, line), line
        if key == "EDGE_WEIGHT_FORMAT":
            layout = value
        if key == "EDGE_WEIGHT_TYPE":
            kind = value
        if kind not in (*_DIMENSIONS, "EXPLICIT"):
            raise _not_read(source, line, kind if kind.isidentifier() else repr(kind))
        if key == "EDGE_DATA_SECTION":
            raise _not_read(source, line, key)
        if key == "EDGE_WEIGHT_SECTION":
            raise source.error(line, "expected 'EDGE_WEIGHT_TYPE: EXPLICIT' above this line")
    else:
        raise source.cut_short("it ends before its points or distances")
    if count is None:
        raise source.cut_short("it has no DIMENSION line before its points or distances")
    if kind != "EXPLICIT":
        return _read_points(source, _section(source, lines), kind, count)
    if layout not in _tsplib_explicit.LAYOUTS:
        layouts = ", ".join(_tsplib_explicit.LAYOUTS)
        raise source.error(line, f"expected an EDGE_WEIGHT_FORMAT above this line: {layouts}")
    return _tsplib_explicit.read(source, top, _section(source, lines), layout, count)


def _not_read(source: Source, line: int, name: str) -> InputError:
    return source.error(line, f"TSPLIB's {name} is not read; give points, or a matrix as CSV")


def _section(source: Source, lines: _Lines) -> _Lines:
    """The lines up to the next section, or to the end."""
    for line, text in lines:
        key = text.split(maxsplit=1)[0].upper().rstrip(":")
        if key in ("EOF", "DISPLAY_DATA_SECTION"):  # the latter only serves to draw a tour
            return
        if key.endswith("_SECTION"):
            source.warn(f"{key!r} on line {line} and what follows it are not used")
            return
        yield line, text


def _read_points(source: Source, section: _Lines, kind: str, count: int) -> Problem:
    points: dict[int, list[float]] = {}
    for line, text in section:
        index, *coordinates = text.split()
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
