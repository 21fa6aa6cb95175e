"""The odd-cycle inequalities (Barahona and Mahjoub, 1986).

They use no constraint and need no new product.

Add a vertex that is never chosen, and let d_ij = x_i + x_j - 2 y_ij say
that i and j differ. Round any cycle C an even number of neighbours differ. So for each odd part F
of it,

    sum of (1 - d_ij) over F  +  sum of d_ij over C less F  >=  1.

The most violated one through a vertex is a shortest path to its copy in a graph of two layers, in
which the edges of F change layer. Where every pair has a product, the triangles imply them all.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..data._data import Array
from ._family import Batch, Family, Query, most_violated, position

#: Added to each edge, so that of two cycles that are as violated the shorter is found.
_EDGE = 1e-7


def _paths(query: Query) -> tuple[Array, Array]:
    """For each variable the distance to its copy, and its tree of shortest paths."""
    from scipy.sparse.csgraph import dijkstra  # slow to import

    if "odd_cycle" not in query.shared:
        n, x = len(query.y), query.x
        present = np.ones((n, n), dtype=bool) if query.present is None else query.present
        i, j = np.nonzero(np.triu(present, 1))
        differ = np.concatenate([x[i] + x[j] - 2 * query.y[i, j], x]).clip(0, 1)
        i, j, size = np.append(i, np.arange(n)), np.append(j, np.full(n, n)), n + 1
        ends = (
            np.concatenate([i, i + size, i, i + size]),
            np.concatenate([j, j + size, j + size, j]),
        )
        lengths = np.concatenate([differ, differ, 1 - differ, 1 - differ]) + _EDGE
        graph = sparse.csr_matrix((lengths, ends), shape=(2 * size, 2 * size))
        variables = np.arange(n)
        distances, trees = dijkstra(graph, False, variables, return_predecessors=True, limit=1.0)
        query.shared["odd_cycle"] = distances[variables, variables + size], trees
    return query.shared["odd_cycle"]


def _cycle(query: Query, start: int) -> list[tuple[int, int, bool]]:
    """The edges of an odd cycle on the variable's shortest path, each with whether it is in F."""
    size, tree = len(query.y) + 1, _paths(query)[1][start]
    path, seen = [start + size], {start: 0}
    while True:  # it ends where a vertex is met again, which is in the other layer
        path.append(int(tree[path[-1]]))
        first = seen.setdefault(path[-1] % size, len(path) - 1)
        if first < len(path) - 1:
            steps = zip(path[first:], path[first + 1 :])
            return sorted((*sorted((a % size, b % size)), a // size != b // size) for a, b in steps)  # type: ignore[misc]


def find(query: Query, limit: int) -> tuple[Array, Array]:
    if query.shared.get("triangle") and (query.present is None or query.present.all()):
        return np.zeros(0, dtype=int), np.zeros(0)
    starts = most_violated(1 - _paths(query)[0], query.tolerance, len(query.y))
    distinct = {tuple(_cycle(query, start)): start for start in starts[::-1].tolist()}
    keys = np.array(list(distinct.values()), dtype=int)
    batch = build(query, keys)
    violations = batch.rows @ query.y.ravel() - batch.sides
    best = most_violated(violations, query.tolerance, limit)
    return keys[best], violations[best]


def build(query: Query, keys: Array) -> Batch:
    n, terms, sides = len(query.y), [], np.full(len(keys), -1.0)
    for k, start in enumerate(keys.tolist()):
        for i, j, odd in _cycle(query, start):
            sign = 1 if odd else -1
            sides[k] += odd
            terms.append((k, i, i, sign))
            if j < n:
                terms += [(k, j, j, sign), (k, i, j, -2 * sign)]
    row, first, second, entries = np.array(terms, dtype=int).reshape(-1, 4).T
    where = row, position(n, first, second)
    rows = sparse.csr_array((entries / 2, where), shape=(len(keys), n * n))
    rows.eliminate_zeros()
    return Batch(rows, sides / 2, keys, keys)


FAMILY = Family("odd_cycle", find, build, needs_row=False)
