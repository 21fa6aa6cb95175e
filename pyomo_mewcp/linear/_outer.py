"""Outer approximation (Duran and Grossmann, 1986): MILPs on more and more tangents."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data._data import Array
from ..presolve import Reduction, with_squares_kept
from ..program import Program
from ..runtime import _work
from ..runtime._text import logger
from ..solvers import Outcome, Solver, SolverFailure, without_empty_rows
from ..state import SolveState, Steps
from ._continuous import solve_continuous
from ._engines import MilpEngine, Surroundings
from ._milp import Milp
from ._points import convex_completion
from ._tangents import Tangents

#: The most rounds of tangents on the LP, and the relative gain below which they end.
_LP_ROUNDS, _LP_STALL = 30, 1e-5
#: A model is built once the others have had this multiple of the time that building it takes.
_BEFORE_BUILDING = 3


class OuterEngine(MilpEngine):
    """It takes a program with convex forms, or with squares that have been multiplied out."""

    name = "outer_approximation"
    method = "outer approximation"
    weight = 2.0

    def __init__(self, state: SolveState, solver: Solver, around: Surroundings) -> None:
        super().__init__(state, solver, around)
        program = state.program
        forms = (*program.convex, *program.squares)
        entries = sum(form.lines.nnz + form.matrix.nnz for form in forms)
        largest = max(
            min(form.lines.nnz + form.matrix.nnz, len(form.variables) ** 2) for form in forms
        )
        self.delay = _BEFORE_BUILDING * _work.conic_root(entries + program.rows.nnz, largest)
        #: The values of the integers that have been tried, each with its bound.
        self._tried: dict[bytes, float] = {}
        #: The highest bound among those that have been cut off.
        self._excluded = -math.inf

    def steps(self) -> Steps[None]:
        state = self._state
        program = replace(state.program, constant=0.0)
        program = program if program.convex else with_squares_kept(program)
        if not program.convex or (reference := self._solve_root(program)) is None:
            return
        yield 0.0
        self._tangents = tangents = Tangents(program, reference)
        if (
            tangents.constant == math.inf
            or not np.isfinite(
                tangents.model.upper[[f.row for f in program.convex if f.row >= 0]]
            ).all()
        ):
            return  # a matrix is indefinite by rounding, on variables with no bounds
        self.timing = "lp"
        yield from self._tighten_lp()
        self.timing, part = "milp", Reduction(replace(program, constant=tangents.constant))
        while not state.is_over():
            if state.incumbent is not None:
                tangents.add_at(state.incumbent)
            model = tangents.model
            self._milp = milp = Milp(part, model, self._report_rest, self.bound, is_tightened=True)
            milp.takes_turns, milp.is_watched = self._takes_turns, self._around.is_watched
            milp.offer, milp.only_proving = self._take, bool(self._tried)
            state.notes.append(f"MILP on {self._solver}: {model.n:,} columns, {model.m:,} rows")
            try:
                outcome = yield from milp.solve_once(state, self._solver)
            except SolverFailure as failure:
                logger.warning("%s Going on without it.", failure)
                return
            self.was_stopped = outcome.status == "limit"
            if outcome.status != "optimal" or state.refuted or not self._has_learnt(model, milp):
                break
            if (error := milp.error(state)) == math.inf or state.is_settled_by(milp.bound - error):
                break  # only the solver's own error is left, which no tangent lessens
            yield 0.0
        if state.refuted:
            self.bound = math.inf

    def _solve_root(self, program: Program) -> Array | None:
        """The optimum of the continuous relaxation."""
        state = self._state
        outcome = solve_continuous(program, state.deadline - time.monotonic())
        if outcome.status == "unbounded":
            state.unbounded = True
        elif outcome.status == "infeasible" and not program.integer.any():
            self._report(-math.inf)
        elif outcome.values is None:  # the MILP solver will tell whether it is infeasible
            return program.nearest(np.zeros(program.n))
        elif state.program.convex:
            if not program.integer.any():
                state.offer(outcome.values)
            self._report(float(outcome.bound))
        return None if outcome.values is None or state.is_over() else outcome.values

    def _tighten_lp(self) -> Steps[None]:
        state, tangents, bound = self._state, self._tangents, math.inf
        lp, is_feasible = without_empty_rows(tangents.model)
        try:
            session = Solver("highs").relaxation(lp)
            for _ in range(_LP_ROUNDS if is_feasible else 0):
                outcome: Outcome = session.solve(state.deadline - time.monotonic())
                yield 0.0
                before, gain, bound = tangents.model.m, bound - outcome.bound, outcome.bound
                if outcome.values is None or gain < _LP_STALL * abs(bound + tangents.constant):
                    return
                if not tangents.add_violated(outcome.values):
                    return
                new = tangents.model.keeping_rows(np.arange(tangents.model.m) >= before)
                session.add_rows(new.rows, new.lower, new.upper)
        except SolverFailure:
            return

    def _report_rest(self, bound: float) -> None:
        self._report_milp(float(max(bound, self._excluded)))

    def _take(self, values: Array) -> None:
        """Offer the best solution with the MILP's integers, and make the model exact there."""
        state, program = self._state, self._state.program
        x = program.nearest(values[: program.n])
        self._tangents.add_violated(values)
        if (key := x[program.integer].tobytes()) not in self._tried:
            self._tried[key], completed = convex_completion(state, x)
            if completed is not None:
                self._tangents.add_at(completed)

    def _has_learnt(self, model: Program, milp: Milp) -> bool:
        """Whether the next MILP will differ. Binaries that have been judged are cut off."""
        program, tangents = self._state.program, self._tangents
        if milp.values is not None and (program.binary == program.integer).all():
            x = program.nearest(milp.values[: program.n])
            bound = self._tried.get(x[program.integer].tobytes(), math.inf)
            if program.integer.any() and (bound == -math.inf or self._state.is_settled_by(bound)):
                self._excluded = max(self._excluded, bound)
                row = sparse.csr_array(((2 * x - 1) * program.binary)[None, :])
                tangents.model = tangents.model.with_rows(row, -np.inf, x @ program.binary - 1)
        return tangents.model.m > model.m
