"""In `max t` with `t <= f(x)` as t's only constraint, that is an equality at every optimum.

The equality defines t, which a later step substitutes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data import _rows
from ..program import Program
from ._activity import entry_bounds
from ._reduction import Reduction


def apply(program: Program) -> Reduction | None:
    rows, n, r = program.rows, program.n, _rows.row_of(program.rows)
    alone = np.bincount(rows.indices, minlength=len(program.cost)) == 1
    alone[n:] = False
    alone[:n] &= ~program.integer & ~program.is_factor
    push = program.cost[rows.indices]
    candidates = alone[rows.indices] & (push != 0) & (program.lower < program.upper)[r]
    if not candidates.any():
        return None
    side = np.where(push * rows.data > 0, program.upper[r], program.lower[r])
    implied_low, implied_high = entry_bounds(program, widen=False)
    low, high = (bound[rows.indices] for bound in program.column_bounds)
    row_binds_first = np.where(push > 0, implied_high <= high, implied_low >= low)
    chosen = np.flatnonzero(candidates & row_binds_first & np.isfinite(side))
    if not len(chosen):
        return None
    tight, first = np.unique(r[chosen], return_index=True)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[tight] = upper[tight] = side[chosen[first]]
    return Reduction(replace(program, lower=lower, upper=upper))
