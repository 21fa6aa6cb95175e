"""Take back what the transformations have put on a model."""

from __future__ import annotations

from pyomo.core import Constraint, Expression, Objective
from pyomo.core.base.block import BlockData
from pyomo.core.expr import NumericValue, replace_expressions

from . import _records
from ._records import CUTS, EVERYWHERE, PRODUCTS
from ._walking import nodes_of


def remove_cuts(model: BlockData) -> None:
    for block in _records.added_blocks(model, CUTS):
        block.parent_block().del_component(block)


def rests_on_rows(model: BlockData) -> bool:
    """Whether the form that `mewcp.cuts` gave it holds only with its present constraints."""
    return any(
        _records.peek(b).get("rests on rows") for b in _records.added_blocks(model, PRODUCTS)
    )


def has_lost_solutions(model: BlockData) -> bool:
    """Whether `mewcp.reduce`, or the symmetry constraints of `mewcp.cuts`, rule some out."""
    if any(variable.fixed for variable in _records.peek(model).get("fixed", ())):
        return True
    blocks = _records.added_blocks(model, CUTS)
    return any(block.active and block.component("symmetry") is not None for block in blocks)


def restore_products(model: BlockData) -> None:
    """Cuts rest on the new variables, so they are removed too."""
    blocks = _records.added_blocks(model, PRODUCTS)
    if not blocks:
        return
    remove_cuts(model)
    meaning: dict[int, NumericValue] = {}

    def restored(expression: NumericValue) -> NumericValue:
        if expression.is_variable_type():
            return meaning.get(id(expression), expression)
        return replace_expressions(expression, meaning, remove_named_expressions=False)

    for block in blocks:
        notes = _records.notes(block)
        for k, (first, second) in enumerate(notes.get("factors", ()), 1):
            meaning[id(block.y[k])] = restored(first) * restored(second)
        for k, original in enumerate(notes.get("originals", ()), 1):
            meaning[id(block.terms[k])] = restored(original)
    for block in reversed(blocks):
        for part, old, new in reversed(_records.notes(block)["edits"]):
            if part.parent_component() is not None and part.expr is new:
                part.set_value(old)
        block.parent_block().del_component(block)
    # Whatever the user has written or edited since, in terms of the new variables.
    kinds = (Expression, Objective, Constraint)
    for part in model.component_data_objects(kinds, descend_into=EVERYWHERE):
        if any(id(node) in meaning for node in nodes_of(part.expr)):
            part.set_value(restored(part.expr))
