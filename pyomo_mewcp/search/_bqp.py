"""The problem in the form that the algorithms share: maximise, with tidy rows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._data import Array
from .._rows import tidy_rows
from ..problem import Problem

#: In a vector of fixings, a variable is 0, 1 or this.
FREE = -1
#: Up to this many rows are carried through the whole tree, each with a slack in the bound.
FEW_ROWS = 6


@dataclass(frozen=True)
class BQP:
    """Maximise `constant + linear @ x + x @ pairs @ x / 2` with `lower <= A @ x <= upper`.

    A is kept as the three arrays of a CSR matrix, which is what the kernels take.
    """

    constant: float
    linear: Array
    pairs: Array
    starts: Array
    columns: Array
    entries: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, problem: Problem) -> BQP:
        sign = 1.0 if problem.maximize else -1.0
        rows = sparse.csr_array(problem.rows, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        entries, lower, upper = tidy_rows(rows, problem.lower, problem.upper)
        return cls(
            sign * problem.constant,
            sign * problem.node_weights,
            np.ascontiguousarray(problem.edge_weights if sign > 0 else -problem.edge_weights),
            rows.indptr.astype(np.int64),
            rows.indices.astype(np.int64),
            entries,
            lower,
            upper,
        )

    @property
    def n(self) -> int:
        return len(self.linear)

    @property
    def m(self) -> int:
        return len(self.lower)

    @cached_property
    def rows(self) -> Any:
        return sparse.csr_array((self.entries, self.columns, self.starts), shape=(self.m, self.n))

    @cached_property
    def inequalities(self) -> tuple[Any, Array]:
        """The rows that are no equalities, as `A @ x <= b` with 1 as their largest coefficient."""
        open_ = (self.upper - self.lower >= 1e-9) & (np.diff(self.starts) > 0)
        above, below = (np.flatnonzero(open_ & np.isfinite(s)) for s in (self.upper, self.lower))
        rows = sparse.vstack([self.rows[above], -self.rows[below]], format="csr")
        sides = np.concatenate([self.upper[above], -self.lower[below]])
        largest = np.maximum.reduceat(np.abs(rows.data), rows.indptr[:-1]) if rows.nnz else sides
        rows.data /= np.repeat(largest, np.diff(rows.indptr))
        return rows, sides / largest

    def row(self, r: int) -> Array:
        dense, part = np.zeros(self.n), slice(self.starts[r], self.starts[r + 1])
        dense[self.columns[part]] = self.entries[part]
        return dense

    def value(self, x: Array) -> float:
        return float(self.constant + self.linear @ x + x @ self.pairs @ x / 2)

    def feasible(self, x: Array) -> bool:
        activity = self.rows @ x
        return bool((activity >= self.lower).all() and (activity <= self.upper).all())

    def naive_bound(self) -> float:
        return float(self.constant + self.linear.clip(0).sum() + self.pairs.clip(0).sum() / 2)


def granularity(*weights: Array) -> float:
    """The greatest common divisor of whole weights, or 0 if some weight is fractional."""
    step = 0
    for array in weights:
        values = array[array != 0]
        if (values != np.rint(values)).any() or np.abs(values).sum() >= 2**53:
            return 0.0
        step = math.gcd(step, int(np.gcd.reduce(values.astype(np.int64))))
    return float(step or 1)
