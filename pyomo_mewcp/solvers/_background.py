"""A MILP solver in a child process, which the system can pause at any point and let go on."""

from __future__ import annotations

import queue
import time
from typing import Any

from ..program import Program
from ..runtime._process import Child
from ._choice import NotPortable, Solver
from ._session import Goal, Outcome, Progress, SolverFailure

#: A solver that gives its solution only when it ends may be this many seconds late with it.
_LATE = 0.3


class BackgroundMilp:
    def __init__(
        self, solver: Solver, model: Program, goal: Goal, deadline: float, progress: Progress
    ) -> None:
        self._call = solver, model, goal, deadline, progress
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._child: Child = solver.start_child(model, goal, deadline)
        self._child.listen(self._inbox.put)
        self._has_started = self._is_paused = False

    def advance(self, seconds: float) -> Outcome | None:
        """Let it run for so long. Returns its outcome once it has ended, or the time is up."""
        solver, model, goal, deadline, progress = self._call
        if self._is_paused:
            self._child.resume()
            self._is_paused = False
        until = time.monotonic() + seconds
        if until >= deadline:
            until = deadline + (0.0 if solver.name == "highs" else _LATE)
        while True:
            try:
                kind, content = self._inbox.get(timeout=max(until - time.monotonic(), 0.0))
            except queue.Empty:
                break
            if kind == "return":
                return content
            if isinstance(content, NotPortable):
                return solver.optimise(model, goal, deadline, progress)
            if kind != "message":
                raise content or SolverFailure("The solver's process died.")
            self._has_started = True
            progress(*content)
            if (
                content[0] is not None or time.monotonic() >= until
            ):  # a solution is passed on at once
                break
        return Outcome("limit") if time.monotonic() >= deadline else None

    def pause(self) -> None:
        """A fresh interpreter is left to finish its imports, which take a second or two."""
        if self._has_started and not self._is_paused:
            self._child.pause()
            self._is_paused = True

    def close(self) -> None:
        self._child.stop()
