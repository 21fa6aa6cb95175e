"""One adapter for each generation of Pyomo's solver interfaces.

Each works on a scratch model built from arrays, so the user's model is never relaxed or edited
while a solver runs. Limits and gaps are passed call by call, so a user's object keeps its options.
"""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Integers, Objective, Var, maximize
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.opt import TerminationCondition as Classic

from ..data._data import Array, Matrix
from ..program import Program
from ..runtime._threads import muted
from . import _api
from ._session import Goal, Outcome, Session, SolverFailure
from ._stopping import raise_if_aborted, stoppable, xpress_ran_out_of_time

#: Endings of all three generations, by name.
_ENDINGS = {
    **dict.fromkeys(("optimal", "convergenceCriteriaSatisfied", "globallyOptimal"), "optimal"),
    **dict.fromkeys(("infeasible", "provenInfeasible"), "infeasible"),
    **dict.fromkeys(("unbounded", "infeasibleOrUnbounded"), "unbounded"),
    **dict.fromkeys(
        ("maxTimeLimit", "maxIterations", "iterationLimit", "maxEvaluations", "feasible"), "limit"
    ),
    "intermediateNonInteger": "limit",
}
#: The errors of a value in a solution file. CBC prints eight digits, and 0 for what is tiny.
_PRINTED_RELATIVE, _PRINTED_ZERO = 5e-8, 1e-8
#: What the classic interfaces call seconds, relative gap, absolute gap and threads.
_OPTION_NAMES = {
    "gurobi": ("TimeLimit", "MIPGap", "MIPGapAbs", "Threads"),
    "cplex": ("timelimit", "mip_tolerances_mipgap", "mip_tolerances_absmipgap", "threads"),
    "xpress": ("timelimit", "miprelstop", "mipabsstop", "threads"),
    "cbc": ("sec", "ratioGap", "allowableGap", None),
    "scip": ("limits/time", "limits/gap", "limits/absgap", None),
    "glpk": ("tmlim", None, None, None),
}


def status_of(ended: Any) -> str:
    if ended.name in ("interrupted", "userInterrupt"):
        raise KeyboardInterrupt
    if ended.name == "licensingProblems":
        raise RuntimeError("The solver's licence does not cover the model; try highs.")
    if ended.name not in _ENDINGS:
        raise SolverFailure(f"The solver ended with {ended.name}.")
    return _ENDINGS[ended.name]


def linear_sum(variables: Any, columns: Any, coefficients: Any) -> Any:
    return LinearExpression(
        [
            variables[j] if a == 1 else MonomialTermExpression((a, variables[j]))
            for j, a in zip(columns, coefficients)
        ]
    )


def row_sums(variables: Any, rows: Matrix) -> Iterator[Any]:
    """Each row of a CSR matrix as a Pyomo expression."""
    starts, columns, data = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
    for start, end in zip(starts, starts[1:]):
        yield linear_sum(variables, columns[start:end], data[start:end])


def bounded(lower: float, body: Any, upper: float) -> Any:
    if lower == upper:
        return body == upper
    if math.isinf(lower):
        return body <= upper
    return body >= lower if math.isinf(upper) else (lower, body, upper)


class _PyomoSession(Session):
    def __init__(self, model: Program, goal: Goal, solver: Any) -> None:
        super().__init__(model)
        self.solver, self.goal, self.mixed = solver, goal, bool(model.integer.any())
        model = self.with_cutoff(model, goal)
        self.scratch = scratch = ConcreteModel()
        scratch.v = Var(range(len(model.cost)))
        self.variables = list(scratch.v.values())
        for variable, low, high, integer in zip(
            self.variables, model.low.tolist(), model.high.tolist(), model.integer
        ):
            variable.bounds = (low, high)
            if integer:
                variable.domain = Integers
        self.model = model
        used = np.flatnonzero(model.cost).tolist() or [0]
        total = linear_sum(self.variables, used, (self.scale * model.cost[used]).tolist())
        scratch.objective = Objective(expr=total, sense=maximize)
        scratch.rows = ConstraintList()
        self.rows = self._constraints(model.rows, model.lower, model.upper)
        with _api.interfaces():
            self._load()

    def solve(self, seconds: float, iterations: float = math.inf) -> Outcome:
        deadline, lock = time.monotonic() + seconds, _api.interfaces()
        while not lock.acquire(timeout=0.1):  # another thread is in a solver
            if time.monotonic() >= deadline:
                return Outcome("limit")
        try:
            with stoppable(self.solver):
                return self._solve(deadline - time.monotonic())
        finally:
            lock.release()

    def _constraints(self, rows: Matrix, lower: Array, upper: Array) -> list[Any]:
        sides = zip(lower.tolist(), row_sums(self.variables, rows), upper.tolist())
        return [self.scratch.rows.add(bounded(*side)) for side in sides]

    def add_rows(self, rows: Matrix, lower: Array, upper: Array) -> None:
        new = self._constraints(rows, lower, upper)
        self.rows += new
        with _api.interfaces():
            self._add(new)

    def remove_rows(self, positions: Array) -> None:
        gone = dict.fromkeys(self.rows[k] for k in positions)
        self.rows = [row for row in self.rows if row not in gone]
        with _api.interfaces():
            self._remove(list(gone))
        for row in gone:
            del self.scratch.rows[row.index()]

    def _outcome(self, ended: Any, found: bool, bound: Any) -> Outcome:
        """The outcome, once any solution has been loaded into the scratch model."""
        outcome = Outcome(status_of(ended))
        if found and (self.mixed or outcome.status == "optimal"):
            values = np.array([v.value or 0.0 for v in self.variables])  # None if in no row
            outcome.values = np.clip(values, self.model.low, self.model.high)
        if outcome.status in ("optimal", "limit") and self.mixed and _is_finite(bound):
            outcome.bound = bound / self.scale
        elif outcome.status == "optimal" and outcome.values is not None:
            outcome.bound = float(self.model.cost @ outcome.values)
        return outcome

    @abstractmethod
    def _load(self) -> None: ...

    @abstractmethod
    def _solve(self, seconds: float) -> Outcome: ...

    def _add(self, rows: list[Any]) -> None:
        self.solver.add_constraints(rows)

    def _remove(self, rows: list[Any]) -> None:
        self.solver.remove_constraints(rows)


def _is_finite(number: Any) -> bool:
    return isinstance(number, (int, float)) and abs(number) < 1e20


class CurrentSession(_PyomoSession):
    """`pyomo.contrib.solver`, from either factory."""

    def _load(self) -> None:
        if self.solver.is_persistent():
            self.solver.set_instance(self.scratch)

    def _add(self, rows: list[Any]) -> None:
        if self.solver.is_persistent():
            super()._add(rows)

    def _remove(self, rows: list[Any]) -> None:
        if self.solver.is_persistent():
            super()._remove(rows)

    def _solve(self, seconds: float) -> Outcome:
        solver, config = self.solver, self.solver.config
        if not self.mixed and "highs" in solver.name:  # its limit counts all earlier runs
            seconds += solver._solver_model.getRunTime()
        settings: dict[str, Any] = {
            "load_solutions": False,
            "raise_exception_on_nonoptimal_result": False,
        }
        if seconds < math.inf:
            settings["time_limit"] = max(seconds, 0.0)
        if "auto_updates" in config:
            settings["auto_updates"] = dict.fromkeys(config.auto_updates, False)
        if self.mixed and "rel_gap" in config:
            settings["rel_gap"] = self.goal.relative_gap
            settings["abs_gap"] = self.scale * self.goal.absolute_gap
        if config.threads is None and "highs" not in solver.name:  # HiGHS fixes them per process
            settings["threads"] = self.goal.threads
        wrapped = isinstance(solver, _api.LegacySolverWrapper)
        bare: Any = super(_api.LegacySolverWrapper, solver) if wrapped else solver
        results = bare.solve(self.scratch, **settings)
        found = results.solution_status.name in ("optimal", "feasible")
        if found:
            results.solution_loader.load_vars()
        outcome = self._outcome(results.termination_condition, found, results.objective_bound)
        outcome.iterations = getattr(results.extra_info, "simplex_iteration_count", None)
        if outcome.status == "optimal" and not self.mixed and solver.is_persistent():
            with suppress(NotImplementedError):  # SCIP's interface has no duals
                duals = results.solution_loader.get_duals(self.rows)
                outcome.duals = np.array([duals[row] for row in self.rows]) / self.scale
        return outcome


class AppsiSession(_PyomoSession):
    """`pyomo.contrib.appsi`, bare or from the legacy factory."""

    def _load(self) -> None:
        self.solver.set_instance(self.scratch)

    def _solve(self, seconds: float) -> Outcome:
        solver = self.solver
        if not self.mixed and hasattr(solver, "highs_options"):
            seconds += solver._solver_model.getRunTime()
        settings: dict[str, Any] = {"load_solution": False}
        if seconds < math.inf:
            settings["time_limit"] = max(seconds, 0.0)
        if self.mixed and "mip_gap" in solver.config:
            settings["mip_gap"] = self.goal.relative_gap
        bare: Any = next(
            kind
            for kind in type(solver).__mro__
            if kind.__module__.startswith("pyomo.contrib.appsi.solvers")
        )
        with (
            _setting(solver.config, settings),
            _setting(solver.update_config, dict.fromkeys(solver.update_config, False)),
            muted("pyomo.contrib.appsi"),
        ):
            results = bare.solve(solver, self.scratch)
            raise_if_aborted(solver)
            found = results.best_feasible_objective is not None
            if found:
                results.solution_loader.load_vars()
        return self._outcome(results.termination_condition, found, results.best_objective_bound)


@contextmanager
def _setting(config: Any, settings: dict[str, Any]) -> Iterator[None]:
    saved = {name: config[name] for name in settings}
    try:
        for name, setting in settings.items():
            config[name] = setting
        yield
    finally:
        for name, setting in saved.items():
            config[name] = setting


class OneShotSession(_PyomoSession):
    """Any classic solver that takes the whole model at each call."""

    _reads_printed_values = True

    def _load(self) -> None:
        pass

    def _add(self, rows: list[Any]) -> None:
        pass

    def _remove(self, rows: list[Any]) -> None:
        pass

    def _solve(self, seconds: float) -> Outcome:
        name = str(getattr(self.solver, "type", None) or getattr(self.solver, "name", "")).lower()
        family = next((key for key in _OPTION_NAMES if key in name), None)
        limit = None if seconds == math.inf else max(seconds, 0.01)
        if limit and family == "glpk":
            limit = max(1, round(limit))
        gaps = (self.goal.relative_gap, self.scale * self.goal.absolute_gap)
        settings = (limit, *(gaps if self.mixed else (None, None)), self.goal.threads)
        own = {key.lower() for key in getattr(self.solver, "options", ())}
        options = {
            key: setting
            for key, setting in zip(_OPTION_NAMES.get(family or "", ()), settings)
            if key and setting is not None and (key.lower() not in own or setting is limit)
        }
        if family == "xpress" and "miprelcutoff" not in own:
            options["miprelcutoff"] = 0.0  # by default it passes over gains below 0.01%
        extra = {"timelimit": limit} if limit and family is None else {}
        started = time.monotonic()
        with muted("pyomo"):
            results = self.solver.solve(
                self.scratch, load_solutions=False, options=options, **extra
            )
            ended = results.solver.termination_condition
            is_late = family == "xpress" and xpress_ran_out_of_time(self.solver)
            if is_late and ended == Classic.error:
                return Outcome("limit")
            raise_if_aborted(self.solver, results.solver.termination_message)
            found = len(results.solution) > 0 and _ENDINGS.get(ended.name) in ("optimal", "limit")
            if found:
                results.solver.status = "ok"
                self.scratch.solutions.load_from(results)
        is_late = is_late or bool(limit and time.monotonic() - started > 0.9 * limit)
        if ended == Classic.other and is_late:
            ended = Classic.maxTimeLimit
        elif ended == Classic.other and family == "glpk":
            ended = Classic.infeasibleOrUnbounded
        # When maximising, other interfaces have been known to swap the two bounds or their sign.
        trusted = family in ("gurobi", "cplex", "xpress")
        bound = results.problem.upper_bound if trusted else None
        outcome = self._outcome(ended, found, bound)
        if self._reads_printed_values and not self.mixed and outcome.values is not None:
            errors = _PRINTED_RELATIVE * np.abs(outcome.values) + _PRINTED_ZERO
            outcome.bound += float(np.abs(self.model.cost) @ errors)
        return outcome


class ClassicSession(OneShotSession):
    """The classic persistent interfaces to CPLEX, Gurobi and Xpress."""

    _reads_printed_values = False

    def _load(self) -> None:
        self.solver.set_instance(self.scratch)

    def _add(self, rows: list[Any]) -> None:
        for row in rows:
            self.solver.add_constraint(row)

    def _remove(self, rows: list[Any]) -> None:
        for row in rows:
            self.solver.remove_constraint(row)
