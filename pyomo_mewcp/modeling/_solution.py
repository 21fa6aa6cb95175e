"""Put a solution on a transformed model."""

from __future__ import annotations

from pyomo.common.collections import ComponentMap
from pyomo.core import value
from pyomo.core.base.block import BlockData

from . import _records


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
