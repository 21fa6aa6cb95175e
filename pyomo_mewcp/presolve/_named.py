"""Substitute a variable that an equality defines as an expression in the others.

The equality stays, without the variable, to keep the expression within the variable's bounds.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..program import Program
from ..runtime._deadline import timed
from ._activity import entry_bounds
from ._reduction import Reduction
from ._substitution import substitute

#: The most nonzeros that substituting one variable may create, unless the program has more.
_FILL_IN = 1_000_000


def apply(program: Program, keeps_choices: bool = False) -> Reduction | None:
    """With `keeps_choices`, `x + y == 1` is not used to eliminate a variable."""
    rows, r = program.rows, _rows.row_of(program.rows)
    equality = (program.lower == program.upper) & np.isfinite(program.upper)
    possible = equality[r] & (rows.indices < program.n)
    if keeps_choices:
        possible &= ~(_equal_binaries(program) & (program.upper != 0)[r])
    if not possible.any():
        return None
    for find in (_names_of_binaries, _free_singletons, _equal_binaries):
        pivots = _independent(program, np.flatnonzero(possible & find(program)))
        if len(pivots):
            return _eliminated(program, pivots)
    return None


def _per_column(program: Program, of_variables: Array) -> Array:
    """A mask over the variables, as one over the entries."""
    return np.pad(of_variables, (0, len(program.products)))[program.rows.indices]


def _names_of_binaries(program: Program) -> Array:
    """The entries that are the only ones of their constraints not to be binary."""
    rows, r = program.rows, _rows.row_of(program.rows)
    other = ~program.binary_columns[rows.indices]
    found = other & (_rows.row_sums(rows, other) == 1)[r]
    quadratic = _rows.row_sums(rows, rows.indices >= program.n) > 0
    found &= ~(_per_column(program, program.is_factor) & quadratic[r])
    fractional = _rows.row_sums(rows, ~_rows.is_whole(rows.data)) + ~_rows.is_whole(program.upper)
    stays_whole = (np.abs(rows.data) == 1) & (fractional == 0)[r]
    return found & (stays_whole | ~_per_column(program, program.integer))


def _free_singletons(program: Program) -> Array:
    """Continuous variables in one constraint, which alone keeps them within their bounds."""
    rows = program.rows
    alone = np.bincount(rows.indices)[rows.indices] == 1
    low, high = (bound[rows.indices] for bound in program.column_bounds)
    implied_low, implied_high = entry_bounds(program, widen=False)
    free = (implied_low >= low) & (implied_high <= high)
    return alone & free & _per_column(program, ~program.integer & ~program.is_factor)


def _equal_binaries(program: Program) -> Array:
    """The entries of `x - y == 0` and of `x + y == 1`."""
    rows = program.rows
    unit = (np.abs(rows.data) == 1) & _per_column(program, program.binary)
    unit &= ~_per_column(program, program.has_huge_entry)
    pair = (np.diff(rows.indptr) == 2) & (_rows.row_sums(rows, unit) == 2)
    return (pair & (2 * program.upper == _rows.row_sums(rows, rows.data)))[_rows.row_of(rows)]


def _independent(program: Program, entries: Array) -> Array:
    """A set of pivots in which no pivot's variable occurs in another pivot's constraint."""
    rows, r = program.rows, _rows.row_of(program.rows)
    uses = np.bincount(np.concatenate([rows.indices, program.products.ravel()]))
    room = max(_FILL_IN, rows.nnz + len(program.products))
    gone: set[int] = set()
    used: set[int] = set()
    pivots = []
    for entry in timed(entries[::-1].tolist()):
        variable = rows.indices[entry]
        columns = rows.indices[rows.indptr[r[entry]] : rows.indptr[r[entry] + 1]]
        factors = program.products[columns[columns >= program.n] - program.n]
        members = {*columns.tolist(), *factors.ravel().tolist()}
        small = int(uses[variable]) * len(columns) <= room
        if small and variable not in used and gone.isdisjoint(members):
            pivots.append(entry)
            gone.add(variable)
            used |= members
    return np.array(pivots, dtype=int)


def _eliminated(program: Program, pivots: Array) -> Reduction:
    rows = program.rows
    named, gone, pivot = _rows.row_of(rows)[pivots], rows.indices[pivots], rows.data[pivots]
    entries = rows.data.copy()
    entries[pivots] = 0.0
    rest = _rows.with_entries(rows, entries)
    definitions = rest[named]
    definitions.data /= -pivot[_rows.row_of(definitions)]
    side = program.upper[named]
    ends = np.sort([pivot * program.low[gone], pivot * program.high[gone]], axis=0)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[named], upper[named] = side - ends[1], side - ends[0]
    margin = program.margin.copy()
    margin[named] = program.allowances[1][named]
    bounded = replace(program, rows=rest, lower=lower, upper=upper, margin=margin)
    return substitute(bounded, gone, side / pivot, definitions)
