"""A problem as arrays, with no Pyomo model."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cache, cached_property
from itertools import chain, compress
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from .data import _data, _distances, _exact, _frames, _qubo
from .data._data import Array, Matrix
from .data._exact import WholeRow, Written
from .data._rows import row_of, row_sums
from .data._tolerances import EXACT
from .runtime._text import InputError, logger

__all__ = ["Problem"]

#: The most nodes of dense data, whose matrix takes 800 MB at this size.
MAX_NODES = 10_000
#: The most missing edges of a graph that are turned into rows.
MAX_MISSING_EDGES = 10_000_000
#: Rows, and their lower and upper sides.
Constraints = tuple[Matrix, Array, Array]

_P = TypeVar("_P", bound="Problem")


class Problem:
    """Choose nodes so that the weights of the chosen nodes and pairs add up best.

    Parameters
    ----------
    edge_weights
        A symmetric or triangular matrix (NumPy, SciPy or pandas), the condensed distances of
        SciPy's ``pdist``, a mapping of pairs, a pandas table of edges with its columns named as
        in a file, or a networkx graph. Each pair counts once, and a pair that is not listed weighs
        0. A dense matrix may have 10,000 nodes; sparse and listed weights may have more.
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
    _capacity: Constraints | None = None
    #: The rows whose integers are too large for floats, by their position.
    _whole_rows: Mapping[int, WholeRow] = {}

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
        edge_weights = _frames.pair_weights(_data.uncondensed(edge_weights))
        self.nodes = tuple(_data.labels(_own_labels(edge_weights) if nodes is None else nodes))
        n = len(self.nodes)

        def per_node(what: str, given: Any, default: float | None) -> list[Any]:
            if isinstance(given, str) and _data.is_graph(edge_weights):
                name, default = given, None
                given = {v: data[name] for v, data in edge_weights.nodes.items() if name in data}
            return _data.vector(what, given, self.nodes, default)

        if (weights := _data.sparse_matrix(edge_weights, self.nodes)) is not None:
            self._sparse_weights, floats = weights, weights.data
        elif n <= MAX_NODES:
            self.edge_weights = floats = _data.matrix(edge_weights, self.nodes)
        else:
            raise InputError(
                f"{n:,} nodes are more than the limit of {MAX_NODES:,} for a dense matrix; give "
                "a sparse one, a graph or a mapping of pairs."
            )
        own = per_node("node_weights", {} if node_weights is None else node_weights, 0)
        self.node_weights = np.array(own, dtype=float)
        self.maximize = bool(maximize)
        self.constant = _data.number("constant", constant)
        _exact.warn_if_rounded(
            "The objective", chain([constant], own, _exact.large_entries(edge_weights, floats))
        )
        self.name = name
        self.rows = sparse.csr_array((0, n))
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        _data.choice("sense", sense, _data.SENSES)
        if beta is not None:
            _data.number("beta", beta)
            row = [1] * n if alpha is None else per_node("alpha", alpha, None)
            lower, upper = -np.inf if sense == "<=" else beta, np.inf if sense == ">=" else beta
            self.rows = sparse.csr_array(np.array(row, dtype=float).reshape(1, n))
            self.lower, self.upper = np.array([float(lower)]), np.array([float(upper)])
            self._keep_large_rows(0, lambda _: (dict(enumerate(row)), lower, upper))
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
        missing = missing_edges(self._graph)
        return sparse.vstack([self._beside_graph()[0], missing], format="csr")

    @cached_property
    def lower(self) -> Array:
        own = self._beside_graph()[1]
        return np.append(own, np.full(self._row_count() - len(own), -np.inf))

    @cached_property
    def upper(self) -> Array:
        own = self._beside_graph()[2]
        return np.append(own, np.ones(self._row_count() - len(own)))

    def _row_count(self) -> int:
        if "rows" in vars(self) or self._graph is None:
            return self.rows.shape[0]
        return len(self._beside_graph()[1]) + missing_edge_count(self._graph)

    def _beside_graph(self) -> Constraints:
        none = sparse.csr_array((0, len(self.nodes))), np.zeros(0), np.zeros(0)
        return self._capacity or none

    def _keep_large_rows(self, first: int, written: Callable[[int], Written]) -> None:
        """Keep in integers those rows from `first` on that floats do not add up exactly.

        `written(k)` gives the row `first + k` as the user has it.
        """
        kept, doubtful = dict(self._whole_rows), []
        with np.errstate(over="ignore"):
            sizes = row_sums(self.rows, np.abs(self.rows.data))[first:]
        for k in (first + np.flatnonzero(sizes >= EXACT)).tolist():
            numbers = written(k - first)
            if (row := WholeRow.of(numbers)) is not None:
                kept[k] = row
                self.lower[k], self.upper[k] = row.sides
                if not row.survives_rounding:
                    doubtful.append(k)
            elif any(map(_exact.is_large_integer, numbers[0].values())):
                doubtful.append(k)
        if kept:
            self._whole_rows = kept
        if doubtful:
            logger.warning(
                "Constraint %d has whole numbers that add up to more than 2^53, so the search "
                "sees it only to about 14 digits. Smaller numbers avoid that.",
                doubtful[0] + 1,
            )

    def _check_whole_rows(self, x: Array) -> None:
        """Refuse a solution that only rounding has let through."""
        for k, row in self._whole_rows.items():
            if self._still_has(k, row) and not row.holds(x):
                raise InputError(
                    f"Constraint {k + 1} cannot be solved exactly: its whole numbers add up to "
                    "more than 2^53, and the best solution in rounded numbers misses it. Write it "
                    "with smaller numbers."
                )

    def _still_has(self, k: int, row: WholeRow) -> bool:
        """Whether the row is as it was given, since users may change the arrays."""
        if k >= len(self.lower) or (self.lower[k], self.upper[k]) != row.sides:
            return False
        return self._held_entries(k) == {j: float(entry) for j, entry in row.entries.items()}

    def _held_entries(self, k: int) -> dict[int, float]:
        held = sparse.coo_array(self.rows[[k]])
        return {j: entry for j, entry in zip(held.col.tolist(), held.data.tolist()) if entry}

    def _written_row(self, k: int) -> Written:
        if (row := self._whole_rows.get(k)) is not None:
            return row.entries, row.lower, row.upper
        return self._held_entries(k), float(self.lower[k]), float(self.upper[k])

    def _ask_for_a_clique(self, graph: Matrix) -> None:
        """The graph is symmetric, with no diagonal. Its rows follow the problem's own."""
        if len(self.lower):
            self._capacity = self.rows, self.lower, self.upper
        del self.rows, self.lower, self.upper
        self._graph = graph

    def _constraints(self) -> tuple[Matrix | None, Constraints]:
        """The graph, if it is still held as one, and the other rows with their sides."""
        if self._graph is None or vars(self).keys() & {"rows", "lower", "upper"}:
            return None, (self.rows, self.lower, self.upper)
        return self._graph, self._beside_graph()

    def _clique_graph(self) -> Matrix | None:
        """The graph, if it is all that constrains the problem."""
        return None if self._capacity else self._constraints()[0]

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

    def _selected(self, x: Array) -> list[Hashable]:
        return list(compress(self.nodes, x))

    def _as_binary(self, purpose: str) -> Problem:
        """It as a choice of nodes. A model from a file that is none is refused for this purpose."""
        return self

    @classmethod
    def from_points(cls, points: Any, *, globe: bool | None = None, **others: Any) -> Problem:
        """A problem whose edge weights are the distances between points.

        `points` has a row of coordinates for each: an array, a pandas table, or a mapping from
        labels. With `globe` they are latitude and longitude in degrees, and distances are in
        kilometres. A table's columns are found by name, as a file's are, and `globe` then follows
        from the names unless it is given. The other keywords are those of :class:`Problem`.
        """
        if isinstance(points, Mapping):
            others, points = {"nodes": list(points)} | others, list(points.values())
        elif _data.is_frame(points):
            points, globe, columns = _frames.points(points, globe)
            if others.get("beta") is None:
                columns.pop("alpha", None)
            others = columns | {key: given for key, given in others.items() if given is not None}
        given, points = points, _data.finite_array("points", points)
        _exact.warn_if_rounded("The coordinates", _exact.large_entries(given, points))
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

    @classmethod
    def from_qubo(cls, qubo: Any, **others: Any) -> Problem:
        """A problem that minimises x'Qx, with Q as the QUBO libraries write it.

        `qubo` is a mapping ``{(u, v): weight}`` or a square matrix (NumPy, SciPy or pandas). Its
        diagonal is linear, and the entries ``(u, v)`` and ``(v, u)`` add up. The other keywords
        are those of :class:`Problem`: `constant` takes an offset, and `maximize` is false unless
        it is given.
        """
        if others.pop("node_weights", None) is not None:
            raise InputError("A QUBO takes no node_weights; add them to its diagonal.")
        nodes, linear, pairs = _qubo.terms(qubo, others.pop("nodes", None))
        return cls(pairs, node_weights=linear, nodes=nodes, **{"maximize": False, **others})

    def with_rows(self, rows: Any, lower: Any = -np.inf, upper: Any = np.inf) -> Problem:
        """A copy with the further rows ``lower <= rows @ x <= upper``."""
        given = rows
        if not sparse.issparse(rows):
            rows = np.atleast_2d(_data.finite_array("rows", rows))
        _data.finite_array("rows", (rows := sparse.csr_array(rows)).data)
        count, width = rows.shape
        if width != len(self.nodes):
            raise InputError(f"rows has {width} columns, but there are {len(self.nodes)} nodes.")
        try:
            sides = [np.broadcast_to(np.asarray(s, dtype=float), count) for s in (lower, upper)]
        except (ValueError, OverflowError):
            raise InputError(f"lower and upper must be numbers, or {count} numbers each.") from None
        if np.isnan(sides).any():
            raise InputError("lower or upper holds NaN; use -inf or inf for a side that is open.")
        entries = cache(lambda: np.atleast_2d(_exact.as_given(given)))
        ends = cache(lambda: [np.broadcast_to(_exact.as_given(s), count) for s in (lower, upper)])

        def written(k: int) -> Written:
            stored = slice(*rows.indptr[k : k + 2])
            columns = rows.indices[stored].tolist()
            numbers = rows.data[stored] if sparse.issparse(given) else entries()[k, columns]
            return dict(zip(columns, numbers)), ends()[0][k], ends()[1][k]

        rows = rows.copy()
        rows.sum_duplicates()
        return self._with_rows(rows.real.astype(float), sides[0], sides[1], written)

    def _with_written_rows(self: _P, rows: Sequence[Written]) -> _P:
        """As `with_rows`, for finite entries that may be Python's integers."""
        starts = np.cumsum([0, *(len(row[0]) for row in rows)])
        columns = np.array([j for row in rows for j in row[0]], dtype=np.intp)
        entries = _data.finite_array("rows", [entry for row in rows for entry in row[0].values()])
        matrix = sparse.csr_array((entries, columns, starts), shape=(len(rows), self.rows.shape[1]))
        matrix.sort_indices()
        lower, upper = (np.array([row[side] for row in rows], dtype=float) for side in (1, 2))
        return self._with_rows(matrix, lower, upper, rows.__getitem__)

    def _with_rows(
        self: _P, rows: Matrix, lower: Array, upper: Array, written: Callable[[int], Written]
    ) -> _P:
        result = copy.copy(self)
        result.rows = sparse.vstack([self.rows, rows], format="csr")
        result.lower = np.concatenate([self.lower, lower])
        result.upper = np.concatenate([self.upper, upper])
        result._keep_large_rows(len(self.lower), written)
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
