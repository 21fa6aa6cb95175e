"""Solve a problem on arrays, by the route that the user names or that suits it."""

from __future__ import annotations

import time
from typing import Any

from threadpoolctl import threadpool_limits

from .. import _data
from .._data import InputError
from ..problem import Problem
from ..search._core import Core
from ..search._run import Run
from ..solvers._choice import Solver
from . import _milp
from ._result import Result, result_of

METHODS = ("auto", "plain", "cuts", "search")


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    solver: Any = "highs",
    time_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    tee: bool = False,
) -> Result:
    started = time.monotonic()
    backend = Solver(solver)
    run = Run(Core.of(problem), _data.deadline_after(started, time_limit), seed, threads)
    run.method = method
    with threadpool_limits(1):
        _milp.plain(run, backend)
    return result_of(problem, run, time.monotonic() - started)
