"""Find the products and constraints that cuts can rest on, in a model that may still change."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pyomo.common.collections import ComponentSet
from pyomo.core import Constraint, value
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.gdp import Disjunct

from ..data._tolerances import SUMMATION
from ..inequalities import KnapsackRow
from ..presolve import ProductVariable, find_products, for_cuts
from ..program import Program
from . import _records
from ._bounds import LOWER, UPPER, Bounds
from ._numbers import Columns
from ._polynomial import Terms
from ._reading import SymbolicModel
from ._row import Row
from ._variables import Coefficient, is_number

Wanted = Callable[[ComponentData], bool]


@dataclass
class ModelKnapsack:
    """One side of a constraint, as a source of cuts."""

    source: KnapsackRow
    block: BlockData
    #: An expression, if it can change.
    beta: Coefficient


class Survey:
    """The product variables and knapsack constraints of a model, and notes for the report."""

    def __init__(self, symbolic: SymbolicModel) -> None:
        self.symbolic, self.columns = symbolic, Columns(symbolic)
        self._variables = symbolic.variables
        lasting = self.columns.lasting_program(lambda row: len(row.terms) <= 3)
        self.binary = np.array(self._variables.binary, dtype=bool)
        found = for_cuts(lasting, find_products(lasting))
        #: The variables that constraints tie to a product; and for each, the block that switches
        #: them off.
        self.stand_ins: list[ProductVariable] = []
        self.home: dict[int, BlockData] = {}
        #: Those whose linking constraints can be switched off while their factors stay.
        self.detachable: set[int] = set()
        for product in found:
            self._place(product)
        self.found: list[str] = []
        self.skipped: list[str] = []

    def _place(self, product: ProductVariable) -> None:
        constraints = [self.symbolic.rows[r].constraint for r in product.links]
        blocks = [_records.users_block(part) for part in constraints if part is not None]
        home = self.symbolic.model
        for block in blocks:
            if block is home or _records.is_within(block, home):
                home = block
            elif not _records.is_within(home, block):
                return  # no one block would take what we add with it
        self.stand_ins.append(product)
        self.home[product.variable] = home
        if home is not self.symbolic.model:
            factors = map(self._variables.own, product.pair)
            if not all(x is not None and _records.is_within(x, home) for x in factors):
                self.detachable.add(product.variable)

    def holds_for_good(self, row: Row, wanted: Wanted) -> bool:
        """Whether it cannot be switched off with a block, as one of the top model cannot."""
        if row.constraint is None:
            return True
        top = _records.users_block(row.constraint) is self.symbolic.model
        return top and wanted(row.constraint) and not row.is_cut

    def lasting_program(self, wanted: Wanted) -> Program:
        return self.columns.lasting_program(lambda row: self.holds_for_good(row, wanted))

    def came_with_cuts(self, product: ProductVariable) -> bool:
        variable = self._variables.own(product.variable)
        return variable is not None and _records.kind_of(variable.parent_block()) == _records.CUTS

    def binary_pairs(self) -> list[tuple[int, int]]:
        """The products of two binaries that the model has written out."""
        binary = self._variables.binary
        return [(j, k) for j, k in self.columns.of_pair if binary[j] and binary[k]]

    def describe_products(self) -> None:
        if written := len(self.binary_pairs()):
            self.found.append(f"{written:,} products of binaries")
        if own := [p for p in self.stand_ins if self._variables.own(p.variable) is not None]:
            bounded = sum(not p.exact for p in own)
            sides = f", {bounded:,} of them only bounded by the product" if bounded else ""
            self.found.append(f"{len(own):,} variables that stand for products{sides}")

    def knapsacks(self, wanted: Wanted, factors: set[int]) -> list[ModelKnapsack]:
        """The constraints to multiply, among those that are `wanted`."""
        others = {p.variable for p in self.stand_ins} - factors
        links = {r for p in self.stand_ins for r in p.links if p.variable in others or p.exact}
        bounds, knapsacks = Bounds(self._variables, []), []
        for r, row in enumerate(self.symbolic.rows):
            if r in links or row.is_cut or row.constraint is None or not wanted(row.constraint):
                continue
            binaries: Terms = {
                key: c
                for key, c in row.terms.items()
                if len(key) == 1 and self.binary[key[0]] and key[0] not in others
            }
            if len(binaries) < 2:
                continue
            if not any(key[0] in factors for key in binaries):
                if factors and _records.kind_of(row.constraint.parent_block()) is None:
                    self.skipped.append(f"{row.name}: none of its binaries is in a product")
            elif not all(map(is_number, row.terms.values())):
                self.skipped.append(
                    f"{row.name}: a coefficient is mutable, and cuts depend on its sign"
                )
            else:
                knapsacks += self._sides(row, binaries, bounds)
        for disjunct in self.symbolic.model.component_data_objects(Disjunct, active=True):
            if next(disjunct.component_data_objects(Constraint, active=True), None) is not None:
                self.skipped.append(
                    f"{disjunct.name}: the constraints of a disjunct are not global"
                )
        return knapsacks

    def _sides(self, row: Row, binaries: Terms, bounds: Bounds) -> list[ModelKnapsack]:
        """The constraint as `alpha @ x <= beta`, with its other terms at their own bounds."""
        assert row.constraint is not None
        sides, reason = [], "every 0-1 point satisfies it"
        columns = np.array([key[0] for key in binaries])
        for sign, side in ((1, row.upper), (-1, row.lower)):
            if side is None:
                continue
            rest = {key: sign * c for key, c in row.terms.items() if key not in binaries}
            least = {key: bounds.of_term(key, LOWER if c > 0 else UPPER) for key, c in rest.items()}
            if unbounded := [key for key, bound in least.items() if bound.limit is None]:
                reason = f"{self.symbolic.text(unbounded[0])} has no bound"
                continue
            beta = sign * side - sum(c * least[key].limit for key, c in rest.items())
            alpha, now = sign * np.array(list(binaries.values()), dtype=float), float(value(beta))
            if not math.isfinite(now):
                reason = "its right-hand side is infinite at present"
                continue
            if is_number(beta):
                moved = [c * least[key].now for key, c in rest.items()]
                moved += [side] if any(moved) else []  # it may be far larger than what is left
                error = SUMMATION * (row.moved + sum(abs(part) for part in moved if part % 1))
                source = KnapsackRow.of(columns, alpha, now, error)
            else:
                source = KnapsackRow(columns, alpha, min(now, alpha.clip(0).sum()), mutable=True)
            if source is not None:
                sides.append(ModelKnapsack(source, row.constraint.parent_block(), beta))
        if sides:
            self.found.append(f"{row.name}, a constraint on {len(binaries):,} binaries")
        else:
            self.skipped.append(f"{row.name}: {reason}")
        return sides

    def common_block(self, products: list[ProductVariable]) -> BlockData:
        """The innermost block around the linking constraints of these products."""
        homes = ComponentSet(self.home[p.variable] for p in products)
        if not homes or any(p.variable in self.detachable for p in products):
            return self.symbolic.model
        first = next(iter(homes))
        return next(
            block
            for block in (first, *_records.ancestors(first))
            if all(home is block or _records.is_within(home, block) for home in homes)
        )
