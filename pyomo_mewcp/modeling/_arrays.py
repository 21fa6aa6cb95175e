"""A model that has been read, as a linear model on arrays with its products and rows marked."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core import Constraint, value
from pyomo.gdp import Disjunct
from scipy import sparse

from .._data import number
from ..inequalities._structure import WINDOW, Source, Structure
from ..routes._milp import link_rows
from ..solvers._session import LinearModel
from . import _records
from ._polynomial import Terms, is_number
from ._reading import Reading, Row
from ._recognition import HandProduct

Pair = tuple[int, int]
#: A model ends with at most so many times the products that it came with.
_GROWTH = 3


@dataclass
class Origin:
    """The constraint behind a source, and its beta as an expression if that can change."""

    constraint: Any
    beta: Any


class ModelArrays:
    """The model's variables are the first columns. After them come products that it lacks."""

    def __init__(self, reading: Reading, hand: list[HandProduct]) -> None:
        self.reading, self.hand = reading, hand
        self.found: list[str] = []
        self.skipped = [
            f"{part.name}: it has terms that are neither linear nor products of two binaries"
            for part in reading.nonlinear
        ]
        #: The column that equals each product, and the pair of each column that is no variable.
        self.exact: dict[Pair, int] = {p.pair: p.variable for p in reversed(hand) if p.exact}
        self.virtual: list[Pair] = []
        everything = [reading.objective, *(row.terms for row in reading.rows)]
        self.written = {key: None for terms in everything for key in terms if len(key) == 2}
        for pair in self.written:
            self._column(pair)
        if self.written:
            self.found.append(f"{len(self.written):,} products of binaries")
        if hand:
            bounded = sum(not p.exact for p in hand)
            sides = f", {bounded:,} of them only bounded by the product" if bounded else ""
            self.found.append(f"{len(hand):,} variables that stand for products{sides}")
        self.model = self._linear_model()
        self.origins: list[Origin] = []

    def _column(self, pair: Pair) -> int:
        if pair not in self.exact:
            self.exact[pair] = len(self.reading.variables) + len(self.virtual)
            self.virtual.append(pair)
        return self.exact[pair]

    def _columns(self, terms: Terms) -> list[int]:
        return [key[0] if len(key) == 1 else self.exact[key] for key in terms]  # type: ignore[index]

    def _linear_model(self) -> LinearModel:
        reading, count = self.reading, len(self.reading.variables)
        limits = np.array([_limits(v) for v in reading.variables], dtype=float).reshape(count, 2)
        integer = np.array([v.is_integer() and not v.fixed for v in reading.variables], dtype=bool)
        low, high = limits.T.copy()
        nothing = sparse.csr_array((0, count)), np.zeros(0), np.zeros(0)
        model = LinearModel(np.zeros(count), 0.0, low, high, integer, *nothing)
        model = self._with_products(model)
        terms, offset = dict(reading.objective), 0.0
        if terms:
            owner = reading.objectives[0]
            offset = reading.sign * reading.values({(): terms.pop((), 0)}, owner)[0]
            costs = reading.sign * np.array(reading.values(terms, owner), dtype=float)
            np.add.at(model.cost, np.array(self._columns(terms), dtype=int), costs)
        starts, columns, entries = [0], [], []
        for row in reading.rows:
            columns += self._columns(row.terms)
            entries += reading.values(row.terms, row.constraint)
            starts.append(len(columns))
        shape = len(reading.rows), len(model.cost)
        rows = sparse.csr_array(
            (np.array(entries, dtype=float), np.array(columns, dtype=int), starts), shape
        )
        rows.sum_duplicates()
        rows.eliminate_zeros()
        sides = np.array([row.sides() for row in reading.rows], dtype=float).reshape(-1, 2)
        return replace(model.with_rows(rows, *sides.T), offset=offset)

    def _with_products(self, model: LinearModel) -> LinearModel:
        """The model with a column and its three links for each virtual product that it lacks."""
        first = len(model.cost)
        ends = np.array(self.virtual[first - len(self.reading.variables) :], dtype=int).reshape(
            -1, 2
        )
        every = np.ones(len(ends), dtype=bool)
        return link_rows(
            model.with_unit_columns(len(ends)), ends, first + np.arange(len(ends)), every, every
        )

    def structure(self, wanted: Callable[[Any], bool], adding: bool = True) -> Structure:
        """Find the rows to multiply, and if `adding`, the products that cuts will need."""
        reading = self.reading
        for product in self.hand if adding else ():
            self._column(product.pair)
        factors = {k for pair in self.exact for k in pair}
        stand_ins = {p.variable for p in self.hand} - factors
        links = {r for p in self.hand if p.variable in stand_ins for r in p.links}
        rows: list[tuple[dict[int, float], float]] = []
        for r, row in enumerate(reading.rows):
            if r not in links and not row.is_cut and wanted(row.constraint):
                rows += self._sides(row, factors, stand_ins)
        for disjunct in reading.model.component_data_objects(Disjunct, active=True):
            if next(disjunct.component_data_objects(Constraint, active=True), None) is not None:
                self.skipped.append(f"{disjunct.name}: the rows of a disjunct are not global")
        if adding:
            self._complete([sorted(alpha) for alpha, _ in rows], factors)
            self.model = self._with_ties(self._with_products(self.model))
        targeted = {k for alpha, _ in rows for k in alpha}
        nodes = np.array(sorted(factors | targeted), dtype=int)
        sources = [
            Source(
                np.searchsorted(nodes, list(alpha)),
                np.array(list(alpha.values()), dtype=float),
                beta,
                not is_number(origin.beta),
            )
            for (alpha, beta), origin in zip(rows, self.origins)
        ]
        ends = np.searchsorted(nodes, np.array(list(self.exact), dtype=int).reshape(-1, 2))
        structure = Structure(nodes, ends, np.array(list(self.exact.values()), dtype=int), sources)
        structure.open[:] = [k in targeted or wanted(reading.variables[k]) for k in nodes]
        return structure

    def _sides(
        self, row: Row, factors: set[int], stand_ins: set[int]
    ) -> list[tuple[dict[int, float], float]]:
        """The row as `alpha @ x <= beta` over binaries, with other terms at their bounds."""
        reading, name = self.reading, row.constraint.name
        binaries = {
            key: c
            for key, c in row.terms.items()
            if len(key) == 1 and reading.binary[key[0]] and key[0] not in stand_ins
        }
        if len(binaries) < 2:
            return []
        if not any(key[0] in factors for key in binaries):
            self.skipped.append(f"{name}: none of its binaries is in a product")
            return []
        if not all(map(is_number, row.terms.values())):
            self.skipped.append(f"{name}: a coefficient is mutable, and cuts depend on its sign")
            return []
        sides, reason = [], "every 0-1 point satisfies it"
        for sign, side in ((1, row.upper), (-1, row.lower)):
            beta = None if side is None else sign * side
            for key, c in row.terms.items() if side is not None else ():
                if key not in binaries:
                    limit = self._bound(key, lower=sign * c > 0)
                    if limit is None:
                        reason, beta = f"{reading.variables[key[0]].name} has no bound", None
                        break
                    beta = beta - sign * c * limit
            alpha = {key[0]: sign * c for key, c in binaries.items()}
            if beta is None or (
                is_number(beta) and beta >= sum(a for a in alpha.values() if a > 0)
            ):
                continue
            if math.isfinite(value(beta)):
                sides.append((alpha, float(value(beta))))
                self.origins.append(Origin(row.constraint, beta))
            else:
                reason = "its right-hand side is infinite at present"
        if sides:
            self.found.append(f"{name}, a row over {len(binaries):,} binaries")
        else:
            self.skipped.append(f"{name}: {reason}")
        return sides

    def _bound(self, key: tuple[int, ...], lower: bool) -> Any:
        """A bound that holds when the variable is freed, symbolic if a Param sets it."""
        if len(key) == 2 or self.reading.binary[key[0]]:
            return 0 if lower else 1
        variable = self.reading.variables[key[0]]
        bound = variable.lower if lower else variable.upper
        return None if bound is None or math.isinf(value(bound)) else bound

    def _complete(self, groups: list[list[int]], factors: set[int]) -> None:
        """Offer the missing products within each row, as long as the model stays in proportion.

        Only those that end up in a binding cut are written to the model.
        """
        own = len(self.written) + len({p.pair for p in self.hand if not self._came_with_cuts(p)})
        room = _GROWTH * own - len(self.exact) - sum(not p.exact for p in self.hand)
        degree = Counter(k for pair in self.exact for k in pair)
        for group in groups or [sorted(factors)]:
            if len(group) > WINDOW:
                continue
            missing: list[Pair] = []
            ranked = sorted(group, key=lambda k: -degree[k])
            for count, k in enumerate(ranked):
                more = [
                    pair
                    for j in ranked[:count]
                    if (pair := (min(j, k), max(j, k))) not in self.exact
                ]
                if len(missing) + len(more) > room:
                    missing *= 3 * count >= 2 * len(group)  # a small part of the row would not pay
                    break
                missing += more
            room -= len(missing)
            for pair in missing:
                self._column(pair)

    def _came_with_cuts(self, product: HandProduct) -> bool:
        block = self.reading.variables[product.variable].parent_block()
        return _records.peek(block).get("kind") == _records.CUTS

    def tied(self) -> list[HandProduct]:
        """The model's variables that must be tied to the exact product on which the cuts work."""
        return [p for p in self.hand if self.exact[p.pair] != p.variable]

    def _with_ties(self, model: LinearModel) -> LinearModel:
        tied = self.tied()
        columns = np.array([(p.variable, self.exact[p.pair]) for p in tied], dtype=int).ravel()
        arrays = np.tile([1.0, -1.0], len(tied)), columns, 2 * np.arange(len(tied) + 1)
        lower = [0.0 if p.at_least else -math.inf for p in tied]
        upper = [0.0 if p.at_most else math.inf for p in tied]
        return model.with_rows(sparse.csr_array(arrays, (len(tied), len(model.cost))), lower, upper)


def _limits(variable: Any) -> tuple[float, float]:
    if variable.fixed:
        fixed = number(f"The fixed variable {variable.name}", variable.value)
        return fixed, fixed
    lower, upper = variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
