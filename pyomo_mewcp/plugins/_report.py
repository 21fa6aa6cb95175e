"""What the cut loop did, round by round."""

from __future__ import annotations

from dataclasses import dataclass, field, replace


@dataclass
class Round:
    """One round of cuts, and the LP that followed it."""

    number: int
    bound: float
    #: The cuts that were added, by family.
    cuts: dict[str, int]
    #: The cuts in the LP, now that slack ones have been dropped.
    rows: int
    separation_seconds: float
    #: Passing rows to the solver.
    pyomo_seconds: float
    solver_seconds: float

    def _signed(self, sign: int) -> Round:
        """The loop maximises; this is the round in the user's sense."""
        return replace(self, bound=sign * self.bound + 0.0)

    def __str__(self) -> str:
        added = ", ".join(f"{count} {name}" for name, count in self.cuts.items()) or "no cuts"
        seconds = self.separation_seconds + self.pyomo_seconds + self.solver_seconds
        return f"round {self.number:>3}  bound {self.bound:<14.8g} {seconds:6.2f} s  {added}"


@dataclass
class CutsReport:
    """What `mewcp.cuts` did. Printing it gives a summary."""

    #: The bound of the linear relaxation before any cut; None if there is none to be had.
    initial_bound: float | None = None
    #: That of the model as it now stands. If it is infeasible, the worst infinity.
    bound: float | None = None
    #: ``no violated cuts``, ``bound meets solution``, ``stalled``, ``too costly``,
    #: ``does not pay``, ``round limit``, ``time limit``, ``infeasible``, ``unbounded`` or
    #: ``nothing to strengthen``.
    stop_reason: str = "nothing to strengthen"
    seconds: float = 0.0
    rounds: list[Round] = field(default_factory=list)
    #: The cuts that are now on the model, by family.
    cuts: dict[str, int] = field(default_factory=dict)
    #: The products and rows that were found, in words.
    found: list[str] = field(default_factory=list)
    #: What was passed over, and why.
    skipped: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        lines = [
            f"mewcp.cuts: {self.stop_reason} ({len(self.rounds)} rounds, {self.seconds:.2f} s)"
        ]
        if self.bound is not None and self.initial_bound is not None:
            lines.append(f"  bound    {self.initial_bound:.8g} -> {self.bound:.8g}")
        kept = ", ".join(f"{count} {name}" for name, count in self.cuts.items())
        lines.append(f"  cuts     {kept or 'none'}")
        lines += [f"  found    {text}" for text in shortened(self.found)]
        lines += [f"  skipped  {text}" for text in shortened(self.skipped)]
        return "\n".join(lines)


def shortened(lines: list[str], most: int = 10) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"and {len(lines) - most:,} more"]
