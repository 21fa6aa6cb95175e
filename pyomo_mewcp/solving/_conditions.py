"""The conditions of a `Problem`, among which a conflict is sought."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data._convex import OBJECTIVE
from ..formats import QuadraticProblem
from ..problem import Problem
from ..program import Program, widened
from ._conflict import CONSTRAINT, LOWER, UPPER, Condition, Conditions, wide_box
from ._conversion import program_of


def conditions_of(problem: Problem) -> Conditions:
    return _OfFile(problem) if isinstance(problem, QuadraticProblem) else _OfRows(problem)


class _OfRows:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem = copy.copy(problem)  # a graph becomes rows when they are read
        self.conditions = [Condition(CONSTRAINT, r) for r in range(len(problem.lower))]
        program, n = Program.of(problem), len(problem.nodes)
        self._program = replace(
            program,
            products=program.products[:0],
            pair_matrix=None,
            cost=np.zeros(n),
            rows=widened(program.rows, n),
        )

    def program(self, kept: Sequence[int], is_boxed: bool) -> Program:
        return self._program.keeping_rows(np.isin(np.arange(self._program.m), kept))

    def text(self, place: int) -> str:
        return _constraint_text(self._problem, f"constraint {place + 1}", place, [])


class _OfFile:
    """That a variable is binary is its domain, and no bound."""

    def __init__(self, problem: QuadraticProblem) -> None:
        self._problem, self._rows = problem, len(problem.row_names)
        has_bounds = ~(problem.integer & (problem.low == 0) & (problem.high == 1))
        self._bounds = [
            (side, k)
            for side, bounds in ((LOWER, problem.low), (UPPER, problem.high))
            for k in np.flatnonzero(has_bounds & np.isfinite(bounds)).tolist()
        ]
        self.conditions = [Condition(CONSTRAINT, name) for name in problem.row_names]
        self.conditions += [Condition(side, problem.nodes[k]) for side, k in self._bounds]

    def program(self, kept: Sequence[int], is_boxed: bool) -> Program:
        part = copy.copy(self._problem)
        dropped = np.setdiff1d(np.arange(len(self.conditions)), kept)
        is_dropped = np.isin(np.arange(len(part.lower)), dropped[dropped < self._rows])
        part.lower = np.where(is_dropped, -np.inf, part.lower)
        part.upper = np.where(is_dropped, np.inf, part.upper)
        owners = part.terms.row
        part.terms = part.terms.where(~np.isin(owners, [OBJECTIVE, *np.flatnonzero(is_dropped)]))
        part.low, part.high = part.low.copy(), part.high.copy()
        for place in dropped[dropped >= self._rows]:
            side, k = self._bounds[place - self._rows]
            if side == LOWER:
                part.low[k] = -np.inf
            else:
                part.high[k] = np.inf
        if is_boxed:
            boxes = map(wide_box, part.low, part.high, part.integer)
            part.low, part.high = np.array(list(boxes)).T
        return program_of(part)

    def text(self, place: int) -> str:
        problem = self._problem
        if place >= self._rows:
            side, k = self._bounds[place - self._rows]
            relation = (
                f">= {problem.low[k]:.15g}" if side == LOWER else f"<= {problem.high[k]:.15g}"
            )
            return f"{side} bound: {problem.nodes[k]} {relation}"
        terms = zip(*problem.terms.where(problem.terms.row == place))
        products = [(c, f"{_name(problem, i)}*{_name(problem, j)}") for _, i, j, c in terms]
        return _constraint_text(problem, problem.row_names[place], place, products)


def _name(problem: Problem, k: int) -> str:
    return str(problem.nodes[k]) if k < len(problem.nodes) else "(a product)"


def _constraint_text(problem: Problem, name: str, r: int, products: list[tuple[float, str]]) -> str:
    terms = [(c, _name(problem, k)) for k, c in problem._held_entries(r).items()] + products
    parts = (f"{'-' if c < 0 else '+'} {abs(c):.15g}*{factors}" for c, factors in terms)
    body = " ".join(parts).removeprefix("+ ") or "0"
    lower, upper = problem.lower[r], problem.upper[r]
    if lower == upper:
        return f"{name}: {body} == {upper:.15g}"
    left = f"{lower:.15g} <= " if lower > -np.inf else ""
    return f"{name}: {left}{body}" + (f" <= {upper:.15g}" if upper < np.inf else "")
