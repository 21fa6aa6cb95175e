"""Tighten an inequality of the paper's families for one value of beta.

Fix (x_s, x_t) to each of its four cases. The terms that hold another variable are then linear in x,
and their maximum U over the knapsack that is left bounds them. So the other terms, a bilinear
function of x_s and x_t, may be replaced by the one that takes the value -U in each case.

Each of those terms is 0 or +-alpha_i times x_i, so the knapsack is a subset-sum problem. A variable
that is in conflict with a chosen s or t is no item of it, and only one of each at-most-one set can
be taken.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data._data import Array
from ..data._rows import row_units
from ..runtime._jit import kernel
from ._family import Query

#: The largest capacity for which subset sums are computed, as the bits of one word. A larger one
#: can mostly be filled anyway.
_EXACT = 61


class KnapsackData(NamedTuple):
    """The knapsack constraint as the strengthening kernel takes it."""

    alpha: Array
    beta: float
    #: The number of which every alpha is a whole multiple, or 0; negative for no strengthening.
    unit: float
    #: As `Query` has them, or empty; and scratch space with a number for each at-most-one set.
    conflicts: Array
    classes: Array
    heaviest: Array

    @classmethod
    def of(cls, query: Query) -> KnapsackData:
        unit = _whole_unit(query.alpha) if query.strengthen else -1.0
        conflicts, classes = query.conflicts or (np.zeros((0, 0), bool), np.zeros(0, np.int64))
        return cls(query.alpha, float(query.beta), unit, conflicts, classes, np.zeros(len(classes)))


def _whole_unit(alpha: Array) -> float:
    entries = alpha[alpha != 0]
    (unit,), (whole,) = row_units(np.array([0, len(entries)]), entries)
    return float(unit * whole)


@kernel
def strengthen(terms: Array, rest: Array, knapsack: KnapsackData, s: int, t: int) -> None:
    """Raise `rest`, the coefficients of 1, x_s, x_t and y_st in an inequality `... <= 0`.

    `terms[i]` holds those of x_i, y_is and y_it.
    """
    alpha, beta, unit, conflicts, classes, heaviest = knapsack
    r0, r1, r2, r3 = rest[0], rest[1], rest[2], rest[3]
    for case in range(4):
        u, v = case & 1, case >> 1
        room, base, total = beta - u * alpha[s] - v * alpha[t], 0.0, 0.0
        for i in range(len(heaviest)):
            heaviest[i] = 0.0
        for i in range(len(alpha)):
            profit = terms[i, 0] + u * terms[i, 1] + v * terms[i, 2]
            if alpha[i] < 0 and i != s and i != t:  # complement it
                room -= alpha[i]
                base += profit
                profit = -profit
            elif len(classes) and profit > 0:
                if (u and conflicts[s, i]) or (v and conflicts[t, i]):
                    continue
                profit -= heaviest[classes[i]]
                heaviest[classes[i]] += max(profit, 0.0)
            total += max(profit, 0.0)
        if unit > 0:
            room = unit * np.floor(room / unit + 1e-9 + 1e-12 * abs(room / unit))
            if 0 < room < total and room <= _EXACT * unit:
                capacity, reachable = int(room / unit + 0.5), 1
                for i in range(len(alpha)):
                    item = int(abs(alpha[i]) / unit + 0.5)
                    profit = terms[i, 0] + u * terms[i, 1] + v * terms[i, 2]
                    if profit * alpha[i] > 0 and item <= capacity:
                        reachable |= (reachable & ((2 << (capacity - item)) - 1)) << item
                        if reachable >> capacity:
                            break
                while not reachable >> capacity:
                    capacity -= 1
                room = capacity * unit
        # With negative room the case has no feasible point, and any value is valid for it.
        rest[case] = max(r0 + u * r1 + v * r2 + u * v * r3, -base - min(room, total))
    rest[3] += rest[0] - rest[1] - rest[2]
    rest[1] -= rest[0]
    rest[2] -= rest[0]
