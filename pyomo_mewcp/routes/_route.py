"""The way of a program: presolve, a route, postsolve, and the check."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, replace
from typing import IO

from .. import search
from ..data._data import Array
from ..presolve import Component, Reduction, as_graph, components, presolve, presolve_for_search
from ..program import Program
from ..runtime._deadline import GRACE, until
from ..runtime._threads import one_blas_thread, quiet_numpy
from ..runtime._workers import hiring
from ..search import SolveState
from . import _linear
from ._branching import branch
from ._check import Answer, check, start
from ._components import solve_components
from ._display import Display
from ._options import Options
from ._points import feasible_start
from ._race import race
from ._round import Round

#: The share of all pairs that are edges in a nearly full graph.
_FULL = 0.85
#: Only the search for cliques can use so many constraints of the form x + y <= 1.
_MANY_CONFLICTS = 200_000
#: The seconds for each product or constraint to be presolved and passed to a MILP solver, and a
#: time by which the limit may be overrun.
_LISTING, _BRIEF = 3e-6, 0.5


@dataclass(frozen=True)
class Solved:
    answer: Answer
    state: SolveState
    rounds: list[Round]


@quiet_numpy()
def solve_program(
    program: Program, options: Options, log: IO[str] | None = None, given: Array | None = None
) -> Solved:
    """Ctrl-C ends it as the time limit does. `given` has values to start from, or NaN."""
    program = _in_suitable_form(program, options)
    if program.unlisted and options.method != "search":
        options = replace(options, method="search")
    interrupted, bare = False, replace(program, constant=0.0)
    try:
        presolved = _presolved(bare, options)
    except KeyboardInterrupt:
        presolved, interrupted = Reduction(bare), True
    state = start(program, presolved, options.deadline, options.seed)
    state.threads, state.interrupted = options.threads, interrupted
    state.relative_gap, state.absolute_gap = options.rel_gap, options.abs_gap
    rounds: list[Round] = []
    known = None

    def record(done: Round) -> None:
        rounds.append(done._of(state.program))
        state.say(str(rounds[-1]))

    with (
        nullcontext() if log is None else Display(state, log),
        one_blas_thread(),
        until(options.deadline + GRACE),
    ):
        try:
            known = None if given is None else feasible_start(bare, given, options.deadline)
            if known is not None and len(image := presolved.image(known)) == state.program.n:
                state.offer(image)
            state.method = "search"
            if parts := _components(state.program, options):
                solve_components(
                    state, parts, lambda own: _take_route(own, options, lambda _: None)
                )
            if not (parts and (state.proved or state.should_stop())):
                _take_route(state, options, record)
        except KeyboardInterrupt:
            state.interrupted = True
    return Solved(check(program, presolved, state, known), state, rounds)


def _components(program: Program, options: Options) -> list[Component]:
    if options.method in ("plain", "cuts") or program.unlisted or not program.binary.all():
        return []
    return components(program)


def _take_route(state: SolveState, options: Options, record: Callable[[Round], None]) -> None:
    state.method = _choose(state, options.method)
    with ExitStack() as stack:
        state.hire = hiring(stack, options.threads, options.scheduler)
        if not state.program.n:
            _decide_empty(state)
        elif state.method == "search":
            _search(state, options, record)
        elif state.method == "cuts":
            _linear.cuts(state, options, record)
        else:
            _linear.plain(state, options)


def _in_suitable_form(program: Program, options: Options) -> Program:
    """With its graph and its matrix listed, if the method needs that and there is time for it."""
    time_left = options.deadline - time.monotonic()
    if options.method in ("plain", "cuts") and _LISTING * program.unlisted <= max(
        time_left, _BRIEF
    ):
        program = program.listed()
        if _LISTING * program.m <= max(time_left, _BRIEF):
            return program
    elif program.graph is not None and _needs_no_graph(program):
        return program.listed()
    graph = None if program.pair_matrix else as_graph(program, _MANY_CONFLICTS)
    return graph or program


def _needs_no_graph(program: Program) -> bool:
    """Whether it is small, or lacks so few edges that, as rows, they give other bounds a chance."""
    assert program.graph is not None
    if search.is_small(replace(program, graph=None)):
        return True
    nearly_full = program.graph.nnz >= _FULL * program.n * (program.n - 1)
    return nearly_full and program.unlisted < _MANY_CONFLICTS


def _presolved(program: Program, options: Options) -> Reduction:
    if program.graph is not None or program.pair_matrix is not None:
        return Reduction(program)
    steps = presolve if options.method == "plain" else presolve_for_search
    return steps(program, (time.monotonic() + options.deadline) / 2)  # the rest is for solving


def _search(state: SolveState, options: Options, record: Callable[[Round], None]) -> None:
    race(state, options, record)
    if not state.proved and not state.should_stop():  # the amounts of a leaf were not settled
        with state.timing("search"):
            branch(state)


def _decide_empty(state: SolveState) -> None:
    state.offer(state.program.low)
    state.close()


def _choose(state: SolveState, method: str) -> str:
    program = state.program
    if method in ("plain", "cuts"):
        return method
    if search.is_clique_problem(program):
        return "search"
    if not search.BQP.accepts(program):
        reason = "the search needs binaries, and bounds on the other variables"
    elif not (search.has_dense_view if method == "auto" else search.can_search)(program):
        reason = "this is too large for the search"
    else:
        return "search"
    state.say(f"Taking the cuts route: {reason}")
    return "cuts"
