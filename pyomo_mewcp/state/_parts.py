"""A switch and counters for each presolve step, relaxation, heuristic and engine."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ._engine import Steps, T


@dataclass
class Part:
    """What one part of the solver has done."""

    calls: int = 0
    #: How often it has simplified the model, closed or shrunk a node, or found a better solution.
    successes: int = 0
    #: Without the time of the parts that it has called.
    seconds: float = 0.0


class Parts:
    def __init__(self, without: frozenset[str] = frozenset()) -> None:
        self._without = without
        self.counters: defaultdict[str, Part] = defaultdict(Part)
        #: The parts that are running, each called by the one before it.
        self._running: list[str] = []
        self._clock = 0.0

    def is_on(self, name: str) -> bool:
        return name not in self._without

    @property
    def current(self) -> str:
        return self._running[-1] if self._running else ""

    def count(self, name: str, success: bool) -> None:
        """For a part that takes no time worth measuring."""
        self.counters[name].calls += 1
        self.counters[name].successes += bool(success)

    @contextmanager
    def running(self, name: str) -> Iterator[Part]:
        """Count one call, which must not pause."""
        self.counters[name].calls += 1
        self._enter(name)
        try:
            yield self.counters[name]
        finally:
            self._leave()

    def measured(self, name: str | None, steps: Steps[T]) -> Steps[tuple[T, float]]:
        """Count one call that may pause. It returns the result and its deterministic time.

        With no name, it is a piece of the part that is running.
        """
        name, total = name or self.current, 0.0
        self.counters[name].calls += name != self.current
        try:
            while True:
                self._enter(name)
                try:
                    work = next(steps)
                except StopIteration as finished:
                    return finished.value, total
                finally:
                    self._leave()
                total += work
                yield work
        finally:
            steps.close()

    def _enter(self, name: str) -> None:
        self._charge()
        self._running.append(name)

    def _leave(self) -> None:
        self._charge()
        self._running.pop()

    def _charge(self) -> None:
        before, self._clock = self._clock, time.perf_counter()
        if self._running:
            self.counters[self._running[-1]].seconds += self._clock - before
