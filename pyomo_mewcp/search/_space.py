"""A program as the search sees it: a dense matrix over variables between 0 and 1."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ..data._data import Array
from ..data._pair_matrix import largest_size
from ..data._tolerances import BOUND_NOISE, SUMMATION
from ..problem import MAX_NODES
from ..program import Program
from ..state import SolveState
from ._bqp import BQP
from ._knapsack import with_maximal_solutions
from ._scaling import Scaling
from ._side_rows import SideRows
from .relaxations import can_bound_nonbinary

#: Up to this many variables the dense matrix is always built. It then takes 50 MB.
_DENSE_VARIABLES = 2500
#: With more variables, it is built if at least this share of the pairs have a weight.
_DENSE_SHARE = 0.01


def has_dense_view(program: Program) -> bool:
    if program.graph is not None or not BQP.accepts(program):
        return False
    if not program.binary.all():
        return can_bound_nonbinary(program)
    n = program.n
    is_dense = n <= MAX_NODES and 2 * len(program.products) >= _DENSE_SHARE * n * n
    return n <= _DENSE_VARIABLES or is_dense or program.pair_matrix is not None


def can_search(program: Program) -> bool:
    """Whether the tree can take the program, even if its dense view would waste memory."""
    is_knapsack = program.binary.all() and program.m <= 1 and program.n <= MAX_NODES
    return bool(is_knapsack and program.graph is None) or has_dense_view(program)


class Leaves(Protocol):
    """What settles the continuous and general integer variables, on which we do not branch."""

    def complete(self, x: Array) -> None:
        """Offer the point's integers with the best continuous values."""

    def bound(self, x: Array) -> float:
        """Offer the best solution with the point's binaries, and return a bound on all such."""


class SearchSpace:
    """The dense view of a state's program, and the way from its points back to the state."""

    def __init__(self, state: SolveState, leaves: Leaves | None = None) -> None:
        """A program of binaries alone needs no `leaves`."""
        self.state, self._leaves = state, leaves
        self.scaling = Scaling.of(state.program)
        self._completed: set[bytes] = set()
        #: How many points of a binary program have reached the cutoff, but were not feasible.
        self.refused = 0

    @cached_property
    def bqp(self) -> BQP:
        program, parts = self.state.program, self.state.parts
        bqp = BQP.of(program)
        if bqp.is_knapsack and parts.is_on("maximal_solutions"):
            narrowed = with_maximal_solutions(bqp)
            parts.count("maximal_solutions", not np.array_equal(narrowed.lower, bqp.lower))
            return narrowed
        if bqp.is_knapsack or bqp.nonbinaries or program.pair_matrix is not None:
            return bqp
        conflicts = SideRows.of(bqp).conflicts  # their weights are never collected
        return replace(bqp, pairs=np.where(conflicts, 0.0, bqp.pairs)) if len(conflicts) else bqp

    def capped(self) -> BQP:
        """The dense view with its penalties cut down, as far as the incumbent allows.

        No better solution pays a penalty that exceeds all that there is to gain. At their full size
        such weights would drown the others in the bounds.
        """
        state, bqp = self.state, self.bqp
        room = 2 * (state.program.naive_bound() - state.primal_bound)
        largest = max(largest_size(bqp.linear), largest_size(bqp.pairs))
        if bqp.nonbinaries or not 0 < room < largest:
            return bqp
        bqp = bqp.capped(room)
        size = np.abs(bqp.linear).sum() + np.abs(bqp.pairs).sum() / 2
        state.gap = state.gap._replace(noise=float(BOUND_NOISE * size + SUMMATION * bqp.constant))
        return bqp

    @property
    def incumbent(self) -> Array | None:
        best = self.state.incumbent
        return None if best is None else self.scaling.to_search(best)

    def offer(self, point: Array) -> None:
        """Offer a point of the search, with the best continuous values that it allows."""
        program = self.state.program
        if program.binary.all():
            if not self.state.offer(point) and program.value(1.0 * point) >= self.state.cutoff:
                self.refused += len(program.violated(1.0 * point)) > 0
            return
        assert self._leaves is not None
        x = program.nearest(self.scaling.to_program(point))
        if (key := x[program.integer].tobytes()) not in self._completed:
            self._completed.add(key)
            self._leaves.complete(x)

    def leaf_bound(self, point: Array) -> float:
        assert self._leaves is not None
        return self._leaves.bound(self.scaling.to_program(point))

    def in_programs_order(self, fixings: Array) -> Array:
        return fixings[np.argsort(self.scaling.order)]
