"""A variable with no bound on one side gets one, beyond which it would gain nothing.

If only some constraints keep the variable from falling, and the objective does not, it need never
be higher than the value at which those hold whatever the other variables are.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data import _rows
from ..data._tolerances import CONTINUOUS_RELATIVE, INFINITE
from ..program import Program
from ._activity import Extreme
from ._reduction import Reduction


def apply(program: Program) -> Reduction | None:
    n, rows, r = program.n, program.rows, _rows.row_of(program.rows)
    if (np.abs([program.low, program.high]) < INFINITE).all():
        return None
    least, least_error = Extreme(program, most=False).of_others()
    most, most_error = Extreme(program, most=True).of_others()
    # What each entry's term must reach, and stay below, for its constraint to hold in any case.
    floor, ceiling = np.full(rows.nnz, -np.inf), np.full(rows.nnz, np.inf)
    lower, upper = program.lower[r], program.upper[r]
    np.subtract(lower, least - least_error, out=floor, where=np.isfinite(lower))
    np.subtract(upper, most + most_error, out=ceiling, where=np.isfinite(upper))
    for sign, near, far in ((1, program.low, program.high), (-1, -program.high, -program.low)):
        entries = sign * rows.data
        enough = np.append(near, np.zeros(len(program.products)))
        np.maximum.at(enough, rows.indices, np.where(entries > 0, floor, ceiling) / entries)
        found = (far >= INFINITE) & (sign * program.cost[:n] <= 0) & (np.abs(enough[:n]) < INFINITE)
        found &= ~program.is_factor
        if found.any():
            bound = np.where(found, enough[:n], 0.0)
            bound = np.where(
                program.integer, np.ceil(bound), bound + CONTINUOUS_RELATIVE * np.abs(bound)
            )
            far = sign * np.where(found, bound, far)
            return Reduction(replace(program, high=far) if sign > 0 else replace(program, low=far))
    return None
