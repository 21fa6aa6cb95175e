"""One round of the cut loop, as reports and results show it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..program import Program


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
    #: The time spent passing constraints to the solver.
    pyomo_seconds: float
    solver_seconds: float

    def _of(self, program: Program) -> Round:
        """The round with its bound as a value of the user's objective."""
        return replace(self, bound=program.users_value(self.bound))

    def __str__(self) -> str:
        added = ", ".join(f"{count} {name}" for name, count in self.cuts.items()) or "no cuts"
        seconds = self.separation_seconds + self.pyomo_seconds + self.solver_seconds
        return f"round {self.number:>3}  bound {self.bound:<14.8g} {seconds:6.2f} s  {added}"
