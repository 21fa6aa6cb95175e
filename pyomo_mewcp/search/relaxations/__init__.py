"""The relaxations of the tree. A new one is a file or a folder, and an entry in `RELAXATIONS`."""

from __future__ import annotations

from ...program import Program
from ._contract import AGAIN, Estimate, Relaxation, Subproblem
from ._portfolio import Portfolio
from .classes._bound import Classes
from .concave._bound import Concave
from .cycles._bound import Cycles
from .lagrangian._bound import Lagrangian
from .semidefinite._bound import Semidefinite

#: At each node they are tried in this order.
RELAXATIONS: tuple[Relaxation, ...] = (Concave(), Cycles(), Classes(), Lagrangian(), Semidefinite())


def can_bound_nonbinary(program: Program) -> bool:
    """Whether one of them takes this program with its continuous or general integer variables."""
    able = (each for each in RELAXATIONS if each.takes_nonbinary)
    return any(program.n <= each.max_variables and each.accepts(program) for each in able)  # type: ignore[arg-type]


__all__ = [
    "AGAIN",
    "RELAXATIONS",
    "Estimate",
    "Portfolio",
    "Relaxation",
    "Subproblem",
    "can_bound_nonbinary",
]
