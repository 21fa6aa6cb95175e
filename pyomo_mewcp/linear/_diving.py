"""A first solution from a dive: round one variable of the LP's point, and solve the LP again.

The objective's products are left out, since they make the LP many times slower and say nothing of
what is feasible.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data._data import Array
from ..data._tolerances import INTEGRALITY
from ..presolve import scaled_for_solver
from ..program import Program
from ..runtime import _work
from ..solvers import Goal, HighsSession, SolverFailure, without_empty_rows
from ..state import Engine, SolveState, Steps
from ._formulation import mccormick
from ._points import offer_completed

#: The seconds that the other engines have to find a solution before it starts.
_DELAY = 1.0
#: The deterministic seconds of simplex iterations in a step.
_STEP = 0.1
#: After this many infeasible LPs it starts again, with its costs changed by up to this share.
_FAILURES, _NOISE = 20, 0.1
#: The most dives. If all fail, there may be no solution, and the time is better spent on a proof.
_DIVES = 3


class _Rounding(NamedTuple):
    """A variable that has been rounded, and its bounds before that."""

    variable: int
    low: float
    high: float
    #: The value to round it down to; or None, once rounding it up has failed.
    floor: float | None


class Diving(Engine):
    """It ends as soon as any engine has a solution, or after a few dives."""

    name, timing = "diving", "heuristic"
    is_repeatable = has_bound = False
    weight, is_eager = 4.0, True

    def __init__(self, state: SolveState) -> None:
        super().__init__()
        self._state = state
        self.delay = _DELAY + 3 * _work.linear_model(0, state.program.rows.nnz)

    @staticmethod
    def accepts(program: Program) -> bool:
        return bool(program.m and program.integer.any() and not program.unlisted)

    def steps(self) -> Steps[None]:
        state = self._state
        if state.incumbent is not None:
            return
        scaled = scaled_for_solver(mccormick(_with_linear_objective(state.program)))
        model, may_hold = without_empty_rows(scaled.program)
        try:
            for _ in range(_DIVES):
                if not may_hold or state.incumbent is not None:
                    return
                x, may_hold = yield from self._dive(model)
                if x is not None:
                    offer_completed(state, scaled.postsolve(x)[: state.program.n])
                noise = state.random.uniform(-_NOISE, _NOISE, model.n)
                model = replace(model, cost=model.cost + noise * (np.abs(model.cost).mean() or 1.0))
        except SolverFailure:
            return

    def _dive(self, model: Program) -> Steps[tuple[Array | None, bool]]:
        """An integer point if it finds one, and whether another dive may be of use."""
        session, bounds = HighsSession(model.relaxed(), Goal(), None), {}
        path: list[_Rounding] = []
        failures = 0

        def set_bounds(k: int, low: float, high: float) -> None:
            bounds[k] = low, high
            session.set_bounds(k, low, high)

        while failures < _FAILURES and len(path) <= 2 * model.n and self._state.incumbent is None:
            if (x := (yield from self._solve(session, model))) is not None:
                parts = (x - np.floor(x + INTEGRALITY)) * model.integer
                if parts[k := int(parts.argmax())] < INTEGRALITY:
                    return x, False
                low, high = bounds.get(k, (model.low[k], model.high[k]))
                path.append(_Rounding(k, low, high, math.floor(x[k])))
                set_bounds(k, math.ceil(x[k]), high)
                continue
            while path and path[-1].floor is None:
                set_bounds(*path.pop()[:3])
            if not path:
                return None, False
            last, failures = path.pop(), failures + 1
            path.append(last._replace(floor=None))
            set_bounds(last.variable, last.low, last.floor)  # type: ignore[arg-type]
        return None, True

    def _solve(self, session: HighsSession, model: Program) -> Steps[Array | None]:
        iterations = _STEP / _work.probe_iteration(model.rows.nnz) + 1
        while True:
            outcome = session.solve(self._state.deadline - time.monotonic(), iterations)
            yield 0.0
            if outcome.status != "limit" or self._state.incumbent is not None:
                return outcome.values
            iterations *= 1.5  # each pause costs a new factorisation


def _with_linear_objective(program: Program) -> Program:
    """It keeps the products that are in constraints, and no constant."""
    n, width = program.n, len(program.cost)
    is_kept = (np.arange(width) < n) | (np.bincount(program.rows.indices, minlength=width) > 0)
    columns = np.flatnonzero(is_kept)
    return replace(
        program,
        products=program.products[is_kept[n:]],
        cost=program.cost[columns],
        rows=program.rows[:, columns],
        constant=0.0,
    )
