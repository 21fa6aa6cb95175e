"""Put a solution on a transformed model."""

from __future__ import annotations

from pyomo.common.collections import ComponentMap
from pyomo.core import value
from pyomo.core.base.block import BlockData

from . import _records
from ._evaluation import Evaluator


def with_squares(model: BlockData, values: ComponentMap) -> ComponentMap:
    """The values, and those that follow for the variables that were added for squares."""
    evaluate = Evaluator(lambda v: v.value if v.fixed else values.get(v, 0.0))
    found = ComponentMap(values)
    for kind in (_records.PRODUCTS, _records.CUTS):
        for notes in map(_records.peek, _records.added_blocks(model, kind)):
            for height, steps in notes.get("stairs", ()):
                level = round(evaluate(height))
                found.update((step, float(k < level)) for k, step in enumerate(steps))
            for base, total, square in notes.get("sums", ()):
                found[total] = evaluate(base)
                found[square] = found[total] ** 2
    return found


def load_solution(model: BlockData, values: ComponentMap) -> None:
    """Set these variables, and then each one that we added to the product that it stands for."""
    for variable, number in values.items():
        if not variable.fixed:
            variable.set_value(number, skip_validation=True)
    for kind in (_records.PRODUCTS, _records.CUTS):
        for block in _records.added_blocks(model, kind):
            for k, factors in enumerate(_records.peek(block).get("factors", ()), 1):
                first, second = (value(factor, exception=False) for factor in factors)
                if first is not None and second is not None:
                    block.y[k].set_value(first * second, skip_validation=True)
