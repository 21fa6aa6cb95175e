"""Separate on the columns of a linear model, in which only some pairs have a product.

The separators want a dense matrix, so they are run on windows of variables. A term on a product
that does not exist is replaced by the McCormick bound on the safe side that is tightest at the
point.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array, Matrix
from ..data._tolerances import CUT_VIOLATION
from ..runtime import _work
from . import _mccormick, _rlt
from ._cut_rows import NO_ROW, Rows
from ._family import Batch, Family, Query
from ._registry import FAMILIES
from ._source import KnapsackRow

#: The most variables in a window.
WINDOW = 400
#: A full window with a smaller share of its products than this is not worth separating.
_SPARSE = 0.1
SEPARATORS = FAMILIES | {"mccormick": _mccormick.FAMILY}


class Structure:
    """The variables, products and constraints of a linear model."""

    def __init__(
        self, variables: Array, ends: Array, products: Array, sources: list[KnapsackRow]
    ) -> None:
        """`variables` and `products` are columns. `ends` and sources index into `variables`."""
        n = len(variables)
        self.variables, self.sources = variables, sources
        where = np.concatenate([ends[:, 0], ends[:, 1]]), np.concatenate([ends[:, 1], ends[:, 0]])
        self._graph = sparse.csr_array((np.tile(products + 1, 2), where), shape=(n, n))
        #: The variables among which inequalities that need no constraint are sought.
        self.open = np.ones(n, dtype=bool)
        #: The column of the products that conflicts make 0, and each variable's at-most-one set.
        self.conflicts: tuple[int, Array] | None = None
        self._next = 0
        #: Deterministic seconds that the last separation took.
        self.work = 0.0

    @cached_property
    def taken_in_turns(self) -> int:
        """How many constraints `separate` goes through one by one, if it has a limit on them."""
        if len(self.variables) > WINDOW:
            return len(self.sources)
        return sum(not source.is_simple for source in self.sources)

    def separate(
        self,
        values: Array,
        limits: Mapping[str, int],
        strengthen: bool,
        most_rows: int | None = None,
        deadline: float = math.inf,
    ) -> Rows:
        """Violated cuts, from at most `most_rows` constraints. The next call takes the next."""
        x, self.work = values[self.variables].clip(0, 1), 0.0
        found: list[Rows | None] = []
        families = [SEPARATORS[name] for name in limits]
        fractional = (x > CUT_VIOLATION) & (x < 1 - CUT_VIOLATION)
        if free := [family for family in families if not family.needs_row]:
            for variables in self._clusters(fractional):
                if time.monotonic() >= deadline:
                    break
                window = _Window(self, variables, values)
                self.work += _work.window_separation(len(variables), cubic=True)
                query = Query(window.y, 0 * x[variables], 0.0, False, CUT_VIOLATION, window.present)
                found += [window.rows(f, query, limits[f.name], NO_ROW, False) for f in free]
        apart = list(range(len(self.sources))) if len(free) < len(families) else []
        if most_rows is not None and self.taken_in_turns < len(apart):
            apart = [k for k in apart if not self.sources[k].is_simple]
            if "rlt" in limits:
                found.append(self._simple_products(values, limits["rlt"]))
        tried = min(len(apart), most_rows or len(apart))
        for k in (apart[turn % len(apart)] for turn in range(self._next, self._next + tried)):
            if time.monotonic() >= deadline:
                break
            source = self.sources[k]
            variables, alpha, beta = self._around(source, x)
            if (
                len(variables) == WINDOW
                and self._graph[variables][:, variables].nnz < _SPARSE * WINDOW**2
            ):
                found += [self._stars(k, len(values), values)] if "rlt" in limits else []
                continue
            window = _Window(self, variables, values)
            query = Query(window.y, alpha, beta, strengthen and not source.mutable, CUT_VIOLATION)
            if self.conflicts is not None:
                zero, classes = self.conflicts
                numbered = np.unique(classes[variables], return_inverse=True)[1]
                query.conflicts = window.columns == zero, numbered
            # For two variables or an at-most-one set, only the RLT cuts are worth seeking.
            cubic = most_rows is None or not source.is_simple
            self.work += _work.window_separation(len(variables), cubic)
            for family in families:
                if family.needs_row and (cubic or family.name == "rlt"):
                    found.append(window.rows(family, query, limits[family.name], k, source.mutable))
        self._next += tried
        return Rows.none(len(values)).joined([rows for rows in found if rows is not None])

    @cached_property
    def _simple(self) -> tuple[Array, Matrix, Array]:
        """The positions of the simple constraints, their coefficients and their sides."""
        places = np.flatnonzero([source.is_simple for source in self.sources])
        sources = [self.sources[k] for k in places]
        arrays = (
            np.concatenate([source.alpha for source in sources]),
            np.concatenate([source.variables for source in sources]),
            np.cumsum([0, *(len(source.variables) for source in sources)]),
        )
        rows = sparse.csr_array(arrays, shape=(len(sources), len(self.variables)), dtype=float)
        return places, rows, np.array([source.beta for source in sources], dtype=float)

    def _simple_products(self, values: Array, limit: int) -> Rows | None:
        """The RLT cuts of all simple constraints at once, which is far quicker than one by one."""
        (places, rows, sides), n = self._simple, len(self.variables)
        window = _Window(self, np.arange(n), values)
        self.work += _work.window_separation(n, cubic=False) + _work.sparse_separation(rows.nnz * n)
        keys, _ = _rlt.find_among(window.y, rows, sides, CUT_VIOLATION, 2 * limit)
        if not len(keys):
            return None
        origins = places[np.unravel_index(keys, (2, *rows.shape))[1]]
        return window.built(_rlt.build_among(rows, sides, keys), "rlt", origins, mutable=False)

    def row_products(self, width: int, zero: int | None) -> Rows:
        """Each constraint times each variable, where that says more than the linking constraints.

        Only the products that exist are used. `zero` is the column of those that are known to be 0.
        """
        is_variable = np.isin(np.arange(width), self.variables)
        is_product = ~is_variable & (np.arange(width) != zero)
        found = []
        for k, source in enumerate(self.sources):
            if not source.is_simple:
                cuts = self._stars(k, width)
                products = _rows.row_sums(cuts.matrix, is_product[cuts.matrix.indices])
                most = cuts.matrix.maximum(0) @ is_product + cuts.matrix @ is_variable
                found.append(cuts[np.flatnonzero((products > 1) & (most > CUT_VIOLATION))])
        return Rows.none(width).joined(found)

    def _stars(self, k: int, width: int, values: Array | None = None) -> Rows:
        """The RLT cuts on the products that exist: all that a large sparse constraint gives."""
        source, n, graph = self.sources[k], len(self.variables), self._graph.tocoo()
        alpha = np.bincount(source.variables, source.alpha, n)
        # A missing product is at least 0 and at most x_s.
        negative = alpha.clip(max=0)
        missing = negative.sum() - negative - np.bincount(graph.row, negative[graph.col], n)
        entries = np.append(alpha[graph.col], alpha + missing - source.beta)
        where = np.append(graph.row, np.arange(n)), np.append(graph.data - 1, self.variables)
        matrix = sparse.csr_array((entries, where), shape=(n, width))
        matrix.eliminate_zeros()
        factors, columns = (
            np.tile([0.0, 1, 0, 0], (n, 1)),
            np.repeat(self.variables[:, None], 3, axis=1),
        )
        self.work += _work.sparse_separation(matrix.nnz)
        return Rows.violated(matrix, np.zeros(n), "rlt", k, factors, columns, values)

    def _clusters(self, fractional: Array) -> Iterator[Array]:
        variables = np.flatnonzero(self.open & (fractional | (len(self.variables) <= WINDOW)))
        if len(variables) > WINDOW:  # neighbours stay together, and the borders move each time
            from scipy.sparse.csgraph import reverse_cuthill_mckee

            order = reverse_cuthill_mckee(self._graph[variables][:, variables], symmetric_mode=True)
            variables = np.roll(variables[order], self._next * (WINDOW // 3))
            self._next += not self.sources
        for start in range(0, len(variables), WINDOW):
            yield variables[start : start + WINDOW]

    def _around(self, source: KnapsackRow, x: Array) -> tuple[Array, Array, float]:
        """The constraint's variables and their neighbours; if too many, those most used at x."""
        variables = np.union1d(source.variables, self._graph[source.variables].indices)
        alpha = np.zeros(len(variables))
        alpha[np.searchsorted(variables, source.variables)] = source.alpha
        if len(variables) <= WINDOW:
            return variables, alpha, source.beta
        used = np.where(alpha < 0, 1 - x[variables], x[variables]) + (alpha != 0)
        keep, drop = np.split(np.argsort(-used, kind="stable"), [WINDOW])
        return variables[keep], alpha[keep], source.beta - float(alpha[drop].clip(max=0).sum())


class _Window:
    """A dense view of the point on a subset of the variables."""

    def __init__(self, structure: Structure, variables: Array, values: Array) -> None:
        self._structure = structure
        self.values, x = values, values[structure.variables[variables]]
        self.columns = structure._graph[variables][:, variables].toarray() - 1
        np.fill_diagonal(self.columns, structure.variables[variables])
        self.present = self.columns >= 0
        self.y = np.where(self.present, values[self.columns], (x[:, None] + x - 1).clip(0))

    def rows(
        self, family: Family, query: Query, limit: int, source: int, mutable: bool
    ) -> Rows | None:
        keys, _ = family.find(query, limit)
        if not len(keys):
            return None
        return self.built(family.build(query, keys), family.name, source, mutable)

    def built(self, batch: Batch, family: str, source: int | Array, mutable: bool) -> Rows:
        self._structure.work += _work.BUILT_BATCH
        matrix, sides = self._on_columns(batch)
        factors = np.zeros((len(sides), 4)) if batch.factors is None else batch.factors
        s, t = batch.s, batch.t
        columns = np.column_stack([self.columns[s, s], self.columns[t, t], self.columns[s, t]])
        rows = Rows.violated(matrix, sides, family, source, factors, columns, self.values)
        # To follow beta, a cut needs the product that beta multiplies.
        return rows[
            np.flatnonzero(~(mutable & (rows.factors[:, 3] != 0) & (rows.columns[:, 2] < 0)))
        ]

    def _on_columns(self, batch: Batch) -> tuple[Matrix, Array]:
        terms, x, x_column = batch.rows.tocoo(), self.y.diagonal(), self.columns.diagonal()
        k, a, (i, j) = terms.row, terms.data, np.divmod(terms.col, len(self.y))
        there = self.present[i, j]
        both = ~there & (a > 0) & (x[i] + x[j] > 1)  # y >= x_i + x_j - 1, or else y >= 0
        either = ~there & (a < 0)  # y <= the smaller of the two
        parts = [
            (there, self.columns[i, j]),
            (both, x_column[i]),
            (both, x_column[j]),
            (either, x_column[np.where(x[i] < x[j], i, j)]),
        ]
        entries = np.concatenate([a[which] for which, _ in parts])
        rows = np.concatenate([k[which] for which, _ in parts])
        columns = np.concatenate([column[which] for which, column in parts])
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(len(batch), len(self.values)))
        return matrix, batch.sides + np.bincount(k, a * both, len(batch))
