"""`glpk_persistent`: GLPK in memory, for any LP or MILP."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.config import ConfigValue
from pyomo.common.errors import ApplicationError
from pyomo.common.timing import HierarchicalTimer
from pyomo.core import Constraint, Objective, SOSConstraint, maximize, value
from pyomo.core.expr import identify_variables
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn import generate_standard_repn

from ...data._data import number
from ...runtime._text import InputError
from .. import _api
from .._api import Reason
from .._results import Snapshot, conclude, now
from ._log import glp, glp_available
from ._problem import GlpkProblem


class _Detector(_api.ModelChangeDetector):
    def _check_to_remove_params(self, params: Collection[Any]) -> None:
        """Pyomo's own fails on a Param that has just left with a variable whose bound it set."""
        super()._check_to_remove_params([p for p in params if p in self._referenced_params])


class GlpkPersistent(_api.PersistentSolverBase, _api.Observer):
    """GLPK in memory. Edits to the model are applied in place, and the basis is kept.

    Besides Pyomo's common settings it takes, in `solver_options`, ``tmlim`` and ``mipgap`` as
    `glpsol` does, and fields of GLPK's `glp_smcp` and `glp_iocp` by their own names.
    """

    CONFIG = _api.BranchAndBoundConfig()
    CONFIG.declare("auto_updates", _api.AutoUpdateConfig())
    # It is taken for the sake of scripts. An LP starts from the last basis in any case.
    CONFIG.declare("warmstart", ConfigValue(default=False, domain=bool))

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._model: Any = None

    def available(self) -> Any:
        return _api.Availability.FullLicense if glp_available else _api.Availability.NotFound

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in glp.glp_version().split("."))

    def set_instance(self, model: Any) -> None:
        if not glp_available:
            raise ApplicationError("glpk_persistent needs swiglpk: pip install swiglpk")
        self._problem = GlpkProblem()
        self._columns, self._fixed = ComponentMap(), ComponentSet()
        self._rows: dict[Any, int] = {}
        self._objectives = ComponentSet()
        self._stale: dict[Any, None] = {}
        self._stale_objective = True
        self._model = model
        with self._editing():
            self._detector = _Detector(model, [self], **self.config.auto_updates)

    def solve(self, model: Any, **keywords: Any) -> Any:
        started = now()
        config = self.config(value=keywords, preserve_implicit=True)
        config.timer = config.timer or HierarchicalTimer()
        StaleFlagManager.mark_all_as_stale()
        if model is not self._model or not self._problem.usable():
            self.set_instance(model)
        else:
            self.update(**config.auto_updates)
        with self._editing():
            self._refresh()
        options = dict(config.solver_options.value())
        seconds, gap = options.pop("tmlim", None), options.pop("mipgap", config.rel_gap)
        limits = [config.time_limit, None if seconds is None else number("tmlim", seconds)]
        limit = min((s for s in limits if s is not None), default=math.inf)
        gap = number("mipgap", gap or 0.0)
        found = self._problem.solve(limit, gap, config.abs_gap or 0.0, options)
        for stream in config.tee:
            stream.write(found.log)
            stream.flush()
        results = _api.Results()
        results.termination_condition, results.solver_log = found.ended, found.log
        results.extra_info.simplex_iteration_count = found.iterations
        if self._objectives:
            results.incumbent_objective, results.objective_bound = found.objective, found.bound
        values, reduced_costs = (
            None if numbers is None else ComponentMap(zip(self._columns, numbers))
            for numbers in (found.values, found.reduced_costs)
        )
        duals = None if found.duals is None else dict(zip(self._rows, found.duals))
        results.solution_loader = Snapshot(model, values, duals, reduced_costs)
        return conclude(self, config, results, started)

    def update(self, **auto_updates: bool) -> None:
        """Look for every change to the model, as `solve` does."""
        with self._editing():
            self._detector.update(**auto_updates)

    def add_constraints(self, cons: Collection[Any]) -> None:
        with self._editing():
            self._detector.add_constraints(cons)

    def remove_constraints(self, cons: Collection[Any]) -> None:
        with self._editing():
            self._detector.remove_constraints(cons)

    def add_block(self, block: Any) -> None:
        self._update_sos_constraints(_active(block, SOSConstraint))
        self.add_constraints(_active(block, Constraint))
        for objective in _active(block, Objective):
            self.set_objective(objective)

    def remove_block(self, block: Any) -> None:
        inside = block.component_data_objects
        with self._editing():
            self._detector.remove_constraints([c for c in inside(Constraint) if c in self._rows])
            self._detector.remove_objectives(
                [o for o in inside(Objective) if o in self._objectives]
            )

    def set_objective(self, obj: Any) -> None:
        with self._editing():
            self._detector.remove_objectives([o for o in self._objectives if o is not obj])
            if obj in self._objectives:
                self._detector.update_objectives([obj])
            elif obj is not None:
                self._detector.add_objectives([obj])

    def update_variables(self, variables: Collection[Any]) -> None:
        with self._editing():
            self._detector.update_variables([v for v in variables if v in self._columns])

    def update_parameters(self, params: Collection[Any] | None = None) -> None:
        with self._editing():
            self._detector.update_parameters(params)

    @contextmanager
    def _editing(self) -> Iterator[None]:
        """After a failed edit the copy may be half changed, so the next solve loads it afresh."""
        if self._model is None or not self._problem.usable():
            raise RuntimeError("No model is loaded in this thread; call set_instance first.")
        try:
            with _api.interfaces(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "ModelChangeDetector does not detect")
                yield
        except BaseException:
            self._model = None
            raise

    def _update_variables(self, variables: Mapping[Any, Any]) -> None:
        new = [v for v in variables if v not in self._columns]
        self._columns.update(zip(new, _count(self._problem.add_columns(len(new)), new)))
        gone = ComponentSet(
            v for v, why in variables.items() if why & Reason.removed and not self._used(v)
        )
        for variable, reason in variables.items():
            if variable not in gone:
                self._set_column(variable)
                if reason & (Reason.fixed | Reason.value):  # it may be a factor of a coefficient
                    self._touch(self._detector.get_constraints_impacted_by_var(variable))
        if gone:
            self._problem.delete_columns([self._columns.pop(v) for v in gone])
            self._columns = ComponentMap(zip(self._columns, _count(1, self._columns)))
            self._fixed -= gone

    def _used(self, variable: Any) -> bool:
        """One update can remove a variable with its last row, and add it again with another."""
        try:
            self._detector.get_constraints_impacted_by_var(variable)
        except KeyError:
            return False
        return True

    def _update_parameters(self, params: Mapping[Any, Any]) -> None:
        for param, reason in params.items():
            if reason == Reason.value:
                self._touch(self._detector.get_constraints_impacted_by_param(param))
                for variable in self._detector.get_variables_impacted_by_param(param):
                    self._set_column(variable)

    def _update_constraints(self, cons: Mapping[Any, Any]) -> None:
        gone = [c for c, reason in cons.items() if reason & Reason.removed]
        if gone:
            self._problem.delete_rows([self._rows.pop(c) for c in gone])
            self._rows = dict(zip(self._rows, _count(1, self._rows)))
        kept = [c for c, reason in cons.items() if not reason & Reason.removed]
        new = [c for c in kept if c not in self._rows]
        self._rows.update(zip(new, _count(self._problem.add_rows(len(new)), new)))
        self._stale.update(dict.fromkeys(kept))

    def _update_sos_constraints(self, cons: Collection[Any]) -> None:
        for con in cons:
            raise _api.IncompatibleModelError(
                f"GLPK takes no SOS constraints, and {con.name} is one; model it with binaries."
            )

    def _update_objectives(self, objs: Mapping[Any, Any]) -> None:
        for objective, reason in objs.items():
            (self._objectives.discard if reason & Reason.removed else self._objectives.add)(
                objective
            )
        self._stale_objective = True

    def _touch(self, cons: Collection[Any]) -> None:
        self._stale.update(dict.fromkeys(cons))
        self._stale_objective = True

    def _set_column(self, variable: Any) -> None:
        if not variable.is_continuous() and not variable.is_integer():
            raise _api.IncompatibleModelError(
                f"GLPK cannot take the domain of {variable.name}; use reals or integers."
            )
        if variable.fixed:
            self._fixed.add(variable)
            lower = upper = number(f"The fixed variable {variable.name}", variable.value)
        else:
            self._fixed.discard(variable)
            lower, upper = _sides(*variable.bounds)
        with _naming(variable):
            integer = variable.is_integer() and not variable.fixed
            self._problem.set_column(self._columns[variable], lower, upper, integer)

    def _refresh(self) -> None:
        """Pass on the rows and the objective that are new or have changed."""
        for con in self._stale:
            if con in self._rows:
                with _naming(con):
                    lower, body, upper = con.to_bounded_expression(evaluate_bounds=True)
                    terms, constant = self._linear(body, con)
                    lower, upper = _sides(lower, upper)
                    self._problem.set_row(
                        self._rows[con], terms, lower - constant, upper - constant
                    )
        self._stale.clear()
        if len(self._objectives) > 1:
            raise _api.IncompatibleModelError("GLPK takes one objective; deactivate the others.")
        if self._stale_objective:
            self._problem.set_objective({}, 0.0, False)
            for objective in self._objectives:
                with _naming(objective):
                    terms, constant = self._linear(objective.expr, objective)
                    self._problem.set_objective(terms, constant, objective.sense == maximize)
        self._stale_objective = False

    def _linear(self, expression: Any, owner: Any) -> tuple[dict[int, float], float]:
        """Fixed variables stay columns where they can, so that fixing one keeps the basis."""
        fixed = [v for v in identify_variables(expression) if v.fixed] if self._fixed else []
        try:
            for variable in fixed:
                variable.fixed = False
            form = generate_standard_repn(expression, quadratic=False)
        finally:
            for variable in fixed:
                variable.fixed = True
        if fixed and not form.is_linear():
            form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise _api.IncompatibleModelError(
                f"GLPK takes linear models only, and {owner.name} is not linear. If it holds "
                "products of binaries, apply TransformationFactory('mewcp.linearize') first."
            )
        columns = (self._columns[variable] for variable in form.linear_vars)
        return dict(zip(columns, form.linear_coefs)), value(form.constant)


def _active(block: Any, kind: type) -> list[Any]:
    return list(block.component_data_objects(kind, active=True))


def _count(first: int, items: Collection[Any]) -> range:
    return range(first, first + len(items))


def _sides(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


@contextmanager
def _naming(component: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{component.name}: {error}") from None
