"""The least and the largest activity of each constraint, and the bounds that follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..data import _rows
from ..data._convex import OBJECTIVE
from ..data._data import Array, Matrix
from ..data._tolerances import EXACT, FAR_BOUND, ROUNDING
from ..program import Program

#: The rounds of bound propagation.
_ROUNDS = 3


class Extreme:
    """Each constraint with all of its columns at the bounds that make it least, or most."""

    def __init__(self, program: Program, most: bool) -> None:
        rows, (low, high) = program.rows, program.column_bounds
        self._rows, self._infinity = rows, np.inf if most else -np.inf
        terms = rows.data * np.where((rows.data > 0) == most, high[rows.indices], low[rows.indices])
        self._open = np.isinf(terms)
        self._terms = np.where(self._open, 0.0, terms)
        self._fractional = ~_rows.is_whole(terms)
        is_open = _rows.row_sums(rows, self._open) > 0
        self.total = np.where(is_open, self._infinity, _rows.row_sums(rows, self._terms))
        #: The sum of the finite terms' sizes, and the rounding error of the total.
        self.size = _rows.row_sums(rows, np.abs(self._terms))
        self.error = self._error(_rows.row_sums)

    def of_others(self) -> tuple[Array, Array]:
        """For each entry, the activity of the rest of its constraint, and its rounding error."""
        rows = self._rows
        is_open = _rows.sums_of_others(rows, self._open) > 0
        total = np.where(is_open, self._infinity, _rows.sums_of_others(rows, self._terms))
        return total, self._error(_rows.sums_of_others)

    def _error(self, sums: Callable[[Matrix, Array], Array]) -> Array:
        size = sums(self._rows, np.abs(self._terms))
        inexact = (sums(self._rows, self._fractional) > 0) | (size >= EXACT)
        return 2 * ROUNDING * size * inexact


def entry_bounds(program: Program, widen: bool = True) -> tuple[Array, Array]:
    """The bounds that each entry's constraint puts on its column. `widen` allows for rounding."""
    least, least_error = Extreme(program, most=False).of_others()
    most, most_error = Extreme(program, most=True).of_others()
    r, entries = _rows.row_of(program.rows), program.rows.data
    lower, upper = program.lower[r], program.upper[r]
    if widen:
        lower, upper = (side[r] for side in program.widened_sides)
        lower, upper = lower - most_error, upper + least_error
    with np.errstate(invalid="ignore"):  # propagation reports a side that can never hold
        ends = (lower - most) / entries, (upper - least) / entries
    return np.where(entries > 0, ends[0], ends[1]), np.where(entries > 0, ends[1], ends[0])


def tightest(program: Program, low: Array, high: Array) -> tuple[Array, Array]:
    """The columns' bounds, narrowed by those of their entries and rounded if they are integers."""
    lows, highs = (bound.copy() for bound in program.column_bounds)
    np.fmax.at(lows, program.rows.indices, low)
    np.fmin.at(highs, program.rows.indices, high)
    whole = program.integer_columns
    return np.where(whole, np.ceil(lows), lows) + 0.0, np.where(whole, np.floor(highs), highs) + 0.0


def implied_bounds(program: Program) -> tuple[Array, Array]:
    """The variables' bounds, narrowed by the constraints. A convex term is at least its `least`."""
    upper = program.upper.copy()
    for form in program.convex:
        if form.row != OBJECTIVE:
            upper[form.row] -= form.least(program.low, program.high)
    linear = replace(program, upper=upper, convex=())
    for _ in range(_ROUNDS):
        low, high = (bound[: program.n] for bound in tightest(linear, *entry_bounds(linear)))
        if (low > high).any():
            break  # the engines will find that it is infeasible
        linear = replace(linear, low=low, high=high)
    return linear.low, linear.high


def without_wide(low: Array, high: Array, centre: Array | float = 0.0) -> tuple[Array, Array]:
    """The bounds of a relaxation: those that lie far out from the centre become infinite."""
    reach = FAR_BOUND * np.maximum(np.abs(centre), 1.0)
    return np.where(low <= -reach, -np.inf, low), np.where(high >= reach, np.inf, high)
