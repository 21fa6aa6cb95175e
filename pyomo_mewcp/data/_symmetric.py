"""Complete or average a matrix of pair weights, to the precision of the user's number type."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: The relative difference between a pair's two weights that counts as rounding: 4 units in the
#: last place of a half-precision number, and about 30 of a single-precision one.
_TOLERANCES = {np.float16: 4e-3, np.float32: 4e-6, np.float64: 1e-9}
#: The error of a weight that comes from cancellation, in last places of the median weight.
_CANCELLATION = 4
#: The number of rows that are compared at a time. Of 10,000 columns they take 10 MB.
_STRIP = 128


def coarsest(types: Iterable[Any]) -> Any:
    """The least precise of the floating-point types among `types`, or double precision."""
    present = set(types)
    return next((kind for kind in _TOLERANCES if kind in present), np.float64)


def differ(one: NDArray[Any], other: NDArray[Any], precision: Any = np.float64) -> NDArray[Any]:
    """Where the two differ by more than the rounding error of the type `precision`."""
    sizes = np.maximum(np.abs(one), np.abs(other))
    with np.errstate(over="ignore"):
        excess = np.abs(one - other) - _TOLERANCES[precision] * sizes
    if not (excess > 0).any():
        return excess > 0
    median = np.quantile(sizes[sizes > 0], 0.5, method="lower")
    return excess > _CANCELLATION * float(np.finfo(precision).eps) * median


def symmetrize(weights: NDArray[Any], precision: Any = np.float64) -> tuple[int, int] | None:
    """Make a matrix with a zero diagonal symmetric, in place and with no copy of it.

    If it is neither triangular nor symmetric up to rounding, return a pair i < j that shows it.
    """
    triangular = not all(
        any(np.triu(above).any() for _, above, _ in _strips(side)) for side in (weights, weights.T)
    )
    for start, above, below in _strips(weights):
        if np.array_equal(above, below):
            continue
        if triangular:
            both = above + below
        elif (unequal := differ(above, below, precision)).any():
            i, j = np.argwhere(unequal)[0]
            return start + int(i), start + int(j)
        else:
            both = above / 2 + below / 2
        above[:] = below[:] = both
    return None


def fill_blank_triangle(weights: NDArray[Any]) -> tuple[int, int] | None:
    """Put 0 for NaN on the diagonal and in a triangle that is left out, in place.

    Return the place of a NaN that stands for a missing weight, if there is one.
    """
    blank = np.isnan(weights)
    weights[blank] = 0.0
    np.fill_diagonal(blank, False)
    if not blank.any():
        return None
    below = np.tri(len(weights), k=-1, dtype=bool)
    needed = blank
    for side in (below, below.T):
        if not weights.any(where=side) and not blank.all(where=side.T):
            needed = blank & side.T
    return divmod(int(needed.argmax()), len(weights)) if needed.any() else None


def _strips(weights: NDArray[Any]) -> Iterator[tuple[int, NDArray[Any], NDArray[Any]]]:
    """Views of a few rows from the diagonal on, and of their mirror image."""
    for start in range(0, len(weights), _STRIP):
        rows = slice(start, start + _STRIP)
        yield start, weights[rows, start:], weights.T[rows, start:]
