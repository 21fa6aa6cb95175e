"""Drop a constraint on products that a knapsack implies, such as `sum(y) <= k (k - 1) / 2`.

Each variable's half of the constraint's entries is bounded by a continuous knapsack, and their sum
by another.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..data._tolerances import BOUND_NOISE
from ..program import Program
from ._recognition import find_products
from ._reduction import Reduction

#: The number of constraints, the longest first, that are tried as implied and as the knapsack.
_TRIED = 3
#: The fewest terms, and the most variables, in a constraint that is tried.
_LEAST, _MOST_VARIABLES = 4, 1000


def apply(program: Program) -> Reduction | None:
    rows, lengths = program.rows, np.diff(program.rows.indptr)
    packing = (
        (_rows.row_sums(rows, rows.data < 0) == 0)
        & np.isfinite(program.upper)
        & (lengths >= _LEAST)
    )
    if packing.sum() < 2:
        return None
    ends = _ends(program)
    is_node, is_known = ends[:, 0] == ends[:, 1], ends[:, 0] >= 0
    variables, known = (
        _rows.row_sums(rows, mask[rows.indices]) for mask in (is_node & is_known, is_known)
    )
    ranked = np.argsort(-lengths, kind="stable")
    knapsacks = ranked[(packing & (variables == lengths))[ranked]][:_TRIED]
    for r in ranked[(packing & (known == lengths) & (variables < lengths))[ranked]][:_TRIED]:
        row = rows[[r]]
        most = min(
            (_most(program, ends[row.indices], row.data, k) for k in knapsacks), default=np.inf
        )
        most *= 1 + BOUND_NOISE
        if (np.floor(most) if _rows.is_whole(row.data).all() else most) <= program.upper[r]:
            return Reduction(
                replace(program, upper=np.where(np.arange(program.m) == r, np.inf, program.upper))
            )
    return None


def _ends(program: Program) -> Array:
    """For each column two binaries whose product it does not exceed, or -1."""
    ends = program.column_ends()
    ends[~program.binary_columns] = -1
    for product in find_products(program, among=~program.is_factor):
        if product.at_most:
            ends[product.variable] = product.pair
    return ends


def _most(program: Program, ends: Array, entries: Array, knapsack: int) -> float:
    variables, places = np.unique(ends, return_inverse=True)
    if len(variables) > _MOST_VARIABLES:
        return np.inf
    shares = np.zeros((len(variables), len(variables)))
    np.add.at(shares, tuple(places.reshape(-1, 2).T), entries / 2)
    shares = shares + shares.T
    own = shares.diagonal().copy()
    np.fill_diagonal(shares, 0.0)
    sizes = program.rows[[knapsack]][:, variables].toarray()[0]
    room = program.widened_sides[1][[knapsack]]
    return float(_filled((own + _filled(shares, sizes, room - sizes))[None, :], sizes, room)[0])


def _filled(profits: Array, sizes: Array, rooms: Array) -> Array:
    """For each line of `profits`, the value of the continuous knapsack with that line's room."""
    ratios = np.divide(profits, sizes, out=np.full(profits.shape, np.inf), where=sizes > 0)
    order = np.argsort(-ratios, axis=1)
    taken = sizes[order]
    left = rooms[:, None] - (np.cumsum(taken, axis=1) - taken)
    parts = np.divide(left, taken, out=np.ones(profits.shape), where=taken > 0).clip(0, 1)
    return (np.take_along_axis(profits, order, axis=1) * parts).sum(axis=1)
