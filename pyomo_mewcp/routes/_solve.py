"""Solve a problem on arrays, by the route that the user names or that suits it."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any

from .. import _data
from .._data import InputError
from .._threads import one_blas_thread
from ..formats import read
from ..inequalities._registry import chosen_families
from ..problem import Problem
from ..search import _auto
from ..search._bqp import BQP
from ..search._state import SolveState
from ..solvers._choice import Solver
from . import _cuts, _milp
from ._display import Display
from ._result import Result, result_of
from ._round import Round

METHODS = ("auto", "plain", "cuts", "search")


def solve(
    problem: Any,
    *,
    method: str = "auto",
    solver: Any = "highs",
    time_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    families: str | Iterable[str] | None = None,
    strengthen: bool = True,
    reduce: bool = True,
    tee: Any = False,
    **data: Any,
) -> Result:
    """Solve a problem, with no model to write.

    Parameters
    ----------
    problem
        A :class:`Problem`; or a path, with the keywords of :func:`read`; or edge weights, with the
        keywords of :class:`Problem`.
    method
        ``plain`` gives the McCormick model to the MILP solver. ``cuts`` fixes variables and adds
        cuts first. ``search`` is the built-in branch and bound. ``auto`` picks one of those two.
    solver
        The MILP solver of ``plain`` and ``cuts``: a name or a Pyomo solver object.
    time_limit
        Seconds for the whole run. At the limit, or at Ctrl-C, the best solution so far is returned.
    threads, seed
        With one thread and no time limit reached, a seed repeats exactly.
    families, strengthen, reduce
        For the ``cuts`` route: as in `mewcp.cuts`, and whether to fix variables first.
    tee
        True to show progress on standard error, or a stream to show it on.
    """
    if isinstance(problem, (str, os.PathLike)):
        problem = read(problem, **data)
    elif not isinstance(problem, Problem):
        problem = Problem(problem, **data)
    elif data:
        raise InputError(f"Unknown option {next(iter(data))!r}; a Problem brings its own data.")
    started = time.monotonic()
    _data.choice("method", method, METHODS)
    names = chosen_families(families)
    backend, deadline = Solver(solver), _data.deadline_after(started, time_limit)
    state = SolveState(
        BQP.of(problem), deadline, _data.whole("seed", seed, 0), _data.whole("threads", threads, 1)
    )
    sign = 1 if problem.maximize else -1
    display = (
        Display(state, sign, tee if hasattr(tee, "write") else sys.stderr) if tee else nullcontext()
    )
    rounds: list[Round] = []

    def record(done: Round) -> None:
        rounds.append(done._signed(sign))
        state.say(str(rounds[-1]))

    with display, one_blas_thread:
        try:
            state.method = _route(state, method)
            if state.method == "search":
                _auto.search(state)
            elif state.method == "cuts":
                _cuts.cuts(state, backend, names, strengthen, reduce, record)
            else:
                _milp.plain(state, backend)
        except KeyboardInterrupt:
            state.stopped = True
    return result_of(problem, state, time.monotonic() - started, rounds)


def _route(state: SolveState, method: str) -> str:
    if method in ("plain", "cuts"):
        return method
    if not _auto.can_search(state.bqp):
        state.say("Taking the cuts route: with several rows, this is too large for the search")
    elif method == "auto" and _auto.is_sparse(state.bqp):
        state.say("Taking the cuts route: a linear model suits a problem this sparse or this large")
    else:
        return "search"
    return "cuts"
