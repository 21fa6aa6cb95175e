"""The interface of everything that takes turns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")
#: A computation that can be paused. It yields the deterministic time of each short step, in
#: seconds, and returns its result.
Steps = Generator[float, None, T]


def finish(steps: Steps[T]) -> T:
    """Take all the steps with no pause."""
    while True:
        try:
            next(steps)
        except StopIteration as finished:
            return finished.value


class Engine(ABC):
    """A way to solve the whole problem. It gives its solutions and bounds to the `SolveState`."""

    #: Its switch, and its line in the log.
    name: str
    #: The entry of `Result.times` to which its present work belongs.
    timing = "search"
    #: Whether its steps count their own deterministic time. If not, the clock is read for them.
    is_repeatable = True
    #: The time that the others get before its first turn, on the same kind of clock as its own.
    delay = 0.0
    #: How much it counts where several engines do equally well.
    weight = 1.0
    #: False for a heuristic, which is judged by its solutions alone.
    has_bound = True
    #: Whether it counts in full while it has no bound, unless another engine's end is in sight.
    is_eager = False
    #: Whether it waits until there is an incumbent.
    needs_solution = False
    #: The nodes of a tree that it keeps outside this process.
    nodes = 0

    def __init__(self) -> None:
        #: The bound that it has reached by itself, on solutions better than the incumbent.
        self.bound = math.inf
        #: Whether another engine that could end the solve is at work. The scheduler sets it.
        self.has_rivals = False
        #: Whether it has ended because of a limit or a gap that the user has given to a solver.
        self.was_stopped = False

    @property
    def method(self) -> str:
        """What `Result.method` says if this engine has the best bound."""
        return self.name

    @abstractmethod
    def steps(self) -> Steps[None]:
        """All of its work. If the problem is still open afterwards, it could not prove it."""

    def remaining(self) -> float:
        """The deterministic time that it still needs, if it has measured a sample of its tree."""
        return math.inf

    def pause(self) -> None:  # noqa: B027
        """Called when another engine's turn begins, for work that goes on between steps."""
