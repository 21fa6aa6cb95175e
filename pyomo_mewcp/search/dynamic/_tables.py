"""Bucket elimination (Bertelè and Brioschi, 1972; Dechter, 1999) on NumPy's arrays."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...runtime import _work
from ...state import Steps
from ._network import Constraint, Function

#: Whole numbers below this add up exactly in single precision, which takes half the time.
_EXACT_IN_SINGLE_PRECISION = 2**24


class Table(NamedTuple):
    #: The choice of each axis, in ascending order.
    scope: tuple[int, ...]
    entries: Array

    def spread(self, scope: tuple[int, ...]) -> Array:
        """Its entries, with an axis of length 1 for each further choice in the scope."""
        lengths = dict(zip(self.scope, self.entries.shape))
        return self.entries.reshape([lengths.get(choice, 1) for choice in scope])

    def at(self, choice: int, value: int) -> Table:
        if choice not in self.scope:
            return self
        axis = self.scope.index(choice)
        entries = np.moveaxis(self.entries, axis, 0)[value, ...]
        return Table(self.scope[:axis] + self.scope[axis + 1 :], entries)


class _BestValues(NamedTuple):
    """A choice's best value, for all values of the later choices in the scope."""

    scope: tuple[int, ...]
    shape: tuple[int, ...]
    #: For each value but the first, packed bits that say where it beats all before it.
    wins: list[Array]

    def at(self, values: Array) -> int:
        place = int(np.ravel_multi_index(values[list(self.scope)], self.shape)) if self.scope else 0
        byte, bit = divmod(place, 8)
        winners = (value for value, bits in enumerate(self.wins, 1) if bits[byte] >> bit & 1)
        return max(winners, default=0)


def tabulated(function: Function, sizes: Array) -> Table:
    """Terms that begin alike are summed together, so few of them touch the whole table."""
    scope = tuple(sorted({choice for assignment in function for choice, _ in assignment}))
    groups: defaultdict[int, defaultdict[int, Function]] = defaultdict(lambda: defaultdict(dict))
    for assignment, number in function.items():
        if assignment:
            (choice, value), rest = assignment[0], assignment[1:]
            groups[choice][value][rest] = number
    entries = np.array(function.get((), 0.0))
    for place in reversed(range(len(scope))):
        entries = np.repeat(entries[None], sizes[scope[place]], axis=0)
        for value, rests in groups[scope[place]].items():
            entries[value] += tabulated(rests, sizes).spread(scope[place + 1 :])
    return Table(scope, entries)


def maximum(
    objective: Function, constraints: list[Constraint], sizes: Array, order: list[int]
) -> Steps[tuple[float, Array]]:
    """The best value, which is minus infinity if the constraints cannot hold; and its choices."""
    count, ranks = len(order), np.argsort(order).tolist()

    def bucket(choices: Iterable[int]) -> int:
        """The rank of the first to be eliminated. The last bucket holds the constants."""
        return min((ranks[choice] for choice in choices), default=count)

    is_small = all(number.is_integer() for number in objective.values())
    is_small &= sum(map(abs, objective.values())) < _EXACT_IN_SINGLE_PRECISION
    precision = np.float32 if is_small else np.float64
    terms: list[Function] = [{} for _ in range(count + 1)]
    for assignment, number in objective.items():
        terms[bucket(dict(assignment))][assignment] = number
    checks: defaultdict[int, list[Constraint]] = defaultdict(list)
    for constraint in constraints:
        checks[bucket(c for assignment in constraint[0] for c, _ in assignment)].append(constraint)
    messages: defaultdict[int, list[Table]] = defaultdict(list)
    best_values: list[_BestValues] = []
    for rank in range(count + 1):
        own = tabulated(terms[rank], sizes)
        yield _work.table(len(terms[rank]), own.entries.size)
        for function, lower, upper in checks[rank]:
            scope, activities = tabulated(function, sizes)
            holds = (lower <= activities) & (activities <= upper)
            own = _sum([own, Table(scope, np.where(holds, 0.0, -math.inf))])
            yield _work.table(len(function), own.entries.size)
        tables = [
            Table(own.scope, own.entries.astype(precision, copy=False)),
            *messages.pop(rank, ()),
        ]
        if rank < count:
            message, own_best = _eliminated(order[rank], tables, sizes)
            messages[bucket(message.scope)].append(message)
            best_values.append(own_best)
            yield _work.table(len(tables), message.entries.size * int(sizes[order[rank]]))
    values = np.zeros(count, dtype=int)
    for choice, own_best in reversed(list(zip(order, best_values))):
        values[choice] = own_best.at(values)
    return float(_sum(tables).entries), values


def _sum(tables: list[Table]) -> Table:
    scope = tuple(sorted({choice for table in tables for choice in table.scope}))
    first, *others = sorted((table.spread(scope) for table in tables), key=np.size)
    return Table(scope, np.asarray(sum(others, first)))


def _eliminated(choice: int, tables: list[Table], sizes: Array) -> tuple[Table, _BestValues]:
    """The best sum of the tables for all values of their other choices, and the choice for it."""

    def at(value: int) -> Table:
        return _sum([table.at(choice, value) for table in tables])

    (scope, best), wins = at(0), []
    for value in range(1, sizes[choice]):
        entries = at(value).entries
        wins.append(np.packbits(entries > best, bitorder="little"))
        best = np.asarray(np.maximum(best, entries))
    return Table(scope, best), _BestValues(scope, best.shape, wins)
