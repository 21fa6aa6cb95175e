"""One round of the cut loop, as reports and results show it."""

from __future__ import annotations

from dataclasses import dataclass, replace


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
