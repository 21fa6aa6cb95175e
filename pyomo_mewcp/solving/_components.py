"""Solve the components of a program apart, so that their trees add up and do not multiply."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..presolve import Component
from ..search import SparseSearch
from ..state import Engine, SolveState, Steps
from ._stages import Stages

#: The time of a component's first turn, in seconds. Each round doubles it.
_FIRST_TURN = 0.1
#: The components' solutions are put together at most once in this many seconds.
_GATHERING = 0.2


@dataclass
class _Open:
    """A component that has been begun."""

    state: SolveState
    stages: Stages
    steps: Steps[None]


class Components(Engine):
    """The components take turns, each with a state and engines of its own."""

    name = "components"
    is_repeatable = False

    def __init__(
        self, state: SolveState, parts: list[Component], stages: Callable[[SolveState], Stages]
    ) -> None:
        super().__init__()
        self._state, self._parts, self._stages = state, parts, stages
        self._open: dict[int, _Open] = {}
        self._current: _Open | None = None
        self._method = "search"
        #: The components' solutions side by side, with NaN where there is none; and their bounds.
        self._x = np.full(state.program.n, np.nan)
        self._bounds = [part.program.naive_bound() for part in parts]

    @property
    def method(self) -> str:
        return self._method

    def pause(self) -> None:
        if self._current is not None:
            self._current.stages.pause()

    def steps(self) -> Steps[None]:
        state, largest = self._state, self._parts[-1].program.n
        state.notes.append(f"{len(self._parts):,} components, the largest of {largest:,} variables")
        if state.deadline < math.inf and SparseSearch.accepts(state):  # some may get no turn
            yield from SparseSearch(state).find_initial_solution()
        if state.incumbent is not None:
            self._x = state.incumbent.copy()
        waiting, seconds, gathered = list(range(len(self._parts))), _FIRST_TURN, time.monotonic()
        try:
            while waiting:
                for k in waiting:
                    yield from self._turn(k, seconds)
                    if time.monotonic() > gathered + _GATHERING:
                        self._gather()
                        gathered = time.monotonic()
                waiting, seconds = list(self._open), 2 * seconds
                self._gather()
        finally:
            for opened in self._open.values():
                opened.steps.close()
            self._gather()

    def _turn(self, k: int, seconds: float) -> Steps[None]:
        self.pause()
        self._current = opened = self._open.get(k) or self._begin(k)
        own, used, whole = opened.state, 0.0, self._state
        try:
            for spent in opened.steps:
                used += spent
                yield 0.0
                if used >= seconds:
                    return
            del self._open[k]
        finally:
            if own.incumbent is not None:
                self._x[self._parts[k].variables] = own.incumbent
            self._bounds[k], self._method = own.dual_bound, opened.stages.method
            whole.nodes, whole.work = whole.nodes + own.nodes, whole.work + own.work
            own.nodes, own.work = 0, 0.0

    def _begin(self, k: int) -> _Open:
        whole, (variables, program) = self._state, self._parts[k]
        own = SolveState(
            program, whole.deadline, int(whole.random.integers(2**62)), 0.0, whole.parts
        )
        own.threads = whole.threads
        if not np.isnan(self._x[variables]).any():
            own.offer(self._x[variables])
        stages = self._stages(own)
        self._open[k] = _Open(own, stages, stages.steps())
        return self._open[k]

    def _gather(self) -> None:
        """The sum of the bounds counts as a claim, since it may rest on a MILP solver's."""
        if not np.isnan(self._x).any():
            self._state.offer(self._x)
        self.bound = math.fsum(self._bounds)
        if self.bound == -math.inf or not self._state.proved:
            self._state.claim(self.bound)
