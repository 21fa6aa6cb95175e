"""The state of one solve: the incumbent, the bound and the deadline. It calls nobody."""

from __future__ import annotations

import math
import sys
import threading
import time
from collections import defaultdict, deque
from functools import cached_property
from typing import Any

import numpy as np

from ..data._data import Array
from ..program import Program
from ..runtime._deadline import until
from ._gap import Gap, cutoff_above, promised_at_zero
from ._parts import Parts

#: With no incumbent, the cutoff lies this share of the objective's range below its least value.
_CLEARANCE = 1e-3
#: Notes that nobody reads are dropped beyond this number.
_MOST_NOTES = 1000


class SolveState:
    """What all engines share. Values are the program's: larger is better, with no constant."""

    #: How many solutions are wanted.
    count = 1

    def __init__(
        self,
        program: Program,
        deadline: float = math.inf,
        seed: int = 0,
        shift: float = 0.0,
        parts: Parts | None = None,
    ) -> None:
        """`shift` is what the values lack of those of the program before presolve."""
        self.program, self.deadline, self.threads = program, deadline, 1
        self.relative_gap = self.absolute_gap = 0.0
        self.parts = parts or Parts()
        #: Sentences for the log, which takes them from here.
        self.notes: deque[str] = deque(maxlen=_MOST_NOTES)
        self.random = np.random.default_rng(seed)
        self.gap = Gap.of(program, shift)
        self.incumbent: Array | None = None
        self.primal_bound = -math.inf
        #: What our own arithmetic has proved, and what a solver has claimed.
        self._bound, self._claim = program.naive_bound(), math.inf
        #: With no incumbent, a bound below this proves that there is no solution.
        least = program.naive_floor()
        clearance = max(_CLEARANCE * (abs(self._bound) + abs(least)), self.gap.step / 2) or 1.0
        self._floor = max(least - clearance, -sys.float_info.max)
        #: Whether a solution has turned up that a solver had ruled out.
        self.refuted = False
        #: Why no engine can finish the proof, if that is so.
        self.obstacle = ""
        self.unbounded = self.interrupted = False
        #: The part that has found the incumbent.
        self.source = ""
        #: For each variable the value that every better solution gives it, or -1.
        self.fixings: Array | None = None
        #: Nodes of the trees, and the deterministic time of the searches and heuristics.
        self.nodes, self.work = 0, 0.0
        #: As `Result.times`.
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes, _lock=threading.Lock())

    @property
    def cutoff(self) -> float:
        """What a solution must be worth to be of interest."""
        if self.incumbent is None:
            return self._floor
        return cutoff_above(self.gap, self.primal_bound)

    @property
    def dual_bound(self) -> float:
        if self.proved and (self.gap.step or self.incumbent is None or not self.primal_bound):
            return self.primal_bound
        own = self._bound if self._bound <= self.cutoff else self.gap.rounded(self._bound)
        return max(min(own, self._claim), self.primal_bound)

    @property
    def proved(self) -> bool:
        return self._bound <= self.cutoff or self.is_settled_by(self._claim)

    def is_settled_by(self, claim: float) -> bool:
        """Whether a solver's bound leaves nothing better than the incumbent."""
        if self.incumbent is None:
            return claim <= self._floor
        value = self.primal_bound
        return self.gap.rounded_claim(claim) <= value + self._promised(value)

    def _promised(self, value: float) -> float:
        if value or self.gap.step:
            return self.gap.promised(value)
        return max(self.gap.promised(value), self._promised_at_zero)

    @cached_property
    def _promised_at_zero(self) -> float:
        return promised_at_zero(self.program)

    def should_stop(self) -> bool:
        if self.interrupted or self.unbounded:
            return True
        return time.monotonic() >= self.deadline or self.is_within_gap()

    def is_over(self) -> bool:
        return self.proved or self.should_stop()

    @property
    def accepted_gap(self) -> float:
        """The distance from the incumbent to a bound with which the user is content."""
        if self.incumbent is None:
            return self.absolute_gap
        size = abs(self.program.users_value(self.primal_bound))
        return max(self.absolute_gap, self.relative_gap * size)

    def is_within_gap(self) -> bool:
        if self.incumbent is None or not (self.relative_gap or self.absolute_gap):
            return False
        return self.dual_bound - self.primal_bound <= self.accepted_gap

    def offer(self, x: Array, computed: bool = True) -> bool:
        """Keep the point if it is feasible and the best so far. See `Program.violated`."""
        program, x = self.program, np.array(x, dtype=float)
        if np.array_equal(x, self.incumbent):  # type: ignore[arg-type]
            return False
        is_listed = program.pair_matrix is None and not program.convex
        quick = program.cost @ program.columns(x) if is_listed else math.inf
        hopeless = quick < self.primal_bound - self.gap.noise
        if hopeless or (x != program.nearest(x)).any():
            return False
        with until(math.inf):  # a solution that comes at the last moment is still taken
            if len(program.violated(x, computed=computed)):
                return False
        value = program.value(x)
        with self._lock:
            if value <= self.primal_bound:
                return False
            self.incumbent, self.primal_bound, self.source = x, value, self.parts.current
            self.test_claim(self._claim)
        return True

    def test_claim(self, bound: float) -> None:
        """Stop trusting solvers if the incumbent exceeds this bound on all solutions."""
        value = self.primal_bound
        if self.incumbent is not None and value > bound + self._promised(value):
            self._claim, self.refuted = math.inf, True

    def tighten(self, bound: float) -> None:
        """Take a bound on every solution that reaches the cutoff."""
        with self._lock:
            self._bound = min(self._bound, max(bound, self.cutoff))

    def claim(self, bound: float) -> None:
        """Take a solver's bound on every better solution, until a solution refutes it."""
        with self._lock:
            if not self.refuted:
                self._claim = min(
                    self._claim, max(self.gap.rounded_claim(bound), self.primal_bound)
                )

    def close(self) -> None:
        """Nothing reaches the cutoff."""
        self.tighten(-math.inf)
