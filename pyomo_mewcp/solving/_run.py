"""The way of a program: presolve, the engines, postsolve, and the check."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from typing import IO

from ..data._data import Array
from ..linear import Origin, Round, Surroundings, feasible_start
from ..presolve import Reduction, presolve, presolve_for_search
from ..program import Program
from ..runtime._compiling import meanwhile
from ..runtime._deadline import GRACE, OutOfTime, until
from ..runtime._threads import one_blas_thread, quiet_numpy
from ..runtime._workers import hiring
from ..state import Parts, SolveState
from ._check import Answer, check, start
from ._engines import Planner
from ._forms import in_suitable_form
from ._log import Log
from ._options import Options
from ._stages import Stages
from ._watcher import Found, Watcher


@dataclass(frozen=True)
class Solved:
    answer: Answer
    state: SolveState
    method: str
    nodes: int
    rounds: list[Round]


class _Over(BaseException):
    """Another engine has ended the solve while one was waiting for the compiler."""


@quiet_numpy()
def solve_program(
    program: Program,
    options: Options,
    stream: IO[str] | None = None,
    given: Array | None = None,
    on_solution: Callable[[Found], object] | None = None,
) -> Solved:
    """Ctrl-C ends it as the time limit does. `given` has values to start from, or NaN."""
    log = None if stream is None else Log(stream, options.started)
    program = in_suitable_form(program, options)
    if program.unlisted:
        options = replace(options, method="search")
    presolved, state = _presolved(program, options, log)
    watcher = Watcher(program, presolved, state, options.started, log, on_solution)
    rounds: list[Round] = []
    known = None

    def record(done: Round) -> None:
        rounds.append(done._of(state.program))
        if options.method == "cuts":
            state.notes.append(str(rounds[-1]))

    with ExitStack() as stack:
        hire = hiring(stack, options.threads, options.scheduler)
        around = Surroundings(is_watched=log is not None or on_solution is not None)
        origin = None if program.unlisted else Origin(program, presolved, options.without)
        stages = Planner(options, hire, around, record, origin=origin).stages(state)
        with one_blas_thread(), until(options.deadline + GRACE):
            try:
                if given is not None:
                    known = _warm_start(program, presolved, state, given)
                take_turns(state, stages, lambda: watcher.look(lambda: stages.nodes))
            except KeyboardInterrupt:
                state.interrupted = True
    watcher.look(lambda: stages.nodes)
    answer = check(program, presolved, state, known)
    watcher.conclude(answer)
    if log is not None:
        log.summary(state, answer, stages.method, stages.nodes)
    return Solved(answer, state, stages.method, stages.nodes, rounds)


def _presolved(program: Program, options: Options, log: Log | None) -> tuple[Reduction, SolveState]:
    """Presolve takes at most half of the time."""
    started, parts, interrupted = time.monotonic(), Parts(options.without), False
    presolved = Reduction(replace(program, constant=0.0))
    if log is not None:
        log.model(program)
    try:
        if not program.unlisted:
            steps = presolve if options.method == "plain" else presolve_for_search
            presolved = steps(presolved.program, (started + options.deadline) / 2, parts)
        if options.method in ("auto", "search"):  # it may have become a clique problem
            presolved = replace(presolved, program=in_suitable_form(presolved.program, options))
    except KeyboardInterrupt:
        interrupted = True
    state = start(program, presolved, options.deadline, options.seed, parts)
    state.threads, state.interrupted = options.threads, interrupted
    state.relative_gap, state.absolute_gap = options.rel_gap, options.abs_gap
    if log is not None:
        log.presolve(program, presolved.program, time.monotonic() - started)
    return presolved, state


def _warm_start(
    program: Program, presolved: Reduction, state: SolveState, given: Array
) -> Array | None:
    with state.parts.running("warm_start") as counters:
        known = feasible_start(replace(program, constant=0.0), given, state.deadline)
        if known is not None and len(image := presolved.image(known)) == state.program.n:
            counters.successes += state.offer(image)
    return known


def take_turns(state: SolveState, stages: Stages, look: Callable[[], None]) -> None:
    """`look` is called between any two steps."""

    def while_compiling() -> None:
        with meanwhile(while_compiling):  # that engine may have to wait too
            for _ in stages.turn():
                look()
        if not state.proved and time.monotonic() >= state.deadline:
            raise OutOfTime  # the compiler then explains, and a heuristic runs interpreted
        if state.is_over():
            raise _Over

    look()
    with suppress(_Over), meanwhile(while_compiling), closing(stages.steps()) as steps:
        for _ in steps:
            look()
