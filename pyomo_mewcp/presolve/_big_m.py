"""Coefficient tightening: shrink a binary's entry to what it takes to switch its constraint off.

If `a @ v <= b` can be exceeded by at most e, an entry larger than e says no more than e does. The
0-1 points stay the same, and the constraint comes within what solvers resolve.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data import _rows
from ..data._tolerances import BIG_M
from ..program import Program
from ._activity import Extreme
from ._reduction import Reduction


def apply(program: Program) -> Reduction | None:
    rows, r = program.rows, _rows.row_of(program.rows)
    least, most = Extreme(program, most=False), Extreme(program, most=True)
    above = np.isinf(program.lower) & np.isfinite(program.upper)
    below = np.isinf(program.upper) & np.isfinite(program.lower)
    excess = np.full(program.m, np.inf)
    excess[above] = most.total[above] - program.upper[above]
    excess[below] = program.lower[below] - least.total[below]
    # An M that loosens its constraint is no part of the excess, and so adds nothing to the error.
    allowances = program.allowances_near(np.where(above, most.size, least.size))
    error = np.maximum(*allowances) + np.where(above, most.error, least.error)
    low, high = program.column_bounds
    free = program.binary_columns & (low < high)
    big = free[rows.indices] & (np.abs(rows.data) > BIG_M * excess[r]) & (excess > 4 * error)[r]
    if not big.any():
        return None
    loosens = (rows.data > 0) != above[r]
    needed = excess[r] + np.where(loosens, error[r], 0.0)
    entries = np.where(big, np.copysign(needed, rows.data), rows.data)
    shrunk = replace(program, rows=_rows.with_entries(rows, entries))
    # The side moves only with an M that tightens its constraint.
    moved = _rows.row_sums(rows, big & ~loosens) > 0
    lower, upper = program.lower.copy(), program.upper.copy()
    above, below = above & moved, below & moved
    upper[above] = Extreme(shrunk, most=True).total[above] - excess[above]
    lower[below] = Extreme(shrunk, most=False).total[below] + excess[below]
    margin = np.where(moved, error, program.margin)
    return Reduction(replace(shrunk, lower=lower, upper=upper, margin=margin))
