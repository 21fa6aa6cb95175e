"""The state of a search for the k best solutions."""

from __future__ import annotations

import heapq
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..data._data import Array
from ..runtime._deadline import until
from ._state import SolveState


class Ranked(NamedTuple):
    #: As the state counts values; and the point in the variables before presolve.
    value: float
    x: Array
    #: When it was found, by the monotonic clock, and by which part.
    found_at: float
    source: str


class RankingState(SolveState):
    """Its incumbent is the k-th best solution so far, and there is none until k are known.

    To an engine it is an ordinary state, but for one thing: a solution that has been offered may
    still reach the cutoff. So only engines that then go on to look for others can be used.
    """

    def rank(
        self,
        count: int,
        distinct: Array,
        postsolve: Callable[[Array], Array | None],
        image: Callable[[Array], Array],
    ) -> None:
        """Call it first. Solutions count as one if they agree on the mask `distinct`.

        That mask and the solutions are in the variables before presolve. `postsolve` takes a point
        to those if it is feasible there, and `image` takes it back.
        """
        self.count, self.distinct = count, distinct
        self._postsolve, self._image = postsolve, image
        self._solutions: dict[bytes, Ranked] = {}
        self._worst_first: list[tuple[float, float, bytes]] = []

    @property
    def solutions(self) -> list[Ranked]:
        """The best first."""
        return sorted(self._solutions.values(), key=lambda solution: -solution.value)

    @property
    def best(self) -> Array:
        """The best solution, in the variables after presolve."""
        return self._image(self.solutions[0].x)

    def offer(self, x: Array, computed: bool = True) -> bool:
        program, x = self.program, np.array(x, dtype=float)
        if (x != program.nearest(x)).any() or (value := program.value(x)) <= self.primal_bound:
            return False
        with until(math.inf):
            point = None if len(program.violated(x, computed=computed)) else self._postsolve(x)
        return point is not None and self.add(self.found(value, point))

    def found(self, value: float, x: Array) -> Ranked:
        return Ranked(value, x, time.monotonic(), self.parts.current)

    def add(self, new: Ranked) -> bool:
        """Keep a feasible solution if it is among the best, and better than any like it."""
        key, solutions = (new.x[self.distinct] + 0.0).tobytes(), self._solutions
        if new.value <= (solutions[key].value if key in solutions else self.primal_bound):
            return False
        solutions[key] = new
        heapq.heappush(self._worst_first, (new.value, -new.found_at, key))
        if len(solutions) > self.count:
            del solutions[self._last_key()]
        if len(solutions) == self.count:
            last = solutions[self._last_key()]
            self.incumbent, self.primal_bound = self._image(last.x), last.value
        return True

    def _last_key(self) -> bytes:
        """That of the worst solution. Entries for solutions that have gone are dropped."""
        while True:
            value, _, key = self._worst_first[0]
            if key in self._solutions and self._solutions[key].value == value:
                return key
            heapq.heappop(self._worst_first)
