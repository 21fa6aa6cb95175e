"""A depth-first search in a kernel, and an estimate of how long it would take.

The estimate is Knuth's (1975). A probe goes down one random path, and counts the work on each level
divided by the chance of getting there. It prefers the children whose bounds leave the most room.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...data._data import Array
from ...runtime._jit import finite_kernel
from ...state import Gap
from .._random import draw

if TYPE_CHECKING:
    from ._contract import Subproblem

#: The value of no solution.
NOTHING = -1e300
#: The entries of `Walk.sample`: one over the probability of the path; the weight of the child drawn
#: on this level; the total weight of this level's children so far; and the first child's room.
_PATH, _DRAWN, _ALL, _FIRST = range(4)
#: Added to each child's weight, so that every child can be drawn.
_LEAST_WEIGHT = 0.01
#: The number of values from which a uniform random fraction is drawn.
_RESOLUTION = 2**20
#: The fewest probes for an estimate, unless the first ones settle the matter.
_PROBES = 3
#: The room for solutions, as a multiple of the number that are wanted, and at most.
_LINES, _MOST_LINES = 5, 500
#: The cost of calling a kernel, in deterministic seconds.
_CALL = 3e-5


class Walk(NamedTuple):
    """The arguments of a depth-first kernel, for a full search or for one probe."""

    gap: Gap
    cutoff: float
    #: In the kernel's own units of work.
    budget: float
    #: Whether it is a probe.
    sampling: bool
    sample: Array
    rng: Array
    #: Where it writes the solutions that reach the cutoff, a line for each. With one line it keeps
    #: the best and raises its cutoff. With more it lists all, and ends unfinished if they are full.
    found: Array


#: Returns whether it finished, the best value found, the nodes, the work, and a probe's estimate.
Kernel = Callable[[Walk], tuple[bool, float, int, float, float]]


@finite_kernel
def is_drawn(walk: Walk, room: float) -> bool:
    """Whether the path is to go through this child, unless a later one of its level is drawn."""
    sample = walk.sample
    if sample[_ALL] == 0:
        sample[_FIRST] = max(room, 1e-300)
    weight = min(room / sample[_FIRST], 1.0) ** 3 + _LEAST_WEIGHT
    sample[_ALL] += weight
    drawn = draw(walk.rng, _RESOLUTION) * sample[_ALL] < _RESOLUTION * weight
    if drawn:
        sample[_DRAWN] = weight
    return drawn


@finite_kernel
def goes_down(walk: Walk) -> bool:
    """At the end of a level: whether a child has been drawn."""
    sample = walk.sample
    if sample[_ALL] == 0:
        return False
    sample[_PATH] = min(sample[_PATH] * sample[_ALL] / sample[_DRAWN], 1e200)
    sample[_ALL] = 0.0
    return True


@finite_kernel
def stands_for(walk: Walk) -> float:
    """How many nodes of the whole tree the present one stands for."""
    return walk.sample[_PATH]


class Enumeration:
    """The depth-first search of a node's subtree, whose time can be estimated beforehand."""

    def __init__(
        self, node: Subproblem, kernel: Kernel, unit: float, point: Callable[[Array], Array]
    ) -> None:
        """`unit` is the deterministic time per unit of work. `point` maps solutions back."""
        self._node, self._kernel, self._unit, self._point = node, kernel, unit, point
        self._rng = node.state.random.integers(2**62, size=1)
        #: Deterministic seconds so far.
        self.work = 0.0

    def estimate(self, seconds: float) -> float:
        """The search's deterministic time, estimated in about the given `seconds`."""
        found: list[float] = []
        until = self.work + seconds
        while len(found) < _PROBES or self.work < until:
            found.append(self._walk(4 * seconds, sampling=True)[1])
            if self.work > until + 3 * seconds or sum(found) < seconds * len(found) / 2:
                break
        return sum(found) / len(found)

    def run(self, seconds: float) -> bool:
        """Search for at most this deterministic time. Returns whether it has finished."""
        return self._walk(seconds, sampling=False)[0]

    def _walk(self, seconds: float, sampling: bool) -> tuple[bool, float]:
        state, sample = self._node.state, np.eye(4)[_PATH]
        lines = 1 if sampling or state.count == 1 else min(_LINES * state.count, _MOST_LINES)
        found = np.full((lines, self._node.bqp.n), -1.0)
        walk = Walk(
            state.gap, float(state.cutoff), seconds / self._unit, sampling, sample, self._rng, found
        )
        finished, value, nodes, work, estimate = self._kernel(walk)
        self.work += _CALL + self._unit * work
        state.nodes += 0 if sampling else nodes - 1
        for point in found[found[:, 0] >= 0]:
            self._node.offer(self._point(point))
        if value > NOTHING and lines == 1:
            # The kernel has cut off by that value, which holds only if the solution was accepted.
            finished &= value <= state.primal_bound + 10 * state.gap.noise
        if sampling and not finished:  # a single path is more than it may take
            estimate = max(estimate, work * self._node.bqp.n)
        return finished, self._unit * estimate
