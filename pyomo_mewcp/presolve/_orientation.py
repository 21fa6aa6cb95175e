"""Complement binaries, so that 1 is the value of which the constraints allow few.

Conflicts, at-most-one sets and knapsacks are recognised in that orientation. Each binary follows
the constraint that is furthest from holding when every variable is halfway between its bounds.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array, Matrix
from ..data._tolerances import ROW_RANGE
from ..program import Program
from ._reduction import Reduction, VariableMap

#: A constraint that is violated by less than this, relative to its length, counts as tight.
_TIGHT = 1e-6


def apply(program: Program) -> Reduction | None:
    sizes = np.abs(program.cost[program.cost != 0])
    if not program.m or (len(sizes) and sizes.max() > ROW_RANGE * np.median(sizes)):
        return None  # a huge penalty would be added to small weights, which would lose precision
    if not np.isfinite([program.low, program.high]).all():
        return None
    flipped = program.binary & ~program.has_huge_entry & (_wants_one(program) | _covers(program))
    return complemented(program, flipped) if flipped.any() else None


def _wants_one(program: Program) -> Array:
    middle, ranges = (program.low + program.high) / 2, program.high - program.low
    rows = program.rows[:, : program.n]
    if rows.nnz < program.rows.nnz:
        rows = program.rows @ _change(program, middle, np.ones(program.n))[:, : program.n]
    slopes = _rows.with_entries(rows, rows.data * ranges[rows.indices])
    lengths, r = np.sqrt(_rows.row_sums(slopes, slopes.data**2)), _rows.row_of(slopes)
    activity = program.rows @ program.columns(middle)
    above, below = (
        (activity - program.upper)[r] / lengths[r],
        (program.lower - activity)[r] / lengths[r],
    )
    down, up = np.full((2, program.n), -np.inf)
    np.maximum.at(down, slopes.indices, np.where(slopes.data > 0, above, below))
    np.maximum.at(up, slopes.indices, np.where(slopes.data > 0, below, above))
    return (up > down.clip(0) + _TIGHT) | ((up > -_TIGHT) & (down == -np.inf))


def _covers(program: Program) -> Array:
    """The variables of quadratic covering constraints, if all ones is a solution.

    In their complements, such a constraint is a capacity that pairs share.
    """
    rows, found = program.rows, np.zeros(program.n, dtype=bool)
    asking = (_rows.row_sums(rows, rows.indices >= program.n) > 0) & (
        (program.lower > 0) | (program.upper < 0)
    )
    if asking.any() and not len(program.violated(program.high)):
        found[program.column_ends()[rows.indices[asking[_rows.row_of(rows)]]]] = True
    return found


def _change(program: Program, offset: Array, scale: Array) -> Matrix:
    """The columns in terms of new ones, less the constants, if each x is `offset + scale * x`."""
    n, (i, j), width = program.n, program.products.T, len(program.cost)
    own, product = np.arange(n), np.arange(n, width)
    entries = [scale, scale[i] * scale[j], scale[i] * offset[j], offset[i] * scale[j]]
    where = np.concatenate([own, product, product, product]), np.concatenate([own, product, i, j])
    change = sparse.csr_array((np.concatenate(entries), where), shape=(width, width))
    change.eliminate_zeros()
    return change


def complemented(program: Program, flipped: Array) -> Reduction:
    """Each binary of the mask is replaced by its complement."""
    offset, scale = 1.0 * flipped, 1.0 - 2 * flipped
    change, old = _change(program, offset, scale), program.rows
    shift, rows = old @ program.columns(offset), old @ change
    rows.eliminate_zeros()
    rows.sort_indices()
    touched = np.append(flipped, flipped[program.products].any(axis=1))[old.indices]
    fractional = _rows.row_sums(old, ~_rows.is_whole(old.data)) > 0
    fractional |= ~_rows.is_whole(program.lower) | ~_rows.is_whole(program.upper)
    turned = replace(
        program,
        low=np.where(flipped, 1 - program.high, program.low),
        high=np.where(flipped, 1 - program.low, program.high),
        cost=program.cost @ change,
        rows=rows,
        lower=program.lower - shift,
        upper=program.upper - shift,
        margin=program.margin
        + fractional * _rows.row_sums(old, touched * _rows.entry_errors(old.data)),
        constant=program.value(offset, program.constant),
    )
    return Reduction(turned, (VariableMap.affine(offset, scale),))
