"""From a solver's name or object to a session on it."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.appsi.base import PersistentSolver as AppsiSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver as ClassicSolver

from .._data import InputError, logger
from .._process import isolated
from . import _adapters, _api
from ._session import Goal, LinearModel, Outcome, Progress, Session
from .glpk._persistent import GlpkPersistent, glp_available
from .glpk._session import GlpkSession

_INSTALL = {
    "glpk": "pip install swiglpk (or, for glpsol, apt-get install glpk-utils)",
    "highs": "pip install highspy",
    "gurobi": "pip install gurobipy",
    "scip": "pip install pyscipopt",
    "cplex": "pip install cplex",
    "xpress": "pip install xpress",
    "cbc": "conda install -c conda-forge coincbc",
}
#: These hold no licence, so they can run in a copy of this process.
FORKABLE = ("highs", "glpk", "glpk_persistent")
#: Solvers overrun a time limit, and GLPK cannot be interrupted, so a MILP with more nonzeros than
#: this runs in a child process: a forked one, which costs nothing, or a fresh one, which is slow.
_LARGE_FOR_FORK, _LARGE = 1_000, 20_000


class Solver:
    """The user's choice of solver, checked."""

    def __init__(self, given: Any) -> None:
        self.name = given if isinstance(given, str) else None
        self.object: Any = None if self.name == "highs" else _checked(given)
        self._warned = False

    def __str__(self) -> str:
        return self.name or str(getattr(self.object, "name", type(self.object).__name__))

    @property
    def persistent(self) -> bool:
        if isinstance(self.object, _api.SolverBase):
            return bool(self.object.is_persistent())
        return self.object is None or isinstance(self.object, (AppsiSolver, ClassicSolver))

    def session(self, model: LinearModel, goal: Goal, progress: Progress | None = None) -> Session:
        if self.object is None:
            from ._highs import HighsSession

            return HighsSession(model, goal, progress)
        if self.name and isinstance(self.object, GlpkPersistent):
            return GlpkSession(model, goal)
        if isinstance(self.object, _api.SolverBase):
            return _adapters.CurrentSession(model, goal, self.object)
        if isinstance(self.object, AppsiSolver):
            return _adapters.AppsiSession(model, goal, self.object)
        if isinstance(self.object, ClassicSolver):
            return _adapters.ClassicSession(model, goal, self.object)
        return _adapters.OneShotSession(model, goal, self.object)

    def relaxation(self, model: LinearModel) -> Session:
        """A session for the cut loop. SCIP keeps no basis, so HiGHS stands in for it there."""
        if not self.persistent and not self._warned and "scip" not in str(self):
            logger.warning(
                "The solver %s is not persistent, so each round of cuts solves from scratch, "
                "which is slower. highs and glpk_persistent keep their basis.",
                self,
            )
            self._warned = True
        solver = Solver("highs") if "scip" in str(self) else self
        return solver.session(model.relaxed(), Goal())

    def optimise(
        self, model: LinearModel, goal: Goal, deadline: float, progress: Progress
    ) -> Outcome:
        """Solve a MILP, and be back by the deadline."""
        fork = self.name in FORKABLE and sys.platform == "linux"
        large = model.rows.nnz > (_LARGE_FOR_FORK if fork or "glpk" in str(self) else _LARGE)
        seconds = deadline - time.monotonic()
        if self.name is None or not large:
            return _optimise(self, model, goal, seconds, progress)
        try:  # the child aims to end early enough to hand over what it has
            arguments = (self.name, model, goal, time.time() + 0.98 * seconds - 0.1)
            grace = deadline + 0.4
            return isolated(_in_child, arguments, grace, lambda e: progress(*e), fork=fork)
        except TimeoutError:
            return Outcome("limit")

    def release(self, model: Any) -> None:
        """Leave a user's object ready to solve `model`; the later generations load it unasked."""
        if self.name is None and isinstance(self.object, ClassicSolver):
            self.object.set_instance(model)


def _optimise(
    solver: Solver, model: LinearModel, goal: Goal, seconds: float, progress: Progress
) -> Outcome:
    deadline = time.monotonic() + seconds
    model, feasible = without_empty_rows(model)
    if not feasible:
        return Outcome("infeasible")
    if not len(model.cost):
        return Outcome("optimal", np.zeros(0), model.offset)
    outcome = solver.session(model, goal, progress).solve(deadline - time.monotonic())
    if outcome.status == "unbounded" and np.isfinite([model.low, model.high]).all():
        outcome.status = "infeasible"
    return outcome


def without_empty_rows(model: LinearModel) -> tuple[LinearModel, bool]:
    """The model less the rows that say nothing, on which solvers disagree; and if it can hold."""
    empty = np.diff(model.rows.indptr) == 0
    broken = (model.lower > model.upper) | (empty & ((model.lower > 1e-9) | (model.upper < -1e-9)))
    keep = ~empty & (np.isfinite(model.lower) | np.isfinite(model.upper))
    parts = {"rows": model.rows[keep], "lower": model.lower[keep], "upper": model.upper[keep]}
    return replace(model, **parts), not broken.any() and bool((model.low <= model.high).all())


def _in_child(
    send: Callable[[Any], None], name: str, model: LinearModel, goal: Goal, until: float
) -> Outcome:
    last = -math.inf

    def progress(values: Any, bound: float, nodes: int) -> None:
        nonlocal last
        if values is not None or time.monotonic() > last + 0.1:
            last = time.monotonic()
            send((values, bound, nodes))

    return _optimise(Solver(name), model, goal, until - time.time(), progress)


def _checked(given: Any) -> Any:
    solver = given
    with LoggingIntercept(module="pyomo"):
        if isinstance(given, str):
            name = "glpk_persistent" if given == "glpk" and glp_available else given
            if name not in pyo.SolverFactory or name == "mewcp":
                raise InputError(
                    f"Unknown solver {given!r}; give highs, glpk, gurobi_persistent, "
                    "scip_persistent, cplex_persistent, xpress_persistent, or another MILP solver "
                    "of Pyomo's SolverFactory."
                )
            solver = pyo.SolverFactory(name)
        if not hasattr(solver, "solve") or not hasattr(solver, "available"):
            raise InputError(f"solver must be a name or a Pyomo solver object, not {given!r}.")
        try:
            available = bool(solver.available())
        except Exception:  # each generation has its own way to say no
            available = False
    if not available:
        name = given if isinstance(given, str) else getattr(given, "name", type(given).__name__)
        command = next((text for key, text in _INSTALL.items() if key in name.lower()), None)
        if command and name in ("scip", "cplex", "gurobi", "xpress"):
            command += f", and use {name}_persistent"
        raise InputError(
            f"The solver {name} is not available. "
            + (f"Install it with: {command}" if command else "Install it and put it on the PATH.")
        )
    return solver
