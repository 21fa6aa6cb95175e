"""One run of an experiment, in a process of its own, as one row."""

from __future__ import annotations

import copy
import hashlib
import json
import math
import platform
import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib import metadata
from typing import Any

import numpy as np

from .._version import __version__
from ..linear import Round
from ..modeling import model_of
from ..plugins import Cuts
from ..problem import MAX_MISSING_EDGES, MAX_NODES, Problem, missing_edge_count
from ..runtime._process import isolated
from ..solvers import Solver
from ..solving import Result, solve
from ._generators import clique
from ._store import Row

#: Seconds beyond its limit after which a run is killed. They cover start-up and compilation.
_GRACE = 45.0
_PACKAGES = (
    "pyomo",
    "numpy",
    "numba",
    "highspy",
    "swiglpk",
    "gurobipy",
    "pyscipopt",
    "cplex",
    "xpress",
)


@dataclass(frozen=True)
class Job:
    problem: Problem
    method: str
    solver: str
    families: tuple[str, ...] | None
    time_limit: float
    seed: int
    strengthen: bool = True

    @cached_property
    def description(self) -> Row:
        """What was asked for. The key covers the problem's data, so an edited file is run again."""
        problem, digest = self.problem, hashlib.sha256()
        for array in _arrays(problem):
            digest.update((np.asarray(array, dtype="<f8") + 0.0).tobytes())
        row = {
            "instance": problem.name,
            "data": digest.hexdigest()[:16],
            "n": len(problem.nodes),
            "method": self.method,
            "solver": self.solver,
            "families": "all" if self.families is None else "+".join(self.families) or "none",
            "strengthen": self.strengthen,
            "time_limit": self.time_limit,
            "seed": self.seed,
        }
        return {"key": hashlib.sha256(json.dumps(row).encode()).hexdigest()[:16]} | row


def _arrays(problem: Problem) -> list[Any]:
    """All of a problem's data. Results files hold keys that depend on this order."""
    graph, (own, lower, upper) = problem._constraints()
    ending = [problem.constant, problem.maximize]
    if graph is not None and missing_edge_count(graph) > MAX_MISSING_EDGES:
        constraints = (
            graph.indices,
            graph.indptr,
            own.data,
            own.indices,
            own.indptr[1:],
            lower,
            upper,
        )
        return [*problem._pairs(), problem.node_weights, *constraints, ending]
    problem = copy.copy(problem)  # which may then be made dense
    weights = problem._pairs() if len(problem.nodes) > MAX_NODES else (problem.edge_weights,)
    rows = problem.rows.data, problem.rows.indices, problem.rows.indptr
    return [*weights, problem.node_weights, problem.lower, problem.upper, *rows, ending]


def blank_row(job: Job) -> Row:
    unknown = ("status", "objective", "bound", "initial_bound", "root_bound", "gap_closed", "nodes")
    row: Row = job.description | dict.fromkeys(unknown) | {"cuts": {}, "bounds": [], "selected": []}
    return row | {"error": None, "seconds": 0.0, "times": {}, "versions": dict(_versions())}


def execute(job: Job, abandoned: threading.Event | None = None) -> Row:
    """Whatever happens to the run, the answer is a row. Only local runs can be `abandoned`."""
    started = time.monotonic()
    try:
        deadline = started + job.time_limit + _GRACE
        if abandoned is None:  # a Dask worker is too busy a host to fork
            return blank_row(job) | isolated(_measure, (job,), deadline)
        solver = Solver(job.solver)
        return blank_row(job) | solver.in_child(_measure, (job,), deadline, abandoned=abandoned)
    except TimeoutError:
        failure = {"status": "time_limit", "error": "killed after overrunning its limit"}
    except Exception as error:
        failure = {"status": "error", "error": f"{type(error).__name__}: {error}"}
    return blank_row(job) | failure | {"seconds": time.monotonic() - started}


@cache
def load_kernels() -> None:
    """Compile or load them beforehand, so that no run's time or limit pays for it."""
    for problem, method in ((clique(8, 4, "mixed"), "cuts"), (clique(36, 18, "mixed"), "auto")):
        if solve(problem, method=method, reduce=method == "auto").status == "interrupted":
            raise KeyboardInterrupt  # it is meant for the experiment


def _measure(send: Any, job: Job) -> Row:
    load_kernels()
    names = ("solver", "families", "strengthen", "time_limit", "seed")
    options = {name: getattr(job, name) for name in names}
    if job.method == "root":
        result = _root(job.problem, **options)
    else:
        result = solve(job.problem, method=job.method, **options)
    bounds = [done.bound for done in result.rounds]
    row: Row = {name: getattr(result, name) for name in ("status", "objective", "bound", "nodes")}
    row |= {"seconds": result.seconds, "times": result.times, "bounds": bounds}
    row["selected"] = [
        label if type(label) in (int, str) else str(label) for label in result.selected
    ]
    row["cuts"] = dict(sum((Counter(done.cuts) for done in result.rounds), Counter()))
    if bounds:
        row |= {"initial_bound": bounds[0], "root_bound": bounds[-1]}
    if bounds and result.objective is not None:
        gap = bounds[0] - result.objective
        if abs(gap) > 1e-7 * abs(result.objective):
            row["gap_closed"] = min(1.0, (bounds[0] - bounds[-1]) / gap) + 0.0
    return row


def _root(problem: Problem, time_limit: float, seed: int, **options: Any) -> Result:
    """The cut loop to exhaustion on the full McCormick model, and the optimum beside it."""
    known = solve(problem, time_limit=time_limit / 2, seed=seed)
    report = Cuts().apply_to(
        model_of(problem), exhaustive=True, time_limit=time_limit / 2, **options
    )
    status = "time_limit" if report.stop_reason == "time limit" else known.status
    rounds = report.rounds
    if report.initial_bound is not None and math.isfinite(report.initial_bound):
        rounds = [Round(0, report.initial_bound, {}, 0, 0.0, 0.0, 0.0), *rounds]
    times = {
        part: sum(getattr(done, f"{name}_seconds") for done in rounds)
        for part, name in (("separation", "separation"), ("model", "pyomo"), ("lp", "solver"))
    }
    bound = rounds[-1].bound if rounds and status != "infeasible" else None
    return replace(
        known,
        status=status,
        bound=bound,
        seconds=report.seconds,
        nodes=0,
        times=times,
        rounds=rounds,
    )


@cache
def _versions() -> dict[str, str]:
    found = {"pyomo-mewcp": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
