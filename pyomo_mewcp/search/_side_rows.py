"""Any constraints, in the form in which the kernels update them as variables are fixed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data._data import Array, Matrix
from ..data._rows import row_sums
from ..runtime._jit import finite_kernel
from ._bqp import BQP, FREE, csr
from ._terms import QuadraticRows

#: What `propagate` returns in place of a variable that is forced.
NONE, FAILED = -1, -2


class SideRows(NamedTuple):
    """Side constraints, which a kernel propagates.

    Their state is one vector: each constraint's room, its slack, and each variable's fixing. The
    room is the right-hand side less the terms that are fixed at 1. The slack is the largest room
    that the free variables can still give.
    """

    #: Which pairs are in conflict, or an empty matrix. Constraints that say only that are left out.
    conflicts: Array
    #: The terms of each variable, as starts, constraints, other factors and entries.
    starts: Array
    rows: Array
    partners: Array
    entries: Array
    #: The linear terms of each constraint, as a CSR matrix, and the largest size among them.
    linear: tuple[Array, Array, Array]
    largest: Array
    #: The state with every variable free, or an empty vector if there is nothing to keep track of.
    initial: Array

    @classmethod
    def none(cls) -> SideRows:
        places, entries = np.zeros(0, np.int64), np.zeros(0)
        conflicts, linear = np.zeros((0, 0), bool), (places, places, entries)
        return cls(conflicts, places, places, places, entries, linear, entries, entries)

    @classmethod
    def of(cls, bqp: BQP, flipped: Array | None = None) -> SideRows:
        n, terms = bqp.n, bqp.terms
        if flipped is not None and flipped.any():
            terms = terms.substituted(1.0 * flipped, 1.0 - 2 * flipped, np.arange(n))
        terms = terms.binding()
        packing = _says_at_most_one(terms)
        conflicts = np.zeros((0, 0), bool)
        if packing.any():
            members = _linear(terms.keeping(packing), n)
            conflicts = np.ascontiguousarray((members.T @ members).toarray() > 0)
            np.fill_diagonal(conflicts, False)
        only = packing & (terms.totals(terms.entry > 0) == 2)
        only &= terms.totals(terms.entry > terms.sides[terms.row]) == 0
        terms = terms.keeping(~only)
        row, first, second, entry, sides = terms
        pair = first != second
        owners = np.append(first, second[pair])
        order = np.argsort(owners, kind="stable")
        largest = np.zeros(len(sides))
        np.maximum.at(largest, row[~pair], np.abs(entry[~pair]))
        return cls(
            conflicts,
            np.searchsorted(owners[order], np.arange(n + 1)).astype(np.int64),
            np.append(row, row[pair])[order],
            np.append(second, first[pair])[order],
            np.append(entry, entry[pair])[order],
            csr(_linear(terms, n)),
            largest,
            np.concatenate([sides, sides - terms.totals(entry.clip(max=0)), np.full(n, FREE)]),
        )


def _says_at_most_one(terms: QuadraticRows) -> Array:
    crowded = (terms.first == terms.second) & (2 * terms.entry > terms.sides[terms.row].clip(0))
    return (terms.totals(~crowded) == 0) & (terms.totals(crowded) > 1)


def _linear(terms: QuadraticRows, n: int) -> sparse.csr_array:
    single = terms.first == terms.second
    where = terms.row[single], terms.first[single]
    return sparse.csr_array((terms.entry[single], where), shape=(len(terms.sides), n))


def selects_exactly_one(rows: Matrix, lower: Array, upper: Array) -> Array:
    ones = row_sums(rows, rows.data == 1)
    return (lower == 1) & (upper == 1) & (ones == np.diff(rows.indptr)) & (ones > 0)


def exactly_one_rows(bqp: BQP) -> list[Array]:
    """The members of each constraint that asks for exactly one variable."""
    chosen = selects_exactly_one(bqp.rows, bqp.lower, bqp.upper)
    return [bqp.columns[bqp.starts[r] : bqp.starts[r + 1]] for r in np.flatnonzero(chosen)]


@finite_kernel
def fix(side: SideRows, state: Array, j: int, value: int) -> None:
    starts, rows, partners, entries = side.starts, side.rows, side.partners, side.entries
    m = len(side.largest)
    state[2 * m + j] = value
    for k in range(starts[j], starts[j + 1]):
        r, a, other = rows[k], entries[k], state[2 * m + partners[k]]
        if value == 1 and other == 1:
            state[r] -= a
            state[m + r] -= max(a, 0.0)
        elif value == 0 and (other != 0 or partners[k] == j):
            state[m + r] += min(a, 0.0)


@finite_kernel
def choose(side: SideRows, state: Array, j: int) -> None:
    """Fix the variable at 1, and those that are in conflict with it at 0."""
    fix(side, state, j, 1)
    fixings, conflicts = 2 * len(side.largest), side.conflicts
    for i in range(len(conflicts)):
        if conflicts[j, i] and state[fixings + i] == FREE:
            fix(side, state, i, 0)


@finite_kernel
def propagate(side: SideRows, state: Array) -> int:
    """Fix at 0 what no longer fits. Returns a variable that must be 1, `NONE` or `FAILED`."""
    (starts, columns, entries), largest = side.linear, side.largest
    m, forced, changed = len(largest), NONE, True
    while changed:
        changed = False
        for r in range(m):
            slack = state[m + r]
            if slack < 0:
                return FAILED
            if slack < largest[r]:
                for k in range(starts[r], starts[r + 1]):
                    if abs(entries[k]) > slack and state[2 * m + columns[k]] == FREE:
                        if entries[k] > 0:
                            fix(side, state, columns[k], 0)
                            changed = True
                        else:
                            forced = columns[k]
    return forced


@finite_kernel
def holds(side: SideRows, state: Array) -> bool:
    """Whether the chosen variables satisfy the constraints by themselves."""
    least = 0.0
    for r in range(len(side.largest)):
        least = min(least, state[r])
    return least >= 0
