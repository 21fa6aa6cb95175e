"""Sums over sparse rows, and rows scaled so that rounding cannot decide what is feasible."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..runtime._deadline import checkpoint
from ._data import Array, Matrix
from ._tolerances import EXACT, ROUNDING, SIDE, SUMMATION

#: The largest multiple of a unit that is recognised. Beyond it, any fraction is within rounding
#: error of a whole multiple.
_MOST_UNITS = 1e13


def row_units(starts: Array, entries: Array) -> tuple[Array, Array]:
    """For each CSR row a unit, and whether its entries are coprime whole multiples of it.

    They are if they have up to six decimals or are multiples of the smallest. Otherwise the unit
    is a power of two near the largest.
    """
    counts = np.diff(starts)
    filled = np.flatnonzero(counts)
    units, whole = np.ones(len(counts)), counts == 0
    if not len(filled):
        return units, whole
    first, sizes = starts[filled], np.abs(entries)
    found = np.zeros(len(filled), dtype=bool)
    scale = 2.0 ** np.round(np.log2(np.maximum.reduceat(sizes, first)))
    trials = [10.0**-k for k in range(7)] + [np.minimum.reduceat(sizes, first)]
    for trial in trials:
        step = np.broadcast_to(trial, len(filled))
        scaled = sizes / np.repeat(step, counts[filled])
        fits = (np.abs(scaled - np.rint(scaled)) <= ROUNDING * scaled) & (scaled < _MOST_UNITS)
        if trial is trials[0]:
            fits |= is_whole(sizes)
        new = np.logical_and.reduceat(fits, first) & ~found
        common = np.gcd.reduceat(np.rint(np.where(fits, scaled, 0)).astype(np.int64), first)
        scale[new] = (step * common)[new]
        if (found := found | new).all():
            break
    units[filled], whole[filled] = scale, found
    return units, whole


def is_whole(numbers: Array) -> Array:
    """Which of them carry no rounding error. Infinities count as whole."""
    return (numbers == np.rint(numbers)) & ((np.abs(numbers) < EXACT) | np.isinf(numbers))


def row_of(rows: Matrix) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))


def row_sums(rows: Matrix, entries: Array) -> Array:
    """For each row the sum of `entries`, which stand in the places of the stored ones.

    Nearly every pass over a program's rows comes through here, so it is a checkpoint.
    """
    checkpoint()
    starts, sums = rows.indptr[:-1], np.zeros(rows.shape[0])
    filled = starts < rows.indptr[1:]
    if len(entries):
        sums[filled] = np.add.reduceat(entries, starts[filled], dtype=float)
    return sums


def sums_of_others(rows: Matrix, entries: Array) -> Array:
    """For each of the finite `entries`, the sum of the others in its row.

    Subtracting an entry from the row's total would lose the others' digits if it dwarfs them, as
    the term of a variable with a bound of 1e9 does. Such an entry is therefore kept apart.
    """
    totals = np.repeat(row_sums(rows, entries), np.diff(rows.indptr))
    sizes = np.abs(entries, dtype=float)
    size_of_row = np.repeat(row_sums(rows, sizes), np.diff(rows.indptr))
    if size_of_row.max(initial=0.0) < EXACT and (entries == np.rint(entries)).all():
        return totals - entries
    dominant = 3 * sizes > 2 * size_of_row  # at most one in a row, whatever the rounding
    rest = np.repeat(row_sums(rows, entries * ~dominant), np.diff(rows.indptr))
    return np.where(dominant, rest, totals - entries)


def row_extremes(rows: Matrix, entries: Array | None = None) -> tuple[Array, Array]:
    """The smallest and the largest size in each row; 1 in an empty one."""
    sizes = np.abs(rows.data if entries is None else entries)
    smallest, largest = np.ones((2, rows.shape[0]))
    filled = np.flatnonzero(np.diff(rows.indptr))
    if len(filled):
        smallest[filled] = np.minimum.reduceat(sizes, rows.indptr[filled])
        largest[filled] = np.maximum.reduceat(sizes, rows.indptr[filled])
    return smallest, largest


def with_entries(rows: Matrix, entries: Array) -> Matrix:
    """A matrix of the same pattern, less the entries that are now 0."""
    result = sparse.csr_array((entries, rows.indices, rows.indptr), shape=rows.shape, copy=True)
    result.eliminate_zeros()
    return result


def entry_errors(entries: Array) -> Array:
    """What each entry can add to the rounding error of a sum that is not all whole."""
    return np.abs(entries) * np.where(is_whole(entries), ROUNDING, SUMMATION)


def allowance(rows: Matrix, side: Array) -> Array:
    """How far rounding alone can take a 0-1 point past each side. It is 0 for whole numbers."""
    inexact = row_sums(rows, ~is_whole(rows.data)) + ~is_whole(side) > 0
    inexact |= row_sums(rows, np.abs(rows.data)) >= EXACT
    if not inexact.any():
        return np.zeros(len(side))
    size = np.abs(np.where(np.isinf(side), 0.0, side))
    error = row_sums(rows, entry_errors(rows.data)) + ROUNDING * size + SIDE * row_extremes(rows)[0]
    return error * inexact


class TidyRows(NamedTuple):
    """The result of `tidy_rows`."""

    rows: Matrix
    lower: Array
    upper: Array
    #: Which rows have become whole numbers.
    whole: Array


def tidy_rows(rows: Matrix, lower: Array, upper: Array) -> TidyRows:
    """Rows over integers, with sides that are already widened, for testing by plain comparison.

    A row of whole multiples becomes integers with its sides rounded inwards. Any other is scaled
    to about 1.
    """
    counts = np.diff(rows.indptr)
    units, whole = row_units(rows.indptr, rows.data)
    entries = rows.data / np.repeat(units, counts)
    entries = np.where(np.repeat(whole, counts), np.rint(entries), entries)

    def upper_side(side: Array) -> Array:
        scaled = side / units
        lost = ROUNDING * np.abs(np.where(np.isinf(scaled) | is_whole(scaled), 0.0, scaled))
        return np.where(whole, np.floor(scaled + lost), scaled)

    return TidyRows(with_entries(rows, entries), -upper_side(-lower), upper_side(upper), whole)
