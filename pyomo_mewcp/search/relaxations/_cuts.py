"""Inequalities in the +-1 form of a problem, with their multipliers.

z_i = 2 x_i - 1, a last entry z_n is 1, and Z = z z'. Every inequality in x and y is linear in Z.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...data._data import Array, Matrix
from ...inequalities import Batch, position
from .._bqp import FREE


@dataclass
class SignCuts:
    """Rows of unit length over the strict upper triangle of Z, and their multipliers."""

    rows: Matrix
    sides: Array
    prices: Array

    @classmethod
    def none(cls, n: int) -> SignCuts:
        return cls(sparse.csr_array((0, (n + 1) ** 2)), np.zeros(0), np.zeros(0))

    @classmethod
    def of(cls, batch: Batch, n: int) -> SignCuts:
        terms = batch.rows.tocoo()
        i, j = np.divmod(terms.col, n)
        last = np.full_like(i, n)  # y_ij = (1 + z_i + z_j + z_i z_j) / 4, also where i = j
        ends = np.concatenate([last, i, j, i]), np.concatenate([last, last, last, j])
        entries = np.tile(terms.data / 4, 4)
        return _gathered(n, np.tile(terms.row, 4), *ends, entries, batch.sides, 0 * batch.sides)

    @classmethod
    def of_signs(
        cls, n: int, row: Array, i: Array, j: Array, signs: Array, sides: Array
    ) -> SignCuts:
        """From the terms `signs * Z[i, j]`."""
        return _gathered(n, row, i, j, signs, sides, 0 * sides)

    def restricted(self, fixings: Array) -> SignCuts:
        """The same cuts once some variables are fixed, each of which merges with z_n."""
        fixed = np.append(fixings, 1)
        n = int((fixed == FREE).sum())
        index = np.where(fixed == FREE, np.cumsum(fixed == FREE) - 1, n)
        sign = np.where(fixed == 0, -1.0, 1.0)
        terms = self.rows.tocoo()
        i, j = np.divmod(terms.col, len(fixed))
        entries = terms.data * sign[i] * sign[j]
        return _gathered(n, terms.row, index[i], index[j], entries, self.sides, self.prices)

    def joined(self, keep: Array, others: list[SignCuts]) -> SignCuts:
        return SignCuts(
            sparse.vstack([self.rows[keep], *(other.rows for other in others)], format="csr"),
            np.concatenate([self.sides[keep], *(other.sides for other in others)]),
            np.concatenate([self.prices[keep], *(other.prices for other in others)]),
        )

    def scaled(self, squares: Array) -> tuple[Array, Array, Array, Array, Array]:
        """The rows for w w' as the kernels take them: CSR arrays, sides, and 1 / length^2."""
        rows = self.rows
        entries = rows.data / squares.ravel()[rows.indices]
        lengths = np.add.reduceat(entries**2, rows.indptr[:-1]) if len(entries) else entries
        return (
            rows.indptr.astype(np.uint32),
            rows.indices.astype(np.uint32),
            entries,
            self.sides,
            1 / lengths,
        )


def _gathered(
    n: int, k: Array, i: Array, j: Array, a: Array, sides: Array, prices: Array
) -> SignCuts:
    """Cuts from terms `a Z_ij` of the rows k, where Z_ii is 1."""
    sides = sides - np.bincount(k, a * (i == j), minlength=len(sides))
    off = i != j
    where = k[off], position(n + 1, i[off], j[off])
    rows = sparse.csr_array((a[off], where), shape=(len(sides), (n + 1) ** 2))
    rows.eliminate_zeros()
    row_of = np.repeat(np.arange(len(sides)), np.diff(rows.indptr))
    lengths = np.sqrt(np.bincount(row_of, rows.data**2, minlength=len(sides)))
    # What is left of a row that has cancelled is rounding error, which must not be scaled up.
    keep = np.flatnonzero(lengths > 1e-6 * np.bincount(k, np.abs(a), minlength=len(sides)))
    rows.data /= lengths[row_of]
    return SignCuts(rows[keep], sides[keep] / lengths[keep], prices[keep] * lengths[keep])
