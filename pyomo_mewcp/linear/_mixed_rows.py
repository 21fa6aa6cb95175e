"""A constraint on binaries x and a few bounded nonbinaries t, times x_s and times 1 - x_s.

    sum_i a_i y_is + sum_k g_k w_ks <= b x_s,    with w_ks = t_k x_s

If the continuous or integer variables t were replaced by their bounds, the cuts would use all the
room that they can give without paying their cost. The products w prevent that. There are only two
cuts for each binary, so all are built at once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array
from ..inequalities import WINDOW, Rows
from ..program import Program
from ._formulation import Formulation

#: The most continuous or general integer variables in a constraint that is multiplied.
_MOST_NONBINARIES = 3
#: The fewest binaries in such a constraint.
_LEAST_BINARIES = 4
#: It is multiplied by each binary that has products with at least this share of its binaries.
_DENSE = 0.25
#: The largest ratio, either way, between a nonbinary's largest term and the sum of the sizes of the
#: binaries' coefficients.
_COMPARABLE = 1e3
#: The most terms in all these cuts together, per product of the model.
_TERMS = 20


def mixed_row_products(relaxation: Formulation, program: Program, usable: Array) -> Rows:
    """The cuts from the constraints whose nonbinary variables are all `usable`.

    The products with those variables are added to the formulation.
    """
    cuts: list[dict[int, float]] = []
    sides: list[float] = []
    room = _TERMS * len(relaxation.column_of)
    for binaries, nonbinaries, side in _mixed_rows(program, usable):
        row = binaries | nonbinaries
        for s in sorted(relaxation.factors.intersection(binaries)):
            columns = {i: relaxation.column_of.get((min(i, s), max(i, s))) for i in binaries}
            if sum(c is not None for c in columns.values()) < _DENSE * len(binaries) or room < 0:
                continue
            room -= 3 * len(row)
            columns |= {s: s} | {t: relaxation.switched(s, t) for t in nonbinaries}
            times, rest = defaultdict(float, {s: -side}), defaultdict(float, {s: side})
            for i, a in row.items():
                if (column := columns[i]) is not None:
                    times[column] += a
                    rest[column] -= a
                    rest[i] += a
                elif a < 0:  # a missing product lies between 0 and each of its factors
                    times[s] += a
                    rest[i] += a
            cuts += [times, rest]
            sides += [0.0, side]
    matrix = sparse.dok_array((len(cuts), relaxation.width))
    for r, cut in enumerate(cuts):
        matrix[r, list(cut)] = list(cut.values())
    return Rows.lasting(matrix.tocsr(), np.array(sides), "rlt")


def _mixed_rows(
    program: Program, usable: Array
) -> Iterator[tuple[dict[int, float], dict[int, float], float]]:
    """Each side of a suitable constraint: the binaries' entries, the others', and an upper side."""
    rows, padding = program.rows, (0, len(program.products))
    is_binary = np.pad(program.binary, padding)[rows.indices]
    is_nonbinary = np.pad(usable & ~program.binary, padding)[rows.indices]
    binaries, nonbinaries = _rows.row_sums(rows, is_binary), _rows.row_sums(rows, is_nonbinary)
    chosen = (
        (binaries + nonbinaries == np.diff(rows.indptr))
        & (nonbinaries > 0)
        & (nonbinaries <= _MOST_NONBINARIES)
    )
    for r in np.flatnonzero(chosen & (binaries >= _LEAST_BINARIES) & (binaries <= WINDOW)):
        part = slice(rows.indptr[r], rows.indptr[r + 1])
        columns, entries, binary = rows.indices[part], rows.data[part], is_binary[part]
        extent = np.maximum(np.abs(program.low), np.abs(program.high))[columns]
        reach = np.abs(entries * extent)[~binary] / np.abs(entries[binary]).sum()
        if not ((reach < _COMPARABLE) & (reach > 1 / _COMPARABLE)).all():
            continue
        for sign, side in zip((-1, 1), program.widened_sides):
            if np.isfinite(side[r]):
                first, second = (
                    dict(zip(columns[which].tolist(), (sign * entries[which]).tolist()))
                    for which in (binary, ~binary)
                )
                yield first, second, float(sign * side[r])
