"""Several relaxations as one, each used where it has been seen to pay.

The cheap ones come first. If they settle nothing, the node can be enumerated depth first under one
of them, or get the expensive one. That pays if its chance of closing the node, times the estimated
cost of the enumeration, exceeds its own cost. The chance is learnt from nodes that were as hard.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...state import SolveState, Steps
from .._bqp import BQP, FREE
from ._contract import AGAIN, Estimate, Relaxation, Subproblem

#: An enumeration cannot be paused, so it gets at most this deterministic time, in seconds.
_LONGEST = 0.4
#: It is given up once it has taken this multiple of its estimate.
_LEEWAY = 4.0
#: The factor by which estimates are multiplied at first, since most are too low.
_BIAS = 1.5
#: After an enumeration, that factor is multiplied by this power of actual over estimated time.
_LEARNING = 0.25
#: The assumed probability that the expensive relaxation closes a node, before it has been tried.
_FIRST_CHANCE = 0.5
#: The same with at most one constraint. There the cheap multipliers improve as the tree grows,
#: which the estimates do not foresee.
_WITH_ONE_ROW = 0.25
#: The relaxation with the quickest enumeration is not skipped while that costs less than this
#: multiple of the expensive relaxation.
_NEAR = 1000
#: The most nodes in a row at which a cheap relaxation that was of no use is skipped.
_LONGEST_REST = 7
#: The expensive relaxation is paused if it leaves more than this multiple of the cheap ones' gap.
#: This holds only with at most one constraint: with several it needs some nodes to converge.
_WEAKER = 2
#: The length of that pause, as a multiple of the time that the relaxation took.
_PAUSE = 8
#: The time for estimating an enumeration, as a share of the expensive relaxation's cost.
_SAMPLING = 0.04
#: The least and the most deterministic seconds for it.
_SAMPLING_RANGE = (1e-3, 1e-2)
#: A relaxation's multipliers, and what has become of each of its free variables since.
_Start = tuple[Any, Any]


@dataclass
class _Record:
    """What has been learnt of one cheap relaxation."""

    #: The factor that corrects its estimates of enumeration time.
    bias: float = _BIAS
    #: At how many nodes it was last passed over, and at how many it still will be.
    rest: int = 0
    resting: int = 0


class Portfolio(Relaxation):
    """Chooses at each node between the cheap relaxations, enumeration, and the expensive one."""

    def __init__(self, relaxations: Sequence[Relaxation], enumerating: bool = True) -> None:
        """Of those that have a cost, only the first is used."""
        cheap = [each for each in relaxations if not each.cost(1)]
        self._expensive = next((each for each in relaxations if each.cost(1)), None)
        self._all = [*cheap, *([self._expensive] if self._expensive else [])]
        self._records, self._enumerating = [_Record() for _ in cheap], enumerating
        self.max_variables = max((each.max_variables for each in self._all), default=0)
        #: For each level of hardness, how often the expensive one was tried, and what it closed.
        self._tried: Counter[int] = Counter()
        self._closed: Counter[int] = Counter()
        self._first_chance = _FIRST_CHANCE
        #: What the expensive one has recently taken, as a multiple of its `cost`.
        self._effort = 1.0
        #: The deterministic time for which it still has to pause.
        self._pause = 0.0
        self._used: set[str] = set()

    @property
    def name(self) -> str:  # type: ignore[override]
        """The names of the relaxations that have been used."""
        used = (each.name for each in self._all if each.name in self._used or not self._used)
        return " + ".join(used).replace("_", " ")

    def accepts(self, bqp: BQP) -> bool:
        return bqp.n <= self.max_variables

    def prepare(self, state: SolveState, bqp: BQP) -> Steps[BQP]:
        for relaxation in self._all:
            bqp = yield from relaxation.prepare(state, bqp)
        return bqp

    def evaluate(self, node: Subproblem) -> Steps[Estimate]:
        starts, cost = self._starts(node), self._expensive_cost(node.bqp.n)
        if not self._used and node.bqp.is_knapsack:
            self._first_chance = _WITH_ONE_ROW
        found: dict[int, Estimate] = {}
        total = None
        for k in self._due(node.bqp.n, cost):
            found[k], work = yield from self._evaluate(k, node, starts)
            total, self._pause = _merged(total, found[k]), self._pause - work
            if _is_enough(node, total):
                self._records[k].rest = 0
                return replace(total, warm=starts, enumeration=None)
        remaining, quickest = math.inf, -1
        if total is not None and self._enumerating and node.state.parts.is_on("depth_first"):
            with node.state.parts.running("depth_first") as counters:
                remaining, quickest, work = self._try_enumeration(found, total, cost)
            counters.successes += total.bound == -math.inf
            yield work
        if total is None or (not _is_enough(node, total) and self._pays(remaining, cost)):
            total = yield from self._add_expensive(node, starts, total, _level(remaining, cost))
        for k, estimate in found.items():
            record = self._records[k]
            useful = estimate.bound <= total.bound or (k == quickest and remaining < _NEAR * cost)
            record.rest = record.resting = 0 if useful else min(2 * record.rest + 1, _LONGEST_REST)
        return replace(total, warm=starts, remaining=remaining, enumeration=None)

    def _expensive_cost(self, n: int) -> float:
        """It is infinite if the expensive relaxation cannot be had at this node."""
        if self._expensive is None or n > self._expensive.max_variables or self._pause > 0:
            return math.inf
        return self._effort * self._expensive.cost(n)

    def _due(self, n: int, cost: float) -> list[int]:
        """The cheap relaxations to try. With no expensive one, that is at least one."""
        able = [k for k in range(len(self._records)) if n <= self._all[k].max_variables]
        due = [k for k in able if self._records[k].resting <= 0]
        for record in self._records:
            record.resting -= 1
        return due if due or cost < math.inf else able

    def _starts(self, node: Subproblem) -> list[_Start]:
        starts: list[_Start] = [(None, None)] * len(self._all)
        for k, (warm, since) in enumerate(node.warm or ()):
            if warm is not None:  # one that was passed over has missed earlier fixings too
                starts[k] = warm, since.copy()
                starts[k][1][since == FREE] = node.fixed_since
        return starts

    def _evaluate(
        self, k: int, node: Subproblem, starts: list[_Start]
    ) -> Steps[tuple[Estimate, float]]:
        relaxation, parts = self._all[k], node.state.parts
        self._used.add(relaxation.name)
        steps = relaxation.evaluate(replace(node, warm=starts[k][0], fixed_since=starts[k][1]))
        estimate, work = yield from parts.measured(relaxation.name, steps)
        parts.counters[relaxation.name].successes += _settles(node, estimate)
        starts[k] = estimate.warm, np.full(node.bqp.n, FREE, np.int8)
        node.report(estimate.bound)
        return estimate, work

    def _add_expensive(
        self, node: Subproblem, starts: list[_Start], cheap: Estimate | None, level: int
    ) -> Steps[Estimate]:
        estimate, work = yield from self._evaluate(len(self._all) - 1, node, starts)
        cutoff, total = node.state.cutoff, _merged(cheap, estimate)
        left = math.inf if cheap is None else cheap.bound - cutoff
        is_weaker = node.bqp.is_knapsack and estimate.bound - cutoff > _WEAKER * left
        self._pause = _PAUSE * work if is_weaker else 0.0
        self._tried[level] += 1
        self._closed[level] += _is_enough(node, total)
        self._effort += (work / self._all[-1].cost(node.bqp.n) - self._effort) / 4
        return total

    def _try_enumeration(
        self, found: dict[int, Estimate], total: Estimate, cost: float
    ) -> tuple[float, int, float]:
        """Returns the least estimate, whose it is, and the work. It may close `total`."""
        seconds = float(np.clip(_SAMPLING * cost, *_SAMPLING_RANGE))
        remaining, quickest, searches = math.inf, -1, {}
        for k, own in found.items():
            if own.enumeration is not None and remaining > seconds:
                searches[k] = own.enumeration()
                estimate = self._records[k].bias * searches[k].estimate(seconds)
                if estimate < remaining:
                    remaining, quickest, total.branch = estimate, k, own.branch
        if remaining < _LONGEST / 2 and not self._pays(remaining, cost):
            search, allowed = searches[quickest], min(_LEEWAY * max(remaining, seconds), _LONGEST)
            before = search.work
            finished = search.run(allowed)
            spent = search.work - before if finished else _LEEWAY * allowed
            error = max(spent, seconds) / max(remaining, seconds)
            self._records[quickest].bias *= error**_LEARNING
            if finished:
                total.bound = -math.inf
            remaining = spent
        return remaining, quickest, sum(search.work for search in searches.values())

    def _pays(self, remaining: float, cost: float) -> bool:
        if cost == math.inf:
            return False
        level = _level(remaining, cost)
        chance = (self._closed[level] + self._first_chance) / (self._tried[level] + 1)
        return chance * remaining > cost


def _level(remaining: float, cost: float) -> int:
    """How hard a node is to enumerate, in powers of four of the expensive relaxation's cost."""
    return int(math.log(min(max(remaining / cost, 1.0), 1e12), 4)) if cost < math.inf else 0


def _merged(old: Estimate | None, new: Estimate) -> Estimate:
    if old is None:
        return replace(new)
    lead = new if new.bound <= old.bound else old
    return replace(lead, down=np.minimum(new.down, old.down), up=np.minimum(new.up, old.up))


def _settles(node: Subproblem, found: Estimate) -> bool:
    """Whether the node is closed, or has shrunk so much that it will be bounded again."""
    cutoff = node.state.cutoff
    if found.bound < cutoff:
        return True
    return bool((np.minimum(found.down, found.up) < cutoff).sum() >= AGAIN * node.bqp.binaries)


def _is_enough(node: Subproblem, found: Estimate) -> bool:
    return _settles(node, found) or node.state.should_stop()
