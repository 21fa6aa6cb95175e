"""Simulated annealing for putting items into groups of limited room.

Each item has a constraint that selects exactly one of its variables. A move takes an item to
another group, and may bring an item of that group back, so that full groups can still change. The
other constraints share one penalty, which is steered so that they hold part of the time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...runtime._jit import finite_kernel
from .._bqp import BQP, csr
from .._random import draw
from .._side_rows import exactly_one_rows

#: The first and the last temperature, as shares of the mean loss of a move.
_HOT, _COLD = 0.3, 0.05
#: The moves between two updates of the temperature and the penalty.
_PERIOD = 256
#: The penalty is multiplied by a power of this factor at each update.
_STEERING = 1.2
#: The share of the periods in which a feasible point should be visited.
_FEASIBLE = 0.3
#: The number of values from which a uniform random fraction is drawn.
_RESOLUTION = 2**20


class Groups(NamedTuple):
    """A problem of assigning items to groups, as the annealing kernel takes it."""

    linear: Array
    pairs: Array
    #: Each variable's item, and each item's variables.
    item: Array
    choices: tuple[Array, Array, Array]
    #: Each variable's other constraints, as `A @ x <= sides`; and its longest, which stands for its
    #: group.
    columns: tuple[Array, Array, Array]
    sides: Array
    group: Array
    #: The variable of each item in each group, or -1.
    cells: Array

    @classmethod
    def of(cls, bqp: BQP) -> Groups | None:
        """None unless each variable has one item, and all else is linear inequalities."""
        items, (rows, sides) = exactly_one_rows(bqp), bqp.inequalities
        variables = np.concatenate([np.zeros(0, np.int64), *items])
        if bqp.quadratic is not None or len(items) < bqp.equalities.sum():
            return None
        if not 0 < len(sides) <= bqp.n or not np.array_equal(np.sort(variables), np.arange(bqp.n)):
            return None
        lengths, item = [len(members) for members in items], np.zeros(bqp.n, np.int64)
        item[variables] = np.repeat(np.arange(len(items)), lengths)
        group = ((rows != 0).toarray() * np.diff(rows.indptr)[:, None]).argmax(axis=0)
        cells = np.full((len(items), len(sides)), -1)
        cells[item, group] = np.arange(bqp.n)
        choices = np.append(0, np.cumsum(lengths)), variables, np.ones(bqp.n)
        return cls(bqp.linear, bqp.pairs, item, choices, csr(rows.T.tocsr()), sides, group, cells)


@finite_kernel
def _shift_loads(data: Groups, rooms: Array, variable: int, sign: float) -> float:
    """Returns by how much the violation grows."""
    (starts, rows, entries), growth = data.columns, 0.0
    for k in range(starts[variable], starts[variable + 1]):
        before = rooms[rows[k]]
        rooms[rows[k]] = before - sign * entries[k]
        growth += min(before, 0.0) - min(rooms[rows[k]], 0.0)
    return growth


@finite_kernel
def anneal(data: Groups, x: Array, best: Array, steps: int, rng: Array) -> None:
    pairs, item, group, (starts, variables, _) = data.pairs, data.item, data.group, data.choices
    n, items = len(x), len(starts) - 1
    gains, rooms, chosen = data.linear.copy(), data.sides + 1e-12, np.zeros(items, np.int64)
    value = violation = loss = 0.0
    for a in range(items):
        chosen[a] = variables[starts[a] + draw(rng, starts[a + 1] - starts[a])]
        for k in range(starts[a], starts[a + 1]):
            chosen[a] = variables[k] if x[variables[k]] else chosen[a]
        value += gains[chosen[a]]
        _shift_loads(data, rooms, chosen[a], 1.0)
        for i in range(n):
            gains[i] += pairs[chosen[a], i]
    for i in range(n):
        loss += abs(gains[i] - gains[chosen[item[i]]]) / n
    heat, cooling = _HOT * loss + 1e-100, (_COLD / _HOT) ** (_PERIOD / steps)
    price, record, met, move = loss + 1e-100, -1e300, False, np.zeros(4, np.int64)
    for step in range(steps):
        if step % _PERIOD == 0:
            price *= _STEERING ** (_FEASIBLE - met)
            heat, price, met, violation = heat * cooling, min(price, 1e12 * heat), False, 0.0
            for room in rooms:
                violation -= min(room, 0.0)
        if violation < 1e-13:
            met = True
            if value > record:
                record = value
                for i in range(n):
                    best[i] = chosen[item[i]] == i
        # The variables of a move enter and leave in turn.
        if step % 2:
            a, b = draw(rng, items), draw(rng, items)
            move[0], move[1] = data.cells[a, group[chosen[b]]], chosen[a]
            move[2], move[3], size = data.cells[b, group[chosen[a]]], chosen[b], 4
            if a == b or move[0] < 0 or move[2] < 0 or move[2] == move[3]:
                continue
        else:
            move[0] = draw(rng, n)
            move[1], size = chosen[item[move[0]]], 2
        if move[0] == move[1]:
            continue
        change = growth = 0.0
        for a in range(size):
            change += (1 - 2 * (a % 2)) * gains[move[a]]
            for b in range(a):
                change += (1 - 2 * ((a + b) % 2)) * pairs[move[a], move[b]]
        needed = heat * np.log((1 + draw(rng, _RESOLUTION)) / _RESOLUTION)
        if change + price * violation < needed:
            continue
        for a in range(size):
            growth += _shift_loads(data, rooms, move[a], 1.0 - 2 * (a % 2))
        if change - price * growth < needed:
            for a in range(size):
                _shift_loads(data, rooms, move[a], 2 * (a % 2) - 1.0)
            continue
        value, violation = value + change, violation + growth
        for a in range(0, size, 2):
            chosen[item[move[a]]] = move[a]
            for i in range(n):
                gains[i] += pairs[move[a], i] - pairs[move[a + 1], i]
    for i in range(n):
        x[i] = chosen[item[i]] == i
