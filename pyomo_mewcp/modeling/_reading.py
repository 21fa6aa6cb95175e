"""Read a model's global rows and its objective, once, without changing it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pyomo.core import Block, Constraint, Objective, maximize, value

from .._data import InputError, number
from .._threads import paused_gc
from ._polynomial import Expander, Terms, is_number
from ._records import CUTS, peek


@dataclass(slots=True)
class Row:
    """`lower <= terms <= upper`, where a side is a number, an expression of Params, or None."""

    constraint: Any
    terms: Terms
    lower: Any
    upper: Any
    #: A cut from an earlier transformation, which is no source of further cuts.
    is_cut: bool

    def sides(self) -> tuple[float, float]:
        """The present values of the two sides."""
        lower = -math.inf if self.lower is None else value(self.lower)
        upper = math.inf if self.upper is None else value(self.upper)
        if math.isnan(lower) or math.isnan(upper):
            raise InputError(f"A side of {self.constraint.name} is NaN; give a finite number.")
        return lower, upper

    def is_mutable(self) -> bool:
        parts = (self.lower, self.upper, *self.terms.values())
        return not all(part is None or is_number(part) for part in parts)


class Reading(Expander):
    """Rows inside a GDP disjunct hold only under a condition, so they are not read."""

    def __init__(self, model: Any, objective: bool = True) -> None:
        super().__init__()
        if not model.is_constructed():
            raise InputError("The model is abstract; call create_instance() first.")
        self.model = model
        self.rows: list[Row] = []
        #: Constraints and objectives with terms that are neither linear nor products of binaries.
        self.nonlinear: list[Any] = []
        self.objectives = list(model.component_data_objects(Objective, active=True))
        self.objective: Terms = {}
        #: 1 to maximise, -1 to minimise.
        self.sign = 1
        with paused_gc:
            if objective and len(self.objectives) == 1:
                self.objective = self._terms(self.objectives[0], self.objectives[0].expr)[0]
                self.sign = 1 if self.objectives[0].sense == maximize else -1
            for block in model.block_data_objects(descend_into=Block, active=True):
                self._read_rows(block)

    def _terms(self, owner: Any, expression: Any) -> tuple[Terms, bool]:
        others: list[Any] = []
        terms, rest = self.reduced(self.expand(expression, others))
        if others or rest:
            self.nonlinear.append(owner)
        return {k: c for k, c in terms.items() if not is_number(c) or c}, not (others or rest)

    def _read_rows(self, block: Any) -> None:
        added = peek(block).get("kind") == CUTS
        for constraint in block.component_data_objects(Constraint, active=True, descend_into=False):
            lower, body, upper = constraint.to_bounded_expression()
            terms, linear = self._terms(constraint, body)
            if linear:
                shift = terms.pop((), 0)
                lower, upper = (_side(side, shift) for side in (lower, upper))
                is_cut = added and constraint.parent_component().local_name != "links"
                self.rows.append(Row(constraint, terms, lower, upper, is_cut))

    def values(self, terms: Terms, owner: Any) -> list[float]:
        """The present values of the coefficients."""
        found = [c if is_number(c) else value(c) for c in terms.values()]
        if not math.isfinite(sum(found)):
            for coefficient in found:
                number(f"A coefficient of {owner.name}", coefficient)
        return found


def _side(side: Any, shift: Any) -> Any:
    if side is None:
        return None
    if not is_number(side) and side.is_constant():
        side = value(side)
    return None if is_number(side) and math.isinf(side) else side - shift
