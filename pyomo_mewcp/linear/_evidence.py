"""What a solver's answer proves."""

from __future__ import annotations

import math

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..data._tolerances import COST_RANGE, ROUNDING, ROW_RANGE, SUMMATION
from ..program import Program


def solver_error(model: Program) -> float:
    """By how much a solver's bound on the scaled model may be short; infinite if by any amount."""
    smallest, largest = _rows.row_extremes(model.rows)
    if (largest > ROW_RANGE * smallest).any():
        return math.inf
    return float(np.abs(model.cost).max(initial=0.0)) / COST_RANGE


def bound_from_duals(model: Program, duals: Array, cost: Array) -> float:
    """A bound on `cost @ v` that holds for any multipliers (Neumaier and Shcherbina, 2004)."""
    lower, upper = model.widened_sides
    duals = duals * np.isfinite(np.where(duals > 0, upper, lower))
    reduced = cost - duals @ model.rows
    errors = np.abs(cost) + np.abs(duals) @ abs(model.rows)
    ends = np.where(reduced > 0, model.high, model.low)
    # On a column with no bound, a reduced cost that is only rounding error has to count as 0.
    ends[np.isinf(ends) & (np.abs(reduced) <= 100 * SUMMATION * errors)] = 0.0
    if np.isinf(ends).any():
        return math.inf
    used = duals != 0
    terms = np.concatenate([duals[used] * np.where(duals > 0, upper, lower)[used], reduced * ends])
    return math.fsum(terms.tolist()) + ROUNDING * float(np.abs(terms).sum() + errors @ np.abs(ends))


def shows_infeasible(model: Program, ray: Array | None) -> bool:
    """Whether the multipliers combine the constraints into one that no point satisfies."""
    nothing = np.zeros(model.n)
    return ray is not None and any(bound_from_duals(model, s * ray, nothing) < 0 for s in (1, -1))
