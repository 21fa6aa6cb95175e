"""What the tree asks of a kind of search, and the open subtrees that it keeps."""

from __future__ import annotations

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Generic, Protocol, TypeVar

from ._state import SolveState

#: The open subtrees may hold about this many bytes; beyond it the search goes depth first.
_MEMORY = 250e6
#: The heuristic's share of the work: as a rule, and until the work has grown so many times since it
#: last found a better solution.
_HEURISTIC_SHARE, _LUCKY_SHARE, _LUCK_LASTS = 0.08, 0.25, 3
#: It is called once it is owed so many deterministic seconds.
_LEAST_HEURISTIC = 0.02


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
    def __init__(self) -> None:
        #: Deterministic seconds: so far, due to the heuristic, and when that last found something.
        self.work = self._owed = self._found_at = 0.0
        #: The highest bound that a solver has given on a leaf.
        self.claim = -math.inf

    def explore(self, state: SolveState, subtree: T, whole: bool = False) -> list[T]:
        """Take a short step, and return subtrees that hold whatever is left of this one.

        `whole` says that it holds every solution that reaches the cutoff.
        """
        if subtree.bound < state.cutoff:
            return []
        before, left = self.work, self._explore(state, subtree, whole)
        lucky = self.work < _LUCK_LASTS * self._found_at
        self._owed += (_LUCKY_SHARE if lucky else _HEURISTIC_SHARE) * (self.work - before)
        if self._owed > _LEAST_HEURISTIC and (left or not whole) and not state.proved:
            value = state.primal_bound
            self._improve(state, self._owed)
            self.work, self._owed = self.work + self._owed, 0.0
            if state.primal_bound > value:
                self._found_at = self.work
        return left

    @abstractmethod
    def _explore(self, state: SolveState, subtree: T, whole: bool) -> list[T]: ...

    @abstractmethod
    def _improve(self, state: SolveState, seconds: float) -> None:
        """Run a heuristic for so many deterministic seconds."""


class Frontier(Generic[T]):
    """Best bound first while memory allows, and among equals the newest."""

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
