"""Scale a constraint on integers to integer entries, if they are multiples of one number.

Its sides are rounded inwards. From then on it is exact, whatever is fixed or subtracted. If
all entries are negative it is turned round, since knapsacks and conflicts are recognised so.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data import _rows
from ..program import Program
from ._reduction import Reduction


def apply(program: Program) -> Reduction | None:
    tidy, rows = _rows.tidy_rows(program.rows, *program.widened_sides), program.rows
    chosen = tidy.whole & program.integer_rows
    entries = np.where(chosen[_rows.row_of(rows)], tidy.rows.data, rows.data)
    lower = np.where(chosen, tidy.lower, program.lower)
    upper = np.where(chosen, tidy.upper, program.upper)
    margin = np.where(chosen, 0.0, program.margin)
    is_turned = chosen & (_rows.row_sums(rows, entries < 0) > 0)
    is_turned &= _rows.row_sums(rows, entries > 0) == 0
    entries = np.where(is_turned[_rows.row_of(rows)], -entries, entries)
    lower, upper = np.where(is_turned, [-upper, -lower], [lower, upper]) + 0.0
    before = rows.data, program.lower, program.upper, program.margin
    if all(map(np.array_equal, before, (entries, lower, upper, margin))):
        return None
    rows = _rows.with_entries(rows, entries)
    return Reduction(replace(program, rows=rows, lower=lower, upper=upper, margin=margin))
