"""Several bounds as one, each used where it has been seen to pay.

The cheap bounds come first. If they settle nothing, the node can be enumerated under one of them,
or get the strong bound. That pays if its chance of closing the node, times what the enumeration is
estimated to cost, exceeds its own cost. The chance is learnt from nodes that were about as hard.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...runtime import _work
from .._bqp import BQP, FREE
from ._contract import AGAIN, Estimate, Relaxation, Subproblem

#: An enumeration cannot be interrupted, so it gets at most so many deterministic seconds.
_LONGEST = 0.4
#: It may take so many times its estimate.
_LEEWAY = 4.0
#: Most estimates are too low, by about this factor. Each outcome corrects it by this power.
_BIAS, _LEARNING = 1.5, 0.25
#: The chance that the strong bound is given before it has been tried. It is lower with one row,
#: where the planes' multipliers improve as the tree grows, and the estimates do not foresee that.
_FIRST_CHANCE, _WITH_ONE_ROW = 0.5, 0.25
#: An enumeration is of use if it is within so many times the strong bound's cost.
_NEAR = 1000
#: A cheap bound that has been of no use rests for twice as many nodes each time, up to so many.
_LONGEST_REST = 7
#: If the strong bound leaves so many times the cheap ones' gap, they work so many times as long as
#: it did before it is tried again. Not with several rows: there it takes a few nodes to converge.
_WEAKER, _PAUSE = 2, 8
#: An estimate takes this share of the strong bound's cost, within these deterministic seconds.
_SAMPLING, _SAMPLING_RANGE = 0.04, (1e-3, 1e-2)


class Portfolio:
    def __init__(
        self,
        cheap: Sequence[Relaxation],
        strong: Relaxation | None = None,
        enumerating: bool = True,
    ) -> None:
        self._cheap, self._strong, self._enumerating = list(cheap), strong, enumerating
        self._bounds = [*cheap, *([strong] if strong else [])]
        self.max_variables = max(bound.max_variables for bound in self._bounds)
        #: For each level of hardness, how often the strong bound was tried, and what it closed.
        self._tried: Counter[int] = Counter()
        self._closed: Counter[int] = Counter()
        self._first_chance = _FIRST_CHANCE
        self._projections = float(_work.ROOT_PROJECTIONS)
        #: For each cheap bound: by what its estimates have had to be multiplied, for how many
        #: nodes it last had to rest, and for how many it still has to.
        self._bias = [_BIAS] * len(cheap)
        self._rest, self._resting = [0] * len(cheap), [0] * len(cheap)
        self._used: set[str] = set()
        #: The deterministic seconds for which the strong bound still has to pause.
        self._pause = 0.0

    @property
    def name(self) -> str:
        """The bounds that have been used."""
        return " + ".join(b.name for b in self._bounds if b.name in self._used or not self._used)

    def accepts(self, bqp: BQP) -> bool:
        return all(bound.accepts(bqp) for bound in self._cheap)

    def _strong_cost(self, n: int) -> float:
        """Deterministic seconds for the strong bound at a node of this size, if it can be had."""
        if self._strong is None or n > self._strong.max_variables or self._pause > 0:
            return math.inf
        return self._projections * _work.full_projection(n)

    def evaluate(self, node: Subproblem) -> Estimate:
        starts, cost = self._starts(node), self._strong_cost(node.bqp.n)
        if not self._used and node.bqp.is_knapsack:
            self._first_chance = _WITH_ONE_ROW
        parts: dict[int, Estimate] = {}
        total = None
        for k in self._due(node.bqp.n, cost):
            parts[k] = self._evaluate(k, node, starts)
            total, self._pause = _merged(total, parts[k]), self._pause - parts[k].work
            if _is_enough(node, total):
                self._rest[k] = 0
                return replace(total, warm=starts, enumeration=None)
        remaining, quickest = math.inf, -1
        if total is not None and self._enumerating:
            remaining, quickest = self._try_enumeration(parts, total, cost)
        if total is None or (not _is_enough(node, total) and self._pays(remaining, cost)):
            strong = self._evaluate(len(self._cheap), node, starts)
            left = math.inf if total is None else total.bound - node.state.cutoff
            weaker = node.bqp.is_knapsack and strong.bound - node.state.cutoff > _WEAKER * left
            total, self._pause = _merged(total, strong), _PAUSE * strong.work if weaker else 0.0
            self._learn(node, total, strong.work, _level(remaining, cost))
        for k, part in parts.items():
            useful = part.bound <= total.bound or (k == quickest and remaining < _NEAR * cost)
            self._rest[k] = 0 if useful else min(2 * self._rest[k] + 1, _LONGEST_REST)
            self._resting[k] = self._rest[k]
        return replace(total, warm=starts, remaining=remaining, enumeration=None)

    def _due(self, n: int, cost: float) -> list[int]:
        """The cheap bounds that are not resting. With no strong bound, that is at least one."""
        able = [k for k, bound in enumerate(self._cheap) if n <= bound.max_variables]
        due = [k for k in able if self._resting[k] <= 0]
        self._resting = [nodes - 1 for nodes in self._resting]
        return due if due or cost < math.inf else able

    def _starts(self, node: Subproblem) -> list[tuple[Any, Any]]:
        starts: list[tuple[Any, Any]] = [(None, None)] * len(self._bounds)
        for k, (warm, since) in enumerate(node.warm or ()):
            if warm is not None:  # a bound that was passed over has missed earlier fixings too
                starts[k] = warm, since.copy()
                starts[k][1][since == FREE] = node.fixed_since
        return starts

    def _evaluate(self, k: int, node: Subproblem, starts: list[tuple[Any, Any]]) -> Estimate:
        bound = self._bounds[k]
        found = bound.evaluate(replace(node, warm=starts[k][0], fixed_since=starts[k][1]))
        starts[k] = found.warm, np.full(node.bqp.n, FREE, np.int8)
        node.report(found.bound)
        self._used.add(bound.name)
        return found

    def _try_enumeration(
        self, parts: dict[int, Estimate], total: Estimate, cost: float
    ) -> tuple[float, int]:
        """Returns the estimate of the quickest, and its bound. If it finishes, `total` is empty."""
        seconds = float(np.clip(_SAMPLING * cost, *_SAMPLING_RANGE))
        remaining, quickest, searches = math.inf, -1, {}
        for k, part in parts.items():
            if part.enumeration is not None and remaining > seconds:
                searches[k] = part.enumeration()
                if (estimate := self._bias[k] * searches[k].estimate(seconds)) < remaining:
                    remaining, quickest, total.branch = estimate, k, part.branch
        if remaining < _LONGEST / 2 and not self._pays(remaining, cost):
            search, allowed = searches[quickest], min(_LEEWAY * max(remaining, seconds), _LONGEST)
            before = search.work
            finished = search.run(allowed)
            spent = search.work - before if finished else _LEEWAY * allowed
            self._bias[quickest] *= (max(spent, seconds) / max(remaining, seconds)) ** _LEARNING
            total.bound, remaining = -math.inf if finished else total.bound, spent
        total.work += sum(search.work for search in searches.values())
        return remaining, quickest

    def _pays(self, remaining: float, cost: float) -> bool:
        if cost == math.inf:
            return False
        level = _level(remaining, cost)
        chance = (self._closed[level] + self._first_chance) / (self._tried[level] + 1)
        return chance * remaining > cost

    def _learn(self, node: Subproblem, found: Estimate, work: float, level: int) -> None:
        self._tried[level] += 1
        self._closed[level] += _is_enough(node, found)
        self._projections += (work / _work.full_projection(node.bqp.n) - self._projections) / 4


def _level(remaining: float, cost: float) -> int:
    """How hard a node is to enumerate, in powers of four of the strong bound's cost."""
    return int(math.log(min(max(remaining / cost, 1.0), 1e12), 4))


def _merged(old: Estimate | None, new: Estimate) -> Estimate:
    if old is None:
        return replace(new)
    lead = new if new.bound <= old.bound else old
    down, up = np.minimum(new.down, old.down), np.minimum(new.up, old.up)
    return replace(lead, down=down, up=up, work=new.work + old.work)


def _is_enough(node: Subproblem, found: Estimate) -> bool:
    """Whether the node is closed, or has shrunk so much that it will be bounded again."""
    state = node.state
    settled = (np.minimum(found.down, found.up) < state.cutoff).sum() / node.bqp.binaries
    return found.bound < state.cutoff or settled >= AGAIN or state.should_stop()
