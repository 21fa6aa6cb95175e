"""What solving a problem gives."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from ..runtime._text import printable
from ._round import Round


@dataclass(frozen=True)
class Result:
    """The outcome of :func:`solve`. Printing it gives a summary."""

    #: ``optimal`` (proved), ``gap_reached``, ``time_limit``, ``infeasible`` (proved),
    #: ``interrupted``, or ``unproved`` if the data is beyond what can be resolved; a warning then
    #: says why.
    status: str
    #: The value of the best solution, or None if there is none.
    objective: float | None
    #: No solution is better than this. None if the problem is infeasible.
    bound: float | None
    #: The labels of the chosen nodes.
    selected: list[Hashable]
    seconds: float
    #: The route that was taken, and for the search its bounds, as in ``search (semidefinite)``.
    method: str
    #: Nodes of the branch-and-bound tree, where the route counts them.
    nodes: int = 0
    #: Seconds by part: ``heuristic``, ``reduce``, ``separation``, ``model``, ``lp``, ``milp``,
    #: ``search``.
    times: dict[str, float] = field(default_factory=dict)
    #: On the ``cuts`` route, the LP before any cut and then each round.
    rounds: list[Round] = field(default_factory=list)
    #: For a quadratic assignment that was read from a file: each facility's location, from 1.
    permutation: list[int] | None = None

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
            lines["selected"] = ", ".join(map(str, self.selected)) or "nothing"
        lines |= {"method": self.method, "seconds": f"{self.seconds:.2f}"}
        return "\n".join(f"{name:<10} {printable(text)}" for name, text in lines.items())
