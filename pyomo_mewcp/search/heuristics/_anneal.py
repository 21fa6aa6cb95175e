"""Simulated annealing for putting items into groups, which may have limited room.

Each item has a constraint that selects exactly one of its variables. A move takes an item to
another group, and may bring an item of that group back, so that full groups can still change. The
other constraints share one penalty, which is steered so that they hold part of the time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...data._data import Array, Matrix
from ...data._rows import row_of, with_entries
from ...program import widened
from ...runtime._jit import finite_kernel, lean_kernel
from .._bqp import BQP, as_inequalities, csr
from .._random import draw
from .._side_rows import selects_exactly_one
from ._priced import add_line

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
#: Items are swapped if the table of items and groups has at most so many cells per variable. In a
#: sparser one, an item can seldom go to the group of another.
_CELLS_PER_VARIABLE = 10
#: The fixed cost of a move in entries looked at, and about the share of the moves that are made.
_MOVE_ENTRIES, _ACCEPTED = 20, 0.1
#: So many entries of a dense row are added in the time of one of a sparse row.
_VECTORISED = 10
_NO_RECORD = -1e300


class Groups(NamedTuple):
    """A problem of assigning items to groups, as the annealing kernel takes it.

    A binary that is in no item's constraint is an item of its own. It gets a slack variable as
    its other choice, which is numbered after the problem's own.
    """

    linear: Array
    #: The products between items, as a dense or a sorted sparse matrix. The other is empty.
    pairs: Array
    neighbours: tuple[Array, Array, Array]
    #: Each variable's item, and each item's variables.
    item: Array
    choices: tuple[Array, Array, Array]
    #: Each variable's other constraints, as `A @ x <= sides`; and its longest, which stands for its
    #: group.
    columns: tuple[Array, Array, Array]
    sides: Array
    group: Array
    #: The variable of each item in each group, or -1. It is empty if items are not swapped.
    cells: Array

    @classmethod
    def of(
        cls, linear: Array, pairs: Array | Matrix, rows: Matrix, lower: Array, upper: Array
    ) -> Groups | None:
        """None if there is no item, if two share a variable, or with many other constraints."""
        is_item = selects_exactly_one(rows, lower, upper)
        members, n = rows[np.flatnonzero(is_item)], len(linear)
        items_of = np.bincount(members.indices, minlength=n)
        if items_of.max(initial=0) != 1 or len(lower) - is_item.sum() > n:
            return None
        item, alone = np.zeros(n, np.int64), np.flatnonzero(items_of == 0)
        item[members.indices], item[alone] = row_of(members), is_item.sum() + np.arange(len(alone))
        item = np.append(item, item[alone])
        size, dense, neighbours = len(item), np.zeros((0, 0)), sparse.csr_array((0, 0))
        if isinstance(pairs, np.ndarray) and size == n:
            dense = pairs * (item[:, None] != item)
        else:
            neighbours = sparse.csr_array(pairs).sorted_indices()
            neighbours.resize(size, size)
            is_across = item[row_of(neighbours)] != item[neighbours.indices]
            neighbours = with_entries(neighbours, neighbours.data * is_across)
        choices = sparse.csr_array((np.ones(size), (item, np.arange(size))))
        others, sides = as_inequalities(rows, lower, upper, ~is_item)
        columns = sparse.csr_array(widened(others, size).T)
        objective = np.pad(linear, (0, len(alone))), dense, csr(neighbours)
        return cls(*objective, item, csr(choices), csr(columns), sides, *_cells(item, columns))

    @property
    def entries(self) -> float:
        """About how many a move looks at."""
        updated = len(self.pairs) / _VECTORISED + len(self.neighbours[1]) / len(self.item)
        return _MOVE_ENTRIES + _ACCEPTED * updated + len(self.sides) / _PERIOD


def is_assignment_with_capacities(bqp: BQP) -> bool:
    """Whether the items have n variables in all, beside one or more linear inequalities."""
    is_item = selects_exactly_one(bqp.rows, bqp.lower, bqp.upper)
    if bqp.quadratic is not None or (bqp.equalities & ~is_item).any() or is_item.all():
        return False
    return bool(np.diff(bqp.starts)[is_item].sum() == bqp.n)


def _cells(item: Array, columns: Matrix) -> tuple[Array, Array]:
    """Each variable's group, and the table of the variables by item and group."""
    size, count = columns.shape
    if count:
        lengths = np.bincount(columns.indices, minlength=count)[columns.indices]
        longest = with_entries(columns, lengths).argmax(axis=1).ravel()
        group = np.unique(longest, return_inverse=True)[1]
        shape = item.max() + 1, group.max() + 1
        if shape[0] * shape[1] <= _CELLS_PER_VARIABLE * size:
            cells = np.full(shape, -1)
            cells[item, group] = np.arange(size)
            return group, cells
    return np.zeros(size, np.int64), np.full((0, 0), -1)


@lean_kernel
def _weight(data: Groups, i: int, j: int) -> float:
    if len(data.pairs):
        return data.pairs[i, j]
    starts, others, weights = data.neighbours
    place, count = starts[i], starts[i + 1] - starts[i]
    while count > 1:  # bisection
        half = count // 2
        place += half * (others[place + half] <= j)
        count -= half
    return weights[place] if count and others[place] == j else 0.0


@lean_kernel
def _shift_gains(data: Groups, gains: Array, variable: int, sign: float) -> None:
    if len(data.pairs):
        for i in range(len(gains)):
            gains[i] += sign * data.pairs[variable, i]
    else:
        add_line(gains, data.neighbours, variable, sign)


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
def anneal(data: Groups, progress: Array, x: Array, best: Array, steps: int, rng: Array) -> None:
    """`progress` is kept across calls: the moves made, and those of the whole cooling schedule."""
    item, group, (starts, variables, _) = data.item, data.group, data.choices
    n, items = len(item), len(starts) - 1
    gains, rooms, chosen = data.linear.copy(), data.sides + 1e-12, np.zeros(items, np.int64)
    value = violation = loss = 0.0
    for a in range(items):
        chosen[a] = variables[starts[a] + draw(rng, starts[a + 1] - starts[a])]
        for k in range(starts[a], starts[a + 1]):
            if variables[k] >= len(x) or x[variables[k]]:
                chosen[a] = variables[k]
                break
        value += gains[chosen[a]]
        _shift_loads(data, rooms, chosen[a], 1.0)
        _shift_gains(data, gains, chosen[a], 1.0)
    for i in range(n):
        loss += abs(gains[i] - gains[chosen[item[i]]]) / n
    heat = _HOT * loss * (_COLD / _HOT) ** (progress[0] / progress[1]) + 1e-100
    cooling = (_COLD / _HOT) ** (_PERIOD / progress[1])
    progress[0] += steps
    price, record, met, move = loss + 1e-100, _NO_RECORD, False, np.zeros(4, np.int64)
    # The choices at the record, and a list of the items that have moved since.
    recorded, has_moved, moved = chosen.copy(), np.zeros(items, np.bool_), np.zeros(items, np.int64)
    count = 0
    for step in range(steps):
        if step % _PERIOD == 0:
            price *= _STEERING ** (_FEASIBLE - met)
            heat, price, met, violation = heat * cooling, min(price, 1e12 * heat), False, 0.0
            for room in rooms:
                violation -= min(room, 0.0)
        if violation < 1e-13:
            met = True
            if value > record:
                for k in range(count):
                    recorded[moved[k]], has_moved[moved[k]] = chosen[moved[k]], False
                record, count = value, 0
        # The variables of a move enter and leave in turn.
        if step % 2 and len(data.cells):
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
            for b in range(a - a % 2):  # the variables of the other item
                change += (1 - 2 * ((a + b) % 2)) * _weight(data, move[a], move[b])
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
            mover = item[move[a]]
            chosen[mover] = move[a]
            if not has_moved[mover]:
                has_moved[mover], moved[count], count = True, mover, count + 1
            _shift_gains(data, gains, move[a], 1.0)
            _shift_gains(data, gains, move[a + 1], -1.0)
    for i in range(len(x)):
        x[i] = chosen[item[i]] == i
        if record > _NO_RECORD:
            best[i] = recorded[item[i]] == i
