"""The k best solutions: an ordinary solve, and then a search for the runners-up."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

from .. import search
from ..data._data import Array
from ..linear import LpLeaves, Surroundings
from ..presolve import Reduction, presolve_keeping_solutions
from ..program import Program
from ..runtime._deadline import GRACE, until
from ..runtime._text import logger
from ..runtime._threads import one_blas_thread, quiet_numpy
from ..runtime._workers import hiring
from ..state import Engine, Parts, Ranked, RankingState, SolveState
from ._check import checked_point, status_of
from ._engines import Planner
from ._exclusion import Exclusion
from ._forms import in_suitable_form
from ._log import Log
from ._options import Options
from ._run import Solved, solve_program, take_turns
from ._stages import Stage, Stages
from ._watcher import Found

#: Parts of the search that keep only some of the solutions.
_DISCARDING = frozenset({"maximal_solutions"})
#: If a search has found the best solution, it has the runners-up to itself for these seconds, and
#: this multiple of the time that the best one took.
_HEAD_START, _HEAD_START_FACTOR = 1.0, 5.0
#: From then on, solving again and again counts for this much beside it.
_LATER_WEIGHT = 0.2
#: A graph with more missing edges is too large to be solved again and again with constraints.
_MOST_LISTED = 200_000


@quiet_numpy()
def solve_and_rank(
    program: Program,
    options: Options,
    distinct: Array,
    stream: IO[str] | None = None,
    given: Array | None = None,
    on_solution: Callable[[Found], object] | None = None,
) -> tuple[Solved, list[Found]]:
    """As `solve_program`, with the best solutions that differ on the mask `distinct`."""
    if options.solutions == 1:
        solved = solve_program(program, options, stream, given, on_solution)
        return solved, _only_solution(solved, options)
    earlier: list[Found] = []
    is_ended = False

    def note(found: Found) -> object:
        nonlocal is_ended
        earlier.append(found)
        is_ended = bool(on_solution is not None and on_solution(found))
        return is_ended

    solved = solve_program(program, options, stream, given, note)
    if solved.answer.x is None or solved.answer.status == "unbounded":
        return solved, _only_solution(solved, options)
    ranking = _Ranking(in_suitable_form(program, options), options, distinct, solved)
    ranking.take([*_only_solution(solved, options), *earlier])
    status = solved.answer.status
    if status in ("optimal", "gap_reached"):
        status = "interrupted" if is_ended else ranking.search()
    solutions = ranking.solutions()
    if stream is not None:
        Log(stream, options.started).ranking([found.objective for found in solutions], status)
    best, bound = solutions[0], solutions[0].bound
    answer = replace(solved.answer, status=status, x=best.x, objective=best.objective, bound=bound)
    return replace(solved, answer=answer, nodes=solved.nodes + ranking.nodes), solutions


def _only_solution(solved: Solved, options: Options) -> list[Found]:
    answer, seconds = solved.answer, time.monotonic() - options.started
    if answer.x is None or answer.objective is None:
        return []
    return [
        Found(answer.x, answer.objective, answer.bound, seconds, solved.state.source or "check")
    ]


@dataclass(frozen=True)
class _Leaves:
    """A leaf is closed once its best solution is known, even if that is above the cutoff."""

    state: RankingState

    def complete(self, x: Array) -> None:
        LpLeaves(self.state).complete(x)

    def bound(self, x: Array) -> float:
        state = self.state
        own = SolveState(state.program, state.deadline, 0, state.gap.shift)
        bound = LpLeaves(own).bound(x)
        if own.incumbent is not None:
            state.offer(own.incumbent)
        return -math.inf if own.is_settled_by(bound) else bound


class _Ranking:
    def __init__(self, program: Program, options: Options, distinct: Array, first: Solved) -> None:
        self._program, self._options, self._first = program, options, first
        if program.unlisted:
            self._options = replace(options, method="search")
        parts = Parts(options.without | _DISCARDING)
        parts.counters = first.state.parts.counters
        presolved = Reduction(replace(program, constant=0.0))
        if not program.unlisted and first.answer.status in ("optimal", "gap_reached"):
            presolved = presolve_keeping_solutions(presolved.program, options.deadline, parts)
            if options.method in ("auto", "search"):
                presolved = replace(presolved, program=in_suitable_form(presolved.program, options))
        shift = presolved.program.constant
        left = replace(presolved.program, constant=program.constant + shift)
        self._state = state = RankingState(left, options.deadline, options.seed, shift, parts)
        postsolve = partial(checked_point, program, presolved)
        state.rank(options.solutions, distinct, postsolve, presolved.image)
        state.threads = options.threads
        state.relative_gap, state.absolute_gap = options.rel_gap, options.abs_gap
        self.nodes = 0

    def take(self, solutions: list[Found]) -> None:
        for found in solutions:
            value = self._program.value(found.x) - self._state.gap.shift
            found_at = self._options.started + found.seconds
            self._state.add(Ranked(value, found.x, found_at, found.source))

    def search(self) -> str:
        """Returns the status."""
        state, options, first = self._state, self._options, self._first.answer
        with ExitStack() as stack:
            hire = hiring(stack, options.threads, options.scheduler)
            planner = Planner(options, hire, Surroundings(is_nested=True), lambda done: None)
            exclusion = Exclusion(state, self._program, first, planner.stages, options.without)
            stages = Stages(state, self._stages(exclusion), options.method)
            with one_blas_thread(), until(options.deadline + GRACE):
                try:
                    take_turns(state, stages, lambda: None)
                except KeyboardInterrupt:
                    state.interrupted = True
        self.nodes, status = stages.nodes, status_of(state, state.obstacle, found=True)
        if status == "unproved":
            logger.warning("The list of solutions is not proved: %s.", state.obstacle)
        has_gap = exclusion.has_used_gap or first.status == "gap_reached"
        return "gap_reached" if status == "optimal" and has_gap else status

    def _stages(self, exclusion: Exclusion) -> Iterator[Stage]:
        searches = list(self._searches()) if self._first.method.startswith("search") else []
        if searches and self._program.graph is not None and self._program.unlisted > _MOST_LISTED:
            yield Stage(searches)
        elif searches:
            spent = time.monotonic() - self._options.started
            exclusion.delay = _HEAD_START + _HEAD_START_FACTOR * spent
            exclusion.weight = _LATER_WEIGHT
        yield Stage([*searches, exclusion])

    def _searches(self) -> Iterator[Engine]:
        """The engines that list every solution which reaches the cutoff. They take no workers."""
        state, program, is_on = self._state, self._state.program, self._state.parts.is_on
        is_convex = bool(program.convex) or self._first.method == search.ConvexSearch.method
        if not program.n:
            return
        if is_convex and is_on("convex") and search.ConvexSearch.accepts(program):
            yield search.ConvexSearch(state, _Leaves(state))
        elif program.convex or (program.integer & ~program.binary).any():
            return
        elif is_on("enumeration") and search.is_small(program):
            yield search.Exhaustive(state)
        elif is_on("colouring") and program.graph is not None:
            yield search.CliqueSearch(state)
        elif is_on("tree") and search.has_dense_view(program):
            yield search.RankingSearch(state, _Leaves(state))

    def solutions(self) -> list[Found]:
        program, bound, found = self._program, self._first.answer.bound, []
        for _, x, found_at, source in self._state.solutions:
            objective = program.sign * program.value(x, program.constant) + 0.0
            found.append(Found(x, objective, bound, found_at - self._options.started, source))
        found.sort(key=lambda each: -program.sign * each.objective)
        if bound is not None and program.sign * (found[0].objective - bound) > 0:
            found = [each._replace(bound=found[0].objective) for each in found]
        return found
