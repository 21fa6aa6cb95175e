"""Go through Pyomo expressions of any depth, such as a sum that is discounted day by day."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import Any, TypeAlias

from pyomo.core.base.var import VarData
from pyomo.core.expr import NumericValue

#: A recursive function, written as a generator: it yields each call, and is sent its result.
Call: TypeAlias = Generator["Call", Any, Any]


def run(call: Call) -> Any:
    """The result of the call, whose depth is not limited by Python's stack."""
    stack, result = [call], None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value
    return result


def nodes_of(expression: NumericValue) -> Iterator[NumericValue]:
    """Every part of it but the plain numbers, from left to right."""
    stack = [expression]
    while stack:
        node = stack.pop()
        if hasattr(node, "is_expression_type"):
            yield node
            if node.is_expression_type():
                stack += node.args[::-1]


def variables_in(expression: NumericValue) -> list[VarData]:
    """Its variables, each once. Pyomo's own function breaks for good if it is interrupted."""
    return list(
        {id(node): node for node in nodes_of(expression) if node.is_variable_type()}.values()
    )
