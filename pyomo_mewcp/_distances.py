"""Distances between points."""

from __future__ import annotations

import numpy as np

from ._data import Array

#: The Earth's mean radius, in kilometres.
_RADIUS = 6371.0088


def straight(points: Array) -> Array:
    from scipy.spatial.distance import cdist  # slow to import

    return cdist(points, points)


def on_the_globe(places: Array) -> Array:
    """Kilometres along great circles, between places given as latitude and longitude in degrees."""
    latitude, longitude = np.radians(places).T
    across = np.cos(latitude)
    points = np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    )
    return 2 * _RADIUS * np.arcsin((straight(points) / 2).clip(max=1))
