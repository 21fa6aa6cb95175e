"""A first bound on a linear model that is too large for the simplex method to give one soon.

Diagonally preconditioned primal-dual steps (Pock and Chambolle, 2011) cost two sparse products
each. Their multipliers give a valid bound at any step, and it approaches that of the LP.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..presolve import scaled_for_solver
from ..program import Program
from ..runtime._deadline import checkpoint
from ..state import Engine, SolveState, Steps
from ._evidence import bound_from_duals
from ._formulation import mccormick

#: The number of constraints above which a model gets a first-order bound before its LP.
LARGE = 30_000
#: The steps in an epoch. Each epoch restarts from the average of the one before.
_STEPS = 60
#: The most epochs.
_EPOCHS = 20
#: Stop when an epoch lowers the bound by less than this share.
_STALL = 0.003


def first_order_bounds(model: Program, deadline: float) -> Iterator[float]:
    """The best bound after each restart. It leaves out the model's constant."""
    lp = scaled_for_solver(model).program
    rows, columns, sizes = lp.rows, lp.rows.T.tocsr(), abs(lp.rows)
    unit = float(np.abs(lp.cost[lp.cost != 0]).mean()) if lp.cost.any() else 1.0
    cost = lp.cost / unit
    primal_step, dual_step = (1 / sizes.sum(axis=axis).clip(1e-12) for axis in (0, 1))
    x, duals = lp.nearest(np.zeros(lp.n)), np.zeros(lp.m)
    history = [lp.naive_bound()]
    while len(history) <= _EPOCHS and time.monotonic() < deadline:
        x_sum, dual_sum = np.zeros(lp.n), np.zeros(lp.m)
        for _ in range(_STEPS):
            checkpoint()
            new = np.clip(x + primal_step * (cost - columns @ duals), lp.low, lp.high)
            pushed = duals / dual_step + rows @ (2 * new - x)
            x, duals = new, dual_step * (pushed - np.clip(pushed, lp.lower, lp.upper))
            x_sum += x
            dual_sum += duals
        x, duals = x_sum / _STEPS, dual_sum / _STEPS
        history.append(bound_from_duals(lp, unit * duals, lp.cost))
        yield lp.constant + min(history)
        if math.isclose(history[-1], history[-2], rel_tol=_STALL):
            break


class FirstOrderBound(Engine):
    """Bounds the McCormick model while the MILP solver is still at work on its first LP.

    It ends after a few epochs and seldom proves anything, so it takes turns as a helper.
    """

    name = "first_order"
    timing = "lp"
    is_repeatable = False
    has_bound = False
    is_eager = True

    def __init__(self, state: SolveState) -> None:
        super().__init__()
        self._state = state

    @staticmethod
    def accepts(program: Program) -> bool:
        """Most products get two linking constraints."""
        products = len(program.products)
        return products > 0 and program.m + 2 * products > LARGE

    def steps(self) -> Steps[None]:
        model = mccormick(replace(self._state.program, constant=0.0))
        for bound in first_order_bounds(model, self._state.deadline):
            if math.isfinite(bound):
                self._state.claim(bound)
            yield 0.0
