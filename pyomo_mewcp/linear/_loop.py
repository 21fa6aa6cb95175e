"""The root cutting-plane loop, on arrays."""

from __future__ import annotations

import math
import time
from collections import Counter
from contextlib import suppress

import numpy as np

from ..data import _rows
from ..data._tolerances import AIM, CUT_VIOLATION, SMALLEST_CUT_ENTRY
from ..inequalities import Budget, Rows, Structure, select
from ..presolve import scaled_for_solver
from ..program import Program
from ..runtime import _work
from ..runtime._deadline import OutOfTime, until
from ..solvers import Outcome, Solver, SolverFailure, without_empty_rows
from ..state import Steps
from ._evidence import bound_from_duals, shows_infeasible, solver_error
from ._first_order import LARGE, first_order_bounds
from ._round import Round
from ._stopping import LoopSettings, RootRelaxation, Stopping

#: The shortest time slice between two pauses, in deterministic seconds.
_LEAST_TURN = 0.1
#: The rounds for which a dense cut may be slack before it is dropped. If it were dropped at once,
#: it would come back, and the loop would tail off.
_PATIENCE = 4
#: The most constraints from which cuts are sought in a round, unless the loop is exhaustive.
_ROWS_A_ROUND = 100


class Loop:
    """Solves the LP, adds violated cuts and drops slack ones, until `Stopping` ends it."""

    def __init__(
        self,
        model: Program,
        structure: Structure,
        solver: Solver,
        settings: LoopSettings,
        pool: Rows | None = None,
    ) -> None:
        """The `pool` has cuts that are added when they are violated."""
        self._structure, self._solver, self._settings = structure, solver, settings
        scaled = scaled_for_solver(model)
        self._model, self._feasible = without_empty_rows(scaled.program)
        self._units = scaled.postsolve(np.ones(model.n))
        pool = (pool or Rows.none(model.n)).in_units(self._units)
        self._pool = pool[np.flatnonzero(_rows.row_extremes(pool.matrix)[0] >= SMALLEST_CUT_ENTRY)]
        #: The most by which the solver's bounds may be too low.
        self.error = solver_error(self._model)
        equalities = self._model.lower == self._model.upper
        self._equality_entries = int(np.diff(self._model.rows.indptr) @ equalities)
        self._budget = Budget(settings.families, len(structure.variables))
        self._cuts = Rows.none(len(model.cost))
        self._work = 0.0
        self._idle = np.zeros(0, dtype=int)
        self._root = RootRelaxation(self._cuts)
        self._stopping = Stopping(settings, self._root, self._model.constant)

    def steps(self) -> Steps[RootRelaxation]:
        root = self._root
        with suppress(OutOfTime):  # the cuts of the last LP are kept
            yield from self._rounds()
        root.stop_reason = root.stop_reason or "time limit"
        with until(math.inf):
            return self._result()

    def _result(self) -> RootRelaxation:
        root = self._root
        root.cuts = self._unscaled(root.cuts)
        return root

    def _unscaled(self, cuts: Rows) -> Rows:
        return cuts.in_units(1 / self._units) if len(self._pool) else cuts

    def _rounds(self) -> Steps[None]:
        root, settings = self._root, self._settings
        if not self._feasible:
            root.initial_bound, root.bound, root.stop_reason = -math.inf, -math.inf, "infeasible"
            return
        if time.monotonic() >= settings.deadline:
            root.stop_reason = "time limit"
            return
        if settings.estimate_first and self._model.m > LARGE:  # the first LP may never finish
            for estimate in first_order_bounds(self._model, settings.deadline):
                root.bound = root.initial_bound = self._model.constant + estimate
                settings.on_bound(root.bound)
                yield 0.0
        started = time.perf_counter()
        self._session = self._solver.relaxation(self._model)
        done = Round(0, math.inf, {}, 0, 0.0, time.perf_counter() - started, 0.0)
        new, violations = self._cuts, np.zeros(0)
        while True:
            while (outcome := self._solve(done)) is None:
                yield 0.0
            if outcome.status != "optimal":
                self._cut_short(outcome)
                return
            assert outcome.values is not None
            outcome.bound = self._model.constant + self._verified(outcome)
            weights = self._weights(outcome)
            self._budget.learn(new, weights[len(weights) - len(new) :] * violations)
            gained = outcome.bound < root.bound - 1e-9 * abs(outcome.bound)
            root.bound = done.bound = min(root.bound, outcome.bound)
            root.initial_bound = root.initial_bound if done.number else root.bound
            root.cuts = self._cuts[np.flatnonzero(weights > 0)]
            root.rounds.append(done)
            settings.on_round(done)
            settings.on_bound(root.bound + self.error)
            settings.on_point(point := outcome.values * self._units)
            if settings.judge is not None:
                cuts = self._unscaled(root.cuts)
                self._stopping.allowed = settings.judge(cuts, root.bound, point, self._work)
            yield 0.0
            root.stop_reason = self._stopping.reason(self._work, self._budget)
            if root.stop_reason:
                return
            started = time.perf_counter()
            new = self._separate(outcome)
            separated = time.perf_counter()
            if not len(new):
                root.rounds[-1].separation_seconds += separated - started
                late = time.monotonic() >= settings.deadline
                root.stop_reason = "time limit" if late else "no violated cuts"
                return
            violations = new.matrix @ outcome.values - new.sides
            self._exchange(new, outcome, gained)
            seconds = separated - started, time.perf_counter() - separated
            done = Round(done.number + 1, math.inf, dict(Counter(new.family)), 0, *seconds, 0.0)

    def _solve(self, done: Round) -> Outcome | None:
        """Go on solving the LP. Returns None if the time slice ends first."""
        rows = len(self._model.lower) + len(self._cuts)
        entries, tight = self._model.rows.nnz, self._equality_entries
        each = _work.simplex_iteration(rows, entries - tight, self._cuts.matrix.nnz + tight)
        if not done.number and 4 * tight < entries:  # before any cut the basis is very sparse
            each /= 6
        started = time.perf_counter()
        left = self._stopping.allowed - self._work
        turn = min(left, max(self._work / 4, _LEAST_TURN)) if self._settings.pausing else left
        allowed = turn / max(each, 1e-12)
        try:
            outcome = self._session.solve(
                self._settings.deadline - time.monotonic(), max(allowed, 1)
            )
        except SolverFailure:
            outcome = Outcome("failed")
        seconds, done.rows = time.perf_counter() - started, len(self._cuts)
        done.solver_seconds += seconds
        self._work += seconds if outcome.iterations is None else each * outcome.iterations
        paused = turn < left and (outcome.iterations or 0) >= int(max(allowed, 1))
        return None if paused and outcome.status == "limit" else outcome

    def _weights(self, outcome: Outcome) -> np.ndarray:
        """The cuts' multipliers or, from a solver that gives none, 1 for each that is tight."""
        if outcome.duals is None:
            return 1.0 * (self._cuts.sides - self._cuts.matrix @ outcome.values < CUT_VIOLATION)
        weights = np.abs(outcome.duals[len(self._model.lower) :])
        return weights * (weights > 1e-10 * np.abs(self._model.cost).max(initial=0.0))

    def _cut_short(self, outcome: Outcome) -> None:
        root = self._root
        root.stop_reason = (
            "time limit" if time.monotonic() > self._settings.deadline - 0.05 else "too costly"
        )
        bounded = root.rounds or self._model.naive_bound() < math.inf
        if outcome.status == "unbounded" and not bounded:
            root.stop_reason = "unbounded"
        elif outcome.status == "failed" or (outcome.status != "limit" and self._is_doubtful()):
            root.stop_reason = "numerical trouble"
        elif outcome.status != "limit":
            root.stop_reason, root.bound, root.cuts = "infeasible", -math.inf, self._cuts
            root.initial_bound = root.initial_bound if root.rounds else -math.inf

    def _is_doubtful(self) -> bool:
        """Whether the solver's claim that the LP is infeasible cannot be trusted."""
        if self._settings.value > -math.inf:
            return True
        return self.error == math.inf and not shows_infeasible(self._lp(), self._session.ray())

    def _lp(self) -> Program:
        return self._model.with_rows(self._cuts.matrix, -math.inf, self._cuts.sides)

    def _verified(self, outcome: Outcome) -> float:
        """The LP's bound, worked out from its multipliers if the solver's error would show."""
        if self.error <= AIM * abs(outcome.bound):
            return outcome.bound
        if outcome.duals is None:
            return outcome.bound + self.error
        return bound_from_duals(self._lp(), outcome.duals, self._model.cost)

    def _separate(self, outcome: Outcome) -> Rows:
        settings, values, limits = self._settings, outcome.values, self._budget.limits()
        assert values is not None
        wide = {name: 2 * limit for name, limit in limits.items()}
        if settings.exhaustive:  # all will be needed in the end, and few at a time take far longer
            wide = dict.fromkeys(wide, 10 * len(self._structure.variables))
        # The RLT cuts come first: they are few, and move the point furthest.
        stages = [wide]
        if "rlt" in wide and len(self._root.rounds) == 1:
            stages.insert(0, {"rlt": wide["rlt"]})
        turn = None if settings.exhaustive else _ROWS_A_ROUND
        for stage in stages:
            for _ in range(1 + min(self._structure.taken_in_turns // (turn or 10**9), 20)):
                found = self._structure.separate(
                    values, stage, settings.strengthen, turn, settings.deadline
                )
                self._work += self._structure.work
                excess = self._pool.matrix @ values - self._pool.sides
                found = found.joined([self._pool[np.flatnonzero(excess > CUT_VIOLATION)]])
                # A cut that is violated though the solver has it is within the solver's tolerance.
                slip = (self._cuts.matrix @ values - self._cuts.sides).max(initial=0.0)
                found = found[np.flatnonzero(found.matrix @ values - found.sides > 2 * slip)]
                if len(found) or time.monotonic() >= settings.deadline:
                    return found if settings.exhaustive else select(found, values, limits)
        return found

    def _exchange(self, new: Rows, outcome: Outcome, gained: bool) -> None:
        """Add the new cuts. Drop slack ones only while the bound falls, to prevent cycling."""
        slack = self._cuts.sides - self._cuts.matrix @ outcome.values > CUT_VIOLATION
        self._idle = (self._idle + 1) * slack
        short = np.diff(self._cuts.matrix.indptr) <= 6
        drop = (
            self._idle >= np.where(short & (not self._settings.exhaustive), 1, _PATIENCE)
        ) & gained
        self._idle = np.append(self._idle[~drop], np.zeros(len(new), dtype=int))
        if drop.any():
            self._session.remove_rows(len(self._model.lower) + np.flatnonzero(drop))
        self._session.add_rows(new.matrix, np.full(len(new), -math.inf), new.sides)
        self._cuts = self._cuts[np.flatnonzero(~drop)].joined([new])
