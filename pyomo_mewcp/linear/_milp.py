"""Give a linear model to a MILP solver, and take its answer for what it proves."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from scipy import sparse

from ..data._data import Array
from ..data._tolerances import AIM
from ..presolve import Reduction, scaled_for_solver, without_dominated_costs
from ..program import Program
from ..runtime._text import logger
from ..solvers import BackgroundMilp, Goal, Outcome, Progress, Solver, SolverFailure
from ..state import SolveState, Steps
from ._evidence import solver_error
from ._points import offer_cheap_points, offer_completed

#: How often the solver is called before its tolerances are held to be in the way.
_ATTEMPTS = 8
#: The share of a step that the solver may leave open.
_STEP_GAP = 0.8
#: The seconds for which a solver in the background runs before the scheduler is asked again.
_STEP = 0.05
#: The seconds of the first run of a solver that cannot be paused, and the factor for each next one.
_FIRST_RUN, _GROWTH = 1.0, 3.0


class Ending(Enum):
    #: The model holds nothing better than the incumbent.
    SETTLED = auto()
    #: By the time limit, or by a limit or gap of the user's own.
    STOPPED = auto()
    UNBOUNDED = auto()
    #: The solver cannot resolve the data, broke down, or was shown to be wrong.
    UNRESOLVED = auto()


@dataclass
class Milp:
    """A part of the state's program, as a linear model.

    The part's constant is what its values lack of the state's.
    """

    part: Reduction
    model: Program
    #: Gets each bound on the part's solutions that are better than the incumbent.
    report: Callable[[float], None] = lambda bound: None
    bound: float = math.inf
    is_tightened: bool = False
    #: Whether the solver is told to look only for solutions that are better than the incumbent.
    uses_cutoff: bool = True
    only_proving: bool = False
    #: Whether other engines are waiting for their turns, and whether a log or a callback is.
    takes_turns: Callable[[], bool] = lambda: False
    is_watched: bool = False
    #: Takes each of the solver's solutions. By default it is completed and offered to the state.
    offer: Callable[[Array], None] | None = None
    #: The solver's last solution, before any rounding, and its nodes.
    values: Array | None = None
    nodes: int = 0
    _running: BackgroundMilp | None = None

    def pause(self) -> None:
        if self._running is not None:
            self._running.pause()

    def steps(self, state: SolveState, solver: Solver) -> Steps[Ending]:
        for _ in range(_ATTEMPTS):
            if state.should_stop():
                return Ending.STOPPED
            before, accepted = state.primal_bound, state.accepted_gap
            scaled = self._scaled(state)
            error = solver_error(scaled.program)
            try:
                outcome = yield from self._call(state, solver, scaled, error)
            except SolverFailure as failure:
                logger.warning("%s Going on without it.", failure)
                return Ending.UNRESOLVED
            offer_cheap_points(state)
            if state.refuted:
                return Ending.UNRESOLVED
            if state.is_settled_by(self.bound):
                return Ending.SETTLED
            if state.is_within_gap():
                return Ending.STOPPED
            if outcome.status in ("limit", "unbounded"):
                return Ending.STOPPED if outcome.status == "limit" else Ending.UNBOUNDED
            if state.accepted_gap < accepted:
                continue  # the solver was given a gap that was relative to a worse solution
            if not resolves(state, error):
                if state.primal_bound == before or error == math.inf:
                    break
                continue  # a better incumbent rules out more of the large costs
            if outcome.values is None:
                break
            claimed = float(scaled.program.cost @ outcome.values)
            if state.is_settled_by(self._offset(scaled) + claimed + error):
                own_gap = outcome.bound - claimed > max(
                    _STEP_GAP * state.gap.step, AIM * abs(claimed)
                )
                return Ending.STOPPED if own_gap and solver.name is None else Ending.UNRESOLVED
            if not self.part.program.binary.all():
                break
            self._exclude(np.rint(outcome.values[: self.part.program.n]))
        return Ending.UNRESOLVED

    def solve_once(self, state: SolveState, solver: Solver) -> Steps[Outcome]:
        """For a model that is only a relaxation, whose solutions need not be worth their value."""
        scaled = self._scaled(state)
        return (yield from self._call(state, solver, scaled, solver_error(scaled.program)))

    def _offer(self, state: SolveState, values: Array) -> None:
        program = self.part.program
        if self.offer is not None:
            self.offer(values)
        else:
            offer_completed(state, self.part.postsolve(program.nearest(values[: program.n])))

    def error(self, state: SolveState) -> float:
        """By how much the solver's bounds on it may be short."""
        return solver_error(self._scaled(state).program)

    def _offset(self, scaled: Reduction) -> float:
        return self.part.program.constant + scaled.program.constant

    def _scaled(self, state: SolveState) -> Reduction:
        program = self.part.program
        # Only the McCormick model has the program's own products as its next columns.
        whole = self.model.integer if self.is_tightened else program.integer_columns
        model = without_dominated_costs(self.model, whole, state.primal_bound - program.constant)
        return scaled_for_solver(model)

    def _call(
        self, state: SolveState, solver: Solver, scaled: Reduction, error: float
    ) -> Steps[Outcome]:
        offset, step = self._offset(scaled), state.gap.step
        # Half a step below the next value, to be clear of the solver's own tolerances.
        cutoff = state.primal_bound + step / 2

        def take(values: Array | None, bound: float, nodes: int) -> None:
            if values is not None and not np.array_equal(values, self.values):  # type: ignore[arg-type]
                self.values = values
                self._offer(state, scaled.postsolve(values))
            if error < math.inf:
                self.bound = min(self.bound, max(offset + bound, cutoff) + error)
                self.report(self.bound)
            self.nodes = max(self.nodes, nodes)

        # A gap that is relative to the solver's objective says nothing once a constant is added.
        relative = 0.0 if step or offset or state.gap.constant or state.gap.shift else AIM / 2
        if not (offset or state.gap.constant):
            relative = max(relative, state.relative_gap / (1 + state.relative_gap))
        absolute = max(_STEP_GAP * step, state.accepted_gap)
        goal = Goal(absolute, relative, threads=state.threads, only_proving=self.only_proving)
        if self.uses_cutoff:
            goal = replace(goal, cutoff=cutoff - offset)
        model = scaled.program
        if solver.can_pause and (
            self.takes_turns() or self.is_watched or solver.needs_child(model)
        ):
            outcome = yield from self._in_background(state, solver, model, goal, take)
        else:
            outcome = yield from self._with_restarts(state, solver, model, goal, take)
        if outcome.status != "infeasible":
            take(outcome.values, outcome.bound, 0)
        elif self.uses_cutoff or cutoff == -math.inf:  # if not, the incumbent shows it to be wrong
            take(outcome.values, -math.inf, 0)
        return outcome

    def _in_background(
        self, state: SolveState, solver: Solver, model: Program, goal: Goal, take: Progress
    ) -> Steps[Outcome]:
        self._running = running = BackgroundMilp(solver, model, goal, state.deadline, take)
        try:
            while (outcome := running.advance(_STEP)) is None:
                yield 0.0
            return outcome
        except GeneratorExit:
            if time.monotonic() >= state.deadline:  # some solvers give a solution only at the end
                with suppress(SolverFailure):
                    take((running.advance(0.0) or Outcome("limit")).values, math.inf, 0)
            raise
        finally:
            self._running = None
            running.close()

    def _with_restarts(
        self, state: SolveState, solver: Solver, model: Program, goal: Goal, take: Progress
    ) -> Steps[Outcome]:
        """A solver that cannot be paused starts afresh in each turn, with more time."""
        seconds = _FIRST_RUN
        while True:
            started = time.monotonic()
            end = min(started + seconds, state.deadline) if self.takes_turns() else state.deadline
            outcome = solver.optimise(model, goal, end, take)
            stopped_itself = time.monotonic() < started + seconds / 2
            if outcome.status != "limit" or end == state.deadline or stopped_itself:
                return outcome
            take(outcome.values, outcome.bound, 0)
            seconds *= _GROWTH
            yield 0.0

    def _exclude(self, x: Array) -> None:
        """Within its tolerances the solver took this point for feasible, or for better than it is.

        It has been judged exactly, so it can go.
        """
        self.model = self.model.with_rows(
            sparse.csr_array(2 * x[None, :] - 1), -math.inf, x.sum() - 1
        )


def resolves(state: SolveState, error: float) -> bool:
    """Whether a solver that may be off by so much can finish the proof."""
    if state.incumbent is None:
        return error < math.inf
    return state.is_settled_by(state.primal_bound + _STEP_GAP * state.gap.step + error)
