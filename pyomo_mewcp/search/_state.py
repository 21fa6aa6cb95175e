"""The state of one solve: the best solution, the bound, the clock, and who is watching."""

from __future__ import annotations

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from .._data import Array
from ._bqp import BQP, granularity


class Gap:
    """What counts as a proof: whole values differ by a step, others by a relative margin."""

    #: A tenth of the 1e-6 that `optimal` promises.
    RELATIVE = 1e-7

    def __init__(self, step: float, size: float, constant: float = 0.0) -> None:
        self.step, self._constant = step, constant
        #: Above the rounding error of any bound on weights that add up to `size`.
        self.noise = 1e-13 * size

    def target(self, value: float) -> float:
        """A part of the problem whose bound is below this holds nothing better than `value`."""
        if value == -math.inf:
            return value
        if self.step:
            return value + self.step - min(1e-6 * self.step + 10 * self.noise, self.step / 2)
        return value + max(self.RELATIVE * abs(value), self.noise / 100, 1e-300)

    def rounded(self, bound: float) -> float:
        """The highest attainable value that the bound allows."""
        if not self.step or not math.isfinite(bound):
            return bound
        slack = min(1e-6 + 10 * self.noise / self.step, 0.5)
        return self._constant + self.step * math.floor((bound - self._constant) / self.step + slack)


class SolveState:
    """Values are in the BQP's sense: larger is better."""

    def __init__(
        self,
        bqp: BQP,
        deadline: float = math.inf,
        seed: int = 0,
        threads: int = 1,
        say: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.bqp, self.deadline, self.threads, self.say = bqp, deadline, threads, say
        self.random = np.random.default_rng(seed)
        size = float(np.abs(bqp.linear).sum() + np.abs(bqp.pairs).sum() / 2)
        self.gap = Gap(granularity(bqp.linear, bqp.pairs), size, bqp.constant)
        self.incumbent: Array | None = None
        self.primal_bound = -math.inf
        self._bound = bqp.naive_bound()
        #: With no solution yet, a bound below this proves that there is none.
        self._floor = bqp.constant - 1.001 * size - 1e-9 * abs(bqp.constant) - 1e-300
        self.nodes = 0
        self.method = ""
        self.stopped = False
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._lock = threading.Lock()

    @property
    def cutoff(self) -> float:
        return self._floor if self.incumbent is None else self.gap.target(self.primal_bound)

    @property
    def dual_bound(self) -> float:
        if self.proved and (self.gap.step or self.incumbent is None):
            return self.primal_bound
        return max(self.gap.rounded(self._bound), self.primal_bound)

    @property
    def proved(self) -> bool:
        return self._bound <= self.cutoff

    def should_stop(self) -> bool:
        return self.stopped or time.monotonic() >= self.deadline

    def offer(self, x: Array) -> bool:
        """Keep the 0-1 point if it is feasible and the best so far."""
        x = np.asarray(x, dtype=float)
        value = self.bqp.value(x)
        with self._lock:
            better = value > self.primal_bound and self.bqp.feasible(x)
            if better:
                self.incumbent, self.primal_bound = x, value
        return better

    def tighten(self, bound: float) -> None:
        """Take a bound on every solution that reaches the target."""
        with self._lock:
            self._bound = min(self._bound, max(bound, self.cutoff))

    def tighten_by_solver(self, bound: float) -> None:
        """Take an LP or MILP solver's bound, which may be short by the solver's tolerances."""
        step = self.gap.step
        self.tighten(bound + min(0.05 * step, 1e-4 * step + 1e-6 * abs(bound)))

    def close(self) -> None:
        """Nothing reaches the target."""
        self.tighten(-math.inf)

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[part] += time.perf_counter() - start
