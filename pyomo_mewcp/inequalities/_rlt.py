"""The constraint times x_s and times 1 - x_s (the first level of reformulation-linearisation).

    sum_i alpha_i y_is <= (beta - alpha_s) x_s
    sum_i alpha_i (x_i - y_is) <= beta (1 - x_s)

The sums leave out i = s.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..data._data import Array, Matrix
from ._family import Batch, Family, Query, most_violated, position


def find_among(
    y: Array, rows: Matrix, sides: Array, least: float, limit: int, binaries: int | None = None
) -> tuple[Array, Array]:
    """The most violated for the many constraints `rows @ x <= sides` at once.

    Only the first `binaries` variables are multipliers, if the others are continuous.
    """
    x = y.diagonal()
    times_x = rows @ y - np.outer(sides, x)
    violations = np.stack([times_x, (rows @ x - sides)[:, None] - times_x])
    if binaries is not None:
        violations[:, :, binaries:] = -np.inf
    found = most_violated(violations, least, limit)
    return found, violations.ravel()[found]


def build_among(rows: Matrix, sides: Array, keys: Array) -> Batch:
    n, each = rows.shape[1], np.arange(len(keys))
    complement, r, s = np.unravel_index(keys, (2, *rows.shape))
    sign, picked = 1 - 2 * complement, rows[r].tocoo()
    k, i, a = picked.row, picked.col, picked.data
    entries = np.concatenate([sign[k] * a, complement[k] * a, -sign * sides[r]])
    places = np.concatenate([position(n, i, s[k]), position(n, i, i), position(n, s, s)])
    cuts = sparse.csr_array((entries, (np.concatenate([k, k, each]), places)), (len(keys), n * n))
    cuts.eliminate_zeros()
    factors = np.column_stack([complement, sign, 0 * s, 0 * s])
    return Batch(cuts, sides[r] * complement, s, s, factors)


def _find(query: Query, limit: int) -> tuple[Array, Array]:
    return find_among(query.y, query.alpha[None, :], np.array([query.beta]), query.threshold, limit)


def _build(query: Query, keys: Array) -> Batch:
    return build_among(sparse.csr_array(query.alpha[None, :]), np.array([query.beta]), keys)


FAMILY = Family("rlt", _find, _build, needs_row=True)
