"""What the routes need from a solver: a linear model on arrays, and rows that come and go."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._data import Array


class SolverFailure(RuntimeError):
    """The solver broke down, or its licence does not cover the model."""


@dataclass(frozen=True)
class LinearModel:
    """Maximise `offset + cost @ v` with `lower <= rows @ v <= upper` and `low <= v <= high`."""

    cost: Array
    offset: float
    low: Array
    high: Array
    integer: Array
    rows: Any
    lower: Array
    upper: Array

    def relaxed(self) -> LinearModel:
        return replace(self, integer=np.zeros_like(self.integer))

    def with_rows(self, rows: Any, lower: Any, upper: Any) -> LinearModel:
        rows = sparse.csr_array(rows)
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            lower=np.append(self.lower, np.broadcast_to(lower, rows.shape[0])),
            upper=np.append(self.upper, np.broadcast_to(upper, rows.shape[0])),
        )

    def with_unit_columns(self, count: int) -> LinearModel:
        """A copy with more continuous variables in [0, 1], which nothing uses yet."""
        rows = self.rows
        return replace(
            self,
            cost=np.pad(self.cost, (0, count)),
            low=np.pad(self.low, (0, count)),
            high=np.pad(self.high, (0, count), constant_values=1),
            integer=np.pad(self.integer, (0, count)),
            rows=sparse.csr_array(
                (rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], rows.shape[1] + count)
            ),
        )


@dataclass(frozen=True)
class Goal:
    """When a MILP counts as solved, and what is known beforehand."""

    absolute_gap: float = 0.0
    relative_gap: float = 5e-7
    #: Only solutions of at least this value are of interest.
    cutoff: float = -math.inf
    threads: int = 1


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

    def __init__(self, model: LinearModel) -> None:
        # Solvers' tolerances are absolute, so bring the costs to a size at which they are small.
        largest = float(np.abs(model.cost).max(initial=0.0)) or 1.0
        wanted = min(max(largest, 1.0), 1e9) if largest >= 1 else 128.0
        self.scale = 2.0 ** round(math.log2(wanted / largest))

    def with_cutoff(self, model: LinearModel, goal: Goal) -> LinearModel:
        """The cutoff as a row, for solvers that have no option for it."""
        if goal.cutoff == -math.inf:
            return model
        least = self.scale * (goal.cutoff - model.offset)
        return model.with_rows(self.scale * model.cost[None, :], least, math.inf)

    @abstractmethod
    def add_rows(self, rows: Any, lower: Array, upper: Array) -> None:
        """Append rows."""

    @abstractmethod
    def remove_rows(self, positions: Array) -> None:
        """Remove rows; the later ones move up."""

    @abstractmethod
    def solve(self, seconds: float, iterations: float = math.inf) -> Outcome:
        """Solve from the last basis. Not every solver can follow the limit on iterations."""
