"""What the tree asks of a kind of search, and the open subtrees that it keeps."""

from __future__ import annotations

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, Protocol, TypeVar

from ..state import SolveState, Steps

#: The open subtrees may hold about this many bytes; beyond it the search goes depth first.
_MEMORY = 250e6
#: Takes a bound on every solution that reaches the cutoff.
Report = Callable[[float], None]


class Subtree(Protocol):
    """It can be pickled, and explored by any copy of its explorer."""

    bound: float

    @property
    def size(self) -> int:
        """In bytes, roughly."""

    def shrink(self) -> None:
        """Forget what only saves time."""


T = TypeVar("T", bound=Subtree)


class Explorer(ABC, Generic[T]):
    """A relaxation and a way to branch. Workers get a copy of it, so it can be pickled."""

    #: The highest bound of a subtree that was closed by a solver's claim, or could not be closed.
    claim = -math.inf
    #: Whether the bounds of its subtrees come from our own arithmetic, and not from a solver.
    is_exact = True

    @abstractmethod
    def explore(self, state: SolveState, subtree: T, report: Report | None, /) -> Steps[list[T]]:
        """Bound the subtree, and return others that hold whatever is left of it.

        There is a `report` if the subtree holds every solution that reaches the cutoff.
        """


class Frontier(Generic[T]):
    """The open subtrees: best bound first while memory allows, and among equals the newest."""

    def __init__(self, subtrees: Iterable[T]) -> None:
        self._heap: list[tuple[float, int, T]] = []
        self._stack: list[T] = []
        self._order, self._bytes = itertools.count(), 0
        self.add(subtrees)

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[T]:
        return itertools.chain((entry[2] for entry in self._heap), self._stack)

    @property
    def bound(self) -> float:
        best = [*self._stack, *(entry[2] for entry in self._heap[:1])]
        return max((subtree.bound for subtree in best), default=-math.inf)

    def add(self, subtrees: Iterable[T]) -> None:
        for subtree in subtrees:
            if self._bytes > 2 * _MEMORY:  # a deep dive in a large problem
                subtree.shrink()
            self._bytes += subtree.size
            if self._bytes > _MEMORY:
                self._stack.append(subtree)
            else:
                heapq.heappush(self._heap, (-subtree.bound, -next(self._order), subtree))

    def pop(self) -> T:
        subtree = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
        self._bytes -= subtree.size
        return subtree
