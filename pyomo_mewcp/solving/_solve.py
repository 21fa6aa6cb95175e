"""Solve a problem on arrays, by the method that the user names or by all that accept it."""

from __future__ import annotations

import inspect
import os
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ..formats import QuadraticProblem, read
from ..problem import Problem
from ..program import Program
from ..runtime._text import InputError
from ._conversion import program_of
from ._options import Options, checked_callback
from ._ranking import solve_and_rank
from ._result import Result, Solution
from ._watcher import Found


def solve(
    problem: Any = None,
    *,
    method: str = "auto",
    solver: Any = "highs",
    time_limit: float | None = None,
    rel_gap: float | None = None,
    abs_gap: float | None = None,
    solutions: int = 1,
    threads: int = 1,
    scheduler: str | None = None,
    seed: int = 0,
    families: str | Iterable[str] | None = None,
    strengthen: bool = True,
    reduce: bool = True,
    without: str | Iterable[str] = (),
    on_solution: Callable[[Solution], object] | None = None,
    tee: Any = False,
    **data: Any,
) -> Result:
    """Solve a problem, with no model to write.

    Parameters
    ----------
    problem
        A :class:`Problem`; or a path, with the keywords of :func:`read`; or edge weights, with the
        keywords of :class:`Problem`. In its place you may give `points`, with the keywords of
        :meth:`Problem.from_points`.
    method
        ``plain`` gives the McCormick model to the MILP solver. ``cuts`` fixes variables and adds
        cuts first. ``search`` is the built-in branch and bound. With ``auto`` all three take
        turns, and the one that closes the gap fastest gets the most.
    solver
        The MILP solver of ``plain`` and ``cuts``: a name or a Pyomo solver object.
    time_limit
        Seconds for the whole run. At the limit, or at Ctrl-C, the best solution so far is returned.
    rel_gap, abs_gap
        Stop with the status ``gap_reached`` once the bound is this close to the solution: as a
        share of its objective, or in the objective's units.
    solutions
        How many solutions to list in `Result.solutions`: the best ones that differ in an integer
        variable.
    threads, seed
        How many cores to use. With one, and no time limit reached, ``search`` repeats exactly.
    scheduler
        The address of a Dask cluster for the search to run on. Its workers need this package.
    families, strengthen, reduce
        For the method ``cuts``: as in `mewcp.cuts`, and whether to fix variables first.
    without
        The names of presolve steps, engines, relaxations or heuristics to switch off.
    on_solution
        A function that is called with each better :class:`Solution`. If it returns true, the solve
        ends: as ``interrupted``, unless that solution is already proved.
    tee
        True to write the log to standard error, or a stream to write it to.
    """
    problem = _as_problem(problem, data)
    started = time.monotonic()
    options = Options.checked(
        started,
        method=method,
        solver=solver,
        time_limit=time_limit,
        threads=threads,
        scheduler=scheduler,
        seed=seed,
        families=families,
        strengthen=strengthen,
        reduce=reduce,
        rel_gap=rel_gap,
        abs_gap=abs_gap,
        without=without,
        solutions=solutions,
    )
    log = tee if hasattr(tee, "write") else sys.stderr if tee else None
    on_solution = checked_callback(on_solution)
    callback = None if on_solution is None else partial(_pass_on, problem, on_solution)
    program = program_of(problem) if isinstance(problem, QuadraticProblem) else Program.of(problem)
    distinct = program.integer & (np.arange(program.n) < len(problem.nodes))
    solved, found = solve_and_rank(program, options, distinct, log, on_solution=callback)
    answer, state, listed = solved.answer, solved.state, [_solution(problem, f) for f in found]
    selected = list(listed[0].selected) if listed else []
    return Result(
        status=answer.status,
        objective=answer.objective,
        bound=answer.bound,
        selected=selected,
        seconds=time.monotonic() - started,
        method=solved.method,
        nodes=solved.nodes,
        parts=dict(state.parts.counters),
        work=state.work,
        values=dict(listed[0].values) if listed else {},
        solutions=listed,
        times=dict(state.seconds),
        rounds=solved.rounds,
        permutation=[place for _, place in selected]
        if problem._is_assignment and selected
        else None,
    )


def _as_problem(given: Any, data: dict[str, Any]) -> Problem:
    if isinstance(given, Problem):
        if data:
            raise InputError(f"Unknown option {next(iter(data))!r}; a Problem brings its own data.")
        return given
    if isinstance(given, (str, os.PathLike)):
        _check_keywords(data, "a file", read)
        return read(given, **data)
    if given is None and "points" in data:
        _check_keywords(data.keys() - {"points"}, "points", Problem.from_points, Problem)
        return Problem.from_points(**data)
    _check_keywords(data, "edge weights", Problem)
    return Problem(given, **data)


def _check_keywords(names: Iterable[str], what: str, *takers: Callable[..., Any]) -> None:
    """Refuse a keyword that none of the `takers` has, and list those that they do have."""
    allowed = [name for taker in takers for name in _keywords(taker)]
    for name in sorted(names):
        if name not in allowed:
            raise InputError(
                f"Unknown option {name!r}. With {what}, describe the problem by "
                f"{', '.join(allowed)}. The options of the solve are {', '.join(_keywords(solve))}."
            )


def _keywords(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]


def _solution(problem: Problem, found: Found) -> Solution:
    problem._check_whole_rows(found.x)
    selected = problem._selected(found.x)
    values = dict(zip(problem.nodes, found.x.astype(float).tolist()))
    return Solution(found.objective, selected, values, found.bound, found.seconds, found.source)


def _pass_on(problem: Problem, on_solution: Callable[[Solution], object], found: Found) -> object:
    return on_solution(_solution(problem, found))
