"""The value of a Pyomo expression at a point that the model's variables do not hold.

It shares no code with the expansion into monomials, which it is there to check.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import value
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    NumericValue,
    PowExpression,
    ProductExpression,
    SumExpression,
)

from ._variables import plain
from ._walking import Call, run

#: Python's whole numbers are kept as such, since their arithmetic is exact at any size.
Number = int | float


class Evaluator:
    """Evaluates expressions, with each variable's value given by `value_of`."""

    def __init__(self, value_of: Callable[[VarData], Number]) -> None:
        self._value_of = value_of
        #: By `id`, the values of the variables and named expressions that have been met.
        self._known: dict[int, Number] = {}

    def __call__(self, expression: NumericValue) -> Number:
        flat = self._flat(expression)
        return run(self._sum((expression,))) if flat is None else flat

    def _flat(self, node: Any) -> Number | None:
        """The value of an expression that needs no walk, such as a variable or a linear sum."""
        kind = node.__class__
        if kind in native_numeric_types:
            return self._constant(node)
        if kind is LinearExpression:
            return self._linear(node.args)
        if id(node) in self._known:
            return self._known[id(node)]
        if kind is MonomialTermExpression:
            return self._linear((node,))
        if node.is_variable_type():
            self._known[id(node)] = self._value_of(node)
            return self._known[id(node)]
        return None if node.is_potentially_variable() else self._constant(value(node))

    def _linear(self, summands: Any) -> Number:
        total: Any = 0
        known = self._known
        for node in summands:
            if node.__class__ is not MonomialTermExpression:
                total += known[id(node)] if id(node) in known else self._flat(node)
                continue
            coefficient, variable = node.args
            number: Any = known[id(variable)] if id(variable) in known else self._flat(variable)
            if number:
                total += self._flat(coefficient) * number
        return total

    def _sum(self, summands: Any) -> Call:
        total: Any = 0
        known = self._known
        for node in summands:
            left, variable = node.args if node.__class__ is ProductExpression else (None, None)
            if (right := known.get(id(variable))) is not None:
                if right and left.__class__ is MonomialTermExpression:  # the usual c x y
                    total += self._linear((left,)) * right
                elif right:
                    total += (yield self._sum((left,))) * right
            else:
                flat = self._flat(node)
                total += (yield self._compound(node)) if flat is None else flat
        return total

    def _compound(self, node: NumericValue) -> Call:
        if isinstance(node, SumExpression):
            return (yield self._sum(node.args))
        if node.is_named_expression_type():
            self._known[id(node)] = yield self._sum((node.expr,))
            return self._known[id(node)]
        operands = []
        for operand in node.args:
            is_text = isinstance(operand, str)  # an external function may take some
            operands.append(operand if is_text else (yield self._sum((operand,))))
        return self._operation(node, operands)

    def _constant(self, number: Any) -> Number:
        return plain(number)

    def _operation(self, node: NumericValue, operands: list[Number]) -> Number:
        return node._apply_operation(operands)


class Magnitudes(Evaluator):
    """What an expression would come to if no term cancelled another.

    Its rounding error is relative to that. `size_of` gives each variable's size.
    """

    def __init__(self, size_of: Callable[[VarData], Number], values: Evaluator) -> None:
        super().__init__(size_of)
        self._values = values

    def _constant(self, number: Any) -> Number:
        return abs(float(number))

    def _operation(self, node: NumericValue, operands: list[Number]) -> Number:
        if isinstance(node, NegationExpression):
            return operands[0]
        if isinstance(node, ProductExpression):
            return operands[0] * operands[1]
        if isinstance(node, DivisionExpression):
            return operands[0] / abs(self._values(node.args[1]))
        if isinstance(node, PowExpression) and (power := self._values(node.args[1])) >= 0:
            return operands[0] ** power
        return abs(self._values(node))
