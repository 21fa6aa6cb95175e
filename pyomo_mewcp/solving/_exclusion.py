"""The k best solutions by one whole solve after another, each without those before it.

It takes any program. Binaries are excluded by a constraint. General integers split what is left
into parts, of which the one with the best bound is solved next (Lawler, 1972).
"""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data._data import Array
from ..program import Program
from ..state import Engine, Parts, RankingState, Steps
from ._check import Answer
from ._nested import NestedSolve, Plan


class Exclusion(Engine):
    name, is_repeatable = "exclusion", False

    def __init__(
        self,
        state: RankingState,
        program: Program,
        first: Answer,
        plan: Plan,
        without: frozenset[str],
    ) -> None:
        """`program` is the one before presolve, and `first` has its best solution."""
        super().__init__()
        self._state, self._program, self._first = state, program, first
        self._plan, self._without = plan, without
        self._open: list[tuple[float, int, Program]] = []
        self._ages = itertools.count()
        self._solve: NestedSolve | None = None
        #: Whether a solve has ended at the gap that the user accepts, and not with a proof.
        self.has_used_gap = False

    def pause(self) -> None:
        if self._solve is not None:
            self._solve.stages.pause()

    def steps(self) -> Steps[None]:
        state, program, first = self._state, self._program, self._first
        assert first.x is not None and first.bound is not None and first.objective is not None
        best = program.value(first.x) + abs(first.bound - first.objective)
        self._split(program if program.graph is None else program.listed(), first.x, best)
        while self._open and not state.obstacle:
            key, _, part = heapq.heappop(self._open)
            self._report(-key)
            yield 0.0
            yield from self._take_best(part, -key)
        if not state.obstacle:
            self._report(-math.inf)

    def _take_best(self, part: Program, bound: float) -> Steps[None]:
        state, shift = self._state, self._state.gap.shift
        self._solve = solve = NestedSolve(state, part, self._plan, Parts(self._without))
        inner = solve.state
        inner.threads = state.threads
        inner.relative_gap, inner.absolute_gap = state.relative_gap, state.absolute_gap
        with closing(solve.steps(self._add)) as steps:
            for _ in steps:
                self._report(min(bound, solve.bound))
                yield 0.0
                if state.incumbent is not None and state.is_settled_by(solve.bound - shift):
                    return
        state.nodes += solve.stages.nodes
        x = solve.solution()
        if inner.proved and inner.incumbent is None:
            return
        if x is not None and not inner.obstacle and (inner.proved or inner.is_within_gap()):
            self.has_used_gap |= not inner.proved
            self._split(part, x, min(bound, solve.bound))
        elif time.monotonic() < state.deadline:
            state.obstacle = inner.obstacle or "the solve for a further solution gave no proof"
        else:
            heapq.heappush(self._open, (-bound, next(self._ages), part))

    def _add(self, x: Array) -> None:
        state = self._state
        state.add(state.found(self._program.value(x) - state.gap.shift, x))

    def _report(self, bound: float) -> None:
        """`bound` is that of the part in hand."""
        others = -self._open[0][0] if self._open else -math.inf
        self.bound = max(bound, others) - self._state.gap.shift
        self._state.claim(self.bound)

    def _split(self, part: Program, x: Array, bound: float) -> None:
        for child in _without(part, x, self._state.distinct):
            heapq.heappush(self._open, (-bound, next(self._ages), child))


def _without(program: Program, x: Array, distinct: Array) -> Iterator[Program]:
    """Programs that together hold each point that differs from x on the mask."""
    is_open, places = distinct & (program.low < program.high), np.arange(program.n)
    for j in np.flatnonzero(is_open & ~program.binary).tolist():
        if x[j] > program.low[j]:
            yield replace(program, high=np.where(places == j, x[j] - 1, program.high))
        if x[j] < program.high[j]:
            yield replace(program, low=np.where(places == j, x[j] + 1, program.low))
        program = program.with_fixed(places == j, x)
    if (binaries := is_open & program.binary).any():
        row = sparse.csr_array(np.where(binaries, 2 * x - 1, 0.0)[None, :])
        yield program.with_rows(row, -np.inf, x[binaries].sum() - 1)
