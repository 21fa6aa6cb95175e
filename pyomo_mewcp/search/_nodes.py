"""The nodes of branch and bound on binaries: bound one, fix what that allows, and branch."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data._data import Array
from ..runtime import _work
from ..state import SolveState, Steps
from ._bqp import BQP, FREE
from ._counting import Count, split_by_count, with_count
from ._explorer import Explorer, Report
from ._fixing import lift, propagate, restrict
from ._space import SearchSpace
from .heuristics import improve
from .relaxations import AGAIN, Estimate, Relaxation, Subproblem

#: Branching on the number of selected items is tried if enumerating the root would take more than
#: this many deterministic seconds.
_HARD = 10.0
#: A relaxation's point is rounded and improved if it took more than this many deterministic
#: seconds.
_WORTH_ROUNDING = 0.01
#: The time for that local search, as a share of the relaxation's time.
_ROUNDING_SHARE = 0.02


@dataclass
class Node:
    """A node of the tree: its fixings, and what bounding it has shown."""

    fixings: Array
    bound: float = math.inf
    #: Multipliers to start from, and the variables that were free when they were found.
    warm: Any = None
    warm_free: Any = None
    #: Once it has been bounded: the variable to branch on, the children's bounds, and the point.
    branch: int = -1
    children: tuple[float, float] = (math.inf, math.inf)
    x: Any = None
    work: float = 0.0
    #: The deterministic time that enumerating it is estimated to take.
    remaining: float = math.inf
    #: For a leaf with variables that are not binary: a solver's bound on what they allow.
    claim: float = -math.inf
    #: The sides of the constraint that branching on a count has added, if it has.
    count: Count | None = None

    @classmethod
    def root(cls, bqp: BQP) -> Node:
        return cls(np.full(bqp.n, FREE, np.int8))

    def child(self, variable: int, value: int, bound: float = math.inf) -> Node:
        fixings = self.fixings.copy()
        fixings[variable] = value
        child = Node(fixings, min(self.bound, bound), self.warm, self.warm_free, count=self.count)
        child.remaining = self.remaining / 2
        return child

    @property
    def size(self) -> int:
        """In bytes. It counts the multipliers in full, since either child may outlive the other."""
        free = 0 if self.warm is None else len(self.warm_free)
        return 2500 + len(self.fixings) + 12 * free * (free + 150)

    def shrink(self) -> None:
        self.warm = None


def bound_and_fix(
    space: SearchSpace, bqp: BQP, node: Node, relaxation: Relaxation, report: Report | None = None
) -> Steps[bool]:
    """Bound the node and fix what the bound allows, in place. False if nothing is left of it."""
    state = space.state
    while node.bound >= state.cutoff and propagate(bqp, node.fixings):
        if state.should_stop():
            return True
        fixings, free = node.fixings, np.flatnonzero(node.fixings == FREE)
        if len(free) == bqp.nonbinaries:
            yield _close_leaf(space, node)
            return False
        part = Subproblem(
            restrict(bqp, fixings), state, lambda x: space.offer(lift(node.fixings, x))
        )
        if node.warm is not None:
            part.warm, part.fixed_since = node.warm, fixings[node.warm_free]
        if report is not None:
            part.report = report
        estimate, work = yield from state.parts.measured(None, relaxation.evaluate(part))
        node.work += work
        worth_rounding = work > _WORTH_ROUNDING or state.incumbent is None
        if estimate.bound >= state.cutoff and worth_rounding and state.parts.is_on("rounding"):
            before = state.primal_bound
            yield from improve(space, part.bqp, _ROUNDING_SHARE * work, estimate.x, fixings)
            state.parts.count("rounding", state.primal_bound > before)
        fixed = _absorb(node, estimate, free, state.cutoff)
        if report is not None:
            report(node.bound)
        done = fixed < AGAIN * part.bqp.binaries and fixings[node.branch] == FREE
        if node.bound >= state.cutoff and done:
            return True
    return False


def _close_leaf(space: SearchSpace, node: Node) -> float:
    """Evaluate a node whose binaries are all fixed. Returns the deterministic time."""
    program = space.state.program
    if program.binary.all():
        space.offer(node.fixings)
        return 0.0
    node.claim = min(node.bound, space.leaf_bound(node.fixings.clip(0)))
    work = _work.leaf(int((program.integer & ~program.binary).sum()))
    node.work += work
    return work


def _absorb(node: Node, estimate: Estimate, free: Array, cutoff: float) -> int:
    down, up, k = estimate.down, estimate.up, estimate.branch
    node.bound = min(node.bound, estimate.bound, float(np.maximum(down, up).min()))
    node.warm, node.warm_free, node.x = estimate.warm, free, estimate.x
    node.remaining = estimate.remaining
    node.branch, node.children = int(free[k]), (float(down[k]), float(up[k]))
    node.fixings[free[down < cutoff]] = 1
    node.fixings[free[up < cutoff]] = 0
    return int((np.minimum(down, up) < cutoff).sum())


class Branching(Explorer[Node]):
    """Explores a node by a relaxation, and splits it by one binary."""

    def __init__(self, space: SearchSpace, bqp: BQP, relaxation: Relaxation) -> None:
        self._space, self._bqp, self._relaxation = space, bqp, relaxation
        self._with_counts: dict[Count | None, BQP] = {None: bqp}
        self._at_root = True

    def explore(self, state: SolveState, node: Node, report: Report | None) -> Steps[list[Node]]:
        if node.count not in self._with_counts:
            self._with_counts[node.count] = with_count(self._bqp, node.count)  # type: ignore[arg-type]
        bqp, children = self._with_counts[node.count], []
        if (yield from bound_and_fix(self._space, bqp, node, self._relaxation, report)):
            children = self._children(state, node)
        state.nodes += node.work > 0
        self._at_root, self.claim = False, max(self.claim, node.claim)
        return children

    def _children(self, state: SolveState, node: Node) -> list[Node]:
        if node.branch < 0 or node.fixings[node.branch] != FREE:  # time has run out
            return [Node(node.fixings, node.bound, count=node.count)]
        if self._at_root and node.remaining > _HARD and state.parts.is_on("count_branching"):
            x = node.fixings.clip(0).astype(float)
            x[node.warm_free] = node.x
            gap = (node.bound - state.cutoff) / max(abs(node.bound), 1e-300)
            counts = split_by_count(self._bqp, x, gap)
            state.parts.count("count_branching", bool(counts))
            if counts:
                return [Node(node.fixings.copy(), node.bound, count=count) for count in counts]
        return [node.child(node.branch, value, node.children[value]) for value in (0, 1)]
