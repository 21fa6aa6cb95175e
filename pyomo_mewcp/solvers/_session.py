"""What the engines need from a solver: a linear model on arrays, and rows that come and go."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..data._data import Array, Matrix
from ..program import Program

#: Solvers' tolerances are absolute, so the largest cost is brought into this range. Whole costs may
#: stay smaller.
_COSTS = 2.0**13, 2.0**23


class SolverFailure(RuntimeError):
    """The solver broke down."""


@dataclass(frozen=True)
class Goal:
    """When a MILP counts as solved, and what is known beforehand."""

    absolute_gap: float = 0.0
    relative_gap: float = 0.0
    #: Only solutions of at least this value are of interest.
    cutoff: float = -math.inf
    threads: int = 1
    #: Only find the bound at the root, with no heuristics. Only HiGHS is asked for that.
    root_only: bool = False
    #: Whether a good solution is known, so that the solver can do without its heuristics.
    only_proving: bool = False


@dataclass
class Outcome:
    #: optimal, infeasible, unbounded or limit.
    status: str
    values: Array | None = None
    bound: float = math.inf
    duals: Array | None = None
    iterations: int | None = None


#: Called with a new solution or None, the bound, and the number of nodes.
Progress = Callable[[Array | None, float, int], None]


class Session(ABC):
    """One model loaded into one solver."""

    def __init__(self, model: Program) -> None:
        """The model has no products. Its constant is ignored, and is in no bound or cutoff."""
        largest = float(np.abs(model.cost).max(initial=0.0)) or 1.0
        least = _COSTS[0] if (model.cost % 1).any() else 1.0
        self.scale = 2.0 ** round(math.log2(min(max(largest, least), _COSTS[1]) / largest))

    def with_cutoff(self, model: Program, goal: Goal) -> Program:
        """The cutoff as a row, for solvers that have no option for it."""
        if goal.cutoff == -math.inf or not model.cost.any():
            return model
        row = sparse.csr_array(self.scale * model.cost[None, :])
        return model.with_rows(row, self.scale * goal.cutoff, math.inf)

    @abstractmethod
    def add_rows(self, rows: Matrix, lower: Array, upper: Array) -> None:
        """Append rows."""

    @abstractmethod
    def remove_rows(self, positions: Array) -> None:
        """Remove rows; the later ones move up."""

    @abstractmethod
    def solve(self, seconds: float, iterations: float = math.inf) -> Outcome:
        """Solve from the last basis. Not every solver can follow the limit on iterations."""

    def ray(self) -> Array | None:
        """Multipliers that show the last LP infeasible, up to their sign, if the solver has any."""
        return None
