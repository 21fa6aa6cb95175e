"""Settle the columns of a linear model whose costs dwarf the rest, as penalties do.

With every column at its better bound the objective is B. A solution worth V or more cannot give up
more than B - V on any one column.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data._data import Array
from ..data._tolerances import BOUND_NOISE
from ..program import Program

#: A continuous column is narrowed only if that leaves less than this share of its range.
_GAIN = 1e-3


def without_dominated_costs(model: Program, whole: Array, value: float) -> Program:
    """Keeps each solution worth `value` or more that is integer on the mask `whole`."""
    best = model.naive_bound()
    if not np.isfinite(best - value):
        return model
    room = max(best - value, 0.0) + BOUND_NOISE * (abs(best) + abs(value))
    sizes = np.abs(model.cost)
    reach = np.divide(room, sizes, out=np.full(model.n, np.inf), where=sizes > 0)
    reach = np.where(whole, np.floor(reach), 2 * reach)
    narrow = (reach == 0) | (reach < _GAIN * (model.high - model.low))
    low, high = model.low.copy(), model.high.copy()
    rewarded, penalised = narrow & (model.cost > 0), narrow & (model.cost < 0)
    low[rewarded] = high[rewarded] - reach[rewarded]
    high[penalised] = low[penalised] + reach[penalised]
    return replace(model, low=low, high=high)
