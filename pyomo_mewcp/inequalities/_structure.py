"""Separate on the columns of a linear model, in which only some pairs have a product.

The separators want a dense matrix, so they are run on windows of nodes. A term on a product that
does not exist is replaced by the McCormick bound on the safe side that is tightest at the point.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import sparse

from ..data._data import Array, Matrix
from ..data._tolerances import CUT_VIOLATION
from ..runtime import _work
from . import _mccormick
from ._cut_rows import NO_ROW, Rows
from ._family import Batch, Family, Query
from ._registry import FAMILIES
from ._source import KnapsackRow

#: The most nodes in a window.
WINDOW = 400
#: A full window with a smaller share of its products than this is not worth separating.
_SPARSE = 0.1
SEPARATORS = FAMILIES | {"mccormick": _mccormick.FAMILY}


class Structure:
    """The nodes, products and rows of a linear model."""

    def __init__(
        self, nodes: Array, ends: Array, products: Array, sources: list[KnapsackRow]
    ) -> None:
        """`nodes` and `products` are columns; `ends` and sources hold positions in `nodes`."""
        n = len(nodes)
        self.nodes, self.sources = nodes, sources
        where = np.concatenate([ends[:, 0], ends[:, 1]]), np.concatenate([ends[:, 1], ends[:, 0]])
        self._graph = sparse.csr_array((np.tile(products + 1, 2), where), shape=(n, n))
        #: The nodes among which inequalities that need no row are sought.
        self.open = np.ones(n, dtype=bool)
        #: The column of the products that conflicts make 0, and for each node its class.
        self.conflicts: tuple[int, Array] | None = None
        self._next = 0
        #: Deterministic seconds that the last separation took.
        self.work = 0.0

    def separate(
        self,
        values: Array,
        limits: Mapping[str, int],
        strengthen: bool,
        most_rows: int | None = None,
        deadline: float = math.inf,
    ) -> Rows:
        """Violated cuts. With `most_rows`, rows take turns until so many have been tried."""
        x, found, self.work = values[self.nodes].clip(0, 1), [], 0.0
        families = [SEPARATORS[name] for name in limits]
        fractional = (x > CUT_VIOLATION) & (x < 1 - CUT_VIOLATION)
        if free := [family for family in families if not family.needs_row]:
            for nodes in self._clusters(fractional):
                if time.monotonic() >= deadline:
                    break
                window = _Window(self, nodes, values)
                self.work += _work.window_separation(len(nodes), cubic=True)
                query = Query(window.y, 0 * x[nodes], 0.0, False, CUT_VIOLATION, window.present)
                found += [window.rows(f, query, limits[f.name], NO_ROW, False) for f in free]
        count = len(self.sources) if len(free) < len(families) else 0
        tried = min(count, most_rows or count)
        for k in (turn % count for turn in range(self._next, self._next + tried)):
            if time.monotonic() >= deadline:
                break
            source = self.sources[k]
            nodes, alpha, beta = self._around(source, x)
            if len(nodes) == WINDOW and self._graph[nodes][:, nodes].nnz < _SPARSE * WINDOW**2:
                found += [self._stars(k, values)] if "rlt" in limits else []
                continue
            window = _Window(self, nodes, values)
            query = Query(window.y, alpha, beta, strengthen and not source.mutable, CUT_VIOLATION)
            if self.conflicts is not None:
                zero, classes = self.conflicts
                numbered = np.unique(classes[nodes], return_inverse=True)[1]
                query.conflicts = window.columns == zero, numbered
            # Times one node, a row of two or a class already gives all that pays.
            cubic = most_rows is None or not source.is_simple
            self.work += _work.window_separation(len(nodes), cubic)
            for family in families:
                if family.needs_row and (cubic or family.name == "rlt"):
                    found.append(window.rows(family, query, limits[family.name], k, source.mutable))
        self._next += tried
        return Rows.none(len(values)).joined([rows for rows in found if rows is not None])

    def _stars(self, k: int, values: Array) -> Rows:
        """The row times each x_s, on the products that s has: all that a large sparse row gives."""
        source, n, graph = self.sources[k], len(self.nodes), self._graph.tocoo()
        alpha = np.bincount(source.nodes, source.alpha, n)
        # A missing product is at least 0 and at most x_s.
        negative = alpha.clip(max=0)
        missing = negative.sum() - negative - np.bincount(graph.row, negative[graph.col], n)
        entries = np.append(alpha[graph.col], alpha + missing - source.beta)
        where = np.append(graph.row, np.arange(n)), np.append(graph.data - 1, self.nodes)
        matrix = sparse.csr_array((entries, where), shape=(n, len(values)))
        factors, columns = (
            np.tile([0.0, 1, 0, 0], (n, 1)),
            np.repeat(self.nodes[:, None], 3, axis=1),
        )
        self.work += _work.sparse_separation(matrix.nnz)
        return Rows.violated(matrix, np.zeros(n), "rlt", k, factors, columns, values)

    def _clusters(self, fractional: Array) -> Iterator[Array]:
        nodes = np.flatnonzero(self.open & (fractional | (len(self.nodes) <= WINDOW)))
        if len(nodes) > WINDOW:  # neighbours stay together, and the borders move each time
            from scipy.sparse.csgraph import reverse_cuthill_mckee

            order = reverse_cuthill_mckee(self._graph[nodes][:, nodes], symmetric_mode=True)
            nodes = np.roll(nodes[order], self._next * (WINDOW // 3))
            self._next += not self.sources
        for start in range(0, len(nodes), WINDOW):
            yield nodes[start : start + WINDOW]

    def _around(self, source: KnapsackRow, x: Array) -> tuple[Array, Array, float]:
        """The row's nodes and their neighbours; of too many, those most used at the point."""
        nodes = np.union1d(source.nodes, self._graph[source.nodes].indices)
        alpha = np.zeros(len(nodes))
        alpha[np.searchsorted(nodes, source.nodes)] = source.alpha
        if len(nodes) <= WINDOW:
            return nodes, alpha, source.beta
        used = np.where(alpha < 0, 1 - x[nodes], x[nodes]) + (alpha != 0)
        keep, drop = np.split(np.argsort(-used, kind="stable"), [WINDOW])
        return nodes[keep], alpha[keep], source.beta - float(alpha[drop].clip(max=0).sum())


class _Window:
    def __init__(self, structure: Structure, nodes: Array, values: Array) -> None:
        self._structure = structure
        self.values, x = values, values[structure.nodes[nodes]]
        self.columns = structure._graph[nodes][:, nodes].toarray() - 1
        np.fill_diagonal(self.columns, structure.nodes[nodes])
        self.present = self.columns >= 0
        self.y = np.where(self.present, values[self.columns], (x[:, None] + x - 1).clip(0))

    def rows(
        self, family: Family, query: Query, limit: int, source: int, mutable: bool
    ) -> Rows | None:
        keys, _ = family.find(query, limit)
        if not len(keys):
            return None
        self._structure.work += _work.BUILT_BATCH
        batch = family.build(query, keys)
        matrix, sides = self._on_columns(batch)
        factors = np.zeros((len(sides), 4)) if batch.factors is None else batch.factors
        s, t = batch.s, batch.t
        columns = np.column_stack([self.columns[s, s], self.columns[t, t], self.columns[s, t]])
        rows = Rows.violated(matrix, sides, family.name, source, factors, columns, self.values)
        # To follow beta, a cut needs the product that beta multiplies.
        return rows[
            np.flatnonzero(~(mutable & (rows.factors[:, 3] != 0) & (rows.columns[:, 2] < 0)))
        ]

    def _on_columns(self, batch: Batch) -> tuple[Matrix, Array]:
        terms, x, node = batch.rows.tocoo(), self.y.diagonal(), self.columns.diagonal()
        k, a, (i, j) = terms.row, terms.data, np.divmod(terms.col, len(self.y))
        there = self.present[i, j]
        both = ~there & (a > 0) & (x[i] + x[j] > 1)  # y >= x_i + x_j - 1, or else y >= 0
        either = ~there & (a < 0)  # y <= the smaller of the two
        parts = [
            (there, self.columns[i, j]),
            (both, node[i]),
            (both, node[j]),
            (either, node[np.where(x[i] < x[j], i, j)]),
        ]
        entries = np.concatenate([a[which] for which, _ in parts])
        rows = np.concatenate([k[which] for which, _ in parts])
        columns = np.concatenate([column[which] for which, column in parts])
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(len(batch), len(self.values)))
        return matrix, batch.sides + np.bincount(k, a * both, len(batch))
