"""Put a solution into the user's own Pyomo model, so that a fault in reading it cannot pass."""

from __future__ import annotations

import math
from collections.abc import Iterator

from pyomo.common.collections import ComponentMap
from pyomo.core import Block, Constraint, Objective
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr import NumericValue

from ..data._tolerances import BOUND_NOISE, CONTINUOUS, CONTINUOUS_RELATIVE, OPTIMALITY
from . import _records
from ._evaluation import Evaluator, Magnitudes, Number
from ._variables import fixed_value


def find_flaw(
    model: BlockData, solution: ComponentMap, objective: float | None, error: float = 0.0
) -> str | None:
    """Why these values are not a solution of the model with this objective value, if they are not.

    The model is not changed. `solution` has the variables that are not fixed. `error` is the
    rounding error of `objective`, whose terms may cancel where the model's own are all 0.
    """
    for variable, number in solution.items():
        if not _is_in_domain(variable, number):
            return f"gives {variable.name} the value {number:g}, outside its bounds or domain"
    point = _Point(solution)
    for constraint in _constraints(model):
        if excess := point.violation(constraint):
            return f"violates {constraint.name} by {excess:g}"
    if objective is None:
        return None
    for part in model.component_data_objects(Objective, active=True):
        actual = point.values(part.expr)
        difference = abs(actual - objective) - OPTIMALITY * abs(actual) - error
        if not (difference <= 0 or difference <= point.tolerance(part.expr)):
            return f"has the value {actual:.10g} in {part.name}, and not {objective:.10g}"
    return None


def _constraints(model: BlockData) -> Iterator[ConstraintData]:
    """All but our own cuts, which the solution may leave without values."""
    for block in model.block_data_objects(descend_into=Block, active=True):
        is_users = _records.kind_of(block) is None
        for part in block.component_data_objects(Constraint, active=True, descend_into=False):
            if is_users or not _records.is_cut(part):
                yield part


def _is_in_domain(variable: VarData, number: float) -> bool:
    lower, upper = variable.bounds
    slack = CONTINUOUS_RELATIVE * max(abs(number), 1.0)
    if (lower is not None and number < lower - slack) or (
        upper is not None and number > upper + slack
    ):
        return False
    if variable.is_integer():
        return number == round(number)
    if variable.is_continuous():
        return True
    if not variable.domain.isfinite():
        return number in variable.domain
    return any(abs(number - allowed) <= slack for allowed in variable.domain)


class _Point:
    """A solution at which the model's own expressions are evaluated."""

    def __init__(self, solution: ComponentMap) -> None:
        self._solution = solution
        self.values = Evaluator(self._value_of)
        self._sizes = Magnitudes(self._size_of, self.values)
        self._sizes_with_errors = Magnitudes(
            lambda variable: self._size_of(variable) + self._error_of(variable), self.values
        )

    def violation(self, constraint: ConstraintData) -> float:
        """By how much it fails; or 0, if rounding and a solver's tolerance can explain that."""
        lower, body, upper = constraint.to_bounded_expression()
        activity = self.values(body)
        for side, sign in ((lower, -1), (upper, 1)):
            excess = 0 if side is None else sign * (activity - self.values(side))
            if excess <= 0:
                continue
            is_exact = isinstance(excess, int) and not self._has_continuous(body)
            if is_exact or not excess <= self.tolerance(body) + self.tolerance(side):
                return float(excess)
        return 0.0

    def tolerance(self, expression: NumericValue) -> float:
        size = self._sizes(expression)
        return BOUND_NOISE * size + (self._sizes_with_errors(expression) - size)

    def _has_continuous(self, expression: NumericValue) -> bool:
        return self._sizes_with_errors(expression) > self._sizes(expression)

    def _value_of(self, variable: VarData) -> Number:
        """A variable that was never read is in a term that is 0 anyway."""
        number = fixed_value(variable) if variable.fixed else self._solution.get(variable, 0.0)
        return int(number) if variable.is_integer() and number == round(number) else number

    def _size_of(self, variable: VarData) -> float:
        return abs(float(self._value_of(variable)))

    def _error_of(self, variable: VarData) -> float:
        """Twice what `Program.violated` allows a continuous value."""
        if variable.is_integer():
            return 0.0
        extent = max(math.inf if bound is None else abs(bound) for bound in variable.bounds)
        size = self._size_of(variable)
        return 2 * (CONTINUOUS * min(extent, 1.0) + CONTINUOUS_RELATIVE * size)
