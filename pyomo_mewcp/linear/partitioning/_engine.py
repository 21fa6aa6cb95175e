"""The engine: find the groups, list their patterns, price the items, and search for a cover."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...data._tolerances import BOUND_NOISE, INTEGRALITY, SUMMATION
from ...presolve import Reduction, presolve_keeping_groups
from ...program import Program
from ...runtime import _work
from ...solvers import SolverFailure
from ...state import Engine, Parts, SolveState, Steps
from ._assignment import by_assignment
from ._cover import EXHAUSTED, FOUND, NODES, TAKEN, WORK, Path, search
from ._equivalence import by_equivalence, in_terms_of_together
from ._groups import Decomposition
from ._patterns import Enumeration, Patterns
from ._prices import Count, PriceLp, Prices
from ._selection import Selection, select
from ._sets import MOST_MEMBERS

#: It starts once the others have had the time that its presolve takes, and so many deterministic
#: seconds more. Quick solves are spared it.
_DELAY = 0.2
#: The most patterns, which then take 640 MB, and the most deterministic seconds that listing them
#: is expected to take. That admits all subsets of 25 items. No one group may take longer in fact.
_MOST_PATTERNS, _MOST_SECONDS = 4e7, 20.0
#: The time until it has a bound, as a multiple of the time for listing the patterns.
_UNTIL_BOUND = 2.0
#: The deterministic seconds of a step of the search.
_STEP = 0.02


class Origin(NamedTuple):
    """The program before presolve, and how the state's program came from it."""

    program: Program
    presolved: Reduction
    #: The switches that are off.
    without: frozenset[str] = frozenset()


@dataclass
class _Branch:
    """All solutions, or those with at most or at least some number of groups in use."""

    #: The bound from its prices, and the bound on the solutions that have not been searched.
    root: float
    bound: float
    selection: Selection
    limits: Iterator[float]


class SetPartitioning(Engine):
    """It presolves the original program itself, with only the steps that keep groups visible."""

    name = "set_partitioning"
    method = "search (set partitioning)"
    is_eager = True

    def __init__(self, state: SolveState, origin: Origin) -> None:
        super().__init__()
        self._state, self._origin = state, origin
        self._setup = _work.presolve(len(origin.program.cost), origin.program.rows.nnz)
        self.delay, self._remaining = _DELAY + self._setup, math.inf

    @staticmethod
    def accepts(program: Program) -> bool:
        """A first look at the presolved program."""
        is_small = program.n <= MOST_MEMBERS**2 and not program.unlisted
        return bool(is_small and program.m > 1 and program.binary.all())

    def remaining(self) -> float:
        """The estimated time to the LP's bound, after which little search is usually left."""
        return self._remaining

    def steps(self) -> Steps[None]:
        found = self._decomposed()
        yield self._setup
        if found is None:
            return
        reduction, problem = found
        enumerations = [Enumeration(group) for group in problem.groups]
        if (listing := (yield from _time_for_listing(enumerations))) is None:
            return
        self._remaining = _UNTIL_BOUND * listing
        steps = self._solve(reduction, problem, enumerations)
        with suppress(SolverFailure), closing(steps):
            for work in steps:
                is_due = self.bound == math.inf and work < self._remaining
                self._remaining = self._remaining - work if is_due else math.inf
                yield work

    def _solve(
        self, reduction: Reduction, problem: Decomposition, enumerations: list[Enumeration]
    ) -> Steps[None]:
        state = self._state
        if (lists := (yield from _listed(enumerations))) is None:
            return
        if not all(lists):  # some group cannot be filled
            self._report(-math.inf)
            return
        count = sum(len(chunk.sets) for chunks in lists for chunk in chunks)
        state.notes.append(f"Set partitioning of {problem.items} items, with {count:,} patterns")
        branches = yield from self._branches(reduction.program, problem, lists)
        lists.clear()  # they may take hundreds of megabytes
        while branches := [branch for branch in branches if branch.bound >= state.cutoff]:
            branch = max(branches, key=lambda branch: branch.bound)
            self._report(branch.bound)
            if (limit := next(branch.limits, None)) is None:
                return  # it would need more patterns than were selected
            if not (yield from self._search(reduction, problem, branch, limit)):
                return
            branch.bound = -math.inf if limit >= branch.root - state.cutoff else branch.root - limit
        self._report(-math.inf)

    def _branches(
        self, program: Program, problem: Decomposition, lists: list[list[Patterns]]
    ) -> Steps[list[_Branch]]:
        """Two, if the LP uses a fractional number of groups; or else one."""
        state, lp = self._state, PriceLp(problem, lists)
        branch_prices = [(yield from lp.solve(Count(), state.deadline))]
        self._report(self._safe_bound(program, problem, branch_prices[0]))
        fewer, fraction = divmod(lp.groups_in_use, 1)
        if INTEGRALITY < fraction < 1 - INTEGRALITY:
            branch_prices = []
            for count in Count(int(fewer), 1), Count(int(fewer) + 1, -1):
                branch_prices.append((yield from lp.solve(count, state.deadline)))
        branches = []
        for prices in branch_prices:
            if (root := self._safe_bound(program, problem, prices)) == math.inf:
                raise SolverFailure("The LP has given no prices.")
            if root >= state.cutoff:
                selection = yield from select(problem, lists, prices, root - state.cutoff)
                branches.append(_Branch(root, root, selection, selection.limits(problem.items)))
        return branches

    def _safe_bound(self, program: Program, problem: Decomposition, prices: Prices) -> float:
        """In the state's terms, and above the rounding error of the values and the losses."""
        shifts = program.constant, self._state.gap.shift
        priced = problem.copies.sum() * (np.abs(prices.of_items).sum() + abs(prices.of_use))
        error = BOUND_NOISE * program.total_weight + SUMMATION * (priced + sum(map(abs, shifts)))
        return float(prices.bound + shifts[0] - shifts[1] + error)

    def _search(
        self, reduction: Reduction, problem: Decomposition, branch: _Branch, limit: float
    ) -> Steps[bool]:
        """Offer the better solutions that lose at most the limit. False if one was refused."""
        state, root, selection = self._state, branch.root, branch.selection
        candidates = selection.candidates
        count = int(np.searchsorted(candidates.losses, limit, "right"))
        path, depth = Path.of(problem.items, problem.copies, count), 0
        while True:
            room, budget = float(min(limit, root - state.cutoff)), int(_STEP / _work.COVER_ENTRY)
            why, depth = search(candidates, path, depth, room, budget)
            state.nodes += int(path.tally[NODES])
            if why == FOUND:
                patterns = selection.patterns_of(path.levels[1 : depth + 1, TAKEN], problem.copies)
                if not self._offer(reduction, problem.point(patterns)):
                    return False
            yield _work.cover_step(int(path.tally[WORK]), why == FOUND)
            if why == EXHAUSTED:
                return True

    def _decomposed(self) -> tuple[Reduction, Decomposition] | None:
        """The program that has the groups, as a reduction of the origin."""
        origin = self._origin
        start, parts = replace(origin.program, constant=0.0), Parts(origin.without)
        reduction = presolve_keeping_groups(start, self._state.deadline, parts)
        program = reduction.program
        is_free_binary = program.binary & (program.low < program.high)
        if program.convex or not program.n or not is_free_binary.all():
            return None
        if (problem := by_assignment(program)) is not None:
            return reduction, problem
        reduction = reduction.then(in_terms_of_together(program))
        problem = by_equivalence(reduction.program)
        return None if problem is None else (reduction, problem)

    def _offer(self, reduction: Reduction, x: Array) -> bool:
        """False if the state rejects an improving solution, as it may after dual fixing.

        The engine must then give up its proof.
        """
        state = self._state
        point = self._origin.program.nearest(reduction.postsolve(x))
        state.offer(state.program.nearest(self._origin.presolved.image(point)))
        value = reduction.program.value(x, reduction.program.constant - state.gap.shift)
        return value < state.cutoff or value <= state.primal_bound

    def _report(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        self._state.tighten(bound)


def _time_for_listing(enumerations: list[Enumeration]) -> Steps[float | None]:
    """An estimate in deterministic seconds; or None if the patterns seem to be too many."""
    patterns = seconds = 0.0
    for enumeration in enumerations:
        estimate = yield from enumeration.estimate(_MOST_SECONDS - seconds)
        patterns, seconds = patterns + estimate.patterns, seconds + estimate.seconds
        if patterns > _MOST_PATTERNS or seconds > _MOST_SECONDS:
            return None
    return seconds


def _listed(enumerations: list[Enumeration]) -> Steps[list[list[Patterns]] | None]:
    """The patterns of each group, unless the estimate was too low and they are too many."""
    lists, room = [], _MOST_PATTERNS
    for enumeration in enumerations:
        if (chunks := (yield from enumeration.listed(room, _MOST_SECONDS))) is None:
            return None
        lists.append(chunks)
        room -= sum(len(chunk.sets) for chunk in chunks)
    return lists
