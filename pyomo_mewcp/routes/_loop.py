"""The root cutting-plane loop, on arrays."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from .. import _rows, _work
from .._data import Array
from .._tolerances import AIM, CUT_VIOLATION, SMALLEST_CUT_ENTRY
from ..inequalities import Budget, Rows, Structure, select
from ..presolve import scaled_for_solver
from ..program import Program
from ..solvers import Outcome, Solver, SolverFailure, without_empty_rows
from ._evidence import bound_from_duals, shows_infeasible, solver_error
from ._first_order import LARGE, first_order_bound
from ._round import Round

#: The loop has stalled when three rounds close less than this share of what is left to close.
_STALL = 0.1
#: With more than this share of the bound left, a stall is first met with more cuts, twice.
_FAR = 0.03
#: Nominal seconds of LP work in all. They are counted in iterations, so that a run repeats.
_WORK = 15.0
#: Below this relative gap the MILP is quick anyway, and cuts were measured to gain it nothing.
TIGHT = 0.1
#: A loop that has to pay may take so long, and so much longer for each unit of gap over `TIGHT`.
_LEAST_WORK, _WORK_PER_GAP = 0.7, 60.0
#: On a sparse model it may take no more than so many times its first LP for that.
_SPARSE_LPS = 20
#: The nominal seconds before the first pause.
_LEAST_TURN = 0.1
#: Rounds that a dense cut may be slack. Dropped at once, it comes back, and the loop tails off.
_PATIENCE = 4
#: The rows that are tried in a round, unless the loop is exhaustive.
_ROWS_A_ROUND = 100


@dataclass
class LoopSettings:
    families: tuple[str, ...]
    strengthen: bool = True
    exhaustive: bool = False
    #: Give up, and keep no cuts, where they would cost the MILP more than they gain.
    only_while_paying: bool = False
    #: Get a bound on a large model by first-order steps, before the first LP.
    estimate_first: bool = False
    #: Whether there are few products for each node, so that the MILP's own nodes are cheap.
    sparse: bool = False
    #: A bound that has to be reached within so many nominal seconds.
    trial: tuple[float, float] | None = None
    #: It takes turns with the search: it pauses within an LP whenever its work has doubled, and
    #: gives up at its first stall.
    pausing: bool = False
    #: Solve for the bound, and add nothing.
    first_lp_only: bool = False
    max_rounds: float = math.inf
    deadline: float = math.inf
    #: The value of a known solution, and whether a bound proves it optimal.
    value: float = -math.inf
    is_enough: Callable[[float], bool] = lambda bound: False
    on_round: Callable[[Round], None] = lambda done: None


@dataclass
class RootRelaxation:
    """Bounds are the model's values: larger is better, and the constant is left out."""

    cuts: Rows
    initial_bound: float = math.inf
    bound: float = math.inf
    stop_reason: str = ""
    rounds: list[Round] = field(default_factory=list)


class Loop:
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
        #: By how much the bounds may be short.
        self.error = solver_error(self._model)
        equalities = self._model.lower == self._model.upper
        self._equality_entries = int(np.diff(self._model.rows.indptr) @ equalities)
        self._budget = Budget(settings.families, len(structure.nodes))
        self._cuts = Rows.none(len(model.cost))
        self._work, self._allowed = 0.0, math.inf if settings.exhaustive else _WORK
        if settings.trial is not None:
            self._allowed = settings.trial[1]
        self._idle = np.zeros(0, dtype=int)
        self._root = RootRelaxation(self._cuts)
        #: The rounds after which a stall was met with more cuts.
        self._widened: list[int] = []

    def run(self) -> RootRelaxation:
        for _ in self.rounds():
            pass
        return self.result()

    @property
    def work(self) -> float:
        """Nominal seconds so far."""
        return self._work

    def result(self) -> RootRelaxation:
        """Once the rounds have ended."""
        root = self._root
        if len(self._pool):
            root.cuts = root.cuts.in_units(1 / self._units)
        settings = self._settings
        if settings.only_while_paying and root.rounds:
            left, closed = root.bound - settings.value, root.initial_bound - root.bound
            costly = root.stop_reason == "too costly" and (settings.sparse or self._gap() < TIGHT)
            futile = settings.pausing and closed < _STALL * left
            if left < math.inf and (futile or (costly and closed < left)):
                root.stop_reason, root.bound = "does not pay", root.initial_bound
                root.cuts = Rows.none(len(self._model.cost))
        return root

    def _gap(self) -> float:
        """The gap before any cut, or with no solution known, as much of it as has been seen."""
        root, value = self._root, self._settings.value
        floor = value if value > -math.inf else root.bound
        return (root.initial_bound - floor) / max(abs(floor - self._model.constant), 1e-300)

    def rounds(self) -> Iterator[Array | None]:
        """Take the rounds one by one. Each gives the point of its LP, and each pause None."""
        root, settings = self._root, self._settings
        if not self._feasible:
            root.initial_bound, root.bound, root.stop_reason = -math.inf, -math.inf, "infeasible"
            return
        if time.monotonic() >= settings.deadline:
            root.stop_reason = "time limit"
            return
        if settings.estimate_first and self._model.m > LARGE:  # the first LP may never finish
            estimate = first_order_bound(self._model, settings.deadline)
            root.bound = root.initial_bound = self._model.constant + estimate
        started = time.perf_counter()
        self._session = self._solver.relaxation(self._model)
        done = Round(0, math.inf, {}, 0, 0.0, time.perf_counter() - started, 0.0)
        new, violations, first = self._cuts, np.zeros(0), 0.0
        while True:
            while (outcome := self._solve(done)) is None:
                yield None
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
            first = first if done.number else self._work
            self._allow(first)
            settings.on_round(done)
            yield outcome.values * self._units
            root.stop_reason = self._reason_to_stop()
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

    def _allow(self, first: float) -> None:
        """Set the work that the loop may take in all. Its `first` LP has taken so much."""
        settings = self._settings
        if settings.only_while_paying:
            # With no solution known, allow enough for a round to show a gap.
            unseen = 2 * first if settings.value == -math.inf else 0.0
            earned = _WORK_PER_GAP * max(self._gap() - TIGHT, 0.0)
            if settings.sparse:
                earned = min(earned, _SPARSE_LPS * first)
            self._allowed = min(_WORK, first + unseen + _LEAST_WORK + earned)
        if settings.trial is not None and self._root.bound > settings.trial[0]:
            self._allowed = min(self._allowed, settings.trial[1])

    def _solve(self, done: Round) -> Outcome | None:
        """Returns None at a pause."""
        rows = len(self._model.lower) + len(self._cuts)
        entries, tight = self._model.rows.nnz, self._equality_entries
        each = _work.simplex_iteration(rows, entries - tight, self._cuts.matrix.nnz + tight)
        if not done.number and 4 * tight < entries:  # before any cut the basis is very sparse
            each /= 6
        started = time.perf_counter()
        left = self._allowed - self._work
        turn = min(left, max(self._work, _LEAST_TURN)) if self._settings.pausing else left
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
        """Whether the solver's word that the LP is infeasible cannot be taken."""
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

    def _reason_to_stop(self) -> str:
        root, settings = self._root, self._settings
        if not settings.exhaustive and settings.is_enough(root.bound):
            return "bound meets solution"
        if settings.first_lp_only:
            return "does not pay"
        if len(root.rounds) > settings.max_rounds:
            return "round limit"
        if time.monotonic() >= settings.deadline:
            return "time limit"
        if self._work >= self._allowed:
            return "too costly"
        if not settings.exhaustive and len(root.rounds) > 3 + max(self._widened, default=0):
            known = settings.value > -math.inf  # if not, take a tenth of the gain for what is left
            left = root.bound - settings.value if known else (root.initial_bound - root.bound) / 10
            if root.rounds[-4].bound - root.bound <= _STALL * left + 1e-9 * abs(root.bound):
                far = left > _FAR * abs(root.bound - self._model.constant) or not known
                if not far or settings.pausing or len(self._widened) > known:
                    return "stalled"
                self._budget.widen()
                self._widened.append(len(root.rounds) - 1)
        return ""

    def _separate(self, outcome: Outcome) -> Rows:
        settings, values, limits = self._settings, outcome.values, self._budget.limits()
        assert values is not None
        wide = {name: 2 * limit for name, limit in limits.items()}
        if settings.exhaustive:  # all will be needed in the end, and few at a time take far longer
            wide = dict.fromkeys(wide, 10 * len(self._structure.nodes))
        # The row's own products come first: they are few, and move the point furthest.
        stages = [wide]
        if "rlt" in wide and len(self._root.rounds) == 1:
            stages.insert(0, {"rlt": wide["rlt"]})
        turn = None if settings.exhaustive else _ROWS_A_ROUND
        for stage in stages:
            for _ in range(1 + min(len(self._structure.sources) // (turn or 10**9), 20)):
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
        """Drop the cuts that stay slack, but only while the bound falls, lest it cycle."""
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
