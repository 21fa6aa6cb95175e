"""The way of a program: presolve, a route, postsolve, and the check."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import IO

from .. import search
from .._threads import one_blas_thread
from ..presolve import Reduction, presolve
from ..program import Program
from ..search import SolveState
from . import _linear
from ._check import Answer, check, start
from ._display import Display
from ._options import Options
from ._round import Round


@dataclass(frozen=True)
class Solved:
    answer: Answer
    state: SolveState
    rounds: list[Round]


def solve_program(program: Program, options: Options, log: IO[str] | None = None) -> Solved:
    """Ctrl-C ends it as the time limit does."""
    interrupted, bare = False, replace(program, constant=0.0)
    try:
        presolved = presolve(bare, options.deadline)
    except KeyboardInterrupt:
        presolved, interrupted = Reduction(bare), True
    state = start(program, presolved, options.deadline, options.seed)
    state.threads, state.interrupted = options.threads, interrupted
    rounds: list[Round] = []

    def record(done: Round) -> None:
        rounds.append(done._of(state.program))
        state.say(str(rounds[-1]))

    with nullcontext() if log is None else Display(state, log), one_blas_thread:
        try:
            state.method = _choose(state, options.method)
            if not state.program.n:
                _decide_empty(state)
            elif state.method == "search":
                search.search(state)
            elif state.method == "cuts":
                _linear.cuts(state, options, record)
            else:
                _linear.plain(state, options)
        except KeyboardInterrupt:
            state.interrupted = True
    return Solved(check(program, presolved, state), state, rounds)


def _decide_empty(state: SolveState) -> None:
    state.offer(state.program.low)
    state.close()


def _choose(state: SolveState, method: str) -> str:
    program = state.program
    if method in ("plain", "cuts"):
        return method
    if not search.BQP.accepts(program):
        reason = "the search takes only binaries, and no products in rows"
    elif not search.can_search(program):
        reason = "this is too large for the search"
    elif method == "auto" and search.is_sparse(program.n, program.m, len(program.products)):
        reason = "a linear model suits a problem this sparse or this large"
    else:
        return "search"
    state.say(f"Taking the cuts route: {reason}")
    return "cuts"
