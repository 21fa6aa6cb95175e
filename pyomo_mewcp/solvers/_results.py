"""How this package's solvers hand back a result, by Pyomo's conventions."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.common.collections import ComponentMap

from ..runtime._text import InputError
from . import _api


class Snapshot(_api.SolutionLoader):
    """A copy of a solution, so it stays readable whatever happens to the solver afterwards."""

    def __init__(
        self,
        model: Any,
        values: ComponentMap | None = None,
        duals: dict[Any, float] | None = None,
        reduced_costs: ComponentMap | None = None,
    ) -> None:
        self._pyomo_model = model
        self._values, self._duals, self._reduced_costs = values, duals, reduced_costs

    def get_number_of_solutions(self) -> int:
        return int(self._values is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        if self._values is None:
            raise _api.NoSolutionError()
        return _subset(self._values, vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if self._duals is None:
            raise _api.NoDualsError()
        return _subset(self._duals, cons_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        if self._reduced_costs is None:
            raise _api.NoReducedCostsError()
        return _subset(self._reduced_costs, vars_to_load)

    def suffix(self, name: str) -> Mapping[Any, float]:
        """The values for an import suffix. A MILP has none."""
        return {"dual": self._duals, "rc": self._reduced_costs}.get(name) or {}

    def load_import_suffixes(self) -> None:
        for name, suffix in self._collect_and_clear_import_suffixes().items():
            suffix.update(self.suffix(name))


class RankedSnapshot(Snapshot):
    """Several solutions, the best first. Their ids count from 0, and None stands for the best."""

    def __init__(self, model: Any, solutions: list[ComponentMap]) -> None:
        super().__init__(model, solutions[0])
        self._solutions, self._id = solutions, None

    def get_number_of_solutions(self) -> int:
        return len(self._solutions)

    def get_solution_ids(self) -> list[Any]:
        return list(range(len(self._solutions)))

    def _set_solution_id(self, solution_id: Any) -> Any:
        if solution_id is not None and solution_id not in range(len(self._solutions)):
            last = len(self._solutions) - 1
            raise InputError(f"There is no solution {solution_id!r}; the ids are 0 to {last}.")
        before, self._id, self._values = self._id, solution_id, self._solutions[solution_id or 0]
        return before


def _subset(values: Any, keys: Sequence[Any] | None) -> Any:
    return type(values)(values.items() if keys is None else ((key, values[key]) for key in keys))


def conclude(solver: Any, config: Any, results: Any, started: datetime.datetime) -> Any:
    """Fill in what every result has, then raise and load as `config` asks."""
    optimal = (
        results.termination_condition == _api.TerminationCondition.convergenceCriteriaSatisfied
    )
    found = results.solution_loader.get_number_of_solutions()
    status = _api.SolutionStatus
    results.solution_status = (
        status.noSolution if not found else status.optimal if optimal else status.feasible
    )
    results.solver_name, results.solver_version = solver.name, solver.version()
    results.solver_config = config
    results.timing_info.start_timestamp = started
    results.timing_info.wall_time = (now() - started).total_seconds()
    results.timing_info.timer = config.timer
    if not optimal and config.raise_exception_on_nonoptimal_result:
        raise _with_hint(_api.NoOptimalSolutionError(), results)
    if config.load_solutions:
        if not found:
            raise _with_hint(_api.NoFeasibleSolutionError(), results)
        results.solution_loader.load_solution()
    return results


def _with_hint(error: Exception, results: Any) -> Exception:
    if "hint" in results.extra_info:
        error.args = (f"{error} The model is infeasible; {results.extra_info.hint}.",)
    return error


def now() -> datetime.datetime:
    return datetime.datetime.now(datetime.timezone.utc)
