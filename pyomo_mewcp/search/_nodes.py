"""The nodes of branch and bound on binaries: bound one, fix what that allows, and branch."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data._data import Array
from ..runtime import _work
from ._bqp import BQP, FREE
from ._counting import Count, split_by_count, with_count
from ._explorer import Explorer
from ._fixing import lift, propagate, restrict
from ._state import SolveState
from .heuristics import improve
from .relaxations._contract import AGAIN, Estimate, Relaxation, Subproblem

#: A root that would take longer to enumerate, in deterministic seconds, may be split by a count.
_HARD = 10.0


@dataclass
class Node:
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
    #: The deterministic seconds that enumerating it is estimated to take.
    remaining: float = math.inf
    #: For a leaf with amounts: a solver's bound on what they allow.
    claim: float = -math.inf
    #: The sides of the row that branching on a count has added, if it has.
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
        """Two children share one set of multipliers, but either may outlive the other."""
        free = 0 if self.warm is None else len(self.warm_free)
        return 2500 + len(self.fixings) + 12 * free * (free + 150)

    def shrink(self) -> None:
        self.warm = None


def bound_and_fix(
    state: SolveState, bqp: BQP, node: Node, bound: Relaxation, whole: bool = False
) -> bool:
    """Relaxation the node and fix what the bound allows, in place. False if nothing is left of it.

    `whole` says that the node holds every solution that reaches the cutoff.
    """
    while node.bound >= state.cutoff and propagate(bqp, node.fixings):
        if state.should_stop():
            return True
        fixings, free = node.fixings, np.flatnonzero(node.fixings == FREE)
        if len(free) == bqp.nonbinaries:
            _close_leaf(state, node)
            return False
        part = Subproblem(
            restrict(bqp, fixings), state, lambda x: state.offer_nodes(lift(node.fixings, x))
        )
        if node.warm is not None:
            part.warm, part.fixed_since = node.warm, fixings[node.warm_free]
        if whole:
            part.report = state.tighten
        estimate = bound.evaluate(part)
        node.work += estimate.work
        if estimate.bound >= state.cutoff and (estimate.work > 0.01 or state.incumbent is None):
            improve(state, part.bqp, 0.02 * estimate.work, estimate.x, fixings)
        fixed = _absorb(node, estimate, free, state.cutoff)
        if whole:
            state.tighten(node.bound)
        done = fixed < AGAIN * part.bqp.binaries and fixings[node.branch] == FREE
        if node.bound >= state.cutoff and done:
            return True
    return False


def _close_leaf(state: SolveState, node: Node) -> None:
    program = state.program
    if program.binary.all():
        state.offer(node.fixings)
        return
    node.claim = min(node.bound, state.solve_leaf(state.scaling.variables(node.fixings.clip(0))))
    node.work += _work.leaf(int((program.integer & ~program.binary).sum()))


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
    def __init__(self, bqp: BQP, bound: Relaxation) -> None:
        super().__init__()
        self._bqp, self._bound = bqp, bound
        self._parts: dict[Count | None, BQP] = {None: bqp}

    def _explore(self, state: SolveState, node: Node, whole: bool) -> list[Node]:
        if node.count is not None and node.count not in self._parts:
            self._parts[node.count] = with_count(self._bqp, node.count)
        is_root, children = not self.work, []
        if bound_and_fix(state, self._parts[node.count], node, self._bound, whole):
            children = self._children(state, node, is_root)
        state.nodes += node.work > 0
        self.work, self.claim = self.work + node.work, max(self.claim, node.claim)
        return children

    def _children(self, state: SolveState, node: Node, is_root: bool) -> list[Node]:
        if node.branch < 0 or node.fixings[node.branch] != FREE:  # time has run out
            return [Node(node.fixings, node.bound, count=node.count)]
        if is_root and node.remaining > _HARD:
            x = node.fixings.clip(0).astype(float)
            x[node.warm_free] = node.x
            gap = (node.bound - state.cutoff) / max(abs(node.bound), 1e-300)
            if counts := split_by_count(self._bqp, x, gap):
                return [Node(node.fixings.copy(), node.bound, count=count) for count in counts]
        return [node.child(node.branch, value, node.children[value]) for value in (0, 1)]

    def _improve(self, state: SolveState, seconds: float) -> None:
        best = state.incumbent
        improve(state, self._bqp, seconds, None if best is None else state.scaling.nodes(best))
