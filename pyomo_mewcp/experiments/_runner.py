"""Run many jobs, here or on a Dask cluster, and keep each row as soon as it exists."""

from __future__ import annotations

import copy
import os
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from itertools import product
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ..data import _data
from ..formats import read
from ..inequalities import family_names
from ..problem import Problem
from ..runtime._files import PathLike
from ..runtime._text import InputError
from ..runtime._workers import connect
from ..solvers import Solver
from ..solving import METHODS
from ._job import Job, blank_row, execute, load_kernels
from ._store import Row, Store


def run(
    instances: Iterable[Problem | PathLike],
    output: PathLike,
    *,
    families: Iterable[Iterable[str] | None] = (None,),
    solvers: Iterable[str] = ("highs",),
    methods: Iterable[str] = ("cuts",),
    strengthen: bool = True,
    time_limit: float = 60.0,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Row]:
    """Run instances x families x solvers x methods, and return a row for each, in that order.

    Parameters
    ----------
    instances
        Problems, or paths of files.
    output
        The results file. Runs that it already holds are not repeated.
    families
        Sets of families; None stands for the default.
    methods
        Those of :func:`~pyomo_mewcp.solve`, and ``root``: the cut loop alone, to exhaustion.
        Only ``cuts`` and ``root`` are run once for each set of families, and ``search`` is run
        for the first solver only.
    time_limit
        Seconds for each run.
    jobs
        Local processes side by side.
    scheduler
        The address of a Dask cluster to use instead. Its workers need this package.
    """
    _data.deadline_after(0, _data.number("The time limit", time_limit))
    sets = [None if names is None else family_names(names) for names in _listed(families)]
    methods = [_data.choice("method", name, ("root", *METHODS)) for name in _listed(methods)]
    solvers = _listed(solvers)
    for name in solvers:
        if not isinstance(name, str):
            raise InputError("Runs happen in other processes, so give each solver by its name.")
        if scheduler is None:
            Solver(name)
    problems = [_problem(given, k) for k, given in enumerate(_listed(instances), 1)]
    plan: dict[str, Job] = {}
    for problem, names, solver, method in product(problems, sets, solvers, methods):
        names = names if method in ("cuts", "root") else None
        solver = solvers[0] if method == "search" else solver
        job = Job(
            problem,
            method,
            solver,
            names,
            float(time_limit),
            _data.whole("seed", seed, 0),
            strengthen,
        )
        plan[job.description["key"]] = job
    _data.whole("jobs", jobs, 1)
    store = Store(output)
    todo = [job for key, job in plan.items() if key not in store.rows]
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with (
        Progress(*columns, console=Console(stderr=True), disable=not progress) as bar,
        closing(_locally(todo, jobs) if scheduler is None else _on_dask(todo, scheduler)) as rows,  # type: ignore[type-var]
    ):
        task = bar.add_task("runs", total=len(plan), completed=len(plan) - len(todo))
        for row in rows:
            store.append(row)
            bar.advance(task)
    return [store.rows[key] for key in plan]


def _listed(given: Any) -> list[Any]:
    return (
        [given] if given is None or isinstance(given, (str, os.PathLike, Problem)) else list(given)
    )


def _problem(given: Problem | PathLike, position: int) -> Problem:
    problem = copy.copy(given) if isinstance(given, Problem) else read(given)
    problem.name = problem.name or f"problem {position}"
    return problem._as_binary("an experiment")


def _locally(todo: list[Job], jobs: int) -> Iterator[Row]:
    if todo:
        load_kernels()  # forked runs inherit them
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([pool.submit(execute, job, abandoned) for job in todo]):
            yield future.result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _on_dask(todo: list[Job], address: str) -> Iterator[Row]:
    with connect(address) as client:
        import distributed

        futures = {client.submit(execute, job, pure=False): job for job in todo}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except distributed.KilledWorker as error:
                yield blank_row(futures[future]) | {"status": "error", "error": str(error)}
