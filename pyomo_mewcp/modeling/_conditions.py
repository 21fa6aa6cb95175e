"""The conditions of a Pyomo model, among which a conflict is sought. All work is on a copy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pyomo.core import Constraint, Objective, Var
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr import RangedExpression, identify_mutable_parameters, identify_variables

from ..program import Program
from ..runtime._text import InputError
from ..solving import CONSTRAINT, FIXED, LOWER, UPPER, Condition, wide_box
from ._numbers import Columns
from ._reading import SymbolicModel
from ._records import peek
from ._undo import remove_cuts, restore_products
from ._variables import present_bounds


class ModelConditions:
    """The copy has no cuts and is not linearised, since what those add rests on the conditions."""

    def __init__(self, model: BlockData) -> None:
        if not model.is_constructed():
            raise InputError("The model is abstract; call create_instance() first.")
        copies: dict[Any, Any] = {}
        root = model.model()
        whole = root.clone(copies)
        remove_cuts(whole)
        restore_products(whole)
        self._copy = copy = copies.get(id(model), whole)
        originals = {
            id(copies[id(part)]): part
            for part in root.component_data_objects((Constraint, Var), descend_into=True)
        }
        constraints = list(copy.component_data_objects(Constraint, active=True))
        objectives = list(copy.component_data_objects(Objective, active=True))
        used = {id(v): v for part in constraints for v in identify_variables(part.expr)}
        for variable in (v for part in constraints for v in _in_sides_of_a_range(part)):
            used.pop(id(variable), None)  # Pyomo takes it only while it is fixed, as data
        # A variable that is only in the objective matters if its own bounds leave it no value.
        crossed = [v for part in objectives for v in identify_variables(part.expr) if _is_empty(v)]
        used |= {id(v): v for v in crossed}
        for part in objectives:
            part.deactivate()
        copy.add_component(_unused_name(copy), Objective(expr=sum(crossed)))
        #: Those of another model have not been copied, and so are never touched.
        self._variables = [v for v in used.values() if id(v) in originals]
        self._reduced = {id(v) for v in peek(whole).get("fixed", ())}
        members = [(CONSTRAINT, part, None) for part in constraints]
        self._members = members + [found for v in self._variables for found in _conditions(v)]
        self.conditions = [Condition(kind, originals[id(own)]) for kind, own, _ in self._members]

    def program(self, kept: Sequence[int], is_boxed: bool) -> Program:
        self._keep_only(kept)
        for variable in self._variables if is_boxed else ():
            variable.bounds = wide_box(*present_bounds(variable), variable.is_integer())
        symbolic = SymbolicModel(self._copy, frozen=True, convex=True)
        if reason := symbolic.unread():
            raise InputError(f"No conflict can be sought in this model: {reason}.")
        return Columns(symbolic).program()

    def _keep_only(self, kept: Sequence[int]) -> None:
        for variable in self._variables:
            variable.bounds, variable.fixed = (None, None), False
        for kind, own, _ in self._members:
            if kind == CONSTRAINT:
                own.deactivate()
        for kind, own, number in (self._members[place] for place in kept):
            if kind == CONSTRAINT:
                own.activate()
            elif kind == FIXED:
                own.fix(number, skip_validation=True)
            elif kind == LOWER:
                own.setlb(number)
            else:
                own.setub(number)

    def text(self, place: int) -> str:
        kind, own, number = self._members[place]
        if kind == CONSTRAINT:
            text = " ".join(str(own.expr).split())
            given = [f"{p.name} = {p.value}" for p in identify_mutable_parameters(own.expr)]
            return f"{own.name}: {text}" + (f", with {', '.join(given)}" if given else "")
        if kind == FIXED:
            by = " by mewcp.reduce, which should be undone" * (id(own) in self._reduced)
            return f"fixed{by}: {own.name} = {number}"
        return f"{kind} bound: {own.name} {'>=' if kind == LOWER else '<='} {number}"


def _conditions(variable: VarData) -> list[tuple[str, Any, Any]]:
    """The bounds that its domain does not give, and its fixed value, which overrides a bound."""
    found, value = [], variable.value if variable.fixed else None
    (lower, upper), (least, most) = variable.bounds, variable.domain.bounds()
    if lower is not None and lower != least and (value is None or lower <= value):
        found.append((LOWER, variable, lower))
    if upper is not None and upper != most and (value is None or value <= upper):
        found.append((UPPER, variable, upper))
    return found + [(FIXED, variable, value)] * variable.fixed


def _in_sides_of_a_range(constraint: Any) -> list[VarData]:
    if not isinstance(constraint.expr, RangedExpression):
        return []
    lower, _, upper = constraint.expr.args
    return [*identify_variables(lower), *identify_variables(upper)]


def _is_empty(variable: VarData) -> bool:
    low, high = present_bounds(variable)
    return low > high and not variable.fixed


def _unused_name(block: BlockData) -> str:
    name = "feasibility"
    while hasattr(block, name):
        name += "_"
    return name
