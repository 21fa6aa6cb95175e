"""Turn the rows of a symmetric or triangular matrix into pair weights."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import compress

import numpy as np

from ..data import _columns
from ..data._columns import BLANK, is_number
from ..data._data import Array
from ..data._symmetric import fill_blank_triangle, symmetrize
from ._source import Source

DIAGONAL_IGNORED = "the diagonal is ignored; give it as the nodes' weights, with --nodes"


def filled(
    source: Source, top: int, nodes: list[Hashable], rows: Iterator[tuple[int, Hashable, list[str]]]
) -> Array:
    """The symmetric weights. `rows` gives the line, the label and the cells of each."""
    n = source.size(str(len(nodes)), top)
    position = {node: k for k, node in enumerate(nodes)}
    if len(position) < n or "" in position:
        repeated = Counter(nodes).most_common(1)[0][0]
        raise source.error(top, f"a label is empty, or {repeated!r} is repeated")
    weights = np.empty((n, n))
    lines = np.zeros(n, dtype=int)
    for line, label, cells in rows:
        if label not in position or lines[position[label]]:
            firsts = {label, *compress(nodes, lines), *(other for _, other, _ in rows)}
            unmatched = [node for node in nodes if isinstance(node, str) and node not in firsts]
            hint = f"; the column {unmatched[0]!r} has no row" if unmatched else ""
            raise source.error(line, f"the row {label!r} is repeated, or has no column{hint}")
        if len(cells) > n:
            raise source.error(line, f"{len(cells)} values for {n} columns")
        i = position[label]
        lines[i] = line
        weights[i, len(cells) :] = np.nan
        weights[i, : len(cells)] = [
            source.number(cell, line)
            if cell.lower() not in BLANK and (j != i or is_number(cell))
            else np.nan
            for j, cell in enumerate(cells)
        ]
    if not lines.all():
        raise source.cut_short(f"it has no row for {nodes[int(np.argmin(lines))]!r}")
    if (gap := fill_blank_triangle(weights)) is not None:
        i, j = gap
        raise source.error(lines[i], f"the weight for {nodes[j]!r} is missing; write 0 for none")
    if _columns.ends_in_totals(nodes, lambda: weights):
        raise source.error(lines[-1], f"{nodes[-1]!r} holds totals; delete its row and its column")
    return symmetric(source, nodes, weights, lines.tolist())


def symmetric(source: Source, nodes: Sequence[Hashable], weights: Array, lines: list[int]) -> Array:
    """Complete a matrix in place, and clear its diagonal. `lines` tells where each row starts."""
    if weights.diagonal().any():
        source.warn(DIAGONAL_IGNORED)
        np.fill_diagonal(weights, 0.0)
    if (unequal := symmetrize(weights)) is not None:
        j, i = unequal
        raise source.error(
            lines[i],
            f"two weights for the edge {nodes[i]!r} - {nodes[j]!r}: {weights[i, j]:.15g} here and "
            f"{weights[j, i]:.15g} on line {lines[j]}; make the matrix symmetric or triangular",
        )
    return weights
