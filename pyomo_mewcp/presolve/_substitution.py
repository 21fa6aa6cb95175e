"""Replace variables by expressions in the others, for the steps that eliminate some."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array, Matrix
from ..program import Program, widened
from ._reduction import Reduction, VariableMap


def substitute(
    program: Program, gone: Array, offsets: Array, definitions: Matrix | None = None
) -> Reduction:
    """Put `offsets + definitions @ columns` in the place of the variables `gone`.

    No definition may use one of them, even in a product. That of a factor may use only binaries.
    """
    n, width = program.n, len(program.cost)
    if definitions is None:
        definitions = sparse.csr_array((len(gone), width))
    stays = np.ones(n, dtype=bool)
    stays[gone] = False
    kept = np.flatnonzero(stays)
    touched = n + np.flatnonzero(~stays[program.products].all(axis=1))
    # A vector over the columns is extended by one place for the constant, and then by new products.
    meanings = sparse.hstack([definitions, sparse.csr_array(offsets[:, None])], format="csr")
    meanings.eliminate_zeros()
    expansions, pairs = _expanded_products(program, gone, meanings, touched)
    replaced = np.concatenate([gone, touched])
    change = sparse.vstack([widened(meanings, expansions.shape[1]), expansions], format="csr")
    rows = _changed(program.rows, replaced, change)
    cost = np.pad(program.cost, (0, change.shape[1] - width))
    cost[replaced] = 0.0
    cost += program.cost[replaced] @ change
    constants = change[:, [width]].toarray().ravel()
    moved = math.fsum((program.cost[replaced] * constants).tolist())
    shift = rows[:, [width]].toarray().ravel()
    factors = np.vstack([program.products, [[0, 0]], pairs])
    used = (cost != 0) | (np.bincount(rows.indices, minlength=len(cost)) > 0)
    used[:n], used[width] = stays, False
    columns = np.flatnonzero(used)
    reduced = replace(
        program,
        low=program.low[kept],
        high=program.high[kept],
        integer=program.integer[kept],
        products=(np.cumsum(stays) - 1)[factors[used[n:]]],
        cost=cost[columns],
        rows=rows[:, columns],
        lower=program.lower - shift,
        upper=program.upper - shift,
        margin=program.margin + _rounding(program, replaced, change),
        constant=program.constant + moved,
    )
    needed = np.unique(definitions.indices[definitions.indices >= n])
    lines = definitions[:, np.concatenate([np.arange(n), needed])]
    all_offsets = np.bincount(gone, offsets, n)
    way_back = VariableMap(all_offsets, kept, gone, lines, program.products[needed - n])
    return Reduction(reduced, (way_back,))


def _changed(rows: Matrix, replaced: Array, change: Matrix) -> Matrix:
    """The matrix with each replaced column's entry spread over that column's row of `change`."""
    place = np.full(change.shape[1], -1)
    place[replaced] = np.arange(len(replaced))
    rows, line = widened(rows, change.shape[1]), place[rows.indices]
    moving = (rows.data * (line >= 0), line.clip(0), rows.indptr)
    spread = sparse.csr_array(moving, shape=(rows.shape[0], len(replaced)), copy=True)
    spread.eliminate_zeros()
    result = _rows.with_entries(rows, rows.data * (line < 0)) + spread @ change
    result.eliminate_zeros()
    return result


def _expanded_products(
    program: Program, gone: Array, meanings: Matrix, touched: Array
) -> tuple[Matrix, Array]:
    """The touched products multiplied out, and the pairs among the results that are new."""
    n, one = program.n, len(program.cost)
    itself = sparse.csr_array((np.ones(n), np.arange(n), np.arange(n + 1)), shape=(n, one + 1))
    line = np.arange(n)
    line[gone] = n + np.arange(len(gone))
    table = sparse.vstack([itself, meanings], format="csr")
    left, right = (table[line[factor]] for factor in program.products[touched - n].T)
    owner = _rows.row_of(left)
    repeats = np.diff(right.indptr)[owner]
    a = np.repeat(np.arange(left.nnz), repeats)
    b = np.arange(len(a)) + np.repeat(right.indptr[owner] - np.cumsum(repeats) + repeats, repeats)
    i, j = left.indices[a].astype(np.int64), right.indices[b].astype(np.int64)
    columns = np.minimum(i, j)  # right for the constant times anything, and for a binary squared
    quadratic = (i != j) & (np.maximum(i, j) < one)
    found, pairs = columns_of(program, i[quadratic], j[quadratic])
    columns[quadratic] = found + (found >= one)
    shape = len(touched), one + 1 + len(pairs)
    return sparse.csr_array((left.data[a] * right.data[b], (owner[a], columns)), shape), pairs


def with_products(program: Program, pairs: Array) -> tuple[Program, Array]:
    """The program with a column for each of these products, and those columns."""
    columns, new = columns_of(program, *pairs.T)
    products, cost = np.vstack([program.products, new]), np.pad(program.cost, (0, len(new)))
    rows = widened(program.rows, len(cost))
    return replace(program, products=products, cost=cost, rows=rows), columns


def columns_of(program: Program, first: Array, second: Array) -> tuple[Array, Array]:
    """The column of each pair, counting on for those that the program lacks; and those pairs."""
    n, count = program.n, len(program.products)
    if not len(first):
        return first, program.products[:0]
    pairs = np.vstack([program.products, np.column_stack([first, second])]).astype(np.int64)
    keys = pairs.min(axis=1) * n + pairs.max(axis=1)
    _, earliest, which = np.unique(keys, return_index=True, return_inverse=True)
    new = earliest >= count
    places = np.where(new, count + np.cumsum(new) - 1, earliest)
    return n + places[which[count:]], pairs[earliest[new]]


def _rounding(program: Program, replaced: Array, change: Matrix) -> Array:
    """The rounding error that each constraint takes on, which its new entries no longer show."""
    rows, reach, inexact = program.rows, *np.zeros((2, len(program.cost)))
    reach[replaced] = _rows.row_sums(change, np.abs(change.data))
    inexact[replaced] = _rows.row_sums(change, ~_rows.is_whole(change.data))
    fractional = _rows.row_sums(rows, ~_rows.is_whole(rows.data) | (inexact[rows.indices] > 0)) > 0
    fractional |= ~_rows.is_whole(program.lower) | ~_rows.is_whole(program.upper)
    return fractional * _rows.row_sums(rows, _rows.entry_errors(rows.data * reach[rows.indices]))
