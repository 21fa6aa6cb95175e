"""A program seen as groups that share nothing but the items."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...data._rows import is_whole
from ...data._tolerances import SUMMATION
from ...search import QuadraticRows
from ._sets import bit

#: The most entries of the `terms` of all groups together. They then take 80 MB.
MOST_TERMS = 1e7


class Group(NamedTuple):
    """A binary program of its own, of which there may be several copies."""

    #: `terms[j, i]`, for i <= j, has the coefficients of x_i x_j: the objective's, and then each
    #: constraint's. Those with i = j are the linear ones.
    terms: Array
    #: Each constraint's upper side; and the set of variables that must all be 1 for it to apply.
    #: That set is empty, except in a pair model, where it has the item that owns the constraint.
    sides: Array
    conditions: Array
    #: The set of items that each variable covers.
    covers: Array
    copies: int

    @classmethod
    def of(
        cls,
        objective: QuadraticRows,
        constraints: QuadraticRows,
        covers: Array,
        conditions: Array | None = None,
        copies: int = 1,
    ) -> Group:
        """The `objective` is one row, whose side is ignored.

        It sorts the constraints, so that identical groups have equal arrays.
        """
        size, count = len(covers), len(constraints.sides)
        row, first, second, entry, _ = objective.joined(constraints)
        terms = np.zeros((size, size, 1 + count))
        np.add.at(terms, (np.maximum(first, second), np.minimum(first, second), row), entry)
        sizes = constraints.totals(np.abs(constraints.entry))
        is_exact = (constraints.totals(~is_whole(constraints.entry)) == 0) & is_whole(sizes)
        sides = constraints.sides + np.where(is_exact, 0.0, SUMMATION * size * sizes)
        conditions = np.zeros(count, np.int64) if conditions is None else conditions
        order = sorted(range(count), key=lambda r: (sides[r], terms[:, :, 1 + r].tobytes()))
        terms = np.ascontiguousarray(terms[:, :, [0, *(1 + r for r in order)]])
        return cls(terms, sides[order], conditions[order], covers, copies)

    def is_in_use(self, patterns: Array) -> Array:
        """Which of the patterns cover some item."""
        return patterns & bit(np.flatnonzero(self.covers)).sum() != 0


class Decomposition(NamedTuple):
    """Each copy of each group takes one pattern, and each item must be covered exactly once."""

    items: int
    groups: list[Group]
    #: Gets each group's patterns, one for each copy, and returns the program's point.
    point: Callable[[list[list[int]]], Array]

    @property
    def copies(self) -> Array:
        return np.array([group.copies for group in self.groups], dtype=np.int64)
