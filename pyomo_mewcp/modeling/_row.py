"""A constraint, once its body has been expanded."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyomo.core import value
from pyomo.core.base.constraint import ConstraintData

from ..data._convex import ConvexForm
from ..runtime._text import InputError
from ._polynomial import Terms
from ._variables import Coefficient, is_number


@dataclass(slots=True)
class Row:
    """`lower <= terms <= upper`, where an open side is None. The constant is in the sides."""

    #: None for a constraint that defines a binary of ours.
    constraint: ConstraintData | None
    terms: Terms
    lower: Coefficient | None
    upper: Coefficient | None
    #: A cut from an earlier transformation, which says nothing new.
    is_cut: bool = False
    #: The size of the fractions that have moved into the sides, whose rounding error stays.
    moved: float = 0.0
    #: A convex form that is added to its terms.
    form: ConvexForm | None = None

    @property
    def name(self) -> str:
        return "a definition" if self.constraint is None else self.constraint.name

    @property
    def is_equality(self) -> bool:
        if is_number(self.lower) and is_number(self.upper):
            return bool(self.lower == self.upper)
        return self.constraint is not None and self.constraint.equality

    @property
    def direction(self) -> int:
        """1 if it has only an upper side, -1 if it has only a lower one, and otherwise 0."""
        return (self.upper is not None) - (self.lower is not None)

    def move_constant(self) -> None:
        shift = self.terms.pop((), 0)
        if is_number(shift) and not shift:
            return
        for side in (self.lower, self.upper):
            if (
                side is not None
                and is_number(shift)
                and is_number(side)
                and (shift % 1 or side % 1)
            ):
                self.moved = max(self.moved, abs(shift))
        self.lower, self.upper = (s if s is None else s - shift for s in (self.lower, self.upper))

    def sides(self) -> tuple[float, float]:
        """The present values of the two sides."""
        lower = -math.inf if self.lower is None else float(value(self.lower))
        upper = math.inf if self.upper is None else float(value(self.upper))
        if math.isnan(lower) or math.isnan(upper):
            raise InputError(f"A side of {self.name} is NaN; give a finite number.")
        return lower, upper

    def is_mutable(self) -> bool:
        parts = (self.lower, self.upper, *self.terms.values())
        return not all(part is None or is_number(part) for part in parts)
