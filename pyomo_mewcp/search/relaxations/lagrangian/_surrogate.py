"""A surrogate constraint: the combination of constraints with the lowest Lagrangian bound."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....data._data import Array, Matrix
from ....data._rows import row_sums
from ....data._tolerances import SUMMATION
from ....state import SolveState, Steps
from ..._bqp import BQP, Surrogate
from .._contract import Estimate, Relaxation, Subproblem

#: The number of constraints, the longest first, that are tried as the surrogate by themselves.
_SINGLE = 2
#: The most updates of a combination's weights.
_UPDATES = 6
#: The deterministic seconds, for all trials together, after which the updates stop.
_WORK = 0.1
#: The first update multiplies the weight of the most violated constraint by the exponential of
#: this.
_FIRST_STEP = 0.8


def with_surrogate(state: SolveState, bqp: BQP, relaxation: Relaxation) -> Steps[BQP]:
    trials, lengths = _Trials(state, bqp, relaxation), np.diff(bqp.starts)
    positive = row_sums(bqp.rows, bqp.entries < 0) == 0
    for r in np.argsort(-lengths - bqp.equalities / 2, kind="stable")[:_SINGLE]:
        single = Surrogate(bqp.row(r), float(bqp.lower[r]), float(bqp.upper[r]))
        if bqp.n > relaxation.max_variables or state.should_stop():
            return replace(bqp, surrogate=single)
        yield from trials.bound(single)
    counts = bqp.equalities & (row_sums(bqp.rows, bqp.entries != 1) == 0)
    if counts.sum() > 1 and not state.should_stop():
        yield from trials.bound(_combined(bqp.rows, bqp.lower, bqp.upper, 1.0 * counts))
    for side, sign in ((bqp.upper, 1), (bqp.lower, -1)):
        rows = np.flatnonzero(positive & (lengths > 2) & np.isfinite(side) & (side > 0))
        if len(rows) > 1:
            yield from trials.balance(rows, side[rows], sign)
    return trials.best


def _combined(rows: Matrix, lower: Array, upper: Array, weights: Array) -> Surrogate:
    used = weights > 0
    alpha = weights @ rows
    whole = not (weights % 1).any() and not (rows.data % 1).any()
    error = 0.0 if whole else SUMMATION * len(alpha) * float(np.abs(alpha).sum())
    return Surrogate(
        alpha, weights[used] @ lower[used] - error, weights[used] @ upper[used] + error
    )


class _Trials:
    """Evaluates surrogates, and keeps the one with the lowest bound."""

    def __init__(self, state: SolveState, bqp: BQP, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self._state, self.best, self._lowest, self._work = state, bqp, np.inf, 0.0

    def bound(self, surrogate: Surrogate) -> Steps[Estimate]:
        bqp = replace(self.best, surrogate=surrogate)
        steps = self._relaxation.evaluate(Subproblem(bqp, self._state, self._state.offer))
        estimate, work = yield from self._state.parts.measured(None, steps)
        self._work += work
        if estimate.bound < self._lowest:
            self.best, self._lowest = bqp, estimate.bound
        return estimate

    def balance(self, chosen: Array, sides: Array, sign: int) -> Steps[None]:
        """Shift weight to the constraints whose given side the relaxation's point violates."""
        bqp = self.best
        rows, lower, upper = bqp.rows[chosen], bqp.lower[chosen].clip(0), bqp.upper[chosen]
        weights = 1 / sides
        for update in range(1, _UPDATES + 1):
            if self._work > _WORK or self._state.should_stop():
                return
            estimate = yield from self.bound(_combined(rows, lower, upper, weights))
            excess = sign * (rows @ estimate.x / sides - 1)
            if excess.max() <= 0:
                return
            weights = weights * np.exp(_FIRST_STEP / update * (excess / excess.max()).clip(-3))
