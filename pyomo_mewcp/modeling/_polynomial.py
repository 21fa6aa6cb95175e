"""Expand Pyomo expressions into monomials, with x * x = x for binaries.

A factor 1 - x stays one literal, so a product of k complements is one monomial and not 2^k.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np
from pyomo.core import value
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    DivisionExpression,
    MonomialTermExpression,
    NegationExpression,
    NPV_ProductExpression,
    NumericValue,
    PowExpression,
    ProductExpression,
    SumExpression,
    replace_expressions,
)
from pyomo.core.expr.compare import compare_expressions

from ..runtime._deadline import checkpoint, timed
from ._variables import Coefficient, Variables, fixed_value, is_number, plain
from ._walking import Call, run, variables_in

#: Sorted literals and variable numbers.
Key = tuple[int, ...]
#: The constant is under ().
Terms = dict[Key, Coefficient]
#: The most terms that multiplying out sums may give, if the result has a degree above 2.
MOST_TERMS = 50_000
#: The fewest binaries in a square that is kept. With two, the linking constraints say all.
_LEAST_SQUARED = 3
#: The largest exponent that is multiplied out.
_MOST_POWER = 16
#: The number of terms up to which a sum is expanded without reading the clock.
_SHORT = 100
#: Sums may be nested to any depth, but products of sums only as far as Python's stack allows.
TOO_DEEP = "it is nested too deeply; give a part of it a variable of its own, with bounds"


class Refused(Exception):
    """A term has no exact linear form. The message says why, and what would help."""


def put(terms: Terms, key: Key, coefficient: Coefficient) -> None:
    terms[key] = terms[key] + coefficient if key in terms else coefficient


def is_zero(coefficient: Coefficient) -> bool:
    return is_number(coefficient) and not coefficient


class Square(NamedTuple):
    """`factor * base ** 2 / divisor`, where the base is linear."""

    base: Terms
    factor: Coefficient
    divisor: Coefficient
    #: The summand that it was read from, and the part of the factor that is within that.
    node: NumericValue
    inner: Coefficient

    def scaled(self, coefficient: Coefficient) -> Coefficient:
        """Dividing last keeps whole numbers whole."""
        coefficient = self.factor * coefficient
        return coefficient if _is_one(self.divisor) else coefficient / self.divisor

    @property
    def weight(self) -> float:
        """Its present value."""
        return float(value(self.scaled(1)))


class _Sum:
    """The terms of an expression, while they are being collected."""

    __slots__ = ("refused", "squares", "terms", "variable_parts")

    def __init__(
        self, refused: list[tuple[NumericValue, str]] | None, squares: list[Square] | None
    ) -> None:
        self.terms: Terms = {}
        self.refused, self.squares = refused, squares
        #: How many summands so far have held a variable.
        self.variable_parts = 0

    def add(self, key: Key, coefficient: Coefficient, divisor: Coefficient) -> None:
        if divisor.__class__ is not int or divisor != 1:
            coefficient = coefficient / divisor
        terms = self.terms
        terms[key] = terms[key] + coefficient if key in terms else coefficient
        if key:
            self.variable_parts += 1


def _is_one(coefficient: Coefficient) -> bool:
    return is_number(coefficient) and coefficient == 1


def _is_data(node: NumericValue) -> bool:
    return is_number(node) or not node.is_potentially_variable()


def _are_same(first: Terms, second: Terms) -> bool:
    return first.keys() == second.keys() and all(
        c == other if is_number(c) and is_number(other) else compare_expressions(c, other)
        for c, other in zip(first.values(), map(second.get, first))
    )


def _scaled_sum(node: NumericValue) -> tuple[NumericValue, Coefficient] | None:
    """The coefficient and the sum, if the expression is a coefficient times a nested sum."""
    if node.__class__ is not ProductExpression or node.args[0].__class__ is MonomialTermExpression:
        return None
    for inner, coefficient in (node.args, node.args[::-1]):
        if _is_data(coefficient) and not _is_data(inner):
            is_sum = inner.__class__ is SumExpression or inner.is_named_expression_type()
            return (inner, coefficient) if is_sum else None
    return None


class Expander:
    """Turns Pyomo expressions into sums of monomials over the numbered variables."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._number, self._binary = variables.number, variables.binary

    def expand(
        self,
        expression: NumericValue,
        refused: list[tuple[NumericValue, str]] | None = None,
        squares: list[Square] | None = None,
    ) -> Terms:
        """The monomials. Summands that are no polynomial go to `refused`, if it is given.

        Likewise, weighted squares of linear sums go to `squares`.
        """
        if expression.__class__ is MonomialTermExpression:
            coefficient, variable = expression.args
            return {(self._number(variable),): self._coefficient(coefficient)}
        if not is_number(expression) and expression.is_variable_type():
            return {(self._number(expression),): 1}
        total = _Sum(refused, squares)
        try:
            run(self._add((expression,), 1, 1, total))
        except RecursionError:
            if refused is None:
                raise
            refused.append(("an expression", TOO_DEEP))
            return {}
        return total.terms

    def _add(
        self,
        summands: Sequence[NumericValue],
        factor: Coefficient,
        divisor: Coefficient,
        total: _Sum,
    ) -> Call:
        """Add `factor * summand / divisor` for each. Dividing last keeps whole numbers whole."""
        for node in timed(summands) if len(summands) > _SHORT else summands:
            if node.__class__ is MonomialTermExpression:
                coefficient, variable = node.args
                coefficient = factor * self._coefficient(coefficient)
                total.add((self._number(variable),), coefficient, divisor)
            elif _is_data(node):
                total.add((), factor * self._coefficient(node), divisor)
            elif node.is_variable_type():
                total.add((self._number(node),), factor, divisor)
            elif isinstance(node, SumExpression):
                yield self._add(node.args, factor, divisor, total)
            elif isinstance(node, NegationExpression):
                yield self._add(node.args, -1 * factor, divisor, total)
            elif node.is_named_expression_type():
                yield self._add_named(node, factor, divisor, total)
            elif (scaled := _scaled_sum(node)) is not None:
                yield self._add(scaled[:1], factor * self._coefficient(scaled[1]), divisor, total)
            elif isinstance(node, DivisionExpression) and _is_data(node.args[1]):
                outer = factor if _is_one(divisor) else factor / divisor
                yield self._add(node.args[:1], outer, self._coefficient(node.args[1]), total)
            elif (pair := self._pair(node)) is not None:
                total.add(pair[0], factor * pair[1], divisor)
            elif total.squares is not None and (square := self._square(node)) is not None:
                total.squares.append(
                    Square(square[0], factor * square[1], divisor, node, square[1])
                )
                total.variable_parts += 1
            else:
                for key, coefficient in self._monomials(node, total).items():
                    total.add(key, factor * coefficient, divisor)

    def _pair(self, node: NumericValue) -> tuple[Key, Coefficient] | None:
        """The usual `c * x * y` with two different variables, of which a model has millions."""
        if node.__class__ is not ProductExpression:
            return None
        left, second = node.args
        if left.__class__ is not MonomialTermExpression or not isinstance(second, VarData):
            return None
        coefficient, first = left.args
        if first is second:
            return None
        i, j = self._number(first), self._number(second)
        return (i, j) if i < j else (j, i), self._coefficient(coefficient)

    def _square(self, node: NumericValue) -> tuple[Terms, Coefficient] | None:
        """The base and the coefficient, if it is a square that says more than its monomials."""
        data, factors, stack = [], list[NumericValue](), [node]
        while stack and len(factors) <= 2:
            part = stack.pop()
            if part.__class__ in (ProductExpression, MonomialTermExpression):
                stack += part.args[::-1]
            elif _is_data(part):
                data.append(part)
            elif part.__class__ is PowExpression and self._is_two(part.args[1]):
                factors += [part.args[0]] * 2
            else:
                factors.append(part)
        if len(factors) != 2 or factors[0].is_variable_type() != factors[1].is_variable_type():
            return None
        try:
            base = self.expand(factors[0])
            if factors[1] is not factors[0] and not _are_same(base, self.expand(factors[1])):
                return None
        except Refused:
            return None
        for key in [key for key in base if len(key) == 1 and key[0] < 0]:
            if self._variables.frozen and self._variables.own(~key[0]) is not None:
                put(base, (), base[key])
                put(base, (~key[0],), -base.pop(key))
        if any(len(key) > 1 or (key and key[0] < 0) for key in base):
            return None
        variables = [key[0] for key in base if key]
        if len(variables) < _LEAST_SQUARED and all(self._binary[k] for k in variables):
            return None
        return base, prod(map(self._coefficient, data))

    def _is_two(self, power: NumericValue) -> bool:
        return _is_data(power) and is_number(two := self._coefficient(power)) and two == 2

    def _add_named(
        self, node: NumericValue, factor: Coefficient, divisor: Coefficient, total: _Sum
    ) -> Call:
        constant, variable_parts = total.terms.get((), 0), total.variable_parts
        yield self._add((node.expr,), factor, divisor, total)
        if total.variable_parts == variable_parts and not self._variables.frozen:
            total.terms[()] = constant
            total.add((), factor * node, divisor)  # the user may give it another value

    def _monomials(self, node: NumericValue, total: _Sum) -> Terms:
        try:
            return self._nonlinear(node)
        except Refused as reason:
            if (constant := self._constant(node)) is not None:
                return {(): constant}
            if total.refused is None:
                raise
            total.refused.append((node, str(reason)))
            total.variable_parts += 1
            return {}

    def _coefficient(self, node: Coefficient) -> Coefficient:
        if node.__class__ is float or node.__class__ is int:
            return node
        node = self._variables.settled(node)
        if not is_number(node) and isinstance(getattr(node, "_value", None), np.integer):
            return NPV_ProductExpression((1.0, node))  # a Param whose products could overflow
        return node

    def _constant(self, node: NumericValue) -> Coefficient | None:
        """The expression as a coefficient, if no free variable is in it."""
        if _is_data(node):
            return self._coefficient(node)
        if not self._variables.frozen:
            return node if node.is_fixed() else None
        inside = variables_in(node)
        values = {id(variable): self._variables.constant(variable) for variable in inside}
        if None in values.values():
            return plain(value(node)) if node.is_fixed() else None
        for variable in inside:
            self._number(variable)  # so that it is given its value
        return plain(value(replace_expressions(node, values)))

    def _nonlinear(self, node: NumericValue) -> Terms:
        if isinstance(node, ProductExpression):
            return self._product(node)
        if isinstance(node, DivisionExpression):
            divisor = self._constant(node.args[1])
            if divisor is not None:
                return {key: c / divisor for key, c in self.expand(node.args[0]).items()}
        if isinstance(node, PowExpression):
            power = self._constant(node.args[1])
            if power is not None and is_number(power) and power in range(_MOST_POWER + 1):
                base = self._as_literal(self.expand(node.args[0]), False)
                result: Terms = {(): 1}
                for _ in range(int(power)):
                    result = self.times(result, base)
                return result
        names = [variable.name for variable in variables_in(node) if not variable.fixed]
        raise Refused(
            f"it is no polynomial in {', '.join(names[:3])}{', ...' * (len(names) > 3)}; write it "
            "with Piecewise, or use a nonlinear solver"
        )

    def _product(self, node: NumericValue) -> Terms:
        """A chain of products is taken as a whole, however long it is."""
        factors, stack = [], [node]
        while stack:
            part = stack.pop()
            if part.__class__ is ProductExpression or part is node:
                stack += part.args[::-1]
            else:
                factors.append(self.expand(part))
        sums = [terms for terms in factors if len(terms) != 1]
        if len(sums) > 2 and self._variables.frozen:
            factors = list(map(self._without_fixed, factors))
        if sums:
            factors = [self._as_literal(terms, nested=len(sums) > 2) for terms in factors]
            sums = [terms for terms in factors if len(terms) != 1]
        coefficient: Coefficient = 1
        members: list[int] = []
        for terms in factors:
            if len(terms) == 1:
                ((key, c),) = terms.items()
                coefficient = coefficient * c
                members += key
        merged = self._merged(members)
        result = {} if merged is None else {merged: coefficient}
        for terms in sums:
            result = self.times(result, terms)
        return result

    def _without_fixed(self, terms: Terms) -> Terms:
        """Each fixed variable would otherwise double the length of a product of sums."""
        left: Terms = {}
        for key, c in terms.items():
            variable = self._variables.own(key[0]) if len(key) == 1 and key[0] >= 0 else None
            if variable is not None and variable.fixed:
                key, c = (), c * fixed_value(variable)
            put(left, key, c)
        return left

    def _as_literal(self, terms: Terms, nested: bool) -> Terms:
        """c - c x as one monomial. If `nested`, x may itself be a product of literals."""
        if len(terms) != 2 or () not in terms or not all(map(is_number, terms.values())):
            return terms
        key = max(terms)
        if terms[key] != -terms[()] or not all(map(self._variables.is_literal, key)):
            return terms
        if len(key) > 1 and not nested:
            return terms
        literal = key[0]
        for other in key[1:]:
            literal = self._variables.conjunction(literal, other)
        return {(~literal,): terms[()]}

    def _merged(self, members: list[int]) -> Key | None:
        """The key of their product, or None if that is 0."""
        binary = self._binary
        if len(members) == 2 and members[0] != members[1] and members[0] != ~members[1]:
            return (members[0], members[1]) if members[0] < members[1] else (members[1], members[0])
        literals = {k for k in members if k < 0 or binary[k]}
        if any(~k in literals for k in literals):
            return None
        return tuple(sorted([*literals, *(k for k in members if k not in literals)]))

    def times(self, left: Terms, right: Terms) -> Terms:
        many = len(left) * len(right) > MOST_TERMS and min(len(left), len(right)) > 1
        if many and max(map(len, left)) + max(map(len, right)) > 2:
            raise Refused(
                f"multiplying it out takes more than {MOST_TERMS:,} terms; give a part of it a "
                "variable of its own, with bounds"
            )
        product: Terms = {}
        for a, first in left.items():
            checkpoint()
            for b, second in right.items():
                key = self._merged([*a, *b]) if a and b else a or b
                if key is not None:
                    put(product, key, first * second)
        return product
