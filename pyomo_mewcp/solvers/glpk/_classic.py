"""`glpk_persistent` from the legacy factory, with the methods of `gurobi_persistent`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pyomo.common.collections import ComponentSet
from pyomo.core import Suffix
from pyomo.opt import SolverFactory as LegacySolverFactory

from .. import _api
from .._classic import ClassicSolve
from ._persistent import GlpkPersistent


class ClassicGlpk(ClassicSolve, GlpkPersistent):
    def set_instance(self, model: Any, **labels: Any) -> None:
        """The keywords of other interfaces concern labels, of which GLPK gets none."""
        self._instance, self._removed = model, ComponentSet()
        super().set_instance(model)

    def has_instance(self) -> bool:
        return hasattr(self, "_instance")

    def solve(self, model: Any = None, **keywords: Any) -> Any:
        """A constraint that was removed by hand stays out, even if it is still active."""
        if model is None and not self.has_instance():
            raise RuntimeError("No model is loaded; pass one, or call set_instance first.")
        model = self._instance if model is None else model
        removed = self._removed if model is getattr(self, "_instance", None) else ComponentSet()
        hidden = [constraint for constraint in removed if constraint.active]
        try:
            for constraint in hidden:
                constraint.deactivate()
            return super().solve(model, **keywords)
        finally:
            self._removed = removed
            for constraint in hidden:
                constraint.activate()

    def add_constraint(self, con: Any) -> None:
        self._removed.discard(con)
        if con not in self._rows:
            self.add_constraints([con])

    def remove_constraint(self, con: Any) -> None:
        self.remove_constraints([con])
        self._removed.add(con)

    def add_var(self, var: Any) -> None:
        """A variable comes with the first row or objective that uses it."""

    def remove_var(self, var: Any) -> None:
        """A variable goes with the last row or objective that uses it."""

    def update_var(self, var: Any) -> None:
        self.update_variables([var])

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        used = self._solution.get_vars()
        wanted = None if vars_to_load is None else [v for v in vars_to_load if v in used]
        self._solution.load_vars(wanted)

    def load_duals(self, cons_to_load: Sequence[Any] | None = None) -> None:
        self._suffix("dual").update(self._solution.get_duals(cons_to_load))

    def load_rc(self, vars_to_load: Sequence[Any] | None = None) -> None:
        self._suffix("rc").update(self._solution.get_reduced_costs(vars_to_load))

    def _suffix(self, name: str) -> Suffix:
        if self._instance.component(name) is None:
            self._instance.add_component(name, Suffix(direction=Suffix.IMPORT))
        return self._instance.component(name)


# Never the name "glpk": that would displace Pyomo's own interface to glpsol.
_DOC = "GLPK in memory, through swiglpk"
_api.SolverFactory.register("glpk_persistent", doc=_DOC)(GlpkPersistent, ClassicGlpk)
LegacySolverFactory.register("glpk_persistent_v2", doc=_DOC)(ClassicGlpk)
