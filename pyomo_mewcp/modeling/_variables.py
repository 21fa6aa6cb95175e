"""The numbering of a model's variables, and of the binaries that exact products add to them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import value
from pyomo.core.base.var import VarData

from ..data._data import number
from ..data._tolerances import CONTINUOUS, CONTINUOUS_RELATIVE, INTEGRALITY
from ._walking import nodes_of

#: A Python number, or a Pyomo expression whose value the user may change.
Coefficient: TypeAlias = Any


@dataclass(frozen=True)
class Conjunction:
    """The product of two literals. The literal k is the binary k, and ~k is its complement."""

    first: int
    second: int


@dataclass(frozen=True)
class Digit:
    """One of the binaries in the binary expansion of another variable."""

    variable: int
    position: int


def is_number(coefficient: Coefficient) -> bool:
    return coefficient.__class__ in native_numeric_types


def plain(given: Any) -> int | float:
    """A number of any type as a Python one, whose arithmetic neither overflows nor loses digits."""
    if given.__class__ is float or given.__class__ is int:
        return given
    return int(given) if hasattr(given, "__index__") else float(given)


def declared_bounds(variable: VarData) -> tuple[Coefficient, Coefficient]:
    """Numbers, None, or expressions of Params. Pyomo itself gives `max(0, 0)` as an expression."""

    def settled(bound: Coefficient) -> Coefficient:
        if bound is None or is_number(bound):
            return bound
        can_change = (
            part.is_named_expression_type() or not (part.is_expression_type() or part.is_constant())
            for part in nodes_of(bound)
        )
        return bound if any(can_change) else plain(value(bound))

    return settled(variable.lower), settled(variable.upper)


def is_binary(variable: VarData) -> bool:
    """Whether it is 0 or 1 for good: by its domain, or by bounds that no Param can move."""
    if variable.is_binary():
        return True
    if not variable.is_integer():
        return False
    lower, upper = declared_bounds(variable)
    return is_number(lower) and is_number(upper) and bool(lower > -1 and upper < 2)


def present_bounds(variable: VarData) -> tuple[float, float]:
    """Its bounds as they are now, whether or not it is fixed."""
    lower, upper = variable.bounds
    return as_interval(lower, upper, variable.is_integer())


def as_interval(lower: Any, upper: Any, integer: bool) -> tuple[float, float]:
    """Pyomo's bounds as floats."""
    low = -math.inf if lower is None else float(lower)
    high = math.inf if upper is None else float(upper)
    if integer:
        low = low if math.isinf(low) else float(math.ceil(low - CONTINUOUS_RELATIVE))
        high = high if math.isinf(high) else float(math.floor(high + CONTINUOUS_RELATIVE))
    return low, high


def fixed_value(variable: VarData) -> float:
    """Its value, or the whole number or bound that a solver has left it a little off."""
    given = number(f"The fixed variable {variable.name}", variable.value)
    if not variable.is_continuous():
        return float(round(given)) if abs(given - round(given)) <= INTEGRALITY else given
    low, high = present_bounds(variable)
    reach = CONTINUOUS * min(high - low, 1.0) if high - low < math.inf else CONTINUOUS_RELATIVE
    return next((bound for bound in (low, high) if abs(given - bound) <= reach), given)


class Variables:
    """Numbers them in the order in which they are met.

    If `frozen`, the model is read as it stands, for one solve: Params are their values, and fixed
    variables are constants. Otherwise both stay symbolic, since the user may change either.
    With `keeps_solutions`, no value of an integer variable is dropped for not being the best.
    """

    def __init__(self, frozen: bool, keeps_solutions: bool = False) -> None:
        self.frozen, self.keeps_solutions = frozen, keeps_solutions
        self.items: list[VarData | Conjunction | Digit] = []
        self.binary: list[bool] = []
        self._numbers: dict[int | Conjunction, int] = {}

    def __len__(self) -> int:
        return len(self.items)

    def number(self, variable: VarData) -> int:
        k = self._numbers.get(id(variable))
        if k is None:
            k = self._numbers[id(variable)] = len(self.items)
            binary = is_binary(variable)
            if self.frozen and variable.fixed:
                binary = False
            elif self.frozen and not binary and variable.is_integer():
                low, high = present_bounds(variable)
                binary = low >= 0 and high <= 1
            self.items.append(variable)
            self.binary.append(binary)
        return k

    def add(self, item: Conjunction | Digit) -> int:
        self.items.append(item)
        self.binary.append(True)
        return len(self.items) - 1

    def find_conjunction(self, a: int, b: int) -> int | None:
        return self._numbers.get(Conjunction(min(a, b), max(a, b)))

    def conjunction(self, a: int, b: int) -> int:
        item = Conjunction(min(a, b), max(a, b))
        if item not in self._numbers:
            self._numbers[item] = self.add(item)
        return self._numbers[item]

    def own(self, k: int) -> VarData | None:
        """The model's variable with this number, if it is one of the model's."""
        item = self.items[k]
        return None if isinstance(item, (Conjunction, Digit)) else item

    def variable(self, k: int) -> VarData:
        """The model's variable with this number. Only binaries are ever added by us."""
        return self.items[k]

    def is_literal(self, k: int) -> bool:
        return k < 0 or self.binary[k]

    def constant(self, variable: VarData) -> float | None:
        """In a frozen model, the value of a variable that can take no other."""
        if variable.fixed:
            return fixed_value(variable)
        low, high = present_bounds(variable)
        return low if low == high else None

    def settled(self, node: Coefficient) -> Coefficient:
        """A number if it cannot change, and otherwise itself."""
        if is_number(node):
            return plain(node)
        return plain(value(node)) if self.frozen or node.is_constant() else node
