"""The one form on arrays into which every model, file and matrix is read. Internal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np
from scipy import sparse

from .data import _rows
from .data._convex import OBJECTIVE, ConvexForm
from .data._data import Array, Matrix
from .data._pair_matrix import PairMatrix, row_blocks
from .data._tolerances import (
    CONTINUOUS,
    CONTINUOUS_RELATIVE,
    CONTINUOUS_ZERO,
    CONVEX_ROW,
    HUGE_M,
    MOST_ROUNDING,
    SUMMATION,
)
from .problem import Problem, missing_edge_count, missing_edges

#: With more pairs than this, a dense matrix stays one. Presolving a list of a million products
#: takes about a second, and no LP over them would finish.
_MOST_LISTED_PAIRS = 1_000_000


@dataclass(frozen=True)
class Program:
    """Maximise `constant + cost @ v` with `lower <= rows @ v <= upper`.

    The columns v are the n variables, and then the products. A product's first factor is a binary,
    and its second is another binary or a variable with finite bounds. With no products it is a
    linear model, as solvers take it.

    Values leave out the constant, which would only drown their differences.
    """

    low: Array
    high: Array
    integer: Array
    #: The two variables of each product.
    products: Array
    cost: Array
    rows: Matrix
    lower: Array
    upper: Array
    #: For each constraint, the tolerance for the rounding error of terms moved into its sides.
    margin: Array
    constant: float = 0.0
    #: 1 if the user maximises, and -1 if the objective is the negative of the user's.
    sign: int = 1
    #: The next two hold what would be too long as a list. Only the searches take them, and
    #: everything else needs `listed`.
    #:
    #: Beside the constraints: a symmetric matrix whose entries are the only pairs that may be
    #: chosen.
    graph: Matrix | None = None
    #: In place of the objective's products.
    pair_matrix: PairMatrix | None = None
    #: Convex quadratic terms that the objective and the constraints have besides. Presolve leaves
    #: such a program alone, and only the convex engines take it.
    convex: tuple[ConvexForm, ...] = ()
    #: Sums of squares that the modeller wrote, and that have been multiplied out into the products.
    #: They say nothing new, and their `row` tells only whether they are in the objective.
    squares: tuple[ConvexForm, ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> Program:
        n, sign = len(problem.nodes), 1 if problem.maximize else -1
        (graph, (rows, lower, upper)), weights = problem._constraints(), problem._weights()
        rows = sparse.csr_array(rows, dtype=float, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        program = cls(
            low=np.zeros(n),
            high=np.ones(n),
            integer=np.ones(n, dtype=bool),
            products=np.zeros((0, 2), dtype=int),
            cost=sign * np.asarray(problem.node_weights, dtype=float),
            rows=rows,
            lower=lower,
            upper=upper,
            margin=np.zeros(rows.shape[0]),
            constant=sign * problem.constant,
            sign=sign,
            graph=graph,
        )
        if graph is None and not sparse.issparse(weights) and _has_many_pairs(weights):
            weights = np.ascontiguousarray(weights, dtype=float)
            return replace(program, pair_matrix=PairMatrix(weights if sign > 0 else -weights))
        first, second, weights = problem._pairs()
        return program._with_products(first, second, sign * weights)

    def _with_products(self, first: Array, second: Array, weights: Array) -> Program:
        """Add the products to a program that has none."""
        cost = np.concatenate([self.cost, weights])
        products, rows = np.column_stack([first, second]), widened(self.rows, len(cost))
        return replace(self, products=products, cost=cost, rows=rows)

    @property
    def unlisted(self) -> int:
        """How many constraints and products `listed` would add, at most."""
        missing = 0 if self.graph is None else missing_edge_count(self.graph)
        return missing + (0 if self.pair_matrix is None else math.comb(self.n, 2))

    def listed(self) -> Program:
        """The same with a constraint for each missing edge, and a product for each weight."""
        program = replace(self, graph=None, pair_matrix=None)
        if self.pair_matrix is not None:
            first, second = np.nonzero(np.triu(self.pair_matrix.weights != 0, 1))
            program = program._with_products(first, second, self.pair_matrix.weights[first, second])
        if self.graph is not None:
            program = program.with_rows(missing_edges(self.graph), -np.inf, 1.0)
        return program

    @property
    def n(self) -> int:
        return len(self.low)

    @property
    def m(self) -> int:
        return len(self.lower)

    @cached_property
    def binary(self) -> Array:
        return self.integer & (self.low >= 0) & (self.high <= 1)

    @cached_property
    def is_factor(self) -> Array:
        return np.bincount(self.products.ravel(), minlength=self.n) > 0

    @cached_property
    def integer_columns(self) -> Array:
        return np.concatenate([self.integer, self.integer[self.products[:, 1]]])

    @cached_property
    def binary_columns(self) -> Array:
        return np.concatenate([self.binary, self.binary[self.products[:, 1]]])

    @cached_property
    def integer_rows(self) -> Array:
        """Which constraints hold nothing continuous."""
        return _rows.row_sums(self.rows, ~self.integer_columns[self.rows.indices]) == 0

    @cached_property
    def column_bounds(self) -> tuple[Array, Array]:
        switch, other = self.products.T
        off, on = self.low[switch] <= 0, self.high[switch] >= 1
        low, high = np.where(on, self.low[other], 0.0), np.where(on, self.high[other], 0.0)
        low, high = np.where(off, low.clip(max=0), low), np.where(off, high.clip(min=0), high)
        return np.concatenate([self.low, low]), np.concatenate([self.high, high])

    @cached_property
    def allowances(self) -> tuple[Array, Array]:
        """How far rounding can take a point below each lower side, and above each upper one."""
        below, above = (_rows.allowance(self.rows, side) for side in (self.lower, self.upper))
        return below + self.margin, above + self.margin

    def allowances_near(self, size: Array) -> tuple[Array, Array]:
        """The same where the sizes of each constraint's terms add up to `size`.

        A huge entry whose variable is 0 then excuses nothing.
        """
        most = self.margin + MOST_ROUNDING * (size + self._smallest_entries)
        return np.minimum(self.allowances[0], most), np.minimum(self.allowances[1], most)

    @cached_property
    def has_huge_entry(self) -> Array:
        """The variables that cannot be complemented, as their constraints would lose precision."""
        huge = np.abs(self.rows.data) > HUGE_M * self._smallest_entries[_rows.row_of(self.rows)]
        found = np.zeros(self.n, dtype=bool)
        if huge.any():
            found[self.column_ends()[self.rows.indices[huge]]] = True
        return found

    @cached_property
    def _smallest_entries(self) -> Array:
        return _rows.row_extremes(self.rows)[0]

    @property
    def widened_sides(self) -> tuple[Array, Array]:
        return self.lower - self.allowances[0], self.upper + self.allowances[1]

    def locks(self, among: Array | None = None) -> tuple[Array, Array]:
        """For each column, whether some constraint can fail as it falls, and as it rises."""
        rows, r = self.rows, _rows.row_of(self.rows)
        counted = True if among is None else among[r]
        floor, ceiling = (np.isfinite(side)[r] & counted for side in (self.lower, self.upper))
        down, up = np.where(rows.data > 0, [floor, ceiling], [ceiling, floor])
        width = len(self.cost)
        return np.bincount(rows.indices, down, width) > 0, np.bincount(rows.indices, up, width) > 0

    def column_ends(self) -> Array:
        """Each column's two factors. A variable's are both itself."""
        return np.vstack([np.tile(np.arange(self.n), (2, 1)).T, self.products])

    def columns(self, x: Array) -> Array:
        """The variables' values, followed by their products."""
        return np.concatenate([x, x[self.products[:, 0]] * x[self.products[:, 1]]])

    def value(self, x: Array, constant: float = 0.0) -> float:
        """The objective with the given constant. The sum is exact, so large terms may cancel."""
        terms = self.cost * self.columns(x)
        pairs = 0.0 if self.pair_matrix is None else self.pair_matrix.value(x)
        curved = [-form.value(x) for form in self.objective_forms]
        return math.fsum([constant, pairs, *curved, *terms[terms != 0].tolist()])

    def value_error(self, x: Array) -> float:
        """How much rounding may have changed the value, with its constant."""
        size = float(np.abs(self.cost * self.columns(x)).sum()) + abs(self.constant)
        return SUMMATION * (size + sum(form.size(x) for form in self.objective_forms))

    @property
    def objective_forms(self) -> list[ConvexForm]:
        return [form for form in self.convex if form.row == OBJECTIVE]

    def weights(self) -> Iterator[Array]:
        """All the objective's coefficients, in blocks."""
        yield self.cost
        if self.pair_matrix is not None:
            yield from self.pair_matrix.pair_blocks()

    @property
    def total_weight(self) -> float:
        """The sum of the absolute values of the objective's coefficients."""
        negative, positive = self._pair_sums
        curved = sum(float(form.curvatures.sum()) for form in self.objective_forms)
        return float(np.abs(self.cost).sum()) + positive - negative + curved

    @property
    def _pair_sums(self) -> tuple[float, float]:
        return (0.0, 0.0) if self.pair_matrix is None else self.pair_matrix.sums

    def users_value(self, value: float) -> float:
        """With the constant, and in the user's sense."""
        return self.sign * (self.constant + value) + 0.0

    def naive_bound(self) -> float:
        """The value with each column at its better bound."""
        least = sum(form.least(self.low, self.high) for form in self.objective_forms)
        return _best(self.cost, *self.column_bounds) + self._pair_sums[1] - least

    def naive_floor(self) -> float:
        if self.objective_forms:
            return -math.inf
        return -_best(-self.cost, *self.column_bounds) + self._pair_sums[0]

    def nearest(self, x: Array) -> Array:
        """The nearest point in the variables' domains."""
        return np.clip(np.where(self.integer, np.rint(x), x), self.low, self.high) + 0.0

    def violated(self, x: Array, leniency: float = 2.0, computed: bool = True) -> Array:
        """The constraints that a point misses by more than `leniency` times the rounding error.

        If its continuous values are `computed`, they may be off as a solver's are. A graph counts
        as one more constraint.
        """
        if self.graph is not None:
            chosen = np.flatnonzero(x)
            if self.graph[chosen][:, chosen].nnz < len(chosen) ** 2 - len(chosen):
                return np.array([self.m])
        terms = self.rows.data * self.columns(x)[self.rows.indices]
        activity = _rows.row_sums(self.rows, terms)
        curved = [form for form in self.convex if form.row != OBJECTIVE]
        for form in curved:
            activity[form.row] += form.value(x)
        if ((activity >= self.lower) & (activity <= self.upper)).all():
            return np.zeros(0, dtype=int)
        size, slack = _rows.row_sums(self.rows, np.abs(terms)), np.zeros(self.m)
        if not self.binary.all():
            slack = SUMMATION * size * (_rows.row_sums(self.rows, ~_rows.is_whole(terms)) > 0)
        if computed and not self.integer.all():
            slack += self._continuous_error(terms)
        for form in curved:
            is_computed = computed and not self.integer[form.variables].all()
            slack[form.row] += (CONVEX_ROW if is_computed else SUMMATION) * form.size(x)
        below, above = self.allowances_near(size)
        holds = activity >= self.lower - leniency * below - slack
        return np.flatnonzero(~(holds & (activity <= self.upper + leniency * above + slack)))

    def _continuous_error(self, terms: Array) -> Array:
        rows = self.rows
        continuous = ~self.integer_columns[rows.indices]
        units = np.abs(self.column_bounds).max(axis=0).clip(max=1)[rows.indices]
        reach = _rows.row_sums(rows, continuous * np.abs(rows.data) * units)
        present = _rows.row_sums(rows, np.abs(terms))
        own = _rows.row_sums(rows, continuous * np.abs(terms))
        small = CONTINUOUS * np.minimum(reach, present) + CONTINUOUS_ZERO * reach
        return small + CONTINUOUS_RELATIVE * own

    def with_rows(self, rows: Matrix, lower: Array | float, upper: Array | float) -> Program:
        count = rows.shape[0]
        return replace(
            self,
            rows=sparse.vstack([self.rows, widened(rows, len(self.cost))], format="csr"),
            lower=np.append(self.lower, np.broadcast_to(lower, count)),
            upper=np.append(self.upper, np.broadcast_to(upper, count)),
            margin=np.append(self.margin, np.zeros(count)),
        )

    def keeping_rows(self, keep: Array) -> Program:
        rows = self.rows[np.flatnonzero(keep)]
        sides = {name: getattr(self, name)[keep] for name in ("lower", "upper", "margin")}
        return replace(self, rows=rows, **sides)

    def with_fixed(self, which: Array, values: Array) -> Program:
        """A copy in which the variables of the mask `which` have bounds that meet."""
        low, high = (np.where(which, values, bound) for bound in (self.low, self.high))
        return replace(self, low=low, high=high)

    def relaxed(self) -> Program:
        return replace(self, integer=np.zeros_like(self.integer))


def widened(rows: Matrix, width: int) -> Matrix:
    """The same rows over another number of columns, which must cover those in use."""
    return sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], width))


def short_rows(columns: list[Array], entries: list[Array | float], width: int) -> Matrix:
    """Rows of one length, given as an array of columns, and of entries, for each place."""
    count, length = len(columns[0]), len(columns)
    data = np.column_stack([np.broadcast_to(entry, count) for entry in entries]).astype(float)
    arrays = data.ravel(), np.column_stack(columns).ravel(), length * np.arange(count + 1)
    rows = sparse.csr_array(arrays, shape=(count, width))
    rows.eliminate_zeros()
    return rows


def _has_many_pairs(weights: Array) -> bool:
    counts = accumulate(np.count_nonzero(weights[rows]) for rows in row_blocks(weights))
    return any(count > 2 * _MOST_LISTED_PAIRS for count in counts)


def _best(cost: Array, low: Array, high: Array) -> float:
    return float((cost * np.where(cost > 0, high, np.where(cost < 0, low, 0.0))).sum())
