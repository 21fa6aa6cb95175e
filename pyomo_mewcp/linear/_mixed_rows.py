"""A row over binaries and a few bounded amounts, times x_s and times 1 - x_s.

    sum_i a_i y_is + sum_k g_k w_ks <= b x_s,    with w_ks = t_k x_s

With the amounts at their bounds, the products of such a row take all that the amounts allow and pay
nothing for it. The w make them pay. There are only two cuts a node, so all are built at once.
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

#: A row may have so many amounts, and must have so many nodes.
_MOST_AMOUNTS, _LEAST_NODES = 3, 4
#: It is multiplied by a node that has products with this share of its nodes.
_DENSE = 0.25
#: An amount's whole range is within this factor of what the nodes can add up to.
_COMPARABLE = 1e3
#: All the cuts together have at most so many terms for each product of the model.
_TERMS = 20


def mixed_row_products(relaxation: Formulation, program: Program, usable: Array) -> Rows:
    """The cuts from the program's rows whose amounts are all `usable`.

    The products with the amounts are added to the relaxation.
    """
    cuts: list[dict[int, float]] = []
    sides: list[float] = []
    room = _TERMS * len(relaxation.column_of)
    for nodes, amounts, side in _mixed_rows(program, usable):
        row = nodes | amounts
        for s in sorted(relaxation.factors.intersection(nodes)):
            columns = {i: relaxation.column_of.get((min(i, s), max(i, s))) for i in nodes}
            if sum(c is not None for c in columns.values()) < _DENSE * len(nodes) or room < 0:
                continue
            room -= 3 * len(row)
            columns |= {s: s} | {t: relaxation.switched(s, t) for t in amounts}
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
    """Each side of a suitable row, as the entries of its nodes and amounts and an upper side."""
    rows, padding = program.rows, (0, len(program.products))
    node = np.pad(program.binary, padding)[rows.indices]
    amount = np.pad(usable & ~program.binary, padding)[rows.indices]
    nodes, amounts = _rows.row_sums(rows, node), _rows.row_sums(rows, amount)
    chosen = (nodes + amounts == np.diff(rows.indptr)) & (amounts > 0) & (amounts <= _MOST_AMOUNTS)
    for r in np.flatnonzero(chosen & (nodes >= _LEAST_NODES) & (nodes <= WINDOW)):
        part = slice(rows.indptr[r], rows.indptr[r + 1])
        columns, entries, binary = rows.indices[part], rows.data[part], node[part]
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
