"""A program whose constraints are all conflicts, as a graph with integer weights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...data import _rows
from ...data._data import Array, Matrix
from ...program import Program
from ...runtime._jit import kernel
from .._bqp import csr
from ._dive import HUGE, EarlierNeighbours

#: The most variables for which a graph is derived from constraints, which takes a dense matrix.
_MOST_VARIABLES = 5000


def is_clique_problem(program: Program) -> bool:
    """False also with few conflicts or a single at-most-one set, where colouring gains little."""
    if program.graph is not None or program.pair_matrix is not None:
        return program.graph is not None
    rows, lengths = program.rows, np.diff(program.rows.indptr)
    free = program.integer.all() and (program.low == 0).all() and (program.high == 1).all()
    packing = (rows.data == 1).all() and (rows.indices < program.n).all()
    sides = (program.lower <= 0).all() and (program.upper == 1).all()
    many = program.m > 1 and (lengths * (lengths - 1)).sum() >= program.n
    return bool(free and packing and sides and many and program.n <= _MOST_VARIABLES)


@dataclass(frozen=True)
class OrderedGraph:
    """The nodes are in degeneracy order: each has the fewest neighbours among those up to it."""

    #: The variable of each node.
    variables: Array
    #: The true weights. An edge is stored at its later end, even if it weighs 0.
    linear: Array
    pairs: Matrix
    #: The same in whole multiples of the unit, rounded up.
    unit: float
    gains: Array
    edges: EarlierNeighbours

    @classmethod
    def of(cls, program: Program) -> OrderedGraph:
        n, (first, second) = program.n, _edges(program)
        both = np.append(first, second), np.append(second, first)
        starts, ends, _ = csr(sparse.csr_array((np.ones(2 * len(first)), both), shape=(n, n)))
        degrees = np.diff(starts)
        order = np.argsort(degrees, kind="stable")
        bins = np.searchsorted(degrees[order], np.arange(n + 1))
        _peel(starts, ends, degrees, bins, order, np.argsort(order))
        variables = order[::-1]
        place, linear = np.argsort(variables), program.cost[variables]
        costs = sparse.csr_array((program.cost[n:], tuple(np.sort(program.products).T)), (n, n))
        weights = costs[first, second] if len(first) else np.zeros(0)
        where = np.maximum(place[first], place[second]), np.minimum(place[first], place[second])
        pairs = sparse.csr_array((weights, where), shape=(n, n))
        pairs.sort_indices()
        may_be_empty = bool((program.lower <= 0).all() and (program.upper >= 0).all())
        unit, gains, whole = _rounded(linear, pairs, may_be_empty)
        return cls(variables, linear, pairs, unit, gains, EarlierNeighbours(*csr(pairs)[:2], whole))

    def ceilings(self) -> Array:
        """A value for each node, whose maximum over any set of nodes bounds the cliques in it."""
        (starts, ends, _), n = self.edges, len(self.gains)
        colours = np.zeros(n, np.int64)
        _colour(starts, ends, colours, np.full(n + 1, -1))
        u, v = _rows.row_of(self.pairs), ends
        early, late = np.where(colours[u] < colours[v], [u, v], [v, u])
        keys, group = np.unique(late * n + colours[early], return_inverse=True)

        def best_of_each_class(values: Array) -> Array:
            best = np.zeros(len(keys))
            np.maximum.at(best, group, values)
            return self.linear + np.bincount(keys // n, best, n)

        charges = best_of_each_class(self.pairs.data)
        return best_of_each_class(self.pairs.data + charges[early])


def _edges(program: Program) -> tuple[Array, Array]:
    if program.graph is not None:
        first, second = program.graph.nonzero()
    else:
        rows = program.rows[:, : program.n]
        first, second = np.nonzero((rows.T @ rows).toarray() == 0)
    return first[first < second], second[first < second]


def _rounded(linear: Array, pairs: Matrix, may_be_empty: bool) -> tuple[float, Array, Array]:
    """A unit, and the weights in it. Only if they are its multiples can bounds rule out ties.

    Where the empty clique is feasible, a weight below all that can be gained need not fit the unit.
    """
    gains, sizes = (w.clip(0) if may_be_empty else np.abs(w) for w in (linear, pairs.data))
    positive = _rows.with_entries(pairs, sizes)
    own = gains + positive @ np.ones(len(gains))
    most = float((own + _rows.row_sums(pairs, own[pairs.indices])).max())  # in a neighbourhood
    weights, unit = np.append(linear, pairs.data), 2 * most / HUGE or 1.0
    usable = weights[(weights != 0) & (weights > -HUGE * unit)]
    units, whole = _rows.row_units(np.array([0, len(usable)]), usable)
    if whole[0] and units[0] >= unit:
        scaled = np.rint(np.where(weights > -HUGE * unit, weights, -np.inf) / units[0])
        unit = float(units[0])
    else:
        scaled = np.ceil(weights.clip(-HUGE * unit) / unit)
    scaled = scaled.clip(-HUGE).astype(np.int64)
    return unit, scaled[: len(linear)], scaled[len(linear) :]


@kernel
def _peel(
    starts: Array, ends: Array, degrees: Array, bins: Array, order: Array, places: Array
) -> None:
    """Take away a node of least degree, again and again, and leave them in that order.

    `order` is kept sorted by degree, and `bins` says where each degree begins.
    """
    for taken in range(len(order)):
        v = order[taken]
        for k in range(starts[v], starts[v + 1]):
            u = ends[k]
            if places[u] > taken:
                front = max(bins[degrees[u]], taken + 1)
                other = order[front]
                order[front], order[places[u]] = u, other
                places[other], places[u] = places[u], front
                bins[degrees[u]] = front + 1
                degrees[u] -= 1


@kernel
def _colour(starts: Array, ends: Array, colours: Array, seen_from: Array) -> None:
    """Give each node the first colour that no earlier neighbour has."""
    for v in range(len(colours)):
        for k in range(starts[v], starts[v + 1]):
            seen_from[colours[ends[k]]] = v
        while seen_from[colours[v]] == v:
            colours[v] += 1
