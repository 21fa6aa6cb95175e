"""Replace an indicator that several pairs share by the sum of their products.

An example is `met[i, j] >= x[i, g] + x[j, g] - 1` for every group g. Each of these constraints
forces the indicator to 1 in one of the four cases of its two binaries. If no two such cases can
occur together, and nothing else keeps the indicator up, then it may as well equal their sum. The
same holds, with 0 and 1 exchanged, for an indicator that constraints force to 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array
from ..data._tolerances import INTEGRALITY
from ..program import Program
from ..runtime._deadline import timed
from ._cliques import Conflicts
from ._reduction import Reduction
from ._substitution import substitute, with_products

_CASES = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
#: An indicator's links are compared two by two, which takes about 10 ms for this many.
_MOST_LINKS = 200


class _Links(NamedTuple):
    """Constraints that force an indicator away from its resting value, sorted by indicator."""

    rows: Array
    indicators: Array
    #: The two binaries of each, and their values in the case in which it does so.
    pairs: Array
    cases: Array

    def keeping(self, which: Array) -> _Links:
        return _Links(*(field[which] for field in self))


def apply(program: Program) -> Reduction | None:
    for resting in (0, 1):
        links = _removable(program, _links(program, resting), resting)
        if len(links.rows):
            return _substituted(program, links, resting)
    return None


def _links(program: Program, resting: int) -> _Links:
    matrix = program.rows
    has_products = _rows.row_sums(matrix, matrix.indices >= program.n) > 0
    short = np.flatnonzero((np.diff(matrix.indptr) == 3) & ~has_products)
    # Each of a constraint's three variables is tried as the indicator.
    rows = np.repeat(short, 3)
    places = (matrix.indptr[short, None, None] + [[0, 1, 2], [1, 2, 0], [2, 0, 1]]).reshape(-1, 3)
    y, pairs = matrix.indices[places[:, 0]], matrix.indices[places[:, 1:]]
    own, others = matrix.data[places[:, :1]], matrix.data[places[:, 1:]] @ _CASES.T
    ends = [(side[rows, None] - others) / own for side in (program.lower, program.upper)]
    least, most = np.minimum(*ends), np.maximum(*ends)
    low, high = program.low[y], program.high[y]
    if resting:
        least, most, low, high = 1 - most, 1 - least, 1 - high, 1 - low
    is_rounded_up = program.integer[y, None] & (least > 10 * INTEGRALITY) & (least < 1)
    is_forced = (least == 1) | is_rounded_up
    fits = (is_forced.sum(axis=1) == 1) & (((least <= 0) | is_forced) & (most >= 1)).all(axis=1)
    fits &= (low == 0) & (high >= 1) & ~program.is_factor[y] & program.binary[pairs].all(axis=1)
    found = _Links(rows, y, pairs, _CASES[is_forced.argmax(axis=1)]).keeping(fits)
    return found.keeping(np.argsort(found.indicators, kind="stable"))


def _removable(program: Program, links: _Links, resting: int) -> _Links:
    width, direction = len(program.cost), 1 if resting else -1
    count = np.bincount(links.indicators, minlength=width)
    # Each of its links locks it once, so any further lock is another constraint's.
    sides = np.isfinite([program.lower, program.upper])[:, _rows.row_of(program.rows)]
    locks = np.where(direction * program.rows.data > 0, sides[1], sides[0])
    may_rest = np.bincount(program.rows.indices, locks, width) == count
    links = links.keeping(
        (may_rest & (direction * program.cost >= 0) & (count > 1))[links.indicators]
    )
    links = links.keeping(~np.isin(links.indicators, links.pairs))
    if not len(links.rows):
        return links
    indicators_in = _rows.row_sums(program.rows, np.isin(program.rows.indices, links.indicators))
    conflicts = Conflicts(
        program.keeping_rows(indicators_in == 0), np.isin(np.arange(program.n), links.pairs)
    )
    keep = np.zeros(len(links.rows), dtype=bool)
    starts = np.flatnonzero(np.diff(links.indicators)) + 1
    for places in timed(np.split(np.arange(len(keep)), starts)):
        if len(places) <= _MOST_LINKS:
            keep[places] = _are_exclusive(links.pairs[places], links.cases[places], conflicts)
    return links.keeping(keep)


def _are_exclusive(pairs: Array, cases: Array, conflicts: Conflicts) -> bool:
    """Whether any two cases differ on a variable, or have two variables at 1 that conflict."""
    variables, values, count = pairs.ravel(), cases.ravel(), len(pairs)
    first, second = np.indices((2 * count, 2 * count)).reshape(2, -1)
    clash = (variables[first] == variables[second]) & (values[first] != values[second])
    clash |= (values[first] & values[second] == 1) & conflicts.among(
        np.column_stack([variables[first], variables[second]])
    )
    excludes = clash.reshape(count, 2, count, 2).any(axis=(1, 3))
    return bool((excludes | np.eye(count, dtype=bool)).all())


def _substituted(program: Program, links: _Links, resting: int) -> Reduction:
    extended, columns = with_products(program, links.pairs)
    extended = extended.keeping_rows(~np.isin(np.arange(program.m), links.rows))
    # A case is (a + b u)(c + d v), where each factor is the variable or its complement.
    (a, c), (b, d) = (1 - links.cases).T, (2 * links.cases - 1).T
    gone, line = np.unique(links.indicators, return_inverse=True)
    sign = -1.0 if resting else 1.0
    entries = sign * np.concatenate([b * c, a * d, b * d])
    places = np.tile(line, 3), np.concatenate([*links.pairs.T, columns])
    definitions = sparse.csr_array((entries, places), shape=(len(gone), len(extended.cost)))
    definitions.eliminate_zeros()
    return substitute(extended, gone, resting + sign * np.bincount(line, a * c), definitions)
