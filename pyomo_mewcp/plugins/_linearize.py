"""`mewcp.linearize`: replace products of binaries by variables that equal them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from math import prod
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Constraint, Expression, Objective, TransformationFactory, quicksum
from pyomo.core.expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    identify_variables,
    replace_expressions,
)
from pyomo.core.expr.relational_expr import RelationalExpression

from .._data import logger
from .._threads import paused_gc
from ..modeling import _records
from ..modeling._polynomial import NotPolynomial, is_number
from ..modeling._reading import Reading
from ..modeling._recognition import HandProduct, recognise
from ..modeling._records import CUTS, EVERYWHERE, PRODUCTS, OnFailure
from ._report import shortened
from ._transformation import Reversible, options


@dataclass
class LinearizeReport:
    """What `mewcp.linearize` did."""

    #: For each variable that replaced a product, its two binaries.
    products: ComponentMap = field(default_factory=ComponentMap)
    #: How many of those variables the model already had.
    reused: int = 0
    #: The terms that were left alone, each with its constraint or objective.
    skipped: list[str] = field(default_factory=list)

    def product(self, first: Any, second: Any) -> Any:
        """The variable that replaced ``first * second``, in either order."""
        for variable, factors in self.products.items():
            if {id(first), id(second)} == set(map(id, factors)):
                return variable
        raise KeyError(f"{first.name} * {second.name} was not replaced.")

    def __str__(self) -> str:
        head = f"{len(self.products):,} products replaced, {self.reused:,} by existing variables"
        return "\n".join([head, *(f"  left alone: {term}" for term in shortened(self.skipped))])


class Rewriter:
    """Changes only the summands that hold a product, and keeps named Expressions in their place."""

    def __init__(self, reading: Reading, hand: list[HandProduct], on_failure: OnFailure) -> None:
        self.report = LinearizeReport()
        self._reading, self._on_failure = reading, on_failure
        self._block: Any = None
        self._owner: Any = None
        self._seen: set[int] = set()
        variables = reading.variables
        # A product that came with cuts will go with them, so nothing else may rest on it.
        self._products = {
            p.pair: variables[p.variable]
            for p in reversed(hand)
            if p.exact and _records.peek(variables[p.variable].parent_block()).get("kind") != CUTS
        }

    def rewrite(self, wanted: Callable[[Any], bool]) -> LinearizeReport:
        model = self._reading.model
        kinds = (Objective, Constraint)
        with paused_gc:
            for part in list(
                model.component_data_objects(kinds, active=True, descend_into=EVERYWHERE)
            ):
                if wanted(part):
                    self._owner = part
                    try:
                        self._replace_in(part)
                    except RecursionError:
                        self.report.skipped.append(f"{part.name}: it is nested too deeply")
        return self.report

    def product(self, pair: tuple[int, ...]) -> Any:
        variable = self._products.get(pair)  # type: ignore[arg-type]
        if variable is None or variable not in self.report.products:
            factors = self._reading.variables[pair[0]], self._reading.variables[pair[1]]
            if variable is None:
                variable = _records.add_product(self._home(), *factors)
                self._products[pair[0], pair[1]] = variable
            else:
                self.report.reused += 1
            self.report.products[variable] = factors
        return variable

    def _home(self) -> Any:
        if self._block is None:
            self._block = _records.add_block(self._reading.model, PRODUCTS, self._on_failure)
            _records.notes(self._block)["edits"] = []
        return self._block

    def _replace_in(self, part: Any) -> None:
        old = part.expr
        new = self._rewritten(old)
        if new is not old:
            edits = _records.notes(self._home())["edits"]
            self._on_failure(part.set_value, old)
            part.set_value(new)
            edits.append((part, old, part.expr))

    def _rewritten(self, node: Any) -> Any:
        kind = node.__class__
        if kind is LinearExpression or kind is MonomialTermExpression or not _is_compound(node):
            return node
        if node.is_named_expression_type():
            if not _records.is_within(node, self._reading.model):
                inner = self._rewritten(node.expr)
                return node if inner is node.expr else inner
            if id(node) not in self._seen:
                self._seen.add(id(node))
                self._replace_in(node)
            return node
        scaled = (kind is ProductExpression and not all(map(_is_variable, node.args))) or (
            kind is DivisionExpression and not _is_variable(node.args[1])
        )
        if scaled or isinstance(node, (SumExpression, NegationExpression, RelationalExpression)):
            parts = [self._rewritten(part) for part in node.args]
            if all(new is old for new, old in zip(parts, node.args)):
                return node
            if isinstance(node, SumExpression):
                return quicksum(parts)
            return node.create_node_with_local_data(tuple(parts))
        return self._multiplied_out(node)

    def _multiplied_out(self, node: Any) -> Any:
        reading = self._reading
        try:
            terms, rest = reading.reduced(reading.expand(node))
        except NotPolynomial:
            terms, rest = {}, None
        if rest is None or (rest and all(len(key) < 2 for key in terms)):
            self._skip(node)
            return node
        if not rest and all(len(key) < 2 for key in terms) and node.polynomial_degree() in (0, 1):
            fixed = [v for v in identify_variables(node) if v.fixed]
            if not any(reading.binary[reading.number(v)] for v in fixed):
                return node  # linear as it stands
        variables = reading.variables
        parts = [
            c if not key else c * (variables[key[0]] if len(key) == 1 else self.product(key))
            for key, c in terms.items()
            if not is_number(c) or c
        ]
        for key, coefficient in rest.items():
            parts.append(coefficient * prod(variables[k] for k in key))
            self._skip(parts[-1])
        return parts[0] if len(parts) == 1 and not is_number(parts[0]) else _sum(parts)

    def _skip(self, term: Any) -> None:
        text = str(term)
        self.report.skipped.append(f"{self._owner.name}: {text[:80]}{'...' * (len(text) > 80)}")


def _sum(parts: list[Any]) -> Any:
    """Never a bare number, with which a constraint would turn into True or False."""
    total = quicksum(parts)
    return LinearExpression([total]) if is_number(total) else total


def _is_variable(node: Any) -> bool:
    return not is_number(node) and node.is_potentially_variable()


def _is_compound(node: Any) -> bool:
    return hasattr(node, "is_expression_type") and node.is_expression_type() and _is_variable(node)


def remove_cuts(model: Any) -> None:
    for block in _records.added_blocks(model, CUTS):
        block.parent_block().del_component(block)


@TransformationFactory.register("mewcp.linearize", doc="Replace products of binaries.")
class Linearize(Reversible):
    """Replace each product of two binaries by one variable y in [0, 1].

    ``y <= x1``, ``y <= x2`` and ``x1 + x2 - y <= 1`` make it equal the product, so the feasible
    set and every objective value stay the same. These go into a block ``mewcp_products``. A
    variable that the model already forces to equal the product is used instead.

    `targets` limits it to some blocks, constraints or objectives. It returns a
    :class:`LinearizeReport`.
    """

    CONFIG = options(targets=None)

    def _transform(self, model: Any, targets: Any = None, **_: Any) -> LinearizeReport:
        wanted = _records.target_filter(model, targets)
        reading = Reading(model, objective=False)
        with _records.transaction() as on_failure:
            report = Rewriter(reading, recognise(reading), on_failure).rewrite(wanted)
        if report.skipped:
            logger.warning(
                "mewcp.linearize left alone: %s", "; ".join(shortened(report.skipped, 5))
            )
        return report

    def undo(self, model: Any) -> None:
        """Put the products back. Cuts rest on the new variables, so they are removed too."""
        blocks = _records.added_blocks(model, PRODUCTS)
        meaning = {}
        if blocks:
            remove_cuts(model)
        for block in reversed(blocks):
            notes = _records.notes(block)
            for part, old, new in reversed(notes["edits"]):
                if part.parent_component() is not None and part.expr is new:
                    part.set_value(old)
            for k, (first, second) in enumerate(notes.get("factors", ()), 1):
                meaning[id(block.y[k])] = first * second
            block.parent_block().del_component(block)
        kinds = (Expression, Objective, Constraint)
        for part in model.component_data_objects(kinds, descend_into=EVERYWHERE) if meaning else ():
            # Whatever the user has written or edited since, in terms of the new variables.
            if any(id(v) in meaning for v in identify_variables(part.expr)):
                part.set_value(
                    replace_expressions(part.expr, meaning, remove_named_expressions=False)
                )
