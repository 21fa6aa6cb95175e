"""Distances between points."""

from __future__ import annotations

import numpy as np

from ._data import Array

#: The Earth's mean radius, in kilometres.
_RADIUS = 6371.0088


def straight(points: Array, metric: str = "euclidean") -> Array:
    from scipy.spatial.distance import cdist  # slow to import

    return cdist(points, points, metric)


def on_the_globe(places: Array, radius: float = _RADIUS) -> Array:
    """Kilometres along great circles, between places given as latitude and longitude in degrees."""
    latitude, longitude = np.radians(places).T
    across = np.cos(latitude)
    points = np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    )
    distances = straight(points)  # the chords, which become arcs in place
    distances /= 2
    np.arcsin(distances.clip(max=1, out=distances), out=distances)
    distances *= 2 * radius
    return distances
