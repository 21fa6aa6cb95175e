"""The legacy factory's `solve`, as Pyomo's classic solvers have it."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import OptSolver, Solution

from ..runtime._text import InputError
from . import _api
from ._results import Snapshot

#: These only concern the files and results of Pyomo's other interfaces.
_IGNORED = ("suffixes", "keepfiles", "solnfile")
_PASSED_ON = ("tee", "timelimit", "report_timing", "solver_io", "symbolic_solver_labels")


class ClassicSolve(_api.LegacySolverWrapper):
    """Arguments hold for one call, and a run with no solution is a result, not an exception."""

    def solve(self, model: Any, **keywords: Any) -> Any:
        saved = self.config.value()
        self._load = keywords.pop("load_solutions", self.config.load_solutions)
        self._save = keywords.pop("save_results", True)
        options = self._options(keywords)
        logfile, log = keywords.pop("logfile", None), io.StringIO()
        tee = keywords.pop("tee", self.config.tee)
        if logfile is not None:
            Path(logfile).touch()  # before the solve, if it cannot be written
            streams = list(tee) if isinstance(tee, Sequence) else [tee] if tee else []
            tee = [*(sys.stdout if stream is True else stream for stream in streams), log]
        try:
            passed = self._configure(keywords)
            return super().solve(model, load_solutions=False, options=options, tee=tee, **passed)
        finally:
            for name in set(self.options) - set(saved["solver_options"]):
                del self.options[name]
            self.config.set_value(saved)
            if logfile is not None:
                Path(logfile).write_text(log.getvalue(), encoding="utf-8")

    def _options(self, keywords: dict[str, Any]) -> dict[str, Any]:
        given = keywords.pop("options", None) or keywords.pop("solver_options", None) or {}
        written = OptSolver._options_string_to_dict(keywords.pop("options_string", None) or "")
        return self.config.solver_options.value() | written | dict(given)

    def _configure(self, keywords: dict[str, Any]) -> dict[str, Any]:
        """Put into the configuration what belongs there. Returns what is for Pyomo's `solve`."""
        passed = {"raise_exception_on_nonoptimal_result": False}
        for name, setting in keywords.items():
            if name in _PASSED_ON or name in passed:
                passed[name] = setting
            elif name in self.config:
                self.config[name] = setting
            elif name not in (*_IGNORED, "options", "solver_options", "writer_config"):
                raise InputError(
                    f"Unknown keyword {name!r}; a solver's own go into options={{...}}."
                )
        return passed

    def set_options(self, options: Any) -> None:
        """Also takes "name=value ...", which is how the factory passes its own `solver=`."""
        if isinstance(options, str):
            options = OptSolver._options_string_to_dict(options)
        elif not isinstance(options, dict):  # the `pyomo` command's
            options = {name: given for name, given in options.value().items() if given is not None}
        self.options.update(options)

    def _solution_handler(
        self, load: bool, model: Any, results: Any, legacy: Any, solution: Any
    ) -> Any:
        """As Pyomo's own, which fails if the solution is not loaded and a suffix has no values."""
        self._solution = loader = results.solution_loader
        legacy._smap_id, legacy.timing_info = None, results.timing_info.value()
        legacy.solver.name = results.solver_name
        legacy.solver.time = legacy.solver.wallclock_time = results.timing_info.wall_time
        if "status" in results.extra_info:
            legacy.solver.message = results.extra_info.status
        if "hint" in results.extra_info:
            legacy.solver.termination_message = results.extra_info.hint
        if not loader.get_number_of_solutions():
            return legacy
        if self._load:
            loader.load_solution()
        if not self._load:  # only the best, since of several `load_from` would load the last
            symbols = solution.symbol_map = legacy._smap = _filled([solution], loader, str)
            legacy._smap_id = id(symbols)
            legacy.solution.insert(solution)
        elif self._save and hasattr(model, "solutions"):  # where `store_to` looks for it
            solutions = [solution, *(_runner_up(solution) for _ in loader.get_solution_ids()[1:])]
            symbols = _filled(solutions, loader, id)
            model.solutions.clear(clear_symbol_maps=False)
            model.solutions.add_symbol_map(symbols)
            for each in solutions:
                model.solutions.add_solution(each, id(symbols), delete_symbol_map=False)
            model.solutions.delete_symbol_map(id(symbols))
        return legacy


def _runner_up(best: Any) -> Any:
    solution = Solution()
    solution.status = best.status
    return solution


def _filled(solutions: list[Any], loader: Snapshot, label: Callable[[Any], object]) -> SymbolMap:
    """Put the values into solutions of the legacy kind, and return what their labels stand for."""
    symbols, solution = SymbolMap(lambda part: str(label(part))), solutions[0]
    for each, solution_id in zip(solutions, loader.get_solution_ids()):
        for variable, value in loader.solution(solution_id).get_vars().items():
            each.variable[symbols.getSymbol(variable)] = {"Value": value}
    for variable, cost in loader.suffix("rc").items():
        solution.variable[symbols.getSymbol(variable)]["Rc"] = cost
    for constraint, dual in loader.suffix("dual").items():
        solution.constraint[symbols.getSymbol(constraint)] = {"Dual": dual}
    symbols.default_labeler = None  # so that it can be pickled
    return symbols
