"""Several bounds as one, each used where it has been seen to pay.

The cheap bounds come first. If they settle nothing, the node can be enumerated under one of them,
or get the strong bound. That pays if its chance of closing the node, times what the enumeration is
estimated to cost, exceeds its own cost. The chance is learnt from nodes that were about as hard.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _work
from .._bqp import BQP, FREE
from ._contract import AGAIN, Bound, Estimate, Subproblem

#: An enumeration cannot be interrupted, so it gets at most so many nominal seconds.
_LONGEST = 0.4
#: It may take so many times its estimate.
_LEEWAY = 4.0
#: Most estimates are too low, by about this factor. Each outcome corrects it by this power.
_BIAS, _LEARNING = 2.0, 0.25
#: Estimating it takes this share of the strong bound's cost, within these nominal seconds.
_SAMPLING, _SAMPLING_RANGE = 0.04, (1e-3, 1e-2)


class Portfolio:
    def __init__(
        self, cheap: Sequence[Bound], strong: Bound | None = None, enumerate: bool = True
    ) -> None:
        self._cheap, self._strong, self._enumerate = list(cheap), strong, enumerate
        self._bounds = [*cheap, *([strong] if strong else [])]
        self.max_nodes = max(bound.max_nodes for bound in self._bounds)
        #: For each level of hardness, how often the strong bound was tried, and what it closed.
        self._tried: Counter[int] = Counter()
        self._closed: dict[int, float] = {}
        self._projections = float(_work.ROOT_PROJECTIONS)
        #: For each kind of enumeration, by what its estimates have had to be multiplied.
        self._bias: dict[float, float] = defaultdict(lambda: _BIAS)
        self._used: set[str] = set()

    @property
    def name(self) -> str:
        """The bounds that have been used."""
        return " + ".join(b.name for b in self._bounds if b.name in self._used or not self._used)

    def accepts(self, bqp: BQP) -> bool:
        return all(bound.accepts(bqp) for bound in self._cheap)

    def strong_cost(self, n: int) -> float:
        """Nominal seconds for the strong bound at a node of this size, if it can be had."""
        if self._strong is None or n > self._strong.max_nodes:
            return math.inf
        return self._projections * _work.full_projection(n)

    def evaluate(self, node: Subproblem) -> Estimate:
        starts, total, parts = self._starts(node), None, []
        for k in range(len(self._cheap)):
            parts.append(self._evaluate(k, node, starts))
            total = _merged(total, parts[-1])
            if _is_enough(node, total):
                return replace(total, warm=starts)
        cost, remaining = self.strong_cost(node.bqp.n), math.inf
        if total is not None and self._enumerate:
            remaining = self._try_enumeration(node, parts, total, cost)
        if total is None or (not _is_enough(node, total) and self._pays(remaining, cost)):
            strong = self._evaluate(len(self._cheap), node, starts)
            total = _merged(total, strong)
            self._learn(node, total, strong.work, _level(remaining, cost))
        return replace(total, warm=starts, remaining=remaining, enumeration=None)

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
        self, node: Subproblem, parts: list[Estimate], total: Estimate, cost: float
    ) -> float:
        """Returns the estimate of the quickest. If that finishes, nothing is left of `total`."""
        seconds, remaining, quickest = (
            float(np.clip(_SAMPLING * cost, *_SAMPLING_RANGE)),
            math.inf,
            None,
        )
        searches = [(part.enumeration(), part) for part in parts if part.enumeration is not None]
        for search, part in searches:
            if remaining > seconds:
                estimate = self._bias[search.unit] * search.estimate(seconds)
                if estimate < remaining:
                    remaining, quickest, total.branch = estimate, search, part.branch
        if quickest is not None and remaining < _LONGEST / 2 and not self._pays(remaining, cost):
            allowed, before = min(_LEEWAY * max(remaining, seconds), _LONGEST), quickest.work
            finished = quickest.run(allowed)
            spent = quickest.work - before if finished else _LEEWAY * allowed
            if spent > seconds:
                self._bias[quickest.unit] *= (spent / max(remaining, seconds)) ** _LEARNING
            total.bound, remaining = -math.inf if finished else total.bound, spent
        total.work += sum(search.work for search, _ in searches)
        return remaining

    def _pays(self, remaining: float, cost: float) -> bool:
        if cost == math.inf:
            return False
        level = _level(remaining, cost)
        chance = (self._closed.get(level, 0.0) + 1) / (self._tried[level] + 2)
        return chance * remaining > cost

    def _learn(self, node: Subproblem, found: Estimate, work: float, level: int) -> None:
        closed = 1.0 if _is_enough(node, found) else 0.0
        self._tried[level] += 1
        self._closed[level] = self._closed.get(level, 0.0) + closed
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
