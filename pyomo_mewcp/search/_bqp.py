"""A binary quadratic program with linear rows, in the dense form that the bounds work on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._data import Array, Matrix
from .._rows import tidy_rows
from ..program import Program, short_rows, widened

#: In a vector of fixings, a variable is 0, 1 or this.
FREE = -1
#: Up to this many rows are carried through the whole tree, each with a slack in the bound.
FEW_ROWS = 6
#: Relative to a tidy row's largest entry.
_NARROW = 1e-9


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

    @staticmethod
    def accepts(program: Program) -> bool:
        return bool(program.binary.all() and (program.rows.indices < program.n).all())

    @classmethod
    def of(cls, program: Program) -> BQP:
        n, (first, second) = program.n, program.products.T
        pairs = np.zeros((n, n))
        pairs[first, second] = pairs[second, first] = program.cost[n:]
        rows, lower, upper = binary_rows(program)
        starts, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
        return cls(0.0, program.cost[:n].copy(), pairs, starts, columns, rows.data, lower, upper)

    @property
    def n(self) -> int:
        return len(self.linear)

    @property
    def m(self) -> int:
        return len(self.lower)

    @cached_property
    def rows(self) -> Matrix:
        return sparse.csr_array((self.entries, self.columns, self.starts), shape=(self.m, self.n))

    @property
    def equalities(self) -> Array:
        """Which rows have sides that differ by no more than their allowance for rounding."""
        return self.upper - self.lower < _NARROW

    @cached_property
    def inequalities(self) -> tuple[Matrix, Array]:
        """The rows that are no equalities, as `A @ x <= b` with 1 as their largest coefficient."""
        open_ = ~self.equalities & (np.diff(self.starts) > 0)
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

    def capped(self, limit: float) -> BQP:
        """A relaxation with no weight beyond the limit.

        It is exact at the points that collect every larger reward, and no larger penalty.
        """
        excess = (self.linear - limit).clip(0).sum() + (self.pairs - limit).clip(0).sum() / 2
        linear, pairs = self.linear.clip(-limit, limit), self.pairs.clip(-limit, limit)
        return replace(self, constant=self.constant + float(excess), linear=linear, pairs=pairs)


def binary_rows(program: Program) -> tuple[Matrix, Array, Array]:
    """The linear rows of a program over binaries, tidied, with a row for each fixed variable."""
    fixed = np.flatnonzero(program.low == program.high)
    if len(fixed):
        values = program.low[fixed]
        program = program.with_rows(short_rows([fixed], [1.0], program.n), values, values)
    return tidy_rows(widened(program.rows, program.n), *program.widened_sides)[:3]
