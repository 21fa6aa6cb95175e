"""The least and the most that each row can add up to, and the bounds that follow from that."""

from __future__ import annotations

import numpy as np

from .. import _rows
from .._data import Array
from .._tolerances import EXACT, ROUNDING
from ..program import Program


class Extreme:
    """Each row with all of its columns at the bounds that make it least, or most."""

    def __init__(self, program: Program, most: bool) -> None:
        rows, (low, high) = program.rows, program.column_bounds
        self._rows, self._infinity = rows, np.inf if most else -np.inf
        terms = rows.data * np.where((rows.data > 0) == most, high[rows.indices], low[rows.indices])
        self._open = np.isinf(terms)
        self._terms = np.where(self._open, 0.0, terms)
        self._count = _rows.row_sums(rows, self._open)
        self._sum = _rows.row_sums(rows, self._terms)
        size = _rows.row_sums(rows, np.abs(self._terms))
        inexact = (_rows.row_sums(rows, ~_rows.is_whole(terms)) > 0) | (size >= EXACT)
        self.total = np.where(self._count > 0, self._infinity, self._sum)
        #: The rounding error of the total.
        self.error = 2 * ROUNDING * size * inexact

    def of_others(self) -> Array:
        """For each entry, the total of the rest of its row."""
        r = _rows.row_of(self._rows)
        return np.where(self._count[r] > self._open, self._infinity, self._sum[r] - self._terms)


def entry_bounds(program: Program, widen: bool = True) -> tuple[Array, Array]:
    """The bounds that each entry's row puts on its column. `widen` allows for rounding."""
    least, most = Extreme(program, most=False), Extreme(program, most=True)
    lower, upper = program.lower, program.upper
    if widen:
        lower, upper = program.widened_sides[0] - most.error, program.widened_sides[1] + least.error
    r, entries = _rows.row_of(program.rows), program.rows.data
    with np.errstate(invalid="ignore"):  # a side of the wrong infinity is propagation's to find
        ends = (lower[r] - most.of_others()) / entries, (upper[r] - least.of_others()) / entries
    return np.where(entries > 0, ends[0], ends[1]), np.where(entries > 0, ends[1], ends[0])


def tightest(program: Program, low: Array, high: Array) -> tuple[Array, Array]:
    """The columns' bounds, narrowed by those of their entries and rounded if they are integers."""
    lows, highs = (bound.copy() for bound in program.column_bounds)
    np.fmax.at(lows, program.rows.indices, low)
    np.fmin.at(highs, program.rows.indices, high)
    whole = program.integer_columns
    return np.where(whole, np.ceil(lows), lows) + 0.0, np.where(whole, np.floor(highs), highs) + 0.0
