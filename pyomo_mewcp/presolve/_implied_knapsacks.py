"""Add the linear knapsack that a constraint with products implies.

Take sum_i a_i x_i - sum_{i<j} s_ij x_i x_j <= b, with savings s_ij >= 0. Taken one at a time, the
products seem to leave room for anything. But if at most k variables can be chosen, then

    sum_i (a_i - S_i / 2) x_i <= b,    where S_i is the sum of the k - 1 largest s_ij.

That knapsack in turn limits k, and so on until k falls no further.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array
from ..data._tolerances import SUMMATION
from ..program import Program
from ..runtime._deadline import timed
from ._reduction import Reduction

#: A constraint is tried if it has at least this many products, and at most so many variables.
_FEWEST_PRODUCTS, _MOST_VARIABLES = 6, 500


def apply(program: Program) -> Reduction | None:
    rows, n, ends = program.rows, program.n, program.column_ends()
    is_tried = _rows.row_sums(rows, rows.indices >= n) >= _FEWEST_PRODUCTS
    is_tried &= _rows.row_sums(rows, ~program.binary_columns[rows.indices]) == 0
    lines, sides = [], []
    for sign, limits in zip((-1, 1), program.widened_sides):
        for r in timed(np.flatnonzero(is_tried & np.isfinite(limits)).tolist()):
            part = slice(rows.indptr[r], rows.indptr[r + 1])
            variables, places = np.unique(ends[rows.indices[part]], return_inverse=True)
            if len(variables) > _MOST_VARIABLES:
                continue
            entries, side = sign * rows.data[part], sign * limits[r]
            if not _rows.is_whole(entries).all() or not _rows.is_whole(np.abs(entries).sum()):
                side += SUMMATION * len(variables) * np.abs(entries).sum()
            if (sizes := _sizes(places.reshape(-1, 2), entries, side)) is not None:
                lines.append(sparse.csr_array((sizes, variables, [0, len(sizes)]), shape=(1, n)))
                sides.append(side)
    if not lines:
        return None
    added = sparse.vstack(lines, format="csr")
    added.eliminate_zeros()
    return Reduction(program.with_rows(added, -np.inf, np.array(sides)))


def _sizes(ends: Array, entries: Array, side: float) -> Array | None:
    """None if the knapsack would not limit the number of variables."""
    count = most = int(ends.max()) + 1
    terms = np.zeros((count, count))
    np.add.at(terms, tuple(ends.T), entries)
    own = terms.diagonal().copy()
    savings = (2 * np.diag(own) - terms - terms.T).clip(0)
    if not savings.any():
        return None  # its linear terms are a knapsack as they stand
    largest = np.cumsum(-np.sort(-savings, axis=1), axis=1)
    while True:
        sizes = own - largest[:, most - 2] / 2 if most > 1 else own
        fitting = np.flatnonzero(np.cumsum(np.sort(sizes)) <= side)
        fewer = int(fitting.max(initial=-1)) + 1
        if fewer >= most:
            return sizes if most < count else None
        most = fewer
