"""What solving a problem gives."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..linear import Round
from ..runtime._text import printable
from ..state import Part

#: The most values, besides those of the chosen binaries, that a printed result shows.
_MOST_SHOWN = 10
WHY_INFEASIBLE = "pyomo_mewcp.find_conflict names constraints that cannot hold together"


@dataclass(frozen=True)
class Solution:
    """A feasible solution, as `on_solution` gets it and `Result.solutions` lists it."""

    objective: float
    #: The labels of the chosen items. For a Pyomo model, the binary variables that are 1.
    selected: list[Any]
    #: The value of each item by its label, or of each variable of a Pyomo model.
    values: Mapping[Any, float] = field(repr=False)
    #: The bound on the best solution when it was passed on, and the seconds until it was found.
    bound: float | None
    seconds: float
    #: The part that found it, as the log names it.
    source: str


@dataclass(frozen=True)
class Result:
    """The outcome of :func:`solve`. Printing it gives a summary."""

    #: ``optimal`` (proved), ``gap_reached``, ``time_limit``, ``infeasible`` (proved),
    #: ``unbounded``, ``interrupted``, or ``unproved`` if the data is beyond what can be resolved; a
    #: warning then says why.
    status: str
    #: The value of the best solution, or None if there is none.
    objective: float | None
    #: No solution is better than this. None if the problem is infeasible.
    bound: float | None
    #: The labels of the chosen nodes. For an LP or MPS file, the binary variables that are 1.
    selected: list[Hashable]
    seconds: float
    #: The engine that found the proof, or else the best bound: ``plain``, ``cuts``, or the search
    #: with its relaxations, as in ``search (semidefinite)``.
    method: str
    #: Nodes of the branch-and-bound trees, as far as they are counted.
    nodes: int = 0
    #: Seconds by part: ``heuristic``, ``reduce``, ``separation``, ``model``, ``lp``, ``milp``,
    #: ``search``.
    times: dict[str, float] = field(default_factory=dict)
    #: If cuts were sought, the LP before any cut and then each round.
    rounds: list[Round] = field(default_factory=list)
    #: For a quadratic assignment that was read from a file: each facility's location, from 1.
    permutation: list[int] | None = None
    #: The counters of each presolve step, engine, relaxation and heuristic that has run, by name.
    parts: dict[str, Part] = field(default_factory=dict)
    #: The deterministic time of the searches and heuristics: their steps, weighted as seconds.
    work: float = 0.0
    #: The value of every variable by its name, or of every node by its label. It is empty if there
    #: is no solution.
    values: dict[Hashable, float] = field(default_factory=dict, repr=False)
    #: The best solutions, as many as were asked for and exist, the best first. ``optimal`` means
    #: that no other is better than the last.
    solutions: list[Solution] = field(default_factory=list, repr=False)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the later fields."""
        vars(self).update({"parts": {}, "values": {}, "solutions": []} | stored)

    @property
    def gap(self) -> float:
        """The distance from the objective to the bound, relative to the objective."""
        if self.objective is None or self.bound is None:
            return math.inf
        distance = abs(self.bound - self.objective)
        return distance / abs(self.objective) if self.objective else math.inf if distance else 0.0

    def __str__(self) -> str:
        lines = {"status": self.status}
        if self.objective is not None:
            lines["objective"] = f"{self.objective:.12g}"
        if self.bound is not None and self.status != "optimal":
            gap = f" (gap {self.gap:.3%})" if self.gap < math.inf else ""
            lines["bound"] = f"{self.bound:.12g}{gap}"
        if self.permutation is not None:
            lines["locations"] = " ".join(map(str, self.permutation))
        elif self.objective is not None:
            others = _other_values(self)
            if self.selected or not others:
                lines["selected"] = ", ".join(map(str, self.selected)) or "nothing"
            if others:
                lines["values"] = others
        for rank, solution in enumerate(self.solutions[1:], 2):
            parts = ", ".join(map(str, solution.selected)), _other_values(solution)
            shown = "; ".join(filter(None, parts)) or "nothing"
            lines[f"rank {rank}"] = f"{solution.objective:.12g}: {shown}"
        if self.status == "infeasible":
            lines["why"] = WHY_INFEASIBLE
        lines |= {"method": self.method, "seconds": f"{self.seconds:.2f}"}
        return "\n".join(f"{name:<10} {printable(text)}" for name, text in lines.items())


def _other_values(solution: Solution | Result) -> str:
    """The first few values that are not 0 and that `selected` does not give."""
    chosen = set(solution.selected)
    others = [item for item in solution.values.items() if item[1] and item[0] not in chosen]
    shown = ", ".join(f"{name} = {value:.6g}" for name, value in others[:_MOST_SHOWN])
    more = len(others) - _MOST_SHOWN
    return f"{shown} and {more:,} more" if more > 0 else shown
