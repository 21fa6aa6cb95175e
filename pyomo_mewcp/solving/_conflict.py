"""Why a problem is infeasible: drop its conditions, a block at a time, while it stays so."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..program import Program
from ..runtime._deadline import until
from ..runtime._text import InputError, printable
from ._options import Options
from ._run import solve_program

CONSTRAINT, LOWER, UPPER, FIXED = "constraint", "lower", "upper", "fixed"
#: A test takes at most this share of the time that is left, so that a hard one cannot take all.
_SHARE = 0.3
_HEADINGS = {
    "minimal": "These cannot hold together, and without any one of them the others can:",
    "time_limit": "These cannot hold together. The time limit came first, so fewer may do:",
    "interrupted": "These cannot hold together. The search was interrupted, so fewer may do:",
    "unproved": "These cannot hold together. Those that are marked were not shown to be needed:",
}
#: The most members that are printed, and the most characters for each.
_MOST_SHOWN, _LONGEST_TEXT = 50, 160


class Condition(NamedTuple):
    """A constraint, one bound of a variable, or that a variable is fixed."""

    kind: str
    #: The user's own constraint or variable, or its name.
    owner: Any


class Conditions(Protocol):
    """A model or a problem, of which any conditions can be left out."""

    conditions: list[Condition]

    def program(self, kept: Sequence[int], is_boxed: bool) -> Program:
        """With only the conditions in these places. Raises `InputError` if it cannot be solved.

        If `is_boxed`, each variable that is left without a bound gets a wide one.
        """

    def text(self, place: int) -> str:
        """The condition as its user would write it."""


@dataclass(frozen=True)
class Conflict:
    """The outcome of :func:`find_conflict`. Printing it lists the members by name."""

    #: ``minimal`` if the members cannot hold together, and the others can without any one of them.
    #: With ``time_limit``, ``interrupted`` or ``unproved`` some may not be needed.
    status: str
    #: The model's constraints. For a `Problem`, the rows' numbers from 0, or their names in a file.
    constraints: list[Any]
    #: Each as the variable, and ``"lower"`` or ``"upper"``.
    bounds: list[tuple[Any, str]]
    #: The variables that are fixed.
    fixed: list[Any]
    #: False only if the search ended before it had proved that the whole model is infeasible. The
    #: lists are then empty.
    is_infeasible: bool
    seconds: float
    #: A line for each of the first members.
    lines: list[str]

    def __str__(self) -> str:
        if not self.is_infeasible:
            return f"The model may be feasible or not: its solve ended as {self.status}."
        more = len(self.constraints) + len(self.bounds) + len(self.fixed) - len(self.lines)
        lines = [*self.lines, *([f"and {more:,} more"] if more > 0 else [])]
        return "\n  ".join([_HEADINGS[self.status], *lines])


def conflict_in(source: Conditions, options: Options) -> Conflict:
    search = _Search(source, options)
    try:
        search.run()
    except KeyboardInterrupt:
        search.status = "interrupted"
    kept = search.kept if search.is_infeasible else []
    members = [source.conditions[place] for place in kept]
    notes = dict.fromkeys(search.in_doubt, "  (perhaps not needed)")
    return Conflict(
        search.status,
        [owner for kind, owner in members if kind == CONSTRAINT],
        [(owner, kind) for kind, owner in members if kind in (LOWER, UPPER)],
        [owner for kind, owner in members if kind == FIXED],
        search.is_infeasible,
        time.monotonic() - options.started,
        [_shortened(source.text(place)) + notes.get(place, "") for place in kept[:_MOST_SHOWN]],
    )


def _shortened(text: str) -> str:
    text, half = printable(text), _LONGEST_TEXT // 2
    return text if len(text) <= _LONGEST_TEXT else f"{text[:half]} ... {text[-half:]}"


class _Search:
    def __init__(self, source: Conditions, options: Options) -> None:
        self._source, self._options = source, options
        #: The places of conditions that cannot hold together, once `is_infeasible` is set.
        self.kept = list(range(len(source.conditions)))
        self.status, self.is_infeasible = "minimal", False
        #: The places of those without which the solve gave no answer.
        self.in_doubt: list[int] = []

    def run(self) -> None:
        status = self._solved(self.kept, False, self._options.deadline)
        if status == "optimal":
            raise InputError("The model is feasible, so it has no conflict; solve it instead.")
        if status != "infeasible":
            self.status = "time_limit" if status == "time_limit" else "unproved"
            return
        self.is_infeasible, conditions = True, self._source.conditions
        # Bounds go last, since they make the other tests easier.
        self._shrink([place for place in self.kept if conditions[place].kind == CONSTRAINT])
        self._shrink([place for place in self.kept if conditions[place].kind != CONSTRAINT])

    def _shrink(self, candidates: list[int]) -> None:
        """A block that cannot be dropped as a whole is halved."""
        blocks = [candidates] if candidates else []
        for block in blocks:  # the list grows, so the large blocks are tried first
            if time.monotonic() >= self._options.deadline:
                self.status = "time_limit"
                return
            dropped = set(block)
            rest = [place for place in self.kept if place not in dropped]
            status = self._test(rest)
            if status == "infeasible":
                self.kept = rest
            elif len(block) > 1:
                blocks += [block[: len(block) // 2], block[len(block) // 2 :]]
            elif status != "optimal":
                self.in_doubt += block
                self.status = "time_limit" if status == "time_limit" else "unproved"

    def _test(self, kept: list[int]) -> str:
        """Without its bounds a product cannot be solved, but a solution in a wide box counts."""
        now = time.monotonic()
        deadline = now + _SHARE * (self._options.deadline - now)
        for is_boxed in (False, True):
            try:
                status = self._solved(kept, is_boxed, deadline)
            except InputError:
                continue
            return "unproved" if is_boxed and status == "infeasible" else status
        return "unproved"

    def _solved(self, kept: list[int], is_boxed: bool, deadline: float) -> str:
        """The status of a solve with no objective."""
        program = None
        with until(max(deadline, self._options.deadline)):
            program = self._source.program(kept, is_boxed)
        if program is None:
            return "time_limit"
        program = replace(program, cost=np.zeros(len(program.cost)), constant=0.0)
        status = solve_program(program, replace(self._options, deadline=deadline)).answer.status
        if status == "interrupted":
            raise KeyboardInterrupt
        return status


def wide_box(low: float, high: float, is_integer: bool) -> tuple[float, float]:
    """Finite bounds in the place of those that are infinite."""
    width = 2000.0 if is_integer else 2e6
    if low == -math.inf:
        low = -width / 2 if high == math.inf else high - width
    return low, low + width if high == math.inf else high
