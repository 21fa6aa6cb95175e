"""The Biq Mac Library's two layouts: `n m`, then m lines `i j weight`, with nodes from 1.

`maxcut` lists a graph's edges. `qubo` lists one triangle of a symmetric Q, and x'Qx is minimised,
so an entry off the diagonal counts twice. Content does not tell them apart.
"""

from __future__ import annotations

import numpy as np

from ..data._data import Array, Matrix
from ..problem import Problem
from ._edges import Edges
from ._source import Source
from ._triples import body, matches_mdp


def has_layout(source: Source) -> bool:
    """Whether the header counts the lines, and no node is 0, as one is in MDPLIB's layout."""
    if not matches_mdp(source):
        return False
    rows = body(source)
    promised, count = next(rows)[1][1], 0
    for _, fields in rows:
        count += 1
        if "0" in fields[:2]:
            return False
    return count > 0 and str(count) == promised


def matches(source: Source) -> bool:
    """False for other layouts. This one is refused, since its content does not tell the problem."""
    if not has_layout(source):
        return False
    (top, _), *rows = body(source)
    if any(len(fields) == 3 and fields[0] == fields[1] for _, fields in rows):  # a diagonal
        guess = "if this is a QUBO as Biq Mac writes it, use --format qubo"
    else:
        guess = (
            "if this is a graph to cut or a QUBO of Biq Mac's, use --format maxcut or --format qubo"
        )
    raise source.error(
        top,
        f"ambiguous: {guess}. If it is a list of edges to choose from, put 'source target weight' "
        "in place of this line",
    )


def _read(source: Source) -> tuple[Array, Matrix]:
    """The diagonal, and the symmetric weights off it."""
    rows = body(source)
    top, counts = next(rows, (1, []))
    if len(counts) != 2:
        raise source.error(top, "expected the header 'n m'")
    n, promised = (
        source.sparse_size(counts[0], top),
        source.integer(counts[1], top, "the number of lines", 0),
    )
    edges, diagonal, found = Edges(source), np.zeros(n), 0
    for line, fields in rows:
        if len(fields) != 3:
            raise source.error(line, "expected 'i j weight'; the line is cut short or damaged")
        i, j = (source.integer(field, line, "the node", 1, n) - 1 for field in fields[:2])
        weight, found = source.number(fields[2], line), found + 1
        if i == j:
            diagonal[i] += weight
        else:
            edges.add(line, i, j, weight)
    source.check_count(top, promised, found, "lines")
    return diagonal, edges.matrices(range(1, n + 1))[0]


def read_maxcut(source: Source) -> Problem:
    """The chosen nodes are one side of the cut."""
    diagonal, weights = _read(source)
    nodes = range(1, len(diagonal) + 1)
    return Problem(-2 * weights, node_weights=weights.sum(axis=1), nodes=nodes)


def read_qubo(source: Source) -> Problem:
    diagonal, weights = _read(source)
    return Problem(
        2 * weights, node_weights=diagonal, nodes=range(1, len(diagonal) + 1), maximize=False
    )
