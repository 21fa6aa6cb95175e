"""One branch and bound for every kind of bound."""

from __future__ import annotations

import heapq
import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _work
from .._data import Array
from ._bqp import BQP, FREE
from ._counting import split_by_count
from ._fixing import lift, propagate, restrict
from ._state import SolveState
from .bounds._contract import AGAIN, Bound, Estimate, Subproblem
from .heuristics import improve

#: The open nodes may hold about this many bytes; beyond it the search goes depth first.
_MEMORY = 250e6
#: A root that would take longer to enumerate, in nominal seconds, may be split by a count.
_HARD = 10.0
#: The heuristic's share of the work.
_HEURISTIC_SHARE = 0.08
#: It is called once it is owed so many nominal seconds.
_LEAST_HEURISTIC = 0.02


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
    #: The nominal seconds that enumerating it is estimated to take.
    remaining: float = math.inf
    #: For a leaf with amounts: a solver's bound on what they allow.
    claim: float = -math.inf
    #: The problem with a row that branching has added, if it has.
    bqp: BQP | None = None

    @classmethod
    def root(cls, bqp: BQP) -> Node:
        return cls(np.full(bqp.n, FREE, np.int8))

    def child(self, variable: int, value: int, bound: float = math.inf) -> Node:
        fixings = self.fixings.copy()
        fixings[variable] = value
        child = Node(fixings, min(self.bound, bound), self.warm, self.warm_free, bqp=self.bqp)
        child.remaining = self.remaining / 2
        return child


def bound_and_fix(
    state: SolveState, bqp: BQP, node: Node, bound: Bound, whole: bool = False
) -> bool:
    """Bound the node and fix what the bound allows, in place. False if nothing is left of it.

    `whole` says that the node holds every solution that reaches the cutoff.
    """
    while node.bound >= state.cutoff and propagate(bqp, node.fixings):
        if state.should_stop():
            return True
        fixings, free = node.fixings, np.flatnonzero(node.fixings == FREE)
        if len(free) == bqp.amounts:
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


class Tree:
    """Best bound first while memory allows, shared by the run's threads."""

    def __init__(self, state: SolveState, bqp: BQP, bound: Bound, root: Node) -> None:
        self._state, self._bqp, self._bound = state, bqp, bound
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._busy: dict[int, Node] = {}
        self._order = itertools.count()
        self._changed = threading.Condition()
        self._bytes = self._work = self._searched = 0.0
        self._done, self._until = False, math.inf
        #: The highest bound that a solver has given on a leaf.
        self._claim = -math.inf
        self._push(root)

    @property
    def work(self) -> float:
        return self._work + self._searched

    @property
    def is_open(self) -> bool:
        return bool(self._heap or self._stack)

    def remaining(self) -> float:
        """The nominal seconds that enumerating the open nodes is estimated to take."""
        nodes = [*self._stack, *(entry[2] for entry in self._heap)]
        return sum(node.remaining for node in nodes if node.bound >= self._state.cutoff)

    def grow(self, work: float = math.inf) -> None:
        """Search until the end or the deadline, or for so many nominal seconds."""
        self._done, self._until = False, self.work + work
        with ThreadPoolExecutor(self._state.threads) as pool:
            helpers = [pool.submit(self._serve) for _ in range(1, self._state.threads)]
            try:
                self._serve()
            except BaseException:
                self._state.interrupted = True
                raise
        for helper in helpers:
            helper.result()
        if not self.is_open and self._claim > -math.inf:
            self._state.claim(max(self._claim, self._state.cutoff))

    def _serve(self) -> None:
        state = self._state
        try:
            while (node := self._take()) is not None:
                whole = not self._heap and not self._stack and len(self._busy) == 1
                whole &= self._claim == -math.inf
                alive = node.branch >= 0 or bound_and_fix(
                    state, node.bqp or self._bqp, node, self._bound, whole
                )
                self._give_back(node, alive)
        finally:
            with self._changed:
                self._done = True
                self._changed.notify_all()

    def _take(self) -> Node | None:
        with self._changed:
            while not (self._done or self._state.should_stop()):
                if self._stack or self._heap:
                    node = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
                    self._bytes -= _size(node)
                    self._busy[threading.get_ident()] = node
                    return node
                if not self._busy:
                    break
                self._changed.wait(0.05)
        return None

    def _give_back(self, node: Node, alive: bool) -> None:
        state = self._state
        with self._changed:
            out_of_time = node.branch < 0 or node.fixings[node.branch] != FREE
            if alive and out_of_time:
                self._push(Node(node.fixings, node.bound, bqp=node.bqp))
            elif alive:
                for child in self._children(node):
                    self._push(child)
            del self._busy[threading.get_ident()]
            state.nodes += node.work > 0
            self._work += node.work
            rest = [*self._stack, *self._busy.values(), *(entry[2] for entry in self._heap[:1])]
            self._claim = max(self._claim, node.claim)
            state.tighten(max([self._claim, *(other.bound for other in rest)]))
            self._done |= state.proved or self.work >= self._until
            owed = _HEURISTIC_SHARE * self._work - self._searched
            if owed <= _LEAST_HEURISTIC or state.proved:
                owed = 0.0
            self._searched += owed
            self._changed.notify_all()
        if owed:
            best = state.incumbent
            improve(state, self._bqp, owed, None if best is None else state.scaling.nodes(best))

    def _children(self, node: Node) -> list[Node]:
        if not self._work and node.remaining > _HARD:  # the root
            x = node.fixings.clip(0).astype(float)
            x[node.warm_free] = node.x
            gap = (node.bound - self._state.cutoff) / max(abs(node.bound), 1e-300)
            if parts := split_by_count(self._bqp, x, gap):
                return [Node(node.fixings.copy(), node.bound, bqp=part) for part in parts]
        return [node.child(node.branch, value, node.children[value]) for value in (0, 1)]

    def _push(self, node: Node) -> None:
        self._bytes += _size(node)
        if self._bytes > _MEMORY:
            if self._bytes > 2 * _MEMORY:  # a deep dive in a large problem: start it cold
                self._bytes -= _size(node)
                node.warm = None
                self._bytes += _size(node)
            self._stack.append(node)
        else:
            heapq.heappush(self._heap, (-node.bound, -next(self._order), node))


def _size(node: Node) -> int:
    """Two children share one set of multipliers, but either may outlive the other."""
    held = 0 if node.warm is None else 2000 + 12 * len(node.warm_free) * (len(node.warm_free) + 150)
    return 500 + len(node.fixings) + held
