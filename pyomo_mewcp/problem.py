"""A problem as arrays, with no Pyomo model."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from . import _data, _distances
from ._data import Array, InputError, Matrix
from ._rows import row_of

__all__ = ["Problem"]

#: The most nodes of dense data, whose matrix takes 800 MB at this size.
MAX_NODES = 10_000
#: The most missing edges of a graph that are turned into rows.
MAX_MISSING_EDGES = 10_000_000


class Problem:
    """Choose nodes so that the weights of the chosen nodes and pairs add up best.

    Parameters
    ----------
    edge_weights
        A symmetric or triangular matrix (NumPy, SciPy or pandas), a mapping of pairs, a pandas
        table with the columns ``source``, ``target`` and ``weight``, or a networkx graph. Each
        pair counts once, and a pair that is not listed weighs 0. A dense matrix may have 10,000
        nodes; the other forms are kept sparse, and may have more.
    node_weights
        A sequence or a mapping; for a graph, also the name of a node attribute.
    alpha, beta, sense
        The row ``alpha @ x <= beta`` (or ``>=``, ``==``). `alpha` is given like `node_weights`
        and defaults to ones. Without `beta` there is no row.
    nodes
        The labels. By default those of `edge_weights`, or 0 to n - 1.
    maximize
        False to minimise.
    constant
        Added to the objective.
    name
        Shown in results and tables.
    """

    #: Whether the nodes are the pairs (i, p) of a permutation, which a result then spells out.
    _is_assignment = False
    #: Sparse data stay so until `edge_weights` is asked for, and a graph of which a clique is
    #: sought stays one until the rows are. From then on those count, since they can be changed.
    _sparse_weights: Matrix
    _graph: Matrix | None = None

    def __init__(
        self,
        edge_weights: Any,
        *,
        node_weights: Any = None,
        alpha: Any = None,
        beta: float | None = None,
        sense: str = "<=",
        nodes: Iterable[Hashable] | None = None,
        maximize: bool = True,
        constant: float = 0.0,
        name: str = "",
    ) -> None:
        self.nodes = tuple(_data.labels(_own_labels(edge_weights) if nodes is None else nodes))
        n = len(self.nodes)

        def per_node(what: str, given: Any, default: float | None) -> Array:
            if isinstance(given, str) and _data.is_graph(edge_weights):
                name, default = given, None
                given = {v: data[name] for v, data in edge_weights.nodes.items() if name in data}
            return np.array(_data.vector(what, given, self.nodes, default), dtype=float)

        if (weights := _data.sparse_matrix(edge_weights, self.nodes)) is not None:
            self._sparse_weights = weights
        elif n <= MAX_NODES:
            self.edge_weights = _data.matrix(edge_weights, self.nodes)
        else:
            raise InputError(
                f"{n:,} nodes are more than the limit of {MAX_NODES:,} for a dense matrix; give "
                "a sparse one, a graph or a mapping of pairs."
            )
        self.node_weights = per_node(
            "node_weights", {} if node_weights is None else node_weights, 0
        )
        self.maximize = bool(maximize)
        self.constant = _data.number("constant", constant)
        self.name = name
        self.rows = sparse.csr_array((0, n))
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        _data.choice("sense", sense, _data.SENSES)
        if beta is not None:
            side = _data.number("beta", beta)
            row = np.ones(n) if alpha is None else per_node("alpha", alpha, None)
            self.rows = sparse.csr_array(row.reshape(1, n))
            self.lower = np.array([-np.inf if sense == "<=" else side])
            self.upper = np.array([np.inf if sense == ">=" else side])
        elif alpha is not None:
            raise InputError("alpha is given without beta; give the row's right-hand side too.")

    @cached_property
    def edge_weights(self) -> Any:
        """The symmetric matrix: a NumPy array, or a sparse one beyond 10,000 nodes."""
        weights = self._sparse_weights
        return weights.toarray() if len(self.nodes) <= MAX_NODES else weights

    @cached_property
    def rows(self) -> Matrix:
        """The rows are ``lower <= rows @ x <= upper``."""
        return missing_edges(self._graph)

    @cached_property
    def lower(self) -> Array:
        return np.full(self._row_count(), -np.inf)

    @cached_property
    def upper(self) -> Array:
        return np.ones(self._row_count())

    def _row_count(self) -> int:
        if "rows" in vars(self) or self._graph is None:
            return self.rows.shape[0]
        return missing_edge_count(self._graph)

    def _ask_for_a_clique(self, graph: Matrix) -> None:
        """In place of any rows. The graph is symmetric, with no diagonal."""
        del self.rows, self.lower, self.upper
        self._graph = graph

    def _clique_graph(self) -> Matrix | None:
        return None if vars(self).keys() & {"rows", "lower", "upper"} else self._graph

    def _weights(self) -> Any:
        """`edge_weights` as they are held."""
        return self.edge_weights if "edge_weights" in vars(self) else self._sparse_weights

    def _pairs(self) -> tuple[Array, Array, Array]:
        """The pairs i < j that have a weight, in order, and the weights."""
        weights = self._weights()
        if sparse.issparse(weights):
            above = sparse.triu(weights, 1, format="csr")
            above.eliminate_zeros()
            above.sort_indices()
            return row_of(above), above.indices.astype(np.intp), above.data
        first, second = np.nonzero(np.triu(weights != 0, 1))
        return first, second, weights[first, second]

    @classmethod
    def from_points(cls, points: Any, *, globe: bool = False, **others: Any) -> Problem:
        """A problem whose edge weights are the distances between points.

        `points` has a row of coordinates for each: an array, a pandas table, or a mapping from
        labels. With `globe` they are latitude and longitude in degrees, and distances are in
        kilometres. The other keywords are those of :class:`Problem`.
        """
        if isinstance(points, Mapping):
            others, points = {"nodes": list(points)} | others, list(points.values())
        elif _data.is_frame(points):
            others = {"nodes": list(points.index)} | others
        points = _data.finite_array("points", points)
        if points.ndim != 2 or (globe and points.shape[1] != 2):
            wanted = "a latitude and a longitude" if globe else "its coordinates"
            raise InputError(
                f"points has shape {points.shape}; give each point a row with {wanted}."
            )
        if len(points) > MAX_NODES:
            raise InputError(f"{len(points):,} points are more than the limit of {MAX_NODES:,}.")
        if globe and (np.abs(points[:, 0]) > 90).any():
            raise InputError(
                "A latitude is beyond 90 degrees; put it first, and the longitude second."
            )
        distances = _distances.on_the_globe(points) if globe else _distances.straight(points)
        return cls(_data.Owned(distances), **others)

    def with_rows(self, rows: Any, lower: Any = -np.inf, upper: Any = np.inf) -> Problem:
        """A copy with the further rows ``lower <= rows @ x <= upper``."""
        if not sparse.issparse(rows):
            rows = np.atleast_2d(_data.finite_array("rows", rows))
        rows = sparse.csr_array(rows, dtype=float)
        _data.finite_array("rows", rows.data)
        count, width = rows.shape
        if width != len(self.nodes):
            raise InputError(f"rows has {width} columns, but there are {len(self.nodes)} nodes.")
        try:
            sides = [np.broadcast_to(np.asarray(s, dtype=float), count) for s in (lower, upper)]
        except ValueError:
            raise InputError(f"lower and upper must be numbers, or {count} numbers each.") from None
        if np.isnan(sides).any():
            raise InputError("lower or upper holds NaN; use -inf or inf for a side that is open.")
        result = copy.copy(self)
        result.rows = sparse.vstack([self.rows, rows], format="csr")
        result.lower = np.concatenate([self.lower, sides[0]])
        result.upper = np.concatenate([self.upper, sides[1]])
        return result

    def value(self, selected: Iterable[Hashable]) -> float:
        """The objective when the nodes with these labels are chosen, feasible or not."""
        x = np.array(_data.vector("selected", dict.fromkeys(selected, 1.0), self.nodes, 0.0))
        return float(self.constant + self.node_weights @ x + x @ self._weights() @ x / 2)

    def __repr__(self) -> str:
        return (
            f"Problem({self.name!r}, nodes={len(self.nodes)}, "
            f"pairs={(self._weights() != 0).sum() // 2}, rows={self._row_count()}, "
            f"maximize={self.maximize})"
        )


def missing_edge_count(graph: Matrix) -> int:
    n = graph.shape[0]
    return (n * (n - 1) - graph.nnz) // 2


def missing_edges(graph: Matrix) -> Matrix:
    """A row for each pair that is no edge."""
    if missing_edge_count(graph) > MAX_MISSING_EDGES:
        raise InputError(
            f"This needs a row for each missing edge, and there are more than the limit of "
            f"{MAX_MISSING_EDGES:,}; solve the graph with the default method and no further row."
        )
    ends = np.argwhere(np.triu(~graph.astype(bool).toarray(), 1))
    starts = np.arange(0, ends.size + 1, 2)
    return sparse.csr_array(
        (np.ones(ends.size), ends.ravel(), starts), shape=(len(ends), graph.shape[0])
    )


def _own_labels(edge_weights: Any) -> Iterable[Hashable]:
    if _data.is_graph(edge_weights):
        return list(edge_weights.nodes)
    items = _data.pair_items(edge_weights)
    if items is not None:
        keys = (key for key, _ in items if isinstance(key, (tuple, frozenset)))
        return dict.fromkeys(end for key in keys for end in key)
    if _data.is_frame(edge_weights):
        return list(edge_weights.index)
    try:
        return range(edge_weights.shape[0] if sparse.issparse(edge_weights) else len(edge_weights))
    except TypeError:
        raise InputError(
            f"edge_weights must be a matrix, a mapping of pairs or a graph, not {edge_weights!r}."
        ) from None
