"""The +-1 form of a problem, in which the semidefinite relaxation works.

z_i = 2 x_i - 1, and a last entry z_n = 1. Z = z z' has a unit diagonal, the objective is linear in
Z, and so is every inequality in x and y.
"""

from __future__ import annotations

import numpy as np

from ....data._data import Array
from ..._bqp import BQP
from ..._knapsack import count_row


class Lifted:
    """Maximise `constant + w' weights w` over w = scales * z, with `normals' w = 0`.

    An inequality becomes an equality with a slack in [-1, 1], which stands between the variables
    and the last entry of z. The triangle inequalities then give the constraint's products in three
    terms. The scales balance the equalities, without which the iteration takes ten times as long.
    """

    def __init__(self, bqp: BQP, with_slacks: bool) -> None:
        n = bqp.n
        taken = np.flatnonzero(bqp.equalities | with_slacks)
        rows, lower, upper = bqp.rows[taken].toarray(), bqp.lower[taken], bqp.upper[taken]
        if (
            with_slacks
            and bqp.m == 1
            and not bqp.nonbinaries
            and (count := count_row(bqp)) is not None
        ):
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
