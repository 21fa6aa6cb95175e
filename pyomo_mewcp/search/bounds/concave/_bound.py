"""The concave bound, for a count of nodes or a budget.

Let lambda be the largest eigenvalue of the weights C on the plane sum(x) = k. There
x'(C - lambda I)x / 2 + lambda k / 2 is concave, and it equals the pair weight at every 0-1 point.
So its tangent plane at any point of the plane is a bound. For distances between points lambda is
negative, and the bound is very close (Spiers, Bui and Loxton use the same concavity).

A budget gets a price, and each count k that it allows is bounded by itself. Few of them reach the
cutoff. Each node that is fixed lowers lambda, so a large knapsack shrinks in rounds to a core.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .... import _work
from ...._data import Array
from ...._tolerances import SUMMATION
from ....problem import MAX_NODES
from ..._bqp import BQP, FREE, Surrogate
from ..._knapsack import exact_count
from .._contract import Estimate, Subproblem
from ._ascent import Ascent
from ._shift import EXACT_NODES, concave_shift

#: The most counts that get a tangent of their own: at the root, and below it.
_TANGENTS, _WARM_TANGENTS = 12, 4
#: A large node keeps its ancestor's shift while it has this share of that one's variables.
_SAME_SHIFT = 0.8


class _Warm(NamedTuple):
    x: Array
    price: float
    #: The counts that reached the cutoff, and a bound on all others.
    counts: Array
    rest: float
    #: It holds for every descendant. It was computed for so many variables.
    shift: float
    shift_nodes: int


class _Planes:
    """For each count, the lowest plane so far that lies above the objective."""

    def __init__(self, bqp: BQP, budget: Surrogate, shift: float, counts: Array) -> None:
        self._bqp, self._budget, self._shift, self.counts = bqp, budget, shift, counts
        self._means = bqp.pairs.mean(axis=1)
        self.bounds = np.full(len(counts), np.inf)
        #: Each count's slopes, less the count times the means.
        self._slopes: dict[int, Array] = {}

    def add(self, x: Array, price: float, cutoff: float) -> float:
        """Try the tangent at x on the open counts. Returns the nominal seconds."""
        bqp, (sizes, lower, upper), n = self._bqp, self._budget, len(x)
        x = x - x.mean()
        curve = bqp.pairs @ x - self._shift * x
        curve -= curve.mean()
        work, height = _work.product(n), bqp.constant - x @ curve / 2
        for charge in {price, 0.0}:
            side = upper if charge > 0 else lower if charge < 0 else 0.0
            base = height + charge * side + SUMMATION * abs(charge) * np.abs(sizes).sum()
            slope, open_ = (
                bqp.linear + curve - charge * sizes,
                np.flatnonzero(self.bounds >= cutoff),
            )
            for place in open_.tolist():
                k = int(self.counts[place])
                level = base + (self._shift * (k - k * k / n) - self._means.mean() * k * k) / 2
                bound = level + np.sort(slope + k * self._means)[n - k :].sum()
                if bound < self.bounds[place]:
                    self.bounds[place], self._slopes[place] = bound, slope
            work += len(open_) * _work.ascent(n, 4)
        return work

    def probe(self, place: int) -> tuple[Array, Array]:
        """One count's bound with each node out, and in."""
        k, bound = int(self.counts[place]), self.bounds[place]
        slope = self._slopes[place] + k * self._means
        ranked = np.concatenate([[np.inf], np.sort(slope)[::-1], [-np.inf]])
        return bound - (slope - ranked[k + 1]).clip(0), bound - (ranked[k] - slope).clip(0)


class Concave:
    name = "concave"
    max_nodes = MAX_NODES

    @staticmethod
    def accepts(bqp: BQP) -> bool:
        if bqp.amounts or bqp.n > Concave.max_nodes:
            return False
        return exact_count(bqp) is not None or bool(np.ptp(_budget(bqp).alpha))

    def evaluate(self, node: Subproblem) -> Estimate:
        bqp, state, budget, n = node.bqp, node.state, _budget(node.bqp), node.bqp.n
        start, work = _start(node, budget)
        x, price, rest = start.x, start.price, start.rest
        planes = _Planes(bqp, budget, start.shift, start.counts)
        ascent, points = Ascent(bqp, budget, start.shift, state), dict[int, tuple[Array, float]]()
        bounds, waiting = planes.bounds, np.arange(len(start.counts))
        for _ in range(_TANGENTS if node.warm is None else _WARM_TANGENTS):
            if not len(waiting):
                break
            nearness = -np.abs(start.counts[waiting] - x.sum())
            place = int(waiting[(bounds[waiting] if points else nearness).argmax()])
            trial, x = ascent.solve(int(start.counts[place]), x, price)
            points[place], price = (x, trial.price), trial.price
            work += planes.add(trial.x, price, state.cutoff)
            node.report(max(bounds.max(), rest))
            waiting = waiting[(waiting != place) & (bounds[waiting] >= state.cutoff)]
            if state.should_stop():
                break
        open_ = bounds >= state.cutoff
        rest = float(bounds[~open_].max(initial=rest))
        sides = np.full((2, n), rest)
        for place in np.flatnonzero(open_).tolist():
            sides = np.maximum(sides, planes.probe(place))
        if points:
            x, price = points[max(points, key=lambda place: bounds[place])]
        warm = start._replace(x=x, price=price, counts=start.counts[open_], rest=rest)
        branch, bound = int(np.abs(x - 0.5).argmin()), float(bounds.max(initial=rest))
        return Estimate(bound, x.clip(0, 1), sides[0], sides[1], branch, warm, work + ascent.work)


def _budget(bqp: BQP) -> Surrogate:
    """The row that gets a price. Where there is none, it is empty."""
    if bqp.surrogate is not None:
        return bqp.surrogate
    if bqp.m == 1:
        return Surrogate(bqp.row(0), float(bqp.lower[0]), float(bqp.upper[0]))
    return Surrogate(np.zeros(bqp.n), 0.0, 0.0)


def _counts(bqp: BQP, budget: Surrogate) -> Array:
    """How many nodes the rows may allow."""
    sizes, counts = np.sort(budget.alpha), np.arange(bqp.n + 1)
    error = SUMMATION * bqp.n * np.abs(sizes).sum()
    allowed = np.cumsum(np.append(0, sizes)) <= budget.upper + error
    allowed &= np.cumsum(np.append(0, sizes[::-1])) >= budget.lower - error
    if (count := exact_count(bqp)) is not None:
        allowed &= counts == count
    return counts[allowed]


def _start(node: Subproblem, budget: Surrogate) -> tuple[_Warm, float]:
    """What is known before the ascent, and the nominal seconds for it."""
    bqp, n, counts = node.bqp, node.bqp.n, _counts(node.bqp, budget)
    if node.warm is None:
        best = node.state.incumbent
        chosen = best.sum() if best is not None and len(best) == n else counts.max(initial=0)
        start = _Warm(np.full(n, chosen / n), 0.0, counts, -math.inf, math.inf, 0)
    else:
        since, start = node.fixed_since, node.warm
        counts = np.intersect1d(counts, start.counts - (since == 1).sum())
        start = start._replace(x=start.x[since == FREE].clip(0, 1), counts=counts)
    if (start.price > 0 and budget.upper == np.inf) or (
        start.price < 0 and budget.lower == -np.inf
    ):
        start = start._replace(price=0.0)
    if max(EXACT_NODES, _SAME_SHIFT * start.shift_nodes) < n <= start.shift_nodes:
        return start, _work.CONCAVE_NODE
    shift, work = concave_shift(bqp.pairs, node.state.should_stop)
    return start._replace(shift=min(shift, start.shift), shift_nodes=n), _work.CONCAVE_NODE + work
