"""Maximise the concave form over the points with a given count, with a price on the budget."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....data._data import Array
from ....runtime import _work
from ....runtime._jit import finite_kernel
from ....state import SolveState
from ..._bqp import BQP, Surrogate

#: The most multipliers of the budget that are tried for one count.
_PRICES = 30
#: The most runs of the kernel for one multiplier.
_RUNS = 50
#: The most entries that one run looks at, so that the clock is read often.
_RUN_ENTRIES = 3e7
#: The ascent stops once its own gap is this share of the distance from the bound to the cutoff.
_ACCURACY = 0.01


@finite_kernel
def _ascend(pairs: Array, shift: float, x: Array, slope: Array, steps: int, enough: float) -> int:
    """Move weight to the variable with the best slope, from the one with which that gains most."""
    n, merits, own = len(x), np.empty(len(x)), np.empty(len(x))
    for k in range(n):
        own[k] = shift - pairs[k, k]
    for step in range(steps):
        high = -1e300
        for k in range(n):
            high = max(high, slope[k] if x[k] < 1 else -1e300)
        i = 0
        while i < n - 1 and not (x[i] < 1 and slope[i] >= high):
            i += 1
        top = 0.0
        for k in range(n):
            rise, curve = max(high - slope[k], 0.0), max(2 * pairs[i, k] + own[i] + own[k], 1e-100)
            move = min(x[k], 1 - x[i], rise / curve)
            merits[k] = move * (rise - move * curve / 2) if rise > enough else 0.0
            top = max(top, merits[k])
        if top <= 0:
            return step
        j = 0
        while j < n - 1 and merits[j] < top:
            j += 1
        curve = max(2 * pairs[i, j] + own[i] + own[j], 1e-100)
        move = min(1 - x[i], x[j], (high - slope[j]) / curve)
        x[i], x[j] = 1.0 if move == 1 - x[i] else x[i] + move, x[j] - move
        for k in range(n):
            slope[k] += move * (pairs[i, k] - pairs[j, k])
        slope[i] -= move * shift
        slope[j] += move * shift
    return steps


class Trial(NamedTuple):
    """The best point at one price."""

    price: float
    x: Array
    value: float
    load: float
    #: It comes from the kernel's running sums, so it guides the search but proves nothing.
    bound: float


class Ascent:
    """Maximises the concave form for one count, and searches for the budget's best multiplier."""

    def __init__(self, bqp: BQP, budget: Surrogate, shift: float, state: SolveState) -> None:
        self._bqp, self._budget, self._shift, self._state = bqp, budget, shift, state
        self._work = 0.0

    def spent(self) -> float:
        """The deterministic time since the last call."""
        work, self._work = self._work, 0.0
        return work

    def solve(self, count: int, x: Array, price: float) -> tuple[Trial, Array]:
        """From a point and a price: the trial with the lowest bound, and a point within budget."""
        bqp, (sizes, lower, upper) = self._bqp, self._budget
        x = _with_count(x, count)
        slope = bqp.linear + bqp.pairs @ x - self._shift * x
        self._work += _work.product(bqp.n)
        step = 0.05 * (abs(price) or (np.ptp(slope) or 1.0) / (np.ptp(sizes) or 1.0))
        best = heavy = light = None
        for _ in range(_PRICES):
            trial = self._at_price(count, x, slope, price)
            best = trial if best is None or trial.bound < best.bound else best
            if price > 0:
                wanted = upper
            elif price < 0:
                wanted = lower
            else:
                wanted = np.clip(trial.load, lower, upper)
            excess, point = trial.load - wanted, trial.x
            if abs(excess) <= 1e-9 * abs(wanted) or self._is_over(best.bound):
                break
            heavy, light = (trial, light) if excess > 0 else (heavy, trial)
            if heavy is None or light is None or heavy.load <= light.load:
                following, step = price + np.sign(excess) * step, 3 * step
                price = 0.0 if following * price < 0 else following
                continue
            share = np.clip((wanted - light.load) / (heavy.load - light.load), 0, 1)
            point = light.x + share * (heavy.x - light.x)
            if self._is_close(best.bound, light.value + share * (heavy.value - light.value)):
                break
            crossing = (heavy.value - light.value) / (heavy.load - light.load)
            if heavy.price < crossing < light.price:
                price = crossing
            else:
                price = (heavy.price + light.price) / 2
        assert best is not None
        return best, point

    def _at_price(self, count: int, x: Array, slope: Array, price: float) -> Trial:
        """Moves `x`, and keeps `slope` the gradient there."""
        bqp, sizes, n = self._bqp, self._budget.alpha, len(x)
        side = self._budget.priced_side(price)
        steps, net = min(n + 20, int(_RUN_ENTRIES / n)), slope - price * sizes
        for _ in range(_RUNS):
            taken = _ascend(bqp.pairs, self._shift, x, net, steps, 1e-11 * np.abs(net).max())
            self._work += _work.ascent(n, taken)
            slope[:], load = net + price * sizes, float(sizes @ x)
            value = bqp.constant + (x @ (bqp.linear + slope) + self._shift * count) / 2
            priced = value + price * (side - load)
            bound = priced + np.sort(net)[n - count :].sum() - net @ x
            if taken < steps or self._is_over(bound) or self._is_close(bound, priced):
                break
        return Trial(price, x.copy(), float(value), load, float(bound))

    def _is_over(self, bound: float) -> bool:
        return bound < self._state.cutoff or self._state.should_stop()

    def _is_close(self, bound: float, value: float) -> bool:
        return bound - value <= _ACCURACY * (bound - self._state.cutoff)


def _with_count(x: Array, count: int) -> Array:
    """A nearby point with that sum."""
    total, n = x.sum(), len(x)
    if total > count:
        return x * (count / total)
    return 1 - (1 - x) * ((n - count) / (n - total)) if total < count else x.copy()
