"""Constraints that may hold products, as a list of terms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data._data import Array, Matrix
from ..data._tolerances import SUMMATION
from ..runtime._deadline import checkpoint


class QuadraticRows(NamedTuple):
    """For each constraint, the sum of its `entry * x[first] * x[second]` is at most its side.

    A term whose two variables are the same is linear.
    """

    row: Array
    first: Array
    second: Array
    entry: Array
    sides: Array

    @classmethod
    def of(
        cls, rows: Matrix, lower: Array, upper: Array, ends: Array | None = None
    ) -> QuadraticRows:
        """One constraint for each finite side. `ends` has each column's two factors, if any."""
        above, below = (np.flatnonzero(np.isfinite(side)) for side in (upper, lower))
        terms = sparse.vstack([rows[above], -rows[below]], format="coo")
        columns = terms.col.astype(np.int64)
        first, second = (columns, columns) if ends is None else ends[columns].T
        sides = np.concatenate([upper[above], -lower[below]])
        return cls(terms.row.astype(np.int64), first, second, terms.data, sides)

    def joined(self, other: QuadraticRows) -> QuadraticRows:
        other = other._replace(row=other.row + len(self.sides))
        return QuadraticRows(*(np.concatenate(parts) for parts in zip(self, other)))

    def totals(self, values: Array) -> Array:
        """For each constraint the sum of `values`, which stand in the places of its terms."""
        checkpoint()
        return np.bincount(self.row, values, len(self.sides)).astype(float)

    def substituted(self, offset: Array, scale: Array, place: Array) -> QuadraticRows:
        """With `offset[i] + scale[i] * x[place[i]]` for each x[i]."""
        row, i, j, a, sides = self
        pair = i != j
        other_offset, other_scale = np.where(pair, offset[j], 1.0), scale[j] * pair
        entries = np.concatenate(
            [a * scale[i] * other_scale, a * scale[i] * other_offset, a * offset[i] * other_scale]
        )
        used = entries != 0
        first, second = (
            place[np.concatenate([i, i, j])[used]],
            place[np.concatenate([j, i, j])[used]],
        )
        n = len(offset)
        where = np.tile(row, 3)[used], np.minimum(first, second) * n + np.maximum(first, second)
        merged = sparse.csr_array((entries[used], where), shape=(len(sides), n * n)).tocoo()
        first, second = np.divmod(merged.col.astype(np.int64), max(n, 1))
        left = sides - self.totals(a * offset[i] * other_offset)
        return QuadraticRows(merged.row.astype(np.int64), first, second, merged.data, left)

    def keeping(self, rows: Array) -> QuadraticRows:
        """Only the constraints of the mask."""
        checkpoint()
        kept = rows[self.row]
        terms = (part[kept] for part in (self.first, self.second, self.entry))
        return QuadraticRows((np.cumsum(rows) - 1)[self.row[kept]], *terms, self.sides[rows])  # type: ignore[call-arg]

    def centred(self, n: int, count: int) -> QuadraticRows:
        """The same constraints less their means, given that `count` of the n variables are 1.

        There x_i times the sum of the other x is (count - 1) x_i. Constraints with few terms stay.
        """
        dense = self.totals(self.first != self.second) >= n * n / 8
        centred, (i, j) = self.keeping(~dense), np.triu_indices(n)
        for r in np.flatnonzero(dense):
            mine, weights = self.row == r, np.zeros((n, n))
            weights[self.first[mine], self.second[mine]] = self.entry[mine]
            linear = weights.diagonal().copy()
            weights += weights.T - 2 * np.diag(linear)
            shares = weights.sum(axis=1) / max(n - 2, 1) - weights.sum() / max(
                2 * (n - 1) * (n - 2), 1
            )
            weights -= shares + shares[:, None]
            linear += (count - 1) * shares
            np.fill_diagonal(weights, linear - linear.mean())
            error = SUMMATION * n * np.abs(self.entry[mine]).sum()
            side = self.sides[[r]] - count * linear.mean() + error
            centred = centred.joined(QuadraticRows(0 * i, i, j, weights[i, j], side))
        return centred

    def binding(self) -> QuadraticRows:
        """The constraints that can still be violated."""
        return self.keeping(self.totals(self.entry.clip(0)) > self.sides)
