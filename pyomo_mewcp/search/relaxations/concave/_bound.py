"""The concave relaxation, for a cardinality constraint or a budget.

Let lambda be the largest eigenvalue of the weights C on the plane sum(x) = k. There
x'(C - lambda I)x / 2 + lambda k / 2 is concave, and it equals the pair weight at every 0-1 point.
So its tangent plane at any point of the plane is a bound. For distances between points lambda is
negative, and the bound is very close (Spiers, Bui and Loxton use the same concavity).

A budget gets a price, and each count k that it allows is bounded by itself. Few of them reach the
cutoff. Each variable that is fixed lowers lambda, so a large knapsack shrinks in rounds to a core.

A variable that is firmly in or out can bear an extra shift of its own, which lowers lambda much as
fixing it would.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....data._data import Array
from ....data._tolerances import SUMMATION
from ....problem import MAX_NODES
from ....runtime import _work
from ....state import SolveState, Steps
from ..._bqp import BQP, FREE, Surrogate
from ..._knapsack import exact_count
from .._contract import AGAIN, Estimate, Relaxation, Subproblem
from ..lagrangian._bound import Lagrangian
from ._ascent import Ascent
from ._shift import EXACT_VARIABLES, MANY_VARIABLES, Shift, concave_shift

#: The most counts that get a tangent of their own: at the root, and below it.
_TANGENTS, _WARM_TANGENTS = 12, 4
#: With several constraints, the fewest variables for which it is used, on their surrogate.
_WITH_SURROGATE = 250
#: A large node keeps its ancestor's shift while it has this share of that one's variables.
_SAME_SHIFT = 0.8
#: The share of a variable's reduced cost that goes into its extra shift.
_SPENT = 0.9
#: The most times that the extra shifts are renewed at a node.
_RENEWALS = 6
#: Renewing stops once it leaves more than this share of the gap.
_PROGRESS = 0.85


class _Warm(NamedTuple):
    x: Array
    price: float
    #: The counts that reached the cutoff, and a bound on all others.
    counts: Array
    rest: float
    #: The shift, which holds for every descendant, and the number of variables it was found for.
    shift: Shift
    shift_variables: int
    #: What each variable's own shift adds to that.
    extra: Array


class _Planes:
    """For each count, the lowest upper plane of the objective so far."""

    def __init__(self, bqp: BQP, budget: Surrogate, shift: Shift, counts: Array) -> None:
        self._bqp, self._budget, self.counts = bqp, budget, counts
        self._shift, self._stiffness = shift
        self._means = bqp.pairs.mean(axis=1)
        self.bounds = np.full(len(counts), np.inf)
        #: Each count's point less its mean, and its slopes less the count times the means.
        self._tangents: dict[int, tuple[Array, Array]] = {}

    def add(self, x: Array, price: float, state: SolveState) -> float:
        """Try the tangent at x on the open counts. Returns the deterministic seconds."""
        bqp, sizes, n = self._bqp, self._budget.alpha, len(x)
        x = x - x.mean()
        curve = bqp.pairs @ x - self._shift * x
        curve -= curve.mean()
        work, height = _work.product(n), bqp.constant - x @ curve / 2
        for charge in {price, 0.0}:
            side = self._budget.priced_side(charge)
            base = height + charge * side + SUMMATION * abs(charge) * np.abs(sizes).sum()
            slope = bqp.linear + curve - charge * sizes
            open_ = np.flatnonzero(self.bounds >= state.cutoff)
            for place in open_.tolist():
                if self._tangents and state.should_stop():
                    return work
                k = int(self.counts[place])
                level = base + (self._shift * (k - k * k / n) - self._means.mean() * k * k) / 2
                bound = level + np.sort(slope + k * self._means)[n - k :].sum()
                if bound < self.bounds[place]:
                    self.bounds[place], self._tangents[place] = bound, (x, slope)
            work += len(open_) * _work.ascent(n, 4)
        return work

    def reduced_costs(self, place: int) -> tuple[Array, Array]:
        """What one count's upper plane loses with each variable fixed at 0, and at 1."""
        k = int(self.counts[place])
        slope = self._tangents[place][1] + k * self._means
        ranked = np.concatenate([[np.inf], np.sort(slope)[::-1], [-np.inf]])
        return (slope - ranked[k + 1]).clip(0), (ranked[k] - slope).clip(0)

    def probe(self, place: int) -> tuple[Array, Array]:
        """One count's bounds with each variable at 0 and at 1, tightened by the curvature."""
        x = self._tangents[place][0] + self.counts[place] / self._bqp.n
        bound, (out, in_) = self.bounds[place], self.reduced_costs(place)
        bend = self._stiffness / 2
        return bound - out - bend * x**2, bound - in_ - bend * (1 - x) ** 2


class Concave(Relaxation):
    """Bounds each possible number of selected items by a tangent of the concave form."""

    name = "concave"
    max_variables = MAX_NODES

    def accepts(self, bqp: BQP) -> bool:
        if bqp.nonbinaries or bqp.n > Concave.max_variables:
            return False
        if exact_count(bqp) is not None or bqp.n > Lagrangian.max_variables:
            return True
        has_sizes = len(np.unique(_budget(bqp).alpha)) > 1
        return has_sizes and (bqp.m == 1 or bqp.n >= _WITH_SURROGATE)

    def evaluate(self, node: Subproblem) -> Steps[Estimate]:
        state, budget = node.state, _budget(node.bqp)
        tangents = _TANGENTS if node.warm is None else _WARM_TANGENTS
        best, costs = yield from _estimate(node, budget, _start(node, budget), tangents)
        for _ in range(_RENEWALS if node.bqp.n >= MANY_VARIABLES else 0):
            left, settled = best.bound - state.cutoff, np.minimum(best.down, best.up) < state.cutoff
            if left < 0 or settled.mean() >= AGAIN or state.should_stop():
                break
            extra = _SPENT * (2 * costs + best.warm.extra)
            start = best.warm._replace(extra=extra, shift_variables=0)
            found, costs = yield from _estimate(node, budget, start, tangents)
            down, up = np.minimum(found.down, best.down), np.minimum(found.up, best.up)
            lower = found if found.bound < best.bound else best
            best = replace(lower, down=down, up=up)
            if found.bound - state.cutoff > _PROGRESS * left:
                break
        return best


def _estimate(
    node: Subproblem, budget: Surrogate, start: _Warm, tangents: int
) -> Steps[tuple[Estimate, Array]]:
    """With the extra shifts of `start`. Also returns the size of each variable's reduced cost."""
    bqp, state, n = node.bqp, node.state, node.bqp.n
    yield _work.CONCAVE_NODE
    if start.extra.any():
        bqp = replace(bqp, linear=bqp.linear + start.extra / 2, pairs=bqp.pairs.copy())
        np.fill_diagonal(bqp.pairs, -start.extra)
    if not start.shift_variables or n <= max(EXACT_VARIABLES, _SAME_SHIFT * start.shift_variables):
        shift, spent = concave_shift(bqp.pairs, state.should_stop)
        start = start._replace(shift=shift, shift_variables=n)
        yield spent
    if state.should_stop() and n > EXACT_VARIABLES:
        unknown = np.full(n, np.inf)
        return Estimate(np.inf, start.x, unknown, unknown, 0, start), np.zeros(n)
    planes = _Planes(bqp, budget, start.shift, start.counts)
    ascent = Ascent(bqp, budget, start.shift.value, state)
    bounds, waiting = planes.bounds, np.arange(len(start.counts))
    x, price, points = start.x, start.price, dict[int, tuple[Array, float]]()
    while len(waiting) and len(points) < tangents and not (points and state.should_stop()):
        nearness = -np.abs(start.counts[waiting] - x.sum())
        place = int(waiting[(bounds[waiting] if points else nearness).argmax()])
        trial, x = ascent.solve(int(start.counts[place]), x, price)
        points[place], price = (x, trial.price), trial.price
        work = planes.add(trial.x, price, state) + ascent.spent()
        node.report(max(bounds.max(), start.rest))
        yield work
        waiting = waiting[(waiting != place) & (bounds[waiting] >= state.cutoff)]
    open_ = bounds >= state.cutoff
    rest = float(bounds[~open_].max(initial=start.rest))
    sides, costs = np.full((2, n), rest), np.zeros(n)
    for place in np.flatnonzero(open_).tolist():
        late = state.should_stop()
        sides = np.maximum(sides, bounds.max() if late else planes.probe(place))
        if late:
            break
    if open_.any() and not state.should_stop():
        place = max(points, key=lambda place: bounds[place])
        (x, price), costs = points[place], np.maximum(*planes.reduced_costs(place))
    warm = start._replace(x=x, price=price, counts=start.counts[open_], rest=rest)
    branch, bound = int(np.abs(x - 0.5).argmin()), float(bounds.max(initial=rest))
    estimate = Estimate(bound, x.clip(0, 1), sides[0], sides[1], branch, warm)
    return estimate, np.where(costs < np.inf, costs, 0.0)


def _budget(bqp: BQP) -> Surrogate:
    """The constraint that gets a price. Where there is none, it is empty."""
    if bqp.surrogate is not None:
        return bqp.surrogate
    if bqp.m == 1:
        return Surrogate(bqp.row(0), float(bqp.lower[0]), float(bqp.upper[0]))
    return Surrogate(np.zeros(bqp.n), 0.0, 0.0)


def _counts(bqp: BQP, budget: Surrogate) -> Array:
    """The numbers of selected items that the constraints may allow."""
    sizes, counts = np.sort(budget.alpha), np.arange(bqp.n + 1)
    error = SUMMATION * bqp.n * np.abs(sizes).sum()
    allowed = np.cumsum(np.append(0, sizes)) <= budget.upper + error
    allowed &= np.cumsum(np.append(0, sizes[::-1])) >= budget.lower - error
    if (count := exact_count(bqp)) is not None:
        allowed &= counts == count
    return counts[allowed]


def _start(node: Subproblem, budget: Surrogate) -> _Warm:
    n, counts = node.bqp.n, _counts(node.bqp, budget)
    if node.warm is None:
        best = node.state.incumbent
        chosen = best.sum() if best is not None and len(best) == n else counts.max(initial=0)
        no_shift = Shift(math.inf, np.zeros(n))
        return _Warm(np.full(n, chosen / n), 0.0, counts, -math.inf, no_shift, 0, np.zeros(n))
    old, free = node.warm, node.fixed_since == FREE
    side = budget.upper if old.price > 0 else budget.lower
    return old._replace(
        x=old.x[free].clip(0, 1),
        price=old.price if np.isfinite(side) else 0.0,
        counts=np.intersect1d(counts, old.counts - (node.fixed_since == 1).sum()),
        shift=Shift(old.shift.value, old.shift.stiffness[free]),
        extra=old.extra[free],
    )
