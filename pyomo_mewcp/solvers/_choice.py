"""From a solver's name or object to a session on it."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common import Executable
from pyomo.contrib.appsi.base import PersistentSolver as AppsiSolver
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver as ClassicSolver

from ..data._tolerances import INFINITE
from ..program import Program
from ..runtime._process import CAN_FORK, CAN_PAUSE, Child, ChildDied, is_alone, isolated
from ..runtime._text import InputError, logger
from ..runtime._threads import muted
from . import _adapters, _api
from ._highs import HighsSession
from ._session import Goal, Outcome, Progress, Session, SolverFailure
from .glpk._log import glp_available
from .glpk._persistent import GlpkPersistent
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
#: The programs that Pyomo's shell interfaces look for, where the name does not say.
_PROGRAMS = {"glpk": ("glpsol",), "gurobi": ("gurobi.sh",), "xpress": ("optimizer",)}
#: These hold no licence, so they can run in a copy of this process.
_FORKABLE = ("highs", "glpk", "glpk_persistent")
#: Solvers overrun a time limit, and GLPK cannot be interrupted, so a MILP with more nonzeros than
#: this runs in a child process: a forked one, which costs nothing, or a fresh one, which is slow.
_LARGE_FOR_FORK, _LARGE = 1_000, 20_000
#: The seconds between two reports of a child's bound.
_REPORT_PAUSE = 0.05


class NotPortable(RuntimeError):
    """A fresh interpreter does not have the solver that this one has registered."""


@dataclass(frozen=True)
class _Setup:
    """What a fresh interpreter needs to find the same solver under the same name."""

    name: str
    lineage: list[tuple[str, str]]
    executable: str | None

    def call(self, send: Any, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        for module, _ in self.lineage:  # importing a plugin registers it
            with suppress(ImportError):
                import_module(module)
        if self.executable:
            for name in (self.name, Path(self.executable).stem, *_PROGRAMS.get(self.name, ())):
                Executable(name).set_path(self.executable)
        same = False
        with suppress(InputError):
            found = Solver(self.name).object
            same = (_lineage(found), _executable(found)) == (self.lineage, self.executable)
        if not same:
            raise NotPortable(f"The solver {self.name} exists only in the calling process.")
        return function(send, *arguments)


def _lineage(solver: Any) -> list[tuple[str, str]]:
    return [(kind.__module__, kind.__qualname__) for kind in type(solver).__mro__]


def _executable(solver: Any) -> str | None:
    return solver.executable() if isinstance(solver, SystemCallSolver) else None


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

    def session(self, model: Program, goal: Goal, progress: Progress | None = None) -> Session:
        if self.object is None:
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

    def relaxation(self, model: Program) -> Session:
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

    def optimise(self, model: Program, goal: Goal, deadline: float, progress: Progress) -> Outcome:
        """Solve a MILP, and be back by the deadline."""
        seconds = deadline - time.monotonic()
        if not self.needs_child(model):
            return _optimise(self, model, goal, seconds, progress)
        try:
            arguments = self._arguments(model, goal, deadline)
            return self.in_child(_optimise_named, arguments, deadline + 0.4, lambda e: progress(*e))
        except TimeoutError:
            return Outcome("limit")
        except ChildDied as error:
            raise SolverFailure(str(error)) from None
        except NotPortable:
            return _optimise(self, model, goal, deadline - time.monotonic(), progress)

    @property
    def can_pause(self) -> bool:
        """An object stays in this process, and a program of its own is out of our reach."""
        return CAN_PAUSE and self.name is not None and _executable(self.object) is None

    def start_child(self, model: Program, goal: Goal, deadline: float) -> Child:
        """A process that sends the progress of a MILP, and returns its outcome."""
        arguments = self._arguments(model, goal, deadline)
        if self._forkable:
            return Child(_optimise_named, arguments, fork=True)
        setup = _Setup(str(self.name), _lineage(self.object), None)
        return Child(setup.call, (_optimise_named, arguments), fork=False)

    def _arguments(self, model: Program, goal: Goal, deadline: float) -> tuple[Any, ...]:
        """The child aims to end early enough to hand over what it has."""
        seconds = deadline - time.monotonic()
        return self.name, model, goal, time.time() + max(0.98 * seconds - 0.1, seconds / 2)

    def needs_child(self, model: Program) -> bool:
        if self.name is None:
            return False
        if self._forkable and "glpk" in self.name:  # on hard numbers it can abort the process
            return True
        if self._forkable or "glpk" in self.name:
            return model.rows.nnz > _LARGE_FOR_FORK
        return model.rows.nnz > _LARGE or (self.name != "highs" and _api.is_busy())

    @property
    def _forkable(self) -> bool:
        return self.name in _FORKABLE and CAN_FORK and is_alone()

    def in_child(
        self,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        deadline: float,
        on_message: Callable[[Any], None] = lambda message: None,
        abandoned: threading.Event | None = None,
    ) -> Any:
        """As `isolated`, in a child to which this solver's name means what it does here."""
        assert self.name is not None
        waiting = deadline, on_message, abandoned
        # The runs of an experiment, which can be abandoned, have only each other beside them.
        may_fork = CAN_FORK and (abandoned is not None or is_alone())
        if not (may_fork and self.name in _FORKABLE):
            setup = _Setup(self.name, _lineage(self.object), _executable(self.object))
            try:
                return isolated(setup.call, (function, arguments), *waiting)
            except NotPortable:
                if not may_fork:
                    raise
        return isolated(function, arguments, *waiting, fork=True)

    def release(self, model: Any) -> None:
        """Leave a user's object ready to solve `model`; the later generations load it unasked."""
        if self.name is None and isinstance(self.object, ClassicSolver):
            with _api.interfaces():
                self.object.set_instance(model)


def _optimise(
    solver: Solver, model: Program, goal: Goal, seconds: float, progress: Progress
) -> Outcome:
    deadline = time.monotonic() + seconds
    model, feasible = without_empty_rows(model)
    if not feasible:
        return Outcome("infeasible")
    if not len(model.cost):
        return Outcome("optimal", np.zeros(0), 0.0)
    outcome = solver.session(model, goal, progress).solve(deadline - time.monotonic())
    rising = np.where(model.cost > 0, model.high, -model.low)[model.cost != 0]
    if outcome.status == "unbounded" and (rising < INFINITE).all():
        outcome.status = "infeasible"
    return outcome


def without_empty_rows(model: Program) -> tuple[Program, bool]:
    """The model less the rows that say nothing, on which solvers disagree; and if it can hold."""
    empty = np.diff(model.rows.indptr) == 0
    lower, upper = model.widened_sides
    broken = (lower > upper) | (empty & ((lower > 0) | (upper < 0)))
    broken |= (lower == np.inf) | (upper == -np.inf)
    keep = ~empty & (np.isfinite(model.lower) | np.isfinite(model.upper))
    return model.keeping_rows(keep), not broken.any() and bool((model.low <= model.high).all())


def _optimise_named(
    send: Callable[[Any], None], name: str, model: Program, goal: Goal, until: float
) -> Outcome:
    last, has_bound = -math.inf, False

    def progress(values: Any, bound: float, nodes: int) -> None:
        nonlocal last, has_bound
        is_first_bound = bound < math.inf and not has_bound
        if values is not None or is_first_bound or time.monotonic() > last + _REPORT_PAUSE:
            last, has_bound = time.monotonic(), has_bound or is_first_bound
            send((values, bound, nodes))

    progress(None, math.inf, 0)
    return _optimise(Solver(name), model, goal, until - time.time(), progress)


def _checked(given: Any) -> Any:
    solver = given
    with muted("pyomo"):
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
            available = _is_available(solver)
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


def _is_available(solver: Any) -> bool:
    if isinstance(solver, SystemCallSolver):  # asked in any other way, it swaps the log's handlers
        return bool(solver.available(exception_flag=True))
    with nullcontext() if isinstance(solver, GlpkPersistent) else _api.interfaces():
        return bool(solver.available())
