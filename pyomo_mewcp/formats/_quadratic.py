"""A problem with variables of any type, and with quadratic terms in its constraints too."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..data._convex import OBJECTIVE
from ..data._data import Array, Matrix
from ..data._exact import Written
from ..data._tolerances import SIDE
from ..problem import Problem
from ..runtime._text import InputError

#: The most variables that a message names.
_MOST_NAMED = 5


class QuadraticTerms(NamedTuple):
    """Term k is `coefficient[k] * x[first[k]] * x[second[k]]`, in `row[k]` or in `OBJECTIVE`."""

    row: Array
    first: Array
    second: Array
    coefficient: Array

    def where(self, mask: Array) -> QuadraticTerms:
        return QuadraticTerms(*(column[mask] for column in self))


class QuadraticProblem(Problem):
    """A mixed-integer quadratic program, as its file states it. It need not be convex.

    `nodes` are the variables' names and `node_weights` their linear costs. `rows` has the linear
    part of the constraints. What is defined for a choice of nodes only goes through `_as_binary`.

    The variables beyond `nodes`, and the constraints beyond `row_names`, have been added to write
    long products as pairs. The file's own variables determine them.
    """

    def __init__(
        self,
        *,
        names: Sequence[Hashable],
        low: Array,
        high: Array,
        integer: Array,
        cost: Array,
        constant: float,
        maximize: bool,
        row_names: Sequence[str],
        rows: Matrix,
        lower: Array,
        upper: Array,
        terms: QuadraticTerms,
    ) -> None:
        """`terms` has each pair at most once for a row, and no coefficient of 0."""
        self.name, self.nodes, self.integer = "", tuple(names), integer
        self.low = np.where(integer, np.ceil(low - SIDE), low) + 0.0
        self.high = np.where(integer, np.floor(high + SIDE), high)
        self.node_weights, self.constant, self.maximize = cost, constant, maximize
        self.row_names, self.rows, self.lower, self.upper = tuple(row_names), rows, lower, upper
        self.terms = terms

    @property
    def binary(self) -> Array:
        return self.integer & (self.low >= 0) & (self.high <= 1)

    def bounds(self) -> tuple[Array, Array]:
        """The variables' bounds, which also meet where a constraint says `x = value`."""
        low, high, rows = self.low.copy(), self.high.copy(), self.rows
        fixing = (np.diff(rows.indptr) == 1) & (self.lower == self.upper)
        fixing[self.terms.row[self.terms.row != OBJECTIVE]] = False
        for start, value in zip(rows.indptr[:-1][fixing], self.lower[fixing]):
            k = rows.indices[start]
            is_allowed = low[k] <= value <= high[k] and (value.is_integer() or not self.integer[k])
            if rows.data[start] == 1 and is_allowed:
                low[k] = high[k] = value
        return low, high

    def named(self, variables: Array) -> str:
        """The first few of these variables, for a message."""
        variables = np.unique(variables[variables < len(self.nodes)])
        shown = ", ".join(str(self.nodes[k]) for k in variables[:_MOST_NAMED])
        more = len(variables) - _MOST_NAMED
        return f"{shown} and {more:,} more" if more > 0 else shown

    @property
    def edge_weights(self) -> Any:
        return self._as_binary("edge_weights").edge_weights

    def value(self, selected: Iterable[Hashable]) -> float:
        return self._as_binary("Problem.value").value(selected)

    def _selected(self, x: Array) -> list[Hashable]:
        own = slice(len(self.nodes))
        return [self.nodes[k] for k in np.flatnonzero(self.binary[own] & (x[own] == 1))]

    def _keep_large_rows(self, first: int, written: Callable[[int], Written]) -> None:
        """The check in integers is for binaries only."""
        if self.binary.all():
            super()._keep_large_rows(first, written)

    def _as_binary(self, purpose: str) -> Problem:
        """A variable that is fixed at 0 or 1 counts as a binary, with a constraint that says so."""
        low, high = self.bounds()
        fixed = low == high
        is_binary = np.isin(low, (0, 1)) & np.isin(high, (0, 1)) & (low <= high)
        is_binary &= self.integer | fixed
        needs = f"{self.name}: {purpose} needs binary variables and linear constraints, but"
        remedy = "use solve, whose result has the objective and all values"
        if not is_binary.all():
            others = self.named(np.flatnonzero(~is_binary))
            raise InputError(f"{needs} these are not binary: {others}; {remedy}.")
        if len(low) > len(self.nodes):
            raise InputError(f"{needs} it has products of more than two variables; {remedy}.")
        row, first, second, coefficient = self.terms
        if (row != OBJECTIVE).any():
            raise InputError(f"{needs} {self.row_names[row.max()]} is quadratic; {remedy}.")
        n, is_square = len(self.nodes), first == second
        pairs = self.terms.where(~is_square)
        weights = sparse.csr_array((pairs.coefficient, (pairs.first, pairs.second)), shape=(n, n))
        problem = Problem(
            weights + weights.T,
            node_weights=self.node_weights + np.bincount(first, coefficient * is_square, n),
            nodes=self.nodes,
            maximize=self.maximize,
            constant=self.constant,
            name=self.name,
        )
        fixings = sparse.eye_array(n, format="csr")[np.flatnonzero(fixed)]
        sides = np.append(self.lower, low[fixed]), np.append(self.upper, low[fixed])
        return problem.with_rows(sparse.vstack([self.rows, fixings]), *sides)

    def __repr__(self) -> str:
        binary = self.binary[: len(self.nodes)].sum()
        return (
            f"Problem({self.name!r}, variables={len(self.nodes)}, binary={binary}, "
            f"quadratic_terms={len(self.terms.row)}, rows={len(self.row_names)}, "
            f"maximize={self.maximize})"
        )
