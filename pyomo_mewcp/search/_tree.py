"""One tree for every kind of search. Its unit of work is a subtree, explored here or by a worker.

A task is a few subtrees and the incumbent. It comes back after a moment with the subtrees that are
left and its best solution. Until then the tree keeps what it has handed out, so a task that is lost
or late costs only time, and the bound is valid whenever the search stops.
"""

from __future__ import annotations

import itertools
import math
import time
from dataclasses import dataclass
from typing import Generic

import numpy as np

from ..data._data import Array
from ..runtime._threads import one_blas_thread
from ..runtime._workers import Hire, Workers
from ..state import Engine, SolveState, Steps
from ._explorer import Explorer, Frontier, Report, T

#: The deterministic seconds of search before workers are started.
_ALONE = 0.2
#: The seconds of a task, and the most subtrees in it. It is one step while subtrees are scarce.
_TASK, _BATCH = 0.4, 16
#: In a long search a task takes this share of the work so far, up to these seconds.
_TASK_SHARE, _LONGEST_TASK = 0.1, 2.0


@dataclass(frozen=True)
class _Task(Generic[T]):
    subtrees: list[T]
    incumbent: Array | None
    seed: int
    #: When to come back, and when the time limit is: in seconds from now, as clocks differ.
    seconds: float
    time_left: float


@dataclass(frozen=True)
class _Report(Generic[T]):
    subtrees: list[T]
    incumbent: Array | None
    nodes: int
    work: float
    claim: float


@dataclass(frozen=True)
class _Job(Generic[T]):
    """What a worker has a copy of. Its explorer goes on learning from task to task."""

    state: SolveState
    explorer: Explorer[T]

    def __call__(self, task: _Task[T]) -> _Report[T]:
        state, explorer, started = self.state, self.explorer, time.monotonic()
        state.deadline, state.nodes, state.threads = started + task.time_left, 0, 1
        state.random = np.random.default_rng(task.seed)
        if task.incumbent is not None:
            state.offer(task.incumbent)
        frontier, work = Frontier(task.subtrees), 0.0
        with one_blas_thread():
            while frontier:
                work += sum(_explore_next(state, explorer, frontier, frontier.pop(), None))
                if state.should_stop() or time.monotonic() >= started + task.seconds:
                    break
        return _Report(list(frontier), state.incumbent, state.nodes, work, explorer.claim)


def _explore_next(
    state: SolveState,
    explorer: Explorer[T],
    frontier: Frontier[T],
    subtree: T,
    report: Report | None,
) -> Steps[None]:
    if subtree.bound >= state.cutoff or not explorer.is_exact:
        frontier.add((yield from explorer.explore(state, subtree, report)))


class Tree(Generic[T]):
    """The open subtrees of a search. It knows nothing of how they are bounded or split."""

    def __init__(
        self, state: SolveState, explorer: Explorer[T], root: T, hire: Hire | None = None
    ) -> None:
        self._state, self._explorer, self._frontier = state, explorer, Frontier([root])
        self._hire = hire
        self._workers: Workers | None = None
        #: The subtree that is being explored here, and those of each task that is out.
        self._here: list[T] = []
        self._out: dict[int, list[T]] = {}
        self._keys = itertools.count()
        #: Deterministic time. That of workers counts as it passes, side by side.
        self.work = 0.0

    @property
    def is_open(self) -> bool:
        return bool(self._frontier or self._out)

    @property
    def width(self) -> int:
        """How many subtrees are explored at once."""
        return max(self._workers.count(), 1) if self._workers else 1

    @property
    def bound(self) -> float:
        out = (subtree.bound for batch in self._out.values() for subtree in batch)
        return max([self._explorer.claim, self._frontier.bound, *out])

    def subtrees(self) -> list[T]:
        """The open ones that may hold something."""
        subtrees = itertools.chain(self._frontier, self._here, *self._out.values())
        return [subtree for subtree in subtrees if subtree.bound >= self._state.cutoff]

    def steps(self, engine: Engine) -> Steps[None]:
        """Search to the end, and keep the bounds of the state and of the engine up to date."""
        try:
            yield from self._steps(engine)
        finally:
            if self._workers is not None:  # or each search would leave its own behind
                self._workers.close()

    def _steps(self, engine: Engine) -> Steps[None]:
        state, explorer = self._state, self._explorer

        def report(bound: float) -> None:
            engine.bound = min(engine.bound, bound)
            (state.tighten if explorer.is_exact else state.claim)(bound)

        while self.is_open and not state.is_over():
            if self._workers is None and self._hire and self.work >= _ALONE:
                self._workers = self._hire(_Job(state, explorer))
            before = self.work
            if self._workers is None or not self._share(self._workers):
                self._here = [subtree := self._frontier.pop()]
                is_whole = not self._frontier and explorer.claim == -math.inf
                reporting = report if is_whole else None
                for work in _explore_next(state, explorer, self._frontier, subtree, reporting):
                    self.work += work
                    yield work
                self._here, before = [], self.work
            report(self.bound)
            yield self.work - before
        if not self.is_open and explorer.claim > -math.inf:
            state.claim(max(explorer.claim, state.cutoff))

    def _share(self, workers: Workers) -> bool:
        """Take in the reports and hand out tasks. False if the next step has to be taken here."""
        for key, report in workers.answers(wait=bool(self._out)):
            if key in self._out:
                self._take_in(key, report)
        count = workers.count()
        if not count:
            for key in list(self._out):
                self._take_in(key, None)
            return not self._frontier
        while self._frontier and len(self._out) < count:
            self._hand_out(workers, count)
        return True

    def _hand_out(self, workers: Workers, count: int) -> None:
        state, each = self._state, len(self._frontier) // count
        batch: list[T] = []
        while self._frontier and len(batch) < min(max(each // 2, 1), _BATCH):
            if (subtree := self._frontier.pop()).bound >= state.cutoff:
                batch.append(subtree)
        if batch:
            scarce = len(self._frontier) + len(self._out) + 1 < count
            seed, left = int(state.random.integers(2**62)), state.deadline - time.monotonic()
            self._out[key := next(self._keys)] = batch
            seconds = 0.0 if scarce else min(max(_TASK_SHARE * self.work, _TASK), _LONGEST_TASK)
            workers.submit(key, _Task(batch, state.incumbent, seed, seconds, left))

    def _take_in(self, key: int, report: _Report[T] | None) -> None:
        given = self._out.pop(key)
        if report is None:
            self._frontier.add(given)
            return
        if report.incumbent is not None:
            self._state.offer(report.incumbent)
        self._frontier.add(report.subtrees)
        self._state.nodes += report.nodes
        self.work += report.work / self.width
        self._explorer.claim = max(self._explorer.claim, report.claim)
