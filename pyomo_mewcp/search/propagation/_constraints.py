"""Constraints that are propagated as variables are fixed, with a trail to take that back.

A slot is one variable of one constraint. Once one factor of a product is 1, the product counts as a
linear term of the other. A constraint's slack is its side less its minimum activity, with each term
taken by itself. Its room is its side less its activity with all free variables at 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...runtime._jit import lean_kernel
from .._bqp import FREE
from .._terms import QuadraticRows

#: The places in `Trail.counts`: the fixed variables, those of them that have been propagated, the
#: saved numbers, and the work in entries.
FIXED, PROPAGATED, SAVED, WORK = range(4)
#: The work of updating a slot and a product, where looking at an entry takes 1.
_SLOT, _PRODUCT = 6, 3


class Constraints(NamedTuple):
    #: Where each constraint's slots start; and each slot's variable and constraint.
    starts: Array
    variable: Array
    row: Array
    #: Each variable's slots, as the starts and the members of CSR lists.
    slots: tuple[Array, Array]
    #: Each slot's products: where they start, the other factor's slot, and the coefficient.
    products: tuple[Array, Array, Array]
    #: For each constraint, the most that fixing one variable can take from its slack.
    largest: Array
    #: Each constraint's slack, then its room; each slot's linear coefficient, then the sum of its
    #: negative products with free variables.
    numbers: Array

    @classmethod
    def of(cls, terms: QuadraticRows, n: int) -> Constraints:
        row, first, second, entry, sides = terms
        keys, slots = np.unique(np.append(row * n + first, row * n + second), return_inverse=True)
        (one, other), is_pair, count = slots.reshape(2, -1), first != second, len(keys)
        slot_row, variable = np.divmod(keys, n)
        owners, partners = (
            np.append(one[is_pair], other[is_pair]),
            np.append(other[is_pair], one[is_pair]),
        )
        entries, order = np.tile(entry[is_pair], 2), np.argsort(owners, kind="stable")
        linear = np.bincount(one[~is_pair], entry[~is_pair], count)
        largest = np.zeros(len(sides))
        np.maximum.at(
            largest, slot_row, np.abs(linear) + np.bincount(owners, np.abs(entries), count)
        )
        slack = sides - terms.totals(entry.clip(max=0))
        negative = np.bincount(owners, entries.clip(max=0), count)
        by_variable = np.argsort(variable, kind="stable")
        return cls(
            _starts(slot_row, len(sides)),
            variable,
            slot_row,
            (_starts(variable, n), by_variable),
            (_starts(owners, count), partners[order], entries[order]),
            largest,
            np.concatenate([slack, sides, linear, negative]),
        )


class Trail(NamedTuple):
    #: Each variable's value or `FREE`, and whether the constraints know of it yet.
    values: Array
    is_propagated: Array
    #: The fixed variables in their order.
    fixed: Array
    #: The places in `Constraints.numbers` that have been changed, and what they held. Adding a
    #: change back would let rounding errors pile up.
    places: Array
    saved: Array
    counts: Array

    @classmethod
    def of(cls, constraints: Constraints, n: int) -> Trail:
        size = 2 * (len(constraints.row) + len(constraints.products[1])) + 1
        variables = np.full(n, FREE, np.int8), np.zeros(n, np.int8), np.zeros(n, np.int64)
        return cls(*variables, np.zeros(size, np.int64), np.zeros(size), np.zeros(4, np.int64))


def _starts(owners: Array, count: int) -> Array:
    return np.append(0, np.cumsum(np.bincount(owners, minlength=count))).astype(np.int64)


@lean_kernel
def fix(trail: Trail, j: int, value: int) -> None:
    trail.values[j], trail.fixed[trail.counts[FIXED]] = value, j
    trail.counts[FIXED] += 1


@lean_kernel
def take_back(constraints: Constraints, trail: Trail, fixed: int, saved: int) -> None:
    """Return to where the trail had these counts, with everything propagated."""
    counts = trail.counts
    for k in range(fixed, counts[FIXED]):
        trail.values[trail.fixed[k]], trail.is_propagated[trail.fixed[k]] = FREE, 0
    for k in range(counts[SAVED] - 1, saved - 1, -1):
        constraints.numbers[trail.places[k]] = trail.saved[k]
    counts[FIXED], counts[PROPAGATED], counts[SAVED] = fixed, fixed, saved


@lean_kernel
def _add(numbers: Array, trail: Trail, place: int, change: float) -> None:
    top = trail.counts[SAVED]
    trail.places[top], trail.saved[top], trail.counts[SAVED] = place, numbers[place], top + 1
    numbers[place] += change


@lean_kernel
def check(constraints: Constraints, trail: Trail, r: int) -> bool:
    """Fix what the constraint forces. False if it cannot hold."""
    numbers, linear = constraints.numbers, 2 * len(constraints.largest)
    slack, negative = numbers[r], linear + len(constraints.row)
    if slack < 0:
        return False
    if slack < constraints.largest[r]:
        trail.counts[WORK] += constraints.starts[r + 1] - constraints.starts[r]
        for s in range(constraints.starts[r], constraints.starts[r + 1]):
            if trail.values[constraints.variable[s]] == FREE:
                if numbers[linear + s] > slack:
                    fix(trail, constraints.variable[s], 0)
                elif -min(numbers[linear + s], 0.0) - numbers[negative + s] > slack:
                    fix(trail, constraints.variable[s], 1)
    return True


@lean_kernel
def propagate(constraints: Constraints, trail: Trail) -> bool:
    """False if some constraint cannot hold."""
    (starts, slots), (first, partners, entries) = constraints.slots, constraints.products
    numbers, counts, m = constraints.numbers, trail.counts, len(constraints.largest)
    linear, negative = 2 * m, 2 * m + len(constraints.row)
    while counts[PROPAGATED] < counts[FIXED]:
        j = trail.fixed[counts[PROPAGATED]]
        is_one, trail.is_propagated[j] = trail.values[j] == 1, 1
        counts[PROPAGATED] += 1
        for k in range(starts[j], starts[j + 1]):
            s = slots[k]
            r, own = constraints.row[s], numbers[linear + s]
            loss = max(own if is_one else -own, 0.0)
            counts[WORK] += _SLOT + _PRODUCT * (first[s + 1] - first[s])
            for p in range(first[s], first[s + 1]):
                t, a = partners[p], entries[p]
                if not trail.is_propagated[constraints.variable[t]]:
                    if a < 0:
                        loss -= a
                        _add(numbers, trail, negative + t, -a)
                    if is_one:
                        before = numbers[linear + t]
                        loss += min(before + a, 0.0) - min(before, 0.0)
                        _add(numbers, trail, linear + t, a)
            if is_one:
                _add(numbers, trail, m + r, -own)
            if loss != 0:
                _add(numbers, trail, r, -loss)
            if (loss != 0 or first[s] < first[s + 1]) and not check(constraints, trail, r):
                return False
    return True
