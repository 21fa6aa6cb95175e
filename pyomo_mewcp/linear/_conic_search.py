"""The last resort for convex forms: branch and bound with an interior-point method at each node.

It is slow, but needs no MILP solver, so neither a big M nor a wide range of coefficients stops it.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ..data._data import Array
from ..data._tolerances import INFINITE, INTEGRALITY
from ..program import Program
from ..search import Explorer, Report, Tree
from ..state import Engine, SolveState, Steps
from ._branching import Box, children
from ._continuous import solve_continuous
from ._points import convex_completion

#: Where an integer has no bound the tree may have no end. It is given up after this many nodes.
_MOST_OPEN_ENDED = 500
#: A point is rounded and completed if it is whole, and otherwise at one node in this many.
_ROUNDING_PERIOD = 10


class ConicBranching(Explorer[Box]):
    """Bounds a node by its continuous relaxation, and branches on the most fractional integer."""

    is_exact = False

    def __init__(self) -> None:
        self._open_ended = 0

    def explore(self, state: SolveState, box: Box, report: Report | None) -> Steps[list[Box]]:
        # Below the claim of a closed node, no branching can lower the tree's bound.
        bound, gives_up = box.bound, self._open_ended >= _MOST_OPEN_ENDED
        if not (gives_up or bound <= self.claim or state.is_settled_by(bound)):
            node = replace(state.program, low=box.low, high=box.high)
            free = node.integer & (node.low < node.high)
            self._open_ended += bool((node.high - node.low >= INFINITE)[free].any())
            found, x = _relax(state, node) if free.any() else _settle(state, node)
            bound, state.nodes = min(bound, found), state.nodes + 1
            yield 0.0
            if free.any() and not state.is_settled_by(bound):
                k = int(np.argmax(np.where(free, np.abs(x - np.rint(x)), -1.0)))
                return children(replace(box, bound=bound), k, x[k])
        self.claim = max(self.claim, bound)
        return []


class ConicSearch(Engine):
    """The engine that runs the tree on the continuous relaxation."""

    name = "conic_search"
    method = "search (interior point)"
    is_repeatable = False

    def __init__(self, state: SolveState) -> None:
        super().__init__()
        self._state = state

    def steps(self) -> Steps[None]:
        state, program = self._state, self._state.program
        yield from Tree(state, ConicBranching(), Box(program.low, program.high)).steps(self)


def _settle(state: SolveState, leaf: Program) -> tuple[float, Array]:
    """The bound of a node whose integers are all fixed, and a point with those."""
    x = leaf.nearest(np.zeros(leaf.n))
    return convex_completion(state, x)[0], x


def _relax(state: SolveState, node: Program) -> tuple[float, Array]:
    """The node's bound, and a point to branch by."""
    outcome = solve_continuous(node, state.deadline - time.monotonic())
    state.unbounded |= outcome.status == "unbounded"
    if (x := outcome.values) is None:
        middle = node.low.clip(min=-INFINITE) / 2 + node.high.clip(max=INFINITE) / 2
        x = np.where(node.high - node.low < INFINITE, middle, node.nearest(np.zeros(node.n)))
        return -math.inf if outcome.status == "infeasible" else math.inf, x
    is_whole = np.abs(x - node.nearest(x)).max() < INTEGRALITY
    if is_whole or state.nodes % _ROUNDING_PERIOD == 0:
        convex_completion(state, node.nearest(x))
    return outcome.bound, x
