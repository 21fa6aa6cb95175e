"""Tabu search for any constraints, whose moves keep the conflicts and the assignments.

A variable that enters pushes out those that it is in conflict with. That is a move within an
at-most-one set, or a clique's swap. If it pushes out two of an assignment, the variable that covers
what they leave enters too, which swaps their places. The other constraints have penalties, which
rise while they are violated.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...data._pair_matrix import largest_size
from ...runtime._jit import finite_kernel
from .._bqp import BQP
from .._random import draw
from .._side_rows import SideRows, exactly_one_rows

_NONE = -1e300
#: The mean number of steps between random moves. The tenure is also redrawn at this interval.
_RANDOM = 200
#: The share by which a constraint's penalty grows in each step in which it is violated.
_RISE = 0.04
#: The rise is a share of the penalty plus this share of its scale, so that it can grow from 0.
_FLOOR = 0.05
#: The largest share by which the penalties fall in a step in which all constraints hold.
_RELIEF = 0.05


class Moves(NamedTuple):
    """A problem with its conflicts and assignments, as the exchange kernel takes it."""

    linear: Array
    pairs: Array
    side: SideRows
    #: For each variable, two of its exactly-one constraints, or -1. `cells` has the variable
    #: that two such constraints share.
    classes: Array
    cells: Array
    #: The scale of each constraint's penalty per unit of violation, and the size of a move's gain.
    units: Array
    weight: float

    @classmethod
    def of(cls, bqp: BQP) -> Moves:
        side, rows = SideRows.of(bqp), exactly_one_rows(bqp)[: bqp.n]
        classes, cells = np.full((bqp.n, 2), -1), np.full((len(rows), len(rows)), -1)
        for r, members in enumerate(rows):
            classes[members, 1 * (classes[members, 0] >= 0)] = r
        crossed = np.flatnonzero(classes[:, 1] >= 0)
        first, second = classes[crossed].T
        cells[first, second] = cells[second, first] = crossed
        m, weight = len(side.largest), np.abs(bqp.linear).max() + largest_size(bqp.pairs) or 1.0
        sizes = np.bincount(side.rows, np.abs(side.entries), m)
        units = weight * np.bincount(side.rows, minlength=m) / np.where(sizes > 0, sizes, 1.0)
        return cls(bqp.linear, bqp.pairs, side, classes, cells, units, float(weight))

    @property
    def entries(self) -> float:
        """The number of entries that one step looks at."""
        n, flips = len(self.linear), 1 + (self.classes >= 0).sum(axis=1).mean() ** 2
        return 2 * len(self.units) + flips * (4 * n + 1.5 * len(self.side.entries))


@finite_kernel
def _flip(data: Moves, x: Array, j: int, gains: Array, rooms: Array, rivals: Array) -> None:
    """`rivals` has the count, the sum and the sum of squares of each variable's chosen rivals."""
    side, sign = data.side, 1.0 - 2.0 * x[j]
    x[j] += sign
    for i in range(len(x)):
        gains[i] += sign * data.pairs[j, i]
    for k in range(side.starts[j], side.starts[j + 1]):
        partner = side.partners[k]
        rooms[side.rows[k]] -= sign * side.entries[k] * (1.0 if partner == j else x[partner])
    for i in range(len(side.conflicts)):
        if side.conflicts[j, i]:
            rivals[0, i] += sign
            rivals[1, i] += sign * j
            rivals[2, i] += sign * j * j


@finite_kernel
def exchange(data: Moves, x: Array, best: Array, steps: int, rng: Array) -> None:
    side, pairs, classes, cells, units = data.side, data.pairs, data.classes, data.cells, data.units
    starts, rows, partners, entries = side.starts, side.rows, side.partners, side.entries
    n, m, conflicts = len(x), len(units), side.conflicts
    gains, free_at, rivals = data.linear.copy(), np.zeros(n), np.zeros((3, n))
    rooms, trial, prices = side.initial[:m].copy(), np.zeros(m), np.zeros(m)
    wanted, value, record, relief = x.copy(), 0.0, _NONE, 0.0
    move, taken, tenure = np.zeros(4, np.int64), np.zeros(4, np.int64), 10
    for i in range(n):
        x[i] = 0.0
    for i in range(n):
        if wanted[i] and rivals[0, i] == 0:
            value += gains[i]
            _flip(data, x, i, gains, rooms, rivals)
    for step in range(1, steps + 1):
        violated = 0
        for r in range(m):
            trial[r] = rooms[r]
            violated += rooms[r] < 0
        feasible = violated == 0
        # While a constraint is violated, the others' penalties fall slowly, so that the sum grows.
        fall = relief if feasible else _RISE * violated / (2 * m)
        for r in range(m):
            if rooms[r] >= 0:
                prices[r] *= 1 - fall
            else:
                rise = _RISE * (prices[r] + _FLOOR * units[r])
                prices[r] = min(prices[r] + rise, 1e6 * units[r])
        if feasible and value > record:
            record = value
            for i in range(n):
                best[i] = x[i]
        if step % _RANDOM == 1:
            tenure = 2 + draw(rng, min(4 + n // 4, 2 + n // 2))
            relief = _RELIEF / (1 + draw(rng, 4) ** 2)
        length, top, first = 0, _NONE, draw(rng, n)
        at_random = draw(rng, _RANDOM) == 0
        for at in range(n):
            i = first + at if first + at < n else first + at - n
            if (x[i] and classes[i, 0] >= 0) or rivals[0, i] > 2:
                continue
            move[0], size = i, 1 + int(rivals[0, i])
            if size > 1:
                spread = (
                    np.sqrt(2 * rivals[2, i] - rivals[1, i] ** 2) if size == 3 else rivals[1, i]
                )
                move[1], move[2] = (
                    int((rivals[1, i] + spread + 1) / 2),
                    int((rivals[1, i] - spread + 1) / 2),
                )
            if size == 3 and classes[move[1], 1] >= 0 and classes[move[2], 1] >= 0:
                a = classes[move[1], 1 * (classes[move[1], 0] in (classes[i, 0], classes[i, 1]))]
                b = classes[move[2], 1 * (classes[move[2], 0] in (classes[i, 0], classes[i, 1]))]
                j = move[3] = cells[a, b]
                if j >= 0 and j != i and not x[j] and not conflicts[i, j]:
                    size += rivals[0, j] == int(conflicts[j, move[1]]) + int(conflicts[j, move[2]])
            change = 0.0
            for a in range(size):
                sign = 1.0 - 2.0 * x[move[a]]
                change += sign * gains[move[a]]
                for b in range(a):
                    change += sign * (1.0 - 2.0 * x[move[b]]) * pairs[move[a], move[b]]
            tabu = free_at[i] > step
            if tabu and not (feasible and value + change > record + 1e-9 * data.weight):
                continue
            penalty, broken = 0.0, 0
            for a in range(size):
                j = move[a]
                sign = 1.0 - 2.0 * x[j]
                x[j] += sign
                for k in range(starts[j], starts[j + 1]):
                    r, before = rows[k], trial[rows[k]]
                    trial[r] -= sign * entries[k] * (1.0 if partners[k] == j else x[partners[k]])
                    penalty += prices[r] * (min(before, 0.0) - min(trial[r], 0.0))
                    broken += int(trial[r] < 0) - int(before < 0)
            for a in range(size):
                j = move[a]
                x[j] = 1.0 - x[j]
                for k in range(starts[j], starts[j + 1]):
                    trial[rows[k]] = rooms[rows[k]]
            if change - penalty > top and not (tabu and broken):
                length, top = size, change - penalty
                for a in range(size):
                    taken[a] = move[a]
                if at_random:
                    break
        for a in range(length):
            j = taken[a]
            value += (1.0 - 2.0 * x[j]) * gains[j]
            _flip(data, x, j, gains, rooms, rivals)
            free_at[j] = step + 2 + draw(rng, min(tenure, 7) if x[j] else tenure)
