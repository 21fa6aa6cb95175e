"""Narrow the variables' bounds by the constraints, and drop the sides that can no longer fail."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..program import Program
from ._activity import Extreme, entry_bounds, tightest
from ._reduction import Infeasible, Reduction

#: A continuous variable's implied bound serves only to size big-M constraints. It is kept this
#: share away from the constraint that implies it, so that no solution sits on the bound instead.
_CLEARANCE = 1e-3


def apply(program: Program) -> Reduction | None:
    least, most = Extreme(program, most=False), Extreme(program, most=True)
    lower, upper = program.widened_sides
    broken = (least.total - least.error > upper) | (most.total + most.error < lower)
    if (broken | (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        raise Infeasible
    idle_below = least.total + least.error >= program.lower - program.allowances_near(least.size)[0]
    idle_above = most.total - most.error <= program.upper + program.allowances_near(most.size)[1]
    equality = program.lower == program.upper
    needed = ~(idle_below & idle_above)
    lower = np.where(idle_below & ~equality, -np.inf, program.lower)
    upper = np.where(idle_above & ~equality, np.inf, program.upper)
    low, high = _narrowed(program)
    before = program.low, program.high, program.lower, program.upper
    if needed.all() and all(map(np.array_equal, before, (low, high, lower, upper))):
        return None
    narrowed = replace(program, low=low, high=high, lower=lower, upper=upper)
    return Reduction(narrowed.keeping_rows(needed))


def _narrowed(program: Program) -> tuple[Array, Array]:
    rows, n = program.rows, program.n
    low, high = entry_bounds(program)
    continuous = ~program.integer_columns[rows.indices]
    if continuous.any():
        own_low, own_high = (bound[rows.indices] for bound in program.column_bounds)
        alone = (np.diff(rows.indptr) == 1)[_rows.row_of(rows)]
        exact_low, exact_high = entry_bounds(program, widen=False)
        low = np.where(continuous, np.where(alone, exact_low, -_cleared(-low, -own_low)), low)
        high = np.where(continuous, np.where(alone, exact_high, _cleared(high, own_high)), high)
    low, high = (bound[:n] for bound in tightest(program, low, high))
    # Bounds that cross by rounding meet. If they cross by more, the constraints say so in the next
    # round.
    high = np.maximum(high, program.low)
    return np.minimum(low, high), high


def _cleared(implied: Array, own: Array) -> Array:
    """An implied upper bound, if it gains at least half of the present one's size."""
    with np.errstate(invalid="ignore"):
        bound = implied + _CLEARANCE * np.abs(implied)
        gains = np.isinf(own) | (bound < own - np.abs(own) / 2)
    return np.where(gains & ((own != 0) | np.isinf(own)), bound, np.inf)
