"""The last resort for convex forms: branch and bound with an interior-point method at each node.

It is slow, but needs no MILP solver, so neither a big M nor a wide range of coefficients stops it.
"""

from __future__ import annotations

import heapq
import itertools
import math
import time
from dataclasses import replace

import numpy as np

from ..data._data import Array
from ..data._tolerances import INFINITE, INTEGRALITY
from ..program import Program
from ..state import Engine, SolveState, Steps
from ._continuous import solve_continuous
from ._points import convex_completion

#: Where an integer has no bound the tree may have no end. It is given up after this many nodes.
_MOST_OPEN_ENDED = 500
#: A point is rounded and completed if it is whole, and otherwise at one node in this many.
_ROUNDING_PERIOD = 10


class ConicSearch(Engine):
    """The node with the best bound goes first."""

    name = "conic_search"
    method = "search (interior point)"
    is_repeatable = False

    def __init__(self, state: SolveState) -> None:
        super().__init__()
        self._state = state

    def steps(self) -> Steps[None]:
        state, program, ages = self._state, self._state.program, itertools.count(0, -1)
        heap = [(-math.inf, next(ages), program.low, program.high, False)]
        open_ended = 0
        while heap and not state.is_over() and open_ended < _MOST_OPEN_ENDED:
            key, _, low, high, is_judged = heapq.heappop(heap)
            if is_judged:
                return  # no branching can lower this bound
            node = replace(program, low=low, high=high)
            free = program.integer & (low < high)
            open_ended += bool((high - low >= INFINITE)[free].any())
            if free.any():
                bound, x = self._relax(node)
                parts = _halves(node, x)
            else:
                bound, parts = (
                    convex_completion(state, node.nearest(np.zeros(node.n)))[0],
                    [(low, high)],
                )
            for part in parts if bound > -math.inf else ():
                heapq.heappush(heap, (max(key, -bound), next(ages), *part, not free.any()))
            state.nodes += 1
            self.bound = -float(heap[0][0]) if heap else -math.inf
            state.claim(self.bound)
            yield 0.0

    def _relax(self, node: Program) -> tuple[float, Array]:
        """The node's bound, and a point to branch by."""
        state = self._state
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


def _halves(node: Program, x: Array) -> list[tuple[Array, Array]]:
    """The bounds of its two children, split at the most fractional integer."""
    free = node.integer & (node.low < node.high)
    j = int(np.argmax(np.where(free, np.abs(x - np.rint(x)), -1.0)))
    low, high = node.low.copy(), node.high.copy()
    high[j] = min(max(math.floor(x[j]), node.low[j]), node.high[j] - 1)
    low[j] = high[j] + 1
    return [(node.low, high), (low, node.high)]
