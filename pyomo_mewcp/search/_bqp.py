"""A program in the dense form that the relaxations work on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data._data import Array, Matrix
from ..data._pair_matrix import row_blocks
from ..data._rows import row_extremes, row_of, row_sums, tidy_rows, with_entries
from ..data._tolerances import BOUND_NOISE, CONTINUOUS, INFINITE, SUMMATION
from ..program import Program, short_rows, widened
from ._scaling import Scaling
from ._terms import QuadraticRows

#: In a vector of fixings, a variable is 0, 1 or this.
FREE = -1
#: Up to this many constraints are kept throughout the tree, even where they cannot fail. Each gets
#: a slack variable in the semidefinite relaxation.
FEW_ROWS = 6
#: A constraint scaled by `tidy_rows` is an equality if its sides differ by less than this.
_NARROW = 1e-9


class Surrogate(NamedTuple):
    """A constraint that the others imply, for the relaxations that take only one."""

    alpha: Array
    lower: float
    upper: float

    def priced_side(self, price: float) -> float:
        """The side that a multiplier of this sign belongs to."""
        if price > 0:
            return self.upper
        return self.lower if price < 0 else 0.0


@dataclass(frozen=True)
class BQP:
    """Maximise `constant + linear @ x + x @ pairs @ x / 2` with `lower <= A @ x <= upper`.

    A is kept as the three arrays of a CSR matrix, which is what the kernels take. The binaries come
    first, and then the continuous and general integer variables. Those are scaled to lie between 0
    and 1, count as continuous, and are never fixed.
    """

    constant: float
    linear: Array
    pairs: Array
    starts: Array
    columns: Array
    entries: Array
    lower: Array
    upper: Array
    nonbinaries: int = 0
    #: The constraints that hold products.
    quadratic: QuadraticRows | None = None
    surrogate: Surrogate | None = None

    @staticmethod
    def accepts(program: Program) -> bool:
        bounded = (np.abs([program.low, program.high]) < INFINITE).all()
        return bool(bounded and (program.binary.any() or not program.n))

    @classmethod
    def of(cls, program: Program) -> BQP:
        n, (first, second) = program.n, program.products.T
        if program.pair_matrix is not None:
            pairs = program.pair_matrix.weights
        else:
            pairs = np.zeros((n, n))
            pairs[first, second] = pairs[second, first] = program.cost[n:]
        has_products = row_sums(program.rows, program.rows.indices >= n) > 0
        linear, quadratic = program.keeping_rows(~has_products), None
        if has_products.any():
            others = program.keeping_rows(has_products)
            quadratic = QuadraticRows.of(others.rows, *others.widened_sides, program.column_ends())
        if program.binary.all():
            rows, lower, upper = binary_rows(linear)
            return cls(0.0, program.cost[:n].copy(), pairs, *csr(rows), lower, upper, 0, quadratic)
        return cls._with_nonbinaries(linear, pairs, quadratic)

    @classmethod
    def _with_nonbinaries(
        cls, program: Program, pairs: Array, quadratic: QuadraticRows | None
    ) -> BQP:
        """The rounding error of the scaling is allowed for, in the constant and in the sides."""
        (order, offset, scale), cost = Scaling.of(program), program.cost[: program.n]
        extent = np.abs(offset) + scale
        size = np.abs(cost) @ extent + extent @ np.abs(pairs) @ extent
        constant = cost @ offset + offset @ pairs @ offset / 2 + BOUND_NOISE * size
        linear, pairs = scale * (cost + pairs @ offset), pairs * np.outer(scale, scale)
        mixed = row_sums(program.rows, ~program.binary[program.rows.indices]) > 0
        pure, others = binary_rows(program.keeping_rows(~mixed)), program.keeping_rows(mixed)
        rows, (lower, upper) = widened(others.rows, program.n), others.widened_sides
        shift, error = rows @ offset, SUMMATION * (abs(rows) @ extent)
        rows = with_entries(rows, rows.data * scale[rows.indices])
        units = row_extremes(rows)[1]
        rows.data /= units[row_of(rows)]
        if quadratic is not None:
            sizes = np.abs(quadratic.entry) * extent[quadratic.first]
            sizes *= np.where(quadratic.first == quadratic.second, 1.0, extent[quadratic.second])
            quadratic = quadratic._replace(
                sides=quadratic.sides + SUMMATION * quadratic.totals(sizes)
            )
            quadratic = quadratic.substituted(offset, scale, np.argsort(order))
        return cls(
            float(constant),
            linear[order],
            pairs[np.ix_(order, order)],
            *csr(sparse.vstack([pure[0], rows], format="csr")[:, order]),
            np.append(pure[1], (lower - shift - error) / units),
            np.append(pure[2], (upper - shift + error) / units),
            int((~program.binary).sum()),
            quadratic,
        )

    @property
    def binaries(self) -> int:
        return self.n - self.nonbinaries

    @property
    def is_knapsack(self) -> bool:
        """Whether it has only binaries, and at most one constraint, which is linear."""
        return self.m <= 1 and not self.nonbinaries and self.quadratic is None

    @cached_property
    def terms(self) -> QuadraticRows:
        """All the constraints."""
        linear = QuadraticRows.of(self.rows, self.lower, self.upper)
        return linear if self.quadratic is None else linear.joined(self.quadratic)

    @property
    def n(self) -> int:
        return len(self.linear)

    @property
    def m(self) -> int:
        return len(self.lower)

    @cached_property
    def rows(self) -> Matrix:
        return sparse.csr_array((self.entries, self.columns, self.starts), shape=(self.m, self.n))

    @cached_property
    def equalities(self) -> Array:
        """Which constraints have sides that differ by no more than their allowance for rounding."""
        smallest = row_extremes(self.rows)[0]
        return self.upper - self.lower < np.minimum(_NARROW, CONTINUOUS * smallest)

    @cached_property
    def inequalities(self) -> tuple[Matrix, Array]:
        return as_inequalities(self.rows, self.lower, self.upper, ~self.equalities)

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
        linear, pairs = self.linear.clip(-limit, limit), self.pairs.clip(-limit, limit)
        excess = (self.linear - limit).clip(0).sum()
        excess += sum((self.pairs[rows] - limit).clip(0).sum() for rows in row_blocks(pairs)) / 2
        return replace(self, constant=self.constant + float(excess), linear=linear, pairs=pairs)


def as_inequalities(rows: Matrix, lower: Array, upper: Array, which: Array) -> tuple[Matrix, Array]:
    """The constraints of the mask, as `A @ x <= b` with 1 as their largest coefficient."""
    which = which & (np.diff(rows.indptr) > 0)
    above, below = (np.flatnonzero(which & np.isfinite(side)) for side in (upper, lower))
    rows = sparse.vstack([rows[above], -rows[below]], format="csr")
    sides = np.concatenate([upper[above], -lower[below]])
    largest = np.maximum.reduceat(np.abs(rows.data), rows.indptr[:-1]) if rows.nnz else sides
    rows.data /= np.repeat(largest, np.diff(rows.indptr))
    return rows, sides / largest


def csr(rows: Matrix) -> tuple[Array, Array, Array]:
    """The arrays of a matrix, in the types that the kernels are compiled for."""
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data


def binary_rows(program: Program) -> tuple[Matrix, Array, Array]:
    """The linear constraints on binaries, tidied, with one more for each fixed variable."""
    fixed = np.flatnonzero((program.low == program.high) & program.binary)
    if len(fixed):
        values = program.low[fixed]
        program = program.with_rows(short_rows([fixed], [1.0], program.n), values, values)
    return tidy_rows(widened(program.rows, program.n), *program.widened_sides)[:3]
