"""The McCormick model of a program, and the structure in it on which cuts are sought."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Container, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array, Matrix
from ..inequalities import WINDOW, KnapsackRow, Structure
from ..presolve import ProductVariable
from ..program import Program, short_rows, widened
from ._equalities import EqualityProducts, Pair

#: A model is sparse if it has fewer than this many products per variable.
_SPARSE_DEGREE = 4


def mccormick(program: Program, all_links: bool = False, implied: Container[Pair] = ()) -> Program:
    """The McCormick model: the program's columns, with linking constraints for each product.

    Unless `all_links`, a product is bounded only on the sides towards which the objective or a
    constraint pushes it, which loses nothing. The linking constraints that are `implied`, as
    `EqualityProducts` lists them, are left out.
    """
    n, (low, high) = program.n, program.column_bounds
    down_locked, up_locked = (locks[n:] | all_links for locks in program.locks())
    integer = np.pad(program.integer, (0, len(program.products)))
    model = replace(program, low=low, high=high, integer=integer, products=program.products[:0])
    rises, falls = (program.cost[n:] > 0) | down_locked, (program.cost[n:] < 0) | up_locked
    columns = n + np.arange(len(program.products))
    needed = np.ones((len(columns), 2), dtype=bool)
    if implied:
        needed[:] = [
            ((t, x) not in implied, (x, t) not in implied) for x, t in program.products.tolist()
        ]
    model = _linked(model, program.products[rises], columns[rises], 1, needed[rises])
    falls &= needed.all(axis=1)
    return _linked(model, program.products[falls], columns[falls], -1, needed[falls])


def _linked(model: Program, pairs: Array, y: Array, side: int, needed: Array) -> Program:
    """Hold y = x t, with l <= t <= u, from above if `side` is 1, and from below if it is -1.

    y <= u x    and    y <= t - l (1 - x)
    y >= l x    and    y >= t - u (1 - x)
    """
    x, t = pairs.T
    binary = model.binary[t]
    low, high = np.where(binary, 0.0, model.low[t]), np.where(binary, 1.0, model.high[t])
    near, far = (high, low) if side > 0 else (low, high)
    said = (near != 0) & needed[:, 0]  # with a coefficient of 0, it is only y's own bound
    switched = short_rows([y[said], x[said]], [side, -side * near[said]], model.n)
    y, t, x, far = (part[needed[:, 1]] for part in (y, t, x, far))
    followed = short_rows([y, t, x], [side, -side, -side * far], model.n)
    return model.with_rows(switched, -np.inf, 0.0).with_rows(followed, -np.inf, -side * far)


class Formulation:
    """A linear formulation under construction: which column stands for which product.

    Its model has the program's columns, and after them the products that were added for cuts.
    """

    def __init__(
        self,
        program: Program,
        binary: Array,
        stand_ins: Sequence[ProductVariable] = (),
        indirect: Collection[int] = (),
    ) -> None:
        """`stand_ins` are the variables that are tied to a product of two `binary` ones.

        Cuts work on an exact one itself, unless it is among the `indirect`. Any other is tied to a
        column that equals the product.
        """
        self._program, self.stand_ins = program, stand_ins
        own = np.flatnonzero(binary[program.products].all(axis=1))
        pairs = map(tuple, np.sort(program.products[own], axis=1).tolist())
        #: The column that equals each product of two binaries.
        self.column_of: dict[Pair, int] = dict(zip(pairs, (program.n + own).tolist()))  # type: ignore[arg-type]
        others = np.flatnonzero(~binary[program.products[:, 1]])
        self._switched = {
            (x, t): program.n + k
            for k, (x, t) in zip(others.tolist(), program.products[others].tolist())
        }
        self.added: list[Pair] = []
        self.multiplied = EqualityProducts()
        #: One column stands for all the products that are known to be 0.
        self.zero: int | None = None
        for product in stand_ins:
            if product.exact and product.variable not in indirect:
                self.column_of.setdefault(product.pair, product.variable)
        for product in stand_ins:
            self._add(product.pair)
        self.factors = {k for pair in self.column_of for k in pair}
        # A product u = x y may itself be a factor. Then u x = u y = u needs no new column.
        for product in stand_ins:
            if (u := product.variable) in self.factors and self.column_of[product.pair] == u:
                for k in product.pair:
                    self.column_of.setdefault((min(k, u), max(k, u)), u)

    @property
    def is_sparse(self) -> bool:
        """Whether it has few products for each variable, and lacks most of those it could have."""
        products, variables = len(self.column_of), len(self.factors)
        return products < _SPARSE_DEGREE * variables and 2 * products < math.comb(variables, 2)

    @property
    def width(self) -> int:
        return len(self._program.cost) + len(self.added)

    def _add(self, pair: Pair) -> None:
        if pair not in self.column_of:
            self.column_of[pair] = self.width
            self.added.append(pair)

    def switched(self, binary: int, nonbinary: int) -> int:
        """The column of a binary times a bounded variable, which is added if need be."""
        if (binary, nonbinary) not in self._switched:
            self._switched[binary, nonbinary] = self.width
            self.added.append((binary, nonbinary))
        return self._switched[binary, nonbinary]

    def add_equalities(self, multiplied: EqualityProducts) -> None:
        self.multiplied = multiplied
        for equality in multiplied.equalities:
            for pair in equality.terms:
                self._add(pair)
                self.factors.update(pair)

    def _equality_rows(self) -> Matrix:
        terms = []
        for r, (variable, products, side) in enumerate(self.multiplied.equalities):
            terms += [(r, self.column_of[pair], entry) for pair, entry in products.items()]
            terms.append((r, variable, -side))
        rows, columns, entries = np.array(terms).reshape(-1, 3).T
        shape = len(self.multiplied.equalities), self.width
        matrix = sparse.csr_array((entries, (rows.astype(int), columns.astype(int))), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def add_zero_products(self, pairs: list[Pair]) -> None:
        for pair in pairs:
            if pair not in self.column_of and self.zero is None:
                self._add(pair)
                self.zero = self.column_of[pair]
            elif self.zero is not None:
                self.column_of.setdefault(pair, self.zero)
        self.factors.update(k for pair in pairs for k in pair)

    def missing(self, groups: list[list[int]], room: int) -> list[Pair]:
        """The products that are missing within each group of variables, up to `room` in all."""
        degree = Counter(k for pair in self.column_of for k in pair)
        found: dict[Pair, None] = {}
        for group in groups:
            if len(group) > WINDOW:
                continue
            missing: list[Pair] = []
            ranked = sorted(group, key=lambda k: -degree[k])
            for count, k in enumerate(ranked):
                pairs = ((min(j, k), max(j, k)) for j in ranked[:count])
                more = [pair for pair in pairs if pair not in self.column_of and pair not in found]
                if len(found) + len(missing) + len(more) > room:
                    if 3 * count < 2 * len(group):  # a small part of the group would not pay
                        missing = []
                    break
                missing += more
            found.update(dict.fromkeys(missing))
        return list(found)

    def add_products(self, pairs: list[Pair]) -> None:
        for pair in pairs:
            self._add(pair)

    def tied(self) -> list[ProductVariable]:
        return [p for p in self.stand_ins if self.column_of[p.pair] != p.variable]

    def model(self, all_links: bool) -> Program:
        program, tied, width = self._program, self.tied(), self.width
        program = replace(
            program,
            products=np.vstack([program.products, np.array(self.added, dtype=int).reshape(-1, 2)]),
            cost=np.pad(program.cost, (0, len(self.added))),
            rows=widened(program.rows, width),
        )
        ends = np.array([(p.variable, self.column_of[p.pair]) for p in tied], dtype=int)
        ties = short_rows(list(ends.reshape(-1, 2).T), [1.0, -1.0], width)
        lower = np.where([p.at_least for p in tied], 0.0, -np.inf)
        upper = np.where([p.at_most for p in tied], 0.0, np.inf)
        program = program.with_rows(ties, lower, upper).with_rows(self._equality_rows(), 0.0, 0.0)
        model = mccormick(program, all_links, self.multiplied.implied)
        return model.with_fixed(np.arange(width) == self.zero, np.array(0.0))

    def structure(self, sources: list[KnapsackRow]) -> Structure:
        """What the separators work on. The `sources` number their items as the program does."""
        in_rows = {k for source in sources for k in source.variables.tolist()}
        variables = np.array(sorted(self.factors | in_rows), dtype=int)
        ends = np.searchsorted(variables, np.array(list(self.column_of), dtype=int).reshape(-1, 2))
        placed = [
            replace(source, variables=np.searchsorted(variables, source.variables))
            for source in sources
        ]
        return Structure(
            variables, ends, np.array(list(self.column_of.values()), dtype=int), placed
        )


def knapsack_rows(program: Program, factors: set[int]) -> list[KnapsackRow]:
    """A knapsack constraint on the binaries for each side of each constraint.

    Every other column is replaced by the bound that loosens the constraint most.
    """
    rows, (low, high) = program.rows, program.column_bounds
    is_binary = np.pad(program.binary, (0, len(program.products)))[rows.indices]
    useful = _rows.row_sums(rows, np.isin(rows.indices, list(factors))) > 0
    sources = []
    for sign, side, error in zip((-1, 1), (program.lower, program.upper), program.allowances):
        entries = sign * rows.data
        least = np.where(
            is_binary, 0.0, entries * np.where(entries > 0, low[rows.indices], high[rows.indices])
        )
        beta = sign * side - _rows.row_sums(rows, least)
        error = error + _rows.row_sums(
            rows, np.where(_rows.is_whole(least), 0, _rows.entry_errors(least))
        )
        for r in np.flatnonzero(useful & np.isfinite(beta) & (_rows.row_sums(rows, is_binary) > 1)):
            part = np.arange(rows.indptr[r], rows.indptr[r + 1])
            part = part[is_binary[part]]
            sources.append(
                (r, KnapsackRow.of(rows.indices[part], entries[part], beta[r], error[r]))
            )
    return [source for _, source in sorted(sources, key=lambda item: item[0]) if source]
