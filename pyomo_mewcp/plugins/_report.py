"""What the transformations report."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData

from ..linear import Round
from ..modeling import Rewriter, load_solution
from ..runtime._text import printable


class Report:
    """The base of the reports, which keeps them picklable across releases."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: stored for name, stored in vars(self).items() if name != "_by_factors"}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the later fields."""
        vars(self).update(vars(type(self)()) | stored)


@dataclass
class CutsReport(Report):
    """What `mewcp.cuts` did. Printing it gives a summary."""

    #: The bound of the linear relaxation before any cut; None if there is none to be had.
    initial_bound: float | None = None
    #: That of the model as it now stands. If it is infeasible, the worst infinity.
    bound: float | None = None
    #: ``no violated cuts``, ``bound meets solution``, ``stalled``, ``too costly``,
    #: ``does not pay``, ``round limit``, ``time limit``, ``infeasible``, ``unbounded``,
    #: ``numerical trouble`` or ``nothing to strengthen``.
    stop_reason: str = "nothing to strengthen"
    seconds: float = 0.0
    rounds: list[Round] = field(default_factory=list)
    #: The cuts that are now on the model, by family.
    cuts: dict[str, int] = field(default_factory=dict)
    #: The products and constraints that were found, in words.
    found: list[str] = field(default_factory=list)
    #: What was passed over, and why.
    skipped: list[str] = field(default_factory=list)
    #: What else the user should know.
    notes: list[str] = field(default_factory=list)
    #: ``mccormick``, ``compact``, or ``steps`` if there were only squares; and why it was chosen.
    form: str = "mccormick"
    form_reason: str = ""
    #: A heuristic solution by variable, and its objective; None if none was found.
    solution: ComponentMap | None = field(default=None, repr=False)
    objective: float | None = None
    _model: BlockData = field(default=None, repr=False, compare=False)

    def load_solution(self) -> bool:
        """Give the variables the solution's values, as a warm start. False if there is none."""
        if self.solution is not None:
            load_solution(self._model, self.solution)
        return self.solution is not None

    def __str__(self) -> str:
        lines = [
            f"mewcp.cuts: {self.stop_reason} ({len(self.rounds)} rounds, {self.seconds:.2f} s)"
        ]
        if self.bound is not None and self.initial_bound is not None:
            lines.append(f"  bound    {self.initial_bound:.8g} -> {self.bound:.8g}")
        if self.objective is not None:
            lines.append(f"  solution {self.objective:.8g}")
        if self.form_reason:
            lines.append(f"  form     {self.form}: {self.form_reason}")
        kept = ", ".join(f"{count} {name}" for name, count in self.cuts.items())
        lines.append(f"  cuts     {kept or 'none'}")
        lines += [f"  found    {text}" for text in shortened(self.found)]
        lines += [f"  skipped  {text}" for text in shortened(self.skipped)]
        lines += [f"  note     {text}" for text in self.notes]
        return "\n".join(map(printable, lines))


def shortened(lines: list[str], most: int = 10) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"and {len(lines) - most:,} more"]


def bounding_notes(rewriter: Rewriter) -> list[str]:
    """What the products rest on, beyond the bounds that their variables have for good."""
    notes = [
        f"{variable.name} has a binary expansion from {least} to {most}; "
        "undo mewcp.linearize to go beyond"
        for variable, (least, most) in rewriter.ranges.items()
    ]
    if rewriter.bounding:
        names = ", ".join(shortened([row.name for row in rewriter.bounding], 5))
        notes.append(f"products rest on bounds from {names}; undo mewcp.linearize to relax that")
    return shortened(notes)
