"""Run one group of engines after another, until one of them ends the solve."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..state import Engine, SolveState, Steps
from ._scheduler import Scheduler


class Stage(NamedTuple):
    engines: Sequence[Engine]
    #: They take turns for as long as the others are at work.
    helpers: Sequence[Engine] = ()


class Stages:
    def __init__(self, state: SolveState, stages: Iterator[Stage], method: str) -> None:
        """Each stage is begun only if the one before it could prove nothing."""
        self._state, self._stages, self._asked = state, stages, method
        self._schedulers: list[Scheduler] = []

    def steps(self) -> Steps[None]:
        for stage in self._stages:
            self._schedulers.append(Scheduler(self._state, *stage))
            yield from self._schedulers[-1].steps()
            if self._state.is_over() or any(engine.was_stopped for engine in stage.engines):
                return

    def turn(self) -> Steps[None]:
        return self._schedulers[-1].turn()

    def pause(self) -> None:
        if self._schedulers:
            self._schedulers[-1].pause()

    @property
    def leader(self) -> Engine | None:
        """The engine of the last stage that has the best bound."""
        engines = self._schedulers[-1].engines if self._schedulers else []
        return min(engines, key=lambda engine: engine.bound, default=None)

    @property
    def method(self) -> str:
        """As `Result.method` has it."""
        leader = self.leader
        if self._asked in ("plain", "cuts"):
            went_on = leader is not None and len(self._schedulers) > 1
            return f"{self._asked}, then {leader.method}" if leader and went_on else self._asked
        return "search (presolve)" if leader is None else leader.method

    @property
    def nodes(self) -> int:
        """A MILP solver's count only while it has the best bound, so that a search repeats."""
        return self._state.nodes + (0 if self.leader is None else self.leader.nodes)
