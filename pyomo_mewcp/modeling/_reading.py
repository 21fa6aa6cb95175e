"""Read a model's global constraints and its objective, once, without changing it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pyomo.core import Block, Constraint, Objective, Suffix, maximize
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent, ComponentData
from pyomo.core.expr import NumericValue

from ..data._tolerances import HUGE_M
from ..presolve import Conflicts
from ..runtime._deadline import checkpoint, timed
from ..runtime._text import InputError
from ..runtime._threads import paused_gc
from ._curvature import Curvature, Quadratic, multiply_out
from ._polynomial import Expander, Key, Square, Terms, is_zero, put
from ._products import ExactProducts
from ._records import compact_meanings, implied_links, is_cut, kind_of
from ._row import Row
from ._variables import Coefficient, Conjunction, Digit, Variables, is_number


class Refusal(NamedTuple):
    """A term that has no exact linear form."""

    owner: ComponentData
    term: str
    reason: str

    def __str__(self) -> str:
        term = self.term if len(self.term) <= 80 else self.term[:80] + "..."
        return f"{self.owner.name}: {term} ({self.reason})"


class SymbolicModel:
    """The model as sums of variables and of pairs, whose coefficients may hold Params.

    Constraints inside a GDP disjunct hold only under a condition, so they are not read. `frozen`
    and `keeps_solutions` are as `Variables` has them. With `convex`, a frozen model keeps its
    convex terms as such. With `squares_apart`, the objective lacks its squares and the constraints
    that have any are left out.
    """

    def __init__(
        self,
        model: BlockData,
        frozen: bool = False,
        convex: bool = False,
        squares_apart: bool = False,
        keeps_solutions: bool = False,
    ) -> None:
        if not model.is_constructed():
            raise InputError("The model is abstract; call create_instance() first.")
        self.model, self.variables = model, Variables(frozen, keeps_solutions)
        self.expander = Expander(self.variables)
        self.objectives = list(model.component_data_objects(Objective, active=True))
        #: A constraint with such a term is left out, and the objective keeps its other terms.
        self.refusals: list[Refusal] = []
        #: 1 to maximise, -1 to minimise.
        self.sign = -1 if len(self.objectives) == 1 and self.objectives[0].sense != maximize else 1
        #: The objective and the constraints that have squares or other nonlinear terms.
        self.quadratics: list[Quadratic] = []
        self._multiplies = not (convex or squares_apart)
        self._squares_apart = squares_apart
        with paused_gc:
            objectives = [self._objective(part) for part in self.objectives]
            rows = list(self._rows())
            curved = self._settle_curvature(rows) if convex else set()
            objective = objectives[0] if objectives else {}
            self.products = ExactProducts(self.variables, rows, objective, curved)
            everything = [*objectives, *(row.terms for row in rows)]
            if not all(self.products.is_reduced(key) for terms in everything for key in terms):
                self.products.plan(everything)
            objectives = [self._reduced(*part) for part in zip(self.objectives, objectives)]
            self.rows = [reduced for row in timed(rows) if (reduced := self._reduced_row(row))]
            if frozen:
                self._expand_gaps()
            self.rows += self.products.definitions()
        self.objective: Terms = objectives[0] if len(objectives) == 1 else {}

    def _expanded(
        self, owner: ComponentData, expression: NumericValue, squares: list[Square] | None = None
    ) -> Terms:
        """The `squares` are also multiplied out into the terms, unless they are kept apart."""
        refused: list[tuple[NumericValue, str]] = []
        terms = self.expander.expand(expression, refused, squares)
        self.refusals += [Refusal(owner, str(node), reason) for node, reason in refused]
        if squares and self._multiplies:
            multiply_out(self.expander, terms, squares)
        return _without_zeros(terms)

    def _objective(self, part: ComponentData) -> Terms:
        squares: list[Square] = []
        terms = self._expanded(part, part.expr, squares)
        self.quadratics.append(Quadratic(terms, squares, -self.sign))
        return terms

    def _settle_curvature(self, rows: list[Row]) -> set[int]:
        """Returns the variables in convex forms."""
        with_squares = {id(part.row) for part in self.quadratics if part.squares}
        linear = [row for row in rows if id(row) not in with_squares]
        Curvature(self.variables, self.expander, linear).settle(self.quadratics)
        for part in self.quadratics:
            for key in [key for key, c in part.terms.items() if is_zero(c)]:
                del part.terms[key]
            if (row := part.row) is not None:
                row.move_constant()
                row.form = part.form
                if part.form is not None and part.direction < 0:
                    row.terms = {key: -c for key, c in row.terms.items()}
                    row.lower, row.upper = None, -row.lower  # type: ignore[operator]
        forms = (part.form for part in self.quadratics if part.form is not None)
        return {k for form in forms for k in form.variables.tolist()}

    def _rows(self) -> Iterator[Row]:
        for block in self.model.block_data_objects(descend_into=Block, active=True):
            kind = kind_of(block)
            parts = block.component_data_objects(Constraint, active=True, descend_into=False)
            if self.variables.frozen and (meanings := compact_meanings(block)):
                # They are read as products, which the search takes and which imply the linking
                # constraints.
                parts = (part for part in parts if part.parent_component() is not block.compact)
                for z, product in meanings:
                    yield Row(None, self._expanded(z, z - product), 0, 0)
            for link, side in implied_links(block):
                row = Row(None, self._expanded(block, sum(a * v for v, a in link)), None, side)
                row.move_constant()
                yield row
            for part in parts:
                checkpoint()
                cut = kind is not None and is_cut(part)
                if cut and self.variables.frozen:
                    continue  # the other constraints imply it
                lower, body, upper = part.to_bounded_expression()
                before, squares = len(self.refusals), list[Square]()
                terms = self._expanded(part, body, squares)
                if len(self.refusals) == before:
                    row = Row(part, terms, self._side(lower, -1), self._side(upper, 1), cut)
                    row.move_constant()
                    if squares or max(map(len, terms), default=0) > 1:
                        self.quadratics.append(Quadratic(terms, squares, row.direction, row))
                    if not (squares and self._squares_apart):
                        yield row

    def _side(self, side: Coefficient | None, outwards: int) -> Coefficient | None:
        side = None if side is None else self.variables.settled(side)
        return None if is_number(side) and side == outwards * math.inf else side

    def _reduced(self, owner: ComponentData, terms: Terms) -> Terms:
        reduced, refused = self.products.reduce(terms)
        self.refusals += [Refusal(owner, self.text(key), reason) for key, _, reason in refused]
        return terms if reduced is terms else _without_zeros(reduced)

    def _reduced_row(self, row: Row) -> Row | None:
        if self.variables.frozen and not all(map(self.products.is_reduced, row.terms)):
            row = self._with_named_complements(row)
        before, terms = len(self.refusals), self._reduced(row.constraint, row.terms)
        if terms is not row.terms:
            row = replace(row, terms=terms)
            row.move_constant()
        return row if len(self.refusals) == before else None

    def _with_named_complements(self, row: Row) -> Row:
        """In a huge M (1 - x), the complement becomes a binary of its own.

        Multiplied out, M would be added to the constraint's other numbers, which would lose
        precision.
        """
        numbers = (row.lower, row.upper, *row.terms.values())
        huge = HUGE_M * min(abs(number) for number in numbers if number)
        terms: Terms = {}
        for key, coefficient in row.terms.items():
            if abs(coefficient) > huge:
                key = tuple(sorted(self.variables.conjunction(k, k) if k < 0 else k for k in key))
            put(terms, key, coefficient)
        return replace(row, terms=terms)

    def _expand_gaps(self) -> None:
        """A solver's variable is continuous or integer, so any other domain needs binaries."""
        for k in range(len(self.variables)):
            variable = self.variables.own(k)
            if (
                variable is None
                or variable.fixed
                or variable.is_integer()
                or variable.is_continuous()
            ):
                continue
            if variable.domain.isfinite() and self.products.expansion.of(k) is not None:
                continue
            reason = "its domain has gaps and too many values; model the choice with binaries"
            self.refusals.append(Refusal(variable, str(variable.domain), reason))

    def drop_products(self, zero: Conflicts) -> None:
        """Take out the products that are known to be 0. The conflicts that they expressed stay."""
        for terms in (self.objective, *(row.terms for row in self.rows)):
            for key in [key for key in terms if len(key) == 2 and key in zero]:
                del terms[key]
        self.rows += [Row(None, {(i,): 1, (j,): 1}, None, 1) for i, j in sorted(zero.from_products)]

    def text(self, key: Key) -> str:
        """A product as the user would write it."""

        def factor(k: int) -> str:
            item = self.variables.items[max(k, ~k)]
            if isinstance(item, Conjunction):
                name = self.text((item.first, item.second))
            else:
                name = self.text((item.variable,)) if isinstance(item, Digit) else item.name
            return name if k >= 0 else f"(1 - {name})"

        return "*".join(map(factor, key))

    def unread(self) -> str | None:
        """What keeps the model from being all that was read, such as a disjunction or an SOS."""
        for kind in self.model.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
            if issubclass(kind, ActiveComponent):
                part = next(self.model.component_objects(kind, active=True))
                return f"{part.name} is a {kind.__name__}; transform it into constraints first"
        if len(self.objectives) > 1:
            return "it has several active objectives; deactivate all but one"
        if self.refusals:
            more = f", and {len(self.refusals) - 3:,} more" if len(self.refusals) > 3 else ""
            return (
                "a term has no exact linear form: " + "; ".join(map(str, self.refusals[:3])) + more
            )
        return None


def _without_zeros(terms: Terms) -> Terms:
    return {key: c for key, c in terms.items() if not is_zero(c)}
