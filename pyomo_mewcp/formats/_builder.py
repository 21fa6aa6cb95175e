"""Collect the variables, constraints and terms of a model while its file is read."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from ..data._convex import OBJECTIVE
from ..data._tolerances import EXACT, INFINITE
from ..runtime._text import InputError
from ._quadratic import QuadraticProblem, QuadraticTerms
from ._source import Source

#: A number without its sign. These formats have no decimal commas or thousands marks.
UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?({UNSIGNED}|(?i:inf|infinity))")

#: What a model may have and is not read, with the remedy.
_UNREAD = {
    "SOS constraints": "model them with binary variables",
    "indicator constraints": "write them as big-M constraints",
    "semi-continuous variables": "give each a binary z, with low * z <= x <= high * z",
    "general constraints": "write them as linear or quadratic constraints",
    "piecewise-linear functions": "model them with binary variables",
    "several objectives": "keep one, or write their weighted sum",
    "several scenarios": "write a file for each",
    "lazy constraints": "list them among the other constraints",
    "user cuts": "list them among the other constraints, or leave them out",
    "cones": "write them as convex quadratic constraints",
    "QSECTION sections": "write them as QUADOBJ or QCMATRIX",
}


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


class Builder:
    """Variables are continuous and at least 0 until they are declared otherwise."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.maximize, self.constant = False, 0.0
        self.variables: dict[Any, int] = {}
        #: The bounds that the file gives, by variable.
        self.low: dict[int, float] = {}
        self.high: dict[int, float] = {}
        self.integer: set[int] = set()
        self.row_names: list[str] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        #: By the row, which may be `OBJECTIVE`, and the variables in ascending order.
        self.linear: dict[tuple[int, int], float] = defaultdict(float)
        self.quadratic: dict[tuple[int, int, int], float] = defaultdict(float)

    def variable(self, name: str) -> int:
        return self.variables.setdefault(name, len(self.variables))

    def add_row(self, name: str) -> int:
        """A constraint with both sides open."""
        self.row_names.append(name)
        self.lower.append(-math.inf)
        self.upper.append(math.inf)
        return len(self.row_names) - 1

    def add_product(self, row: int, first: int, second: int, coefficient: float) -> None:
        self.quadratic[row, min(first, second), max(first, second)] += coefficient

    def coefficient(self, field: str, line: int) -> float:
        value = self._number(field, line)
        if not math.isfinite(value):
            raise self._source.error(line, f"the coefficient {field} is not a finite number")
        return value

    def limit(self, field: str, line: int) -> float:
        """A bound or a side. From 1e20 on it is infinite, as it is for the solvers."""
        value = self._number(field, line)
        return value if abs(value) < INFINITE else math.copysign(math.inf, value)

    def _number(self, field: str, line: int) -> float:
        if not is_number(field):
            raise self._source.error(line, f"{field!r} stands where a number such as -1.5 must")
        value = float(field)
        is_large_integer = EXACT <= abs(value) < INFINITE and field.lstrip("+-").isdecimal()
        if is_large_integer and int(field) != value:
            self._source.warn("whole numbers above 2^53 are rounded to about 16 digits")
        return value

    def unread(self, line: int, feature: str) -> InputError:
        return self._source.error(line, f"{feature} are not read; {_UNREAD[feature]}")

    def problem(self) -> QuadraticProblem:
        n, m = len(self.variables), len(self.row_names)
        if not n:
            raise self._source.error(self._source.last_line, "the model has no variables")
        low, high, integer = np.zeros(n), np.full(n, np.inf), np.zeros(n, dtype=bool)
        low[list(self.low)] = list(self.low.values())
        high[list(self.high)] = list(self.high.values())
        integer[list(self.integer)] = True
        row, column = np.array(list(self.linear), dtype=int).reshape(-1, 2).T
        entries = np.array(list(self.linear.values()), dtype=float)
        cost, is_cost = np.zeros(n), row == OBJECTIVE
        cost[column[is_cost]] = entries[is_cost]
        kept = ~is_cost & (entries != 0)
        owner, first, second = np.array(list(self.quadratic), dtype=int).reshape(-1, 3).T
        terms = QuadraticTerms(owner, first, second, np.array(list(self.quadratic.values())))
        if not np.isfinite(np.concatenate([entries, terms.coefficient, [self.constant]])).all():
            raise InputError(f"{self._source.name}: its coefficients overflow; scale them down.")
        problem = QuadraticProblem(
            names=list(self.variables),
            low=low,
            high=high,
            integer=integer,
            cost=cost,
            constant=self.constant,
            maximize=self.maximize,
            row_names=self.row_names,
            rows=sparse.csr_array((entries[kept], (row[kept], column[kept])), shape=(m, n)),
            lower=np.array(self.lower, dtype=float),
            upper=np.array(self.upper, dtype=float),
            terms=terms.where(terms.coefficient != 0),
        )
        if (crossed := low > high).any():
            self._source.warn(
                f"the lower bound of {problem.named(np.flatnonzero(crossed))} is above the upper "
                "one; a lower bound is 0 unless the file gives another"
            )
        return problem
