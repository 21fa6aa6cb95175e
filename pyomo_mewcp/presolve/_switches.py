"""Find the variables that a binary switches off, as in `w <= M * z` or `l * z <= w <= u * z`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data import _rows
from ..data._convex import OBJECTIVE
from ..data._data import Array
from ..program import Program


class Switches(NamedTuple):
    """For each variable, the binary whose 0 makes it 0, or -1; and its bounds while that is 1."""

    binary: Array
    low: Array
    high: Array
    #: For each constraint, the switched variable if it says no more than that, and otherwise -1.
    links: Array


def find_switches(program: Program) -> Switches:
    n, rows = program.n, program.rows
    is_pair = np.diff(rows.indptr) == 2
    is_pair[[form.row for form in program.convex if form.row != OBJECTIVE]] = False
    is_pair &= _rows.row_sums(rows, rows.indices < n) == 2
    is_pair &= _rows.row_sums(rows, program.binary_columns[rows.indices]) == 1
    r = np.flatnonzero(is_pair)
    second_is_binary = program.binary[rows.indices[rows.indptr[r] + 1]]
    own, other = rows.indptr[r] + ~second_is_binary, rows.indptr[r] + second_is_binary
    pairs, which = np.unique(
        rows.indices[own] * np.int64(n) + rows.indices[other], return_inverse=True
    )
    w, z = np.divmod(pairs, max(n, 1))

    def bounds_with(value: int) -> tuple[Array, Array]:
        sides = np.array([program.lower[r], program.upper[r]]) - value * rows.data[other]
        ends = np.sort(sides / rows.data[own], axis=0)
        low, high = program.low[w], program.high[w]
        np.maximum.at(low, which, ends[0])
        np.minimum.at(high, which, ends[1])
        return low, high

    (off_low, off_high), (on_low, on_high) = bounds_with(0), bounds_with(1)
    fits = (off_low == 0) & (off_high == 0) & (on_low <= on_high) & ~program.integer[w]
    taken = np.flatnonzero(fits)[np.unique(w[fits], return_index=True)[1]]
    switches = Switches(
        np.full(n, -1), program.low.copy(), program.high.copy(), np.full(program.m, -1)
    )
    switches.binary[w[taken]] = z[taken]
    switches.low[w[taken]], switches.high[w[taken]] = on_low[taken], on_high[taken]
    is_link = np.isin(which, taken)
    switches.links[r[is_link]] = w[which[is_link]]
    return switches
