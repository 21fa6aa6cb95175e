"""The concave bound, for choosing exactly m nodes.

Let lambda be the largest eigenvalue of the weights C on the plane sum(x) = m. There
x'(C - lambda I)x / 2 + lambda m / 2 is concave, and it equals the pair weight at every 0-1 point.
So its tangent plane at any point of the plane is a bound. For distances between points lambda is
negative, and the bound is very close (Spiers, Bui and Loxton use the same concavity).
"""

from __future__ import annotations

import numpy as np

from ... import _work
from ..._data import Array
from ..._jit import finite_kernel
from .._bqp import BQP
from .._knapsack import exact_count
from ._contract import Estimate, Subproblem


@finite_kernel
def _ascend(pairs: Array, shift: float, x: Array, slope: Array, steps: int, enough: float) -> int:
    """Move weight from the worst node to the best, as far as it pays."""
    for step in range(steps):
        i, j, high, low = -1, -1, -1e300, 1e300
        for k in range(len(x)):
            if x[k] < 1 and slope[k] > high:
                i, high = k, slope[k]
            if x[k] > 0 and slope[k] < low:
                j, low = k, slope[k]
        if i < 0 or j < 0 or high - low <= enough:
            return step
        move = min(1 - x[i], x[j], (high - low) / max(2 * (pairs[i, j] + shift), 1e-100))
        x[i], x[j] = x[i] + move, x[j] - move
        for k in range(len(x)):
            slope[k] += move * (pairs[i, k] - pairs[j, k])
        slope[i] -= move * shift
        slope[j] += move * shift
    return steps


class Concave:
    name = "concave"
    max_nodes = 2000

    @staticmethod
    def accepts(bqp: BQP) -> bool:
        return exact_count(bqp) is not None and bqp.n <= Concave.max_nodes

    def evaluate(self, node: Subproblem) -> Estimate:
        bqp, n, m = node.bqp, node.bqp.n, exact_count(node.bqp) or 0
        means, size = bqp.pairs.mean(axis=1), float(np.linalg.norm(bqp.pairs))
        # Centred, and with the direction across the plane pushed below every other eigenvalue.
        centred = bqp.pairs - means - means[:, None] + (means.mean() - size / n)
        shift = float(np.linalg.eigvalsh(centred)[-1]) + 1e-13 * size
        x = np.full(n, m / n)
        slope = bqp.linear + bqp.pairs @ x - shift * x
        steps = _ascend(bqp.pairs, shift, x, slope, 50 * n, 1e-7 * size / n)
        x += (m - x.sum()) / n
        curve = bqp.pairs @ x - shift * x
        slope = bqp.linear + curve
        ranked = np.sort(slope)[::-1]
        bound = float(bqp.constant + (shift * m - x @ curve) / 2 + ranked[:m].sum())
        down = bound - (slope - ranked[min(m, n - 1)]).clip(0)
        up = bound - (ranked[max(m - 1, 0)] - slope).clip(0)
        work = _work.concave_bound(n, steps)
        return Estimate(bound, x.clip(0, 1), down, up, int(np.abs(x - 0.5).argmin()), None, work)
