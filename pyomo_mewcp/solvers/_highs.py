"""HiGHS on arrays. The default solver needs no Pyomo component for a row that may be dropped."""

from __future__ import annotations

import math
import threading
from typing import Any

import highspy
import numpy as np

from ..data._data import Array, Matrix
from ..program import Program
from ._session import Goal, Outcome, Progress, Session, SolverFailure

_Status = highspy.HighsModelStatus
_ENDINGS = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kObjectiveBound: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "unbounded",
    _Status.kTimeLimit: "limit",
    _Status.kIterationLimit: "limit",
    _Status.kSolutionLimit: "limit",
    _Status.kInterrupt: "limit",
}

_ONLY_PROVING = {
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
    },
}
_ROOT_ONLY = _ONLY_PROVING | {"mip_max_nodes": 1, "mip_pscost_minreliable": 0}


class HighsSession(Session):
    def __init__(self, model: Program, goal: Goal, progress: Progress | None) -> None:
        super().__init__(model)
        self.scale = -self.scale  # HiGHS takes a cutoff only when it minimises
        self._progress, self._stop = progress, False
        self._first_bound = math.inf
        self._mixed = bool(model.integer.any())
        self._highs = highs = highspy.Highs()
        options: dict[str, Any] = {"output_flag": False, "threads": goal.threads}
        if self._mixed:
            options |= {
                "mip_rel_gap": goal.relative_gap,
                "mip_abs_gap": -self.scale * goal.absolute_gap,
                "objective_bound": self.scale * goal.cutoff,
            }
            options |= _ONLY_PROVING if goal.only_proving else {}
            options |= _ROOT_ONLY if goal.root_only else {}
            highs.cbMipInterrupt.subscribe(self._on_node)
            highs.cbMipImprovingSolution.subscribe(self._on_solution)
        else:
            highs.cbSimplexInterrupt.subscribe(self._on_iteration)
        for name, setting in options.items():
            highs.setOptionValue(name, setting)
        columns = np.arange(len(model.cost), dtype=np.int32)
        highs.addVars(len(columns), model.low, model.high)
        highs.changeColsCost(len(columns), columns, self.scale * model.cost)
        if self._mixed:
            highs.changeColsIntegrality(len(columns), columns, model.integer.astype(np.uint8))
        self.add_rows(model.rows, model.lower, model.upper)

    def add_rows(self, rows: Matrix, lower: Array, upper: Array) -> None:
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        status = self._highs.addRows(len(lower), lower, upper, rows.nnz, starts, columns, rows.data)
        if status == highspy.HighsStatus.kError:
            raise SolverFailure("HiGHS refused a row; scale coefficients to below 1e15.")

    def remove_rows(self, positions: Array) -> None:
        self._highs.deleteRows(len(positions), positions.astype(np.int32))

    def set_bounds(self, column: int, low: float, high: float) -> None:
        self._highs.changeColBounds(column, low, high)

    def set_cutoff(self, cutoff: float) -> None:
        """From now on, an LP whose value is below this ends early, as infeasible."""
        self._highs.setOptionValue("objective_bound", self.scale * cutoff)

    def solve(self, seconds: float, iterations: float = math.inf) -> Outcome:
        highs = self._highs
        spent = 0.0 if self._mixed else highs.getRunTime()  # an LP's limit counts earlier runs
        highs.setOptionValue("time_limit", spent + max(seconds, 0.0))
        highs.setOptionValue("simplex_iteration_limit", int(min(iterations, 2**31 - 1)))
        self._run()
        if highs.getModelStatus() not in _ENDINGS:  # a worn basis; once more from nothing
            highs.clearSolver()
            self._run()
        if highs.getModelStatus() not in _ENDINGS:
            raise SolverFailure(f"HiGHS ended with {highs.getModelStatus().name}.")
        info, solution = highs.getInfo(), highs.getSolution()
        outcome = Outcome(_ENDINGS[highs.getModelStatus()], iterations=info.simplex_iteration_count)
        if outcome.status == "optimal" or (self._mixed and info.primal_solution_status == 2):
            outcome.values = np.array(solution.col_value)
        if self._mixed and outcome.status in ("optimal", "limit") and info.mip_node_count >= 0:
            outcome.bound = info.mip_dual_bound / self.scale
        elif outcome.status == "optimal":
            outcome.bound = info.objective_function_value / self.scale
            outcome.duals = np.array(solution.row_dual) / self.scale
        return outcome

    @classmethod
    def for_bounds(cls, lp: Program) -> HighsSession:
        """A session for many small LPs that differ in their costs and in one fixed binary."""
        session = cls(lp, Goal(), None)
        session._highs.cbSimplexInterrupt.clear()
        session._highs.setOptionValue("presolve", "off")
        session._highs.setOptionValue("simplex_iteration_limit", 10 * (lp.n + lp.m))
        return session

    def duals_for(self, cost: Array) -> Array | None:
        """The multipliers for maximising `cost`, if there is a maximum."""
        highs = self._highs
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), -cost)
        self._run()
        solved = highs.getModelStatus() == _Status.kOptimal
        return -np.array(highs.getSolution().row_dual) if solved else None

    def ray(self) -> Array | None:
        _, exists, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
        return np.array(ray) if exists else None

    def _run(self) -> None:
        """Run in a thread, which keeps Ctrl-C alive and gives HiGHS a scheduler of its own."""
        done = threading.Event()

        def work() -> None:
            try:
                self._highs.run()
            finally:
                done.set()

        worker = threading.Thread(target=work)
        worker.start()
        try:
            while not done.wait(0.1):
                pass
        except BaseException:
            self._stop = True
            raise
        finally:
            worker.join()

    def _on_iteration(self, event: Any) -> None:
        if self._stop:
            event.interrupt()

    def _on_node(self, event: Any) -> None:
        self._on_iteration(event)
        data = event.data_out
        # Its first bound comes from no LP, and would make its gap look far wider than it is.
        if not math.isfinite(self._first_bound):
            self._first_bound = data.mip_dual_bound
        if self._progress and (data.mip_node_count or data.mip_dual_bound != self._first_bound):
            self._progress(None, data.mip_dual_bound / self.scale, data.mip_node_count)

    def _on_solution(self, event: Any) -> None:
        if self._progress:
            data = event.data_out
            self._progress(np.array(data.mip_solution), math.inf, data.mip_node_count)
