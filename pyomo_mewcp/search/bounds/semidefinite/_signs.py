"""The +-1 form of a problem, in which the semidefinite bound works.

z_i = 2 x_i - 1, and a last entry z_n = 1. Z = z z' has a unit diagonal, the objective is linear in
Z, and so is every inequality in x and y.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...._data import Array, Matrix
from ....inequalities import Batch, position
from ..._bqp import BQP, FREE
from ..._knapsack import count_row


class Lifted:
    """Maximise `constant + w' weights w` over w = scales * z, with `normals' w = 0`.

    An inequality row becomes an equality with a slack in [-1, 1], which stands between the nodes
    and the last entry of z. The triangle inequalities then give the row's products in three terms.
    The scales balance the equalities, without which the iteration takes ten times as long.
    """

    def __init__(self, bqp: BQP, with_slacks: bool) -> None:
        n = bqp.n
        taken = np.flatnonzero(bqp.equalities | with_slacks)
        rows, lower, upper = bqp.rows[taken].toarray(), bqp.lower[taken], bqp.upper[taken]
        if with_slacks and bqp.m == 1 and not bqp.amounts and (count := count_row(bqp)) is not None:
            rows = np.vstack([rows, count[0]])
            lower, upper = np.append(lower, count[1]), np.append(upper, count[2])
        lower = np.maximum(lower, rows.clip(max=0).sum(axis=1))
        upper = np.minimum(upper, rows.clip(min=0).sum(axis=1))
        slacks = np.diag(upper - lower) if with_slacks else np.zeros((len(rows), 0))
        rows = np.column_stack([rows, slacks, rows.sum(axis=1) - lower - upper])
        lengths = np.linalg.norm(rows[:, :n], axis=1, keepdims=True)
        rows = np.divide(rows, lengths, out=np.zeros_like(rows), where=lengths > 0)
        self.n, self.binaries, self.size = n, bqp.binaries, rows.shape[1]
        self.scales = np.abs(rows).max(axis=0, initial=1.0)
        self.scales[-1] = max(self.scales[-1], n**0.5 / 2)
        self.squares = np.outer(self.scales, self.scales)
        basis, singular, _ = np.linalg.svd((rows / self.scales).T, full_matrices=False)
        self.normals = basis[:, singular > 1e-3]  # leaving one out only relaxes
        self.weights = np.zeros((self.size, self.size))
        self.weights[:n, :n] = bqp.pairs / 8
        self.weights[-1, :n] = self.weights[:n, -1] = bqp.linear / 4 + bqp.pairs.sum(axis=1) / 8
        self.weights /= self.squares
        self.constant = float(bqp.constant + bqp.linear.sum() / 2 + bqp.pairs.sum() / 8)

    def on_face(self, matrix: Array) -> Array:
        """The symmetric matrix projected, in place, onto the space in which w lies."""
        q = self.normals
        if q.size:
            side = matrix @ q
            side -= q @ (q.T @ side) / 2
            matrix -= np.hstack([q, side]) @ np.hstack([side, q]).T
        return matrix


def products(gram: Array) -> Array:
    """The y, with x on its diagonal, that a matrix Z stands for."""
    last = gram[-1, :-1]
    y = (gram[:-1, :-1] + last + last[:, None] + 1) / 4
    np.fill_diagonal(y, (1 + last) / 2)
    return y


@dataclass
class Cuts:
    """Rows of unit length over the strict upper triangle of Z, and their multipliers."""

    rows: Matrix
    sides: Array
    prices: Array

    @classmethod
    def none(cls, n: int) -> Cuts:
        return cls(sparse.csr_array((0, (n + 1) ** 2)), np.zeros(0), np.zeros(0))

    @classmethod
    def of(cls, batch: Batch, n: int) -> Cuts:
        terms = batch.rows.tocoo()
        i, j = np.divmod(terms.col, n)
        last = np.full_like(i, n)  # y_ij = (1 + z_i + z_j + z_i z_j) / 4, also where i = j
        ends = np.concatenate([last, i, j, i]), np.concatenate([last, last, last, j])
        entries = np.tile(terms.data / 4, 4)
        return _gathered(n, np.tile(terms.row, 4), *ends, entries, batch.sides, 0 * batch.sides)

    def restricted(self, fixings: Array) -> Cuts:
        """The same cuts once some variables are fixed, each of which merges with z_n."""
        fixed = np.append(fixings, 1)
        n = int((fixed == FREE).sum())
        index = np.where(fixed == FREE, np.cumsum(fixed == FREE) - 1, n)
        sign = np.where(fixed == 0, -1.0, 1.0)
        terms = self.rows.tocoo()
        i, j = np.divmod(terms.col, len(fixed))
        entries = terms.data * sign[i] * sign[j]
        return _gathered(n, terms.row, index[i], index[j], entries, self.sides, self.prices)

    def joined(self, keep: Array, others: list[Cuts]) -> Cuts:
        return Cuts(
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


def _gathered(n: int, k: Array, i: Array, j: Array, a: Array, sides: Array, prices: Array) -> Cuts:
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
    return Cuts(rows[keep], sides[keep] / lengths[keep], prices[keep] * lengths[keep])
