"""GLPK on arrays. Through Pyomo, passing the cuts takes longer than solving with them."""

from __future__ import annotations

import math

import numpy as np

from ...data._data import Array, Matrix
from ...program import Program
from .._adapters import status_of
from .._session import Goal, Outcome, Session
from ._problem import GlpkProblem


class GlpkSession(Session):
    def __init__(self, model: Program, goal: Goal) -> None:
        super().__init__(model)
        model = self.with_cutoff(model, goal)
        self._goal, self._problem = goal, GlpkProblem()
        self._problem.add_columns(len(model.cost))
        columns = zip(model.low.tolist(), model.high.tolist(), model.integer.tolist())
        for j, column in enumerate(columns, 1):
            self._problem.set_column(j, *column)
        costs = dict(enumerate((self.scale * model.cost).tolist(), 1))
        self._problem.set_objective(costs, 0.0, maximize=True)
        self.add_rows(model.rows, model.lower, model.upper)

    def add_rows(self, rows: Matrix, lower: Array, upper: Array) -> None:
        starts, entries = rows.indptr.tolist(), rows.data.tolist()
        columns, first = (rows.indices + 1).tolist(), self._problem.add_rows(len(lower))
        for k, sides in enumerate(zip(lower.tolist(), upper.tolist())):
            part = slice(starts[k], starts[k + 1])
            self._problem.set_row(first + k, dict(zip(columns[part], entries[part])), *sides)

    def remove_rows(self, positions: Array) -> None:
        self._problem.delete_rows((positions + 1).tolist())

    def solve(self, seconds: float, iterations: float = math.inf) -> Outcome:
        options: dict[str, float] = {"tol_obj": 1e-10}
        if iterations < 2**31:
            options["it_lim"] = int(iterations)
        gaps = self._goal.relative_gap, self.scale * self._goal.absolute_gap
        found = self._problem.solve(seconds, *gaps, options)
        outcome = Outcome(status_of(found.ended), iterations=found.iterations)
        if found.bound is not None:
            outcome.bound = found.bound / self.scale
            outcome.values = None if found.values is None else np.array(found.values)
        if found.duals is not None:
            outcome.duals = np.array(found.duals) / self.scale
        return outcome
