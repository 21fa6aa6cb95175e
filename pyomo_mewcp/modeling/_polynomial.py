"""Expand Pyomo expressions into monomials, with x * x = x for binaries.

Pyomo's own representations fold in whatever is fixed at the moment. Here a fixed variable stays a
variable and a mutable Param stays symbolic, because the user may change either afterwards.
"""

from __future__ import annotations

from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import value
from pyomo.core.expr import (
    DivisionExpression,
    MonomialTermExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
)

#: Coefficients, numbers or expressions, by sorted variable numbers; the constant is under ().
Terms = dict[tuple[int, ...], Any]
#: A product of more than two sums is multiplied out only up to this many terms.
_MAX_TERMS = 10_000


class NotPolynomial(Exception):
    pass


def is_number(coefficient: Any) -> bool:
    return coefficient.__class__ in native_numeric_types


def is_binary(variable: Any) -> bool:
    """Whether it is 0 or 1 for good: by its domain, or by bounds that no Param can move."""
    if variable.is_binary():
        return True
    if not variable.is_integer():
        return False
    lower, upper = variable.lower, variable.upper
    return is_number(lower) and is_number(upper) and lower > -1 and upper < 2


class Expander:
    """Numbers the variables in the order in which it meets them."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.binary: list[bool] = []
        self._numbers: dict[int, int] = {}

    def number(self, variable: Any) -> int:
        k = self._numbers.get(id(variable))
        if k is None:
            k = self._numbers[id(variable)] = len(self.variables)
            self.variables.append(variable)
            self.binary.append(is_binary(variable))
        return k

    def expand(self, expression: Any, others: list[Any] | None = None) -> Terms:
        """The monomials. Summands that are no polynomial go to `others`, or raise if it is None."""
        terms: Terms = {}
        try:
            self._add(expression, 1, terms, others)
        except RecursionError:
            if others is None:
                raise NotPolynomial from None
            others.append(expression)
            return {}
        return terms

    def linearisable(self, key: tuple[int, ...]) -> bool:
        return len(key) < 2 or (len(key) == 2 and self.binary[key[0]] and self.binary[key[1]])

    def reduced(self, terms: Terms) -> tuple[Terms, Terms]:
        """The terms that are linear in binaries' pairs, and the rest.

        Where that helps, fixed variables move into the coefficient, in which they stay symbolic.
        """
        if all(map(self.linearisable, terms)):
            return terms, {}
        good: Terms = {}
        rest: Terms = {}
        for whole, original in terms.items():
            key, coefficient = list(whole), original
            for k in sorted(whole, key=self.binary.__getitem__):
                if self.variables[k].fixed and not self.linearisable(tuple(key)):
                    key.remove(k)
                    coefficient = coefficient * self.variables[k]
            if self.linearisable(tuple(key)):
                _put(good, tuple(key), coefficient)
            elif not is_number(original) or original:
                rest[whole] = original
        return good, rest

    def _add(self, node: Any, factor: Any, terms: Terms, others: list[Any] | None) -> None:
        kind = node.__class__
        if kind in native_numeric_types:
            _put(terms, (), factor * node)
        elif kind is MonomialTermExpression:
            coefficient, variable = node.args
            _put(terms, (self.number(variable),), factor * _settled(coefficient))
        elif node.is_variable_type():
            _put(terms, (self.number(node),), factor)
        elif not node.is_potentially_variable():
            _put(terms, (), factor * _settled(node))
        elif isinstance(node, SumExpression):
            for part in node.args:
                self._add(part, factor, terms, others)
        elif isinstance(node, NegationExpression):
            self._add(node.args[0], -1 * factor, terms, others)
        elif node.is_named_expression_type():
            before = len(others or ())
            inner = self.expand(node.expr, others)
            if set(inner) <= {()} and before == len(others or ()):
                inner = {(): node}  # the user may give it another value
            for key, coefficient in inner.items():
                _put(terms, key, factor * coefficient)
        else:
            try:
                found = self._nonlinear(node)
            except NotPolynomial:
                if node.is_fixed():
                    found = {(): node}
                elif others is None:
                    raise
                else:
                    others.append(node)
                    return
            for key, coefficient in found.items():
                _put(terms, key, factor * coefficient)

    def _nonlinear(self, node: Any) -> Terms:
        if isinstance(node, ProductExpression):
            return self._times(self.expand(node.args[0]), self.expand(node.args[1]))
        if isinstance(node, DivisionExpression) and _is_fixed(node.args[1]):
            divisor = _settled(node.args[1])
            return {key: c / divisor for key, c in self.expand(node.args[0]).items()}
        if isinstance(node, PowExpression):
            power = _settled(node.args[1])
            if is_number(power) and power == int(power) and 0 <= power <= 16:
                base = self.expand(node.args[0])
                result: Terms = {(): 1}
                for _ in range(int(power)):
                    result = self._times(result, base)
                return result
        raise NotPolynomial

    def _times(self, left: Terms, right: Terms) -> Terms:
        many = len(left) * len(right) > _MAX_TERMS and min(len(left), len(right)) > 2
        if many and max(map(len, left)) + max(map(len, right)) > 2:
            raise NotPolynomial
        product: Terms = {}
        binary = self.binary
        key: tuple[int, ...]
        for a, first in left.items():
            for b, second in right.items():
                if len(a) == 1 == len(b):
                    key = a + b if a < b else a if a == b and binary[a[0]] else b + a
                else:
                    key = tuple(sorted(a + tuple(k for k in b if not (binary[k] and k in a))))
                _put(product, key, first * second)
        return product


def _put(terms: Terms, key: tuple[int, ...], coefficient: Any) -> None:
    terms[key] = terms[key] + coefficient if key in terms else coefficient


def _settled(node: Any) -> Any:
    """A number if it can never change, otherwise itself."""
    return node if is_number(node) or not node.is_constant() else value(node)


def _is_fixed(node: Any) -> bool:
    return is_number(node) or node.is_fixed()
