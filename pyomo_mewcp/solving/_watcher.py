"""Look at the state between two steps, and tell the log and the user's callback what is new."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from ..data._data import Array
from ..presolve import Reduction
from ..program import Program
from ..state import SolveState
from ._check import Answer, checked_point
from ._log import Log


class Found(NamedTuple):
    """A solution of the program as it was given. The numbers are in the user's sense."""

    x: Array
    objective: float
    bound: float | None
    seconds: float
    source: str


class Watcher:
    def __init__(
        self,
        program: Program,
        presolved: Reduction,
        state: SolveState,
        started: float,
        log: Log | None,
        callback: Callable[[Found], object] | None,
    ) -> None:
        self._program, self._presolved, self._state = program, presolved, state
        self._started, self._log, self._callback = started, log, callback
        #: The value of the last incumbent that it has seen, and of the last that the user has.
        self._seen = self._given = -math.inf

    def look(self, nodes: Callable[[], int]) -> None:
        state, log = self._state, self._log
        is_new, self._seen = state.primal_bound > self._seen, state.primal_bound
        source = (state.source or "presolve") if is_new else ""
        if log is not None:
            log.progress(state, nodes(), source)
            while state.notes:
                log.write(state.notes.popleft())
        if is_new and self._callback is not None and state.incumbent is not None:
            x = checked_point(self._program, self._presolved, state.incumbent)
            bound = state.program.users_value(state.dual_bound)
            if x is not None:
                self._give(x, bound if math.isfinite(bound) else None, source)

    def conclude(self, answer: Answer) -> None:
        """The check may have found a better point than any engine."""
        if answer.x is not None and self._callback is not None:
            self._give(answer.x, answer.bound, "check")

    def _give(self, x: Array, bound: float | None, source: str) -> None:
        program, callback = self._program, self._callback
        if callback is not None and (value := program.value(x)) > self._given:
            self._given, objective = value, program.sign * program.value(x, program.constant) + 0.0
            if callback(Found(x, objective, bound, time.monotonic() - self._started, source)):
                self._state.interrupted, self._callback = True, None
