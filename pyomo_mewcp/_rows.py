"""Scale linear rows over binaries so that rounding cannot decide what is feasible."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._data import Array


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
    for trial in [10.0**-k for k in range(7)] + [np.minimum.reduceat(sizes, first)]:
        step = np.broadcast_to(trial, len(filled))
        scaled = sizes / np.repeat(step, counts[filled])
        fits = (np.abs(scaled - np.rint(scaled)) <= 4e-16 * scaled) & (scaled < 1e13)
        new = np.logical_and.reduceat(fits, first) & ~found
        common = np.gcd.reduceat(np.rint(scaled * fits).astype(np.int64), first)
        scale[new] = (step * common)[new]
        if (found := found | new).all():
            break
    units[filled], whole[filled] = scale, found
    return units, whole


def floor(side: Array) -> Array:
    """Round down, but not past a whole number that only rounding error keeps it from."""
    return np.floor(side + np.minimum(1e-12 * (1 + np.abs(side)), 0.01))


def tidy_rows(rows: Any, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Entries and sides for which a 0-1 point is tested by plain comparison.

    A row of whole multiples becomes integers with its sides rounded inwards. Any other is scaled
    to about 1, and widened by its rounding error.
    """
    counts = np.diff(rows.indptr)
    units, whole = row_units(rows.indptr, rows.data)
    entries = rows.data / np.repeat(units, counts)
    entries = np.where(np.repeat(whole, counts), np.rint(entries), entries)

    def upper_side(side: Array) -> Array:
        size = np.abs(np.nan_to_num(side, posinf=0, neginf=0))
        return np.where(whole, floor(side), side + 1e-12 * (size + counts))

    return entries, -upper_side(-lower / units), upper_side(upper / units)
