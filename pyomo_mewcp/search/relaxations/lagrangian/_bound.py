"""The Lagrangian relaxation with upper planes, for one constraint or a surrogate of several.

Each pair weight is split between its two variables. With a price mu_i on the constraint times x_i
and a price lambda on the constraint itself, the bound is a sum of positive parts, and it holds for
any split and any prices. The best ones solve a linear program, which is approached here by
restarted primal-dual steps: one vectorised pass over the pairs each, in single precision. The bound
is then evaluated in double precision.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....data._data import Array
from ....runtime import _work
from ....runtime._jit import finite_kernel
from ....state import SolveState, Steps
from ..._bqp import BQP, FREE
from ..._knapsack import Knapsack
from .._contract import Estimate, Relaxation, Subproblem
from ._dive import enumeration
from ._surrogate import with_surrogate

#: The steps in an epoch. Each epoch restarts from the average of the one before.
_EPOCH = 50
#: The most epochs at a node.
_MAX_EPOCHS = 60
#: Stop when an epoch closes less than this share of what is left to close.
_STALL = 0.05
#: The dual steps' length relative to the primal ones'.
_OMEGA = 0.5
#: The variables are complemented if the middle of the constraint's range is above this share of the
#: total size. The upper planes are then tighter on the items that are left out.
_FULL = 0.7
#: The most variables for the depth-first search, which holds 5 n^2 numbers and gains nothing on
#: larger problems.
_DIVE_VARIABLES = 300
#: The rows of `_Warm.vectors`: the point, and the multipliers of each side of the constraint times
#: x_i.
_X, _ABOVE, _BELOW = range(3)


class _Warm(NamedTuple):
    #: y_ij, the price of y_ij <= x_i, and that of y_ij <= x_j.
    matrices: Array
    vectors: Array
    #: The prices on the constraint's two sides.
    prices: Array
    #: What the pair weights and the sizes were divided by.
    units: tuple[float, float]
    flipped: Array


@finite_kernel
def _epoch(sack: Knapsack, warm: _Warm, steps: int) -> None:
    """Take diagonally preconditioned primal-dual steps, and leave their average."""
    linear, pairs, sizes, least, most = sack.linear, sack.pairs, sack.sizes, sack.least, sack.most
    matrices, vectors, prices = warm.matrices, warm.vectors, warm.prices
    n, f, omega = len(linear), np.float32, _OMEGA
    sums, vector_sums = np.zeros((3, n, n), np.float32), np.zeros((3, n))
    leaving, ahead, price_of = np.zeros(n), np.zeros(n, np.float32), np.zeros(n, np.float32)
    x_step, row_step, total, above_sum, below_sum = np.zeros(n), np.zeros(n), 1e-9, 0.0, 0.0
    for i in range(n):
        total += sizes[i]
    weight = max(1.0, min(most, total))  # makes the constraint's price about as large as the others
    for i in range(n):
        degree = reach = 0.0
        for j in range(n):
            leaving[i] += matrices[1, i, j]
            if pairs[i, j] > 0 or least > 0:
                degree, reach = degree + 1, reach + sizes[j]
        x_step[i] = 1 / (omega * (1 + degree + weight * (1 + sizes[i])))
        row_step[i] = omega / (reach + weight)
    y_step, link_step, zero, one = f(0.25 / omega), f(0.5 * omega), f(0), f(1)
    for _ in range(steps):
        load = 0.0
        for i in range(n):
            above, below, old = vectors[_ABOVE, i], vectors[_BELOW, i], vectors[_X, i]
            slope = linear[i] + leaving[i] - (prices[0] - prices[1]) * sizes[i]
            slope += above * (most - sizes[i]) - below * (least - sizes[i])
            vectors[_X, i] = min(max(old + x_step[i] * slope, 0.0), 1.0)
            ahead[i], price_of[i] = 2 * vectors[_X, i] - old, above - below
            load += sizes[i] * ahead[i]
        for i in range(n):
            y, own, other, q = matrices[0, i], matrices[1, i], matrices[2, i], pairs[i]
            y_sum, own_sum, other_sum = sums[0, i], sums[1, i], sums[2, i]
            size, price, xi, out, used = sizes[i], price_of[i], ahead[i], zero, zero
            for j in range(n):
                gain = q[j] - (own[j] + other[j]) - (price * sizes[j] + price_of[j] * size)
                new = min(
                    max(y[j] + y_step * gain / max(one, f(0.25) * (f(2) + size + sizes[j])), zero),
                    one,
                )
                far = new + new - y[j]
                u = max(own[j] + link_step * (far - xi), zero)
                v = max(other[j] + link_step * (far - ahead[j]), zero)
                y[j], own[j], other[j] = new, u, v
                out += u
                used += sizes[j] * far
            for j in range(n):
                y_sum[j] += y[j]
                own_sum[j] += own[j]
                other_sum[j] += other[j]
            leaving[i] = out
            above = vectors[_ABOVE, i] + row_step[i] * (used - (most - size) * xi)
            below = vectors[_BELOW, i] + row_step[i] * ((least - size) * xi - used)
            vectors[_ABOVE, i] = max(above, 0.0)
            vectors[_BELOW, i] = max(below, 0.0) if least > 0 else 0.0
            for line in range(3):
                vector_sums[line, i] += vectors[line, i]
        prices[0] = max(prices[0] + omega * weight / total * (load - most), 0.0)
        prices[1] = max(prices[1] + omega * weight / total * (least - load), 0.0) * (least > 0)
        above_sum, below_sum = above_sum + prices[0], below_sum + prices[1]
    prices[0], prices[1] = above_sum / steps, below_sum / steps
    for line in range(3):
        for i in range(n):
            vectors[line, i] = vector_sums[line, i] / steps
            for j in range(n):
                matrices[line, i, j] = sums[line, i, j] / f(steps)


@finite_kernel
def _planes(
    pairs: Array, sizes: Array, mu: Array, matrices: Array, unit: float, net: Array, heights: Array
) -> None:
    """Split each weight, less its prices, as `net[i, j] + net[j, i]`, and add up the planes."""
    for i in range(len(mu)):
        net[i, i] = 0.0
        for j in range(i):
            left = pairs[i, j] - mu[i] * sizes[j] - mu[j] * sizes[i]
            mine = (left + unit * (matrices[1, i, j] - matrices[2, i, j])) / 2
            net[i, j] = min(max(mine, 0.0), left) if left > 0 else left / 2
            net[j, i] = left - net[i, j]
            heights[i] += max(net[i, j], 0.0)
            heights[j] += max(net[j, i], 0.0)


class Lagrangian(Relaxation):
    """The bound of the LP with the knapsack constraint's RLT products, by first-order steps."""

    name = "lagrangian"
    #: It holds about 65 n^2 bytes.
    max_variables = 4000

    def accepts(self, bqp: BQP) -> bool:
        """Beyond `max_variables`, it has to wait until fixing has left fewer."""
        return not bqp.nonbinaries

    def prepare(self, state: SolveState, bqp: BQP) -> Steps[BQP]:
        if bqp.m <= 1 or not state.parts.is_on("surrogate"):
            return bqp
        return (yield from state.parts.measured("surrogate", with_surrogate(state, bqp, self)))[0]

    def evaluate(self, node: Subproblem) -> Steps[Estimate]:
        state, sack, n = node.state, Knapsack.of(node.bqp), node.bqp.n
        if sack.least + sack.most > 2 * _FULL * sack.sizes.sum():
            sack = Knapsack.of(node.bqp, complement=True)
        warm = _start(sack, node)
        unit, size_unit = warm.units
        pairs = (sack.pairs / unit).astype(np.float32)
        np.fill_diagonal(pairs, -1e9)  # keeps y_ii at zero
        scaled = sack._replace(
            linear=sack.linear / unit,
            pairs=pairs,
            sizes=(sack.sizes / size_unit).astype(np.float32),
            least=sack.least / size_unit,
            most=sack.most / size_unit,
        )
        steps = max(2, min(_EPOCH, int(1e8 / n**2)))
        best, history = None, [np.inf]
        yield _work.LAGRANGIAN_NODE
        for _ in range(_MAX_EPOCHS):
            _epoch(scaled, warm, steps)
            yield _work.lagrangian_epoch(n, steps)
            dual = _Dual(sack, warm)
            best = dual if best is None or dual.bound < best.bound else best
            node.report(best.bound)
            history.append(best.bound)
            left = best.bound - state.cutoff
            back = 3 if node.warm else 6  # the epochs over which progress is measured
            stalled = (
                len(history) > back and history[-1 - back] - best.bound <= back * _STALL * left
            )
            if left < 0 or stalled or state.should_stop():
                break
        assert best is not None
        x = warm.vectors[_X]
        down, up = best.probe() if best.bound >= state.cutoff else (np.full(n, best.bound),) * 2
        down, up = np.where(sack.flipped, [up, down], [down, up])
        branch = int(np.argmax((np.minimum(x, 1 - x) + 1e-6) * (sack.sizes + 0.01 * size_unit)))
        estimate = Estimate(best.bound, sack.point(x), down, up, branch, warm)
        if n <= _DIVE_VARIABLES:
            estimate.enumeration = lambda: enumeration(node, sack, best.shares())
        return estimate


def _start(sack: Knapsack, node: Subproblem) -> _Warm:
    if (
        node.warm is not None
        and (node.warm.flipped[node.fixed_since == FREE] == sack.flipped).all()
    ):
        old, keep = node.warm, np.flatnonzero(node.fixed_since == FREE)
        matrices = old.matrices.take(keep, axis=1).take(keep, axis=2)
        return _Warm(
            matrices, old.vectors.take(keep, axis=1), old.prices.copy(), old.units, sack.flipped
        )
    n, sizes, weights = len(sack.sizes), sack.sizes, np.abs(sack.pairs)
    unit = weights.sum() / np.count_nonzero(weights) if weights.any() else 0.0
    unit = (
        float(max(unit, np.abs(sack.linear).mean() / n, 1e-12 * np.abs(sack.linear).max())) or 1.0
    )
    vectors = np.zeros((3, n))
    vectors[_X] = min(1.0, sack.most / (sizes.sum() or 1.0))
    matrices = np.zeros((3, n, n), np.float32)
    return _Warm(matrices, vectors, np.zeros(2), (unit, float(sizes.mean()) or 1.0), sack.flipped)


class _Dual:
    """The bound that some multipliers give, with the best price on the constraint itself."""

    def __init__(self, sack: Knapsack, warm: _Warm) -> None:
        self.sack, (unit, size_unit), sizes = sack, warm.units, sack.sizes
        self.mu = mu = (warm.vectors[_ABOVE] - warm.vectors[_BELOW]) * (unit / size_unit)
        heights = sack.linear + mu * (np.where(mu > 0, sack.most, sack.least) - sizes)
        self.net = np.empty_like(sack.pairs)
        _planes(sack.pairs, sizes, mu, warm.matrices, unit, self.net, heights)
        price, wanted = 0.0, sizes @ (heights > 0)
        if sizes.any() and not sack.least <= wanted <= sack.most:
            ratios = heights[sizes > 0] / sizes[sizes > 0]
            order = np.argsort(-ratios)
            filled = np.cumsum(sizes[sizes > 0][order])
            last = np.searchsorted(filled, sack.most if wanted > sack.most else sack.least)
            price = ratios[order[min(int(last), len(order) - 1)]]
        self.reduced = heights - price * sizes
        self.base = sack.constant + price * (sack.most if price > 0 else sack.least)
        self.price = price
        self.bound = float(self.base + self.reduced.clip(0).sum())

    def shares(self) -> Array:
        shares = self.net + np.outer(self.mu, self.sack.sizes)
        np.fill_diagonal(shares, 0.0)
        return shares

    def probe(self) -> tuple[Array, Array]:
        """The bound with each variable left out, and with it chosen, at the same multipliers."""
        sack, net = self.sack, self.net
        without = self.reduced[:, None] - net.clip(0)  # plane j once variable k is no item of it
        np.fill_diagonal(without, -np.inf)
        down = self.base + without.clip(0).sum(axis=0)
        keeping = self.reduced + (without + net).clip(0).sum(axis=0)
        whole = sack.pairs - np.outer(self.mu, sack.sizes)  # plane k hands its shares over
        giving = sack.linear - self.price * sack.sizes + (without + whole).clip(0).sum(axis=0)
        return down, self.base + np.minimum(keeping, giving)
