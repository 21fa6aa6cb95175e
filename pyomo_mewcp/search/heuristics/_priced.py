"""Tabu search on sparse data. A constraint's penalty rises for as long as it is violated."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data._data import Array, Matrix
from ...runtime._jit import kernel
from .._bqp import csr
from .._random import draw

#: The most variables that are compared for one move.
CANDIDATES = 1000
_NONE = -1e300


class SparseView(NamedTuple):
    """For each variable its neighbours and its constraints, each as the arrays of a CSR matrix."""

    linear: Array
    neighbours: tuple[Array, Array, Array]
    rows: tuple[Array, Array, Array]
    lower: Array
    upper: Array
    #: The scale of each constraint's penalty per unit of violation.
    price: float

    @classmethod
    def of(
        cls, linear: Array, pairs: Matrix, rows: Matrix, lower: Array, upper: Array
    ) -> SparseView:
        weight = np.abs(linear).max() + np.abs(pairs.data).max(initial=0.0) or 1.0
        price = float(weight / (np.abs(rows.data).mean() if rows.nnz else 1.0))
        return cls(linear, csr(pairs), csr(rows.T.tocsr()), lower, upper, price)


@kernel
def add_line(total: Array, matrix: tuple[Array, Array, Array], i: int, factor: float) -> None:
    starts, places, entries = matrix
    for k in range(starts[i], starts[i + 1]):
        total[places[k]] += factor * entries[k]


@kernel
def priced(data: SparseView, x: Array, best: Array, steps: int, rng: Array) -> None:
    lower, upper, price, (starts, rows, entries) = data.lower, data.upper, data.price, data.rows
    n, m = len(x), len(lower)
    gain, free_at, activity, prices = data.linear.copy(), np.zeros(n), np.zeros(m), np.zeros(m)
    value, record = 0.0, _NONE
    for i in range(n):
        if x[i]:
            value += gain[i]
            add_line(gain, data.neighbours, i, 1.0)
            add_line(activity, data.rows, i, 1.0)
    for step in range(1, steps + 1):
        feasible = True
        for r in range(m):
            if lower[r] <= activity[r] <= upper[r]:
                prices[r] *= 0.998
            else:
                feasible, prices[r] = False, min(1.1 * prices[r] + 0.1 * price, 1e6 * price)
        if feasible and value > record:
            record = value
            for i in range(n):
                best[i] = x[i]
        move, top = draw(rng, n), _NONE
        first = draw(rng, max(n - CANDIDATES, 0) + 1)
        for i in range(first, min(first + CANDIDATES, n) if draw(rng, 200) else 0):
            if free_at[i] <= step:
                sign = 1.0 - 2.0 * x[i]
                score = sign * gain[i] + 1e-9 * price * draw(rng, 1000)
                for k in range(starts[i], starts[i + 1]):
                    r = rows[k]
                    now, then = activity[r], activity[r] + sign * entries[k]
                    score += prices[r] * max(lower[r] - now, now - upper[r], 0.0)
                    score -= prices[r] * max(lower[r] - then, then - upper[r], 0.0)
                if score > top:
                    move, top = i, score
        sign = 1.0 - 2.0 * x[move]
        value += sign * gain[move]
        x[move] += sign
        add_line(gain, data.neighbours, move, sign)
        add_line(activity, data.rows, move, sign)
        free_at[move] = step + 2 + draw(rng, min(10, 1 + n // 3))
