"""The bounds of the variables in products: their own, or else those that the constraints imply."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from pyomo.core import quicksum, value

from ..data._tolerances import EXACT, INFINITE, ROUNDING
from ..runtime._deadline import timed
from ._polynomial import Key
from ._row import Row
from ._variables import Coefficient, Variables, declared_bounds, is_number, present_bounds

#: A bound beyond this size makes a big M, so the constraints are searched for one of at most half
#: its size.
_LARGE = 4096
#: The most rounds of bound propagation.
_ROUNDS = 10
LOWER, UPPER = 0, 1


class VariableBound(NamedTuple):
    """One bound of a variable: as the user wrote it, and its present value."""

    #: Symbolic where a Param sets it.
    limit: Coefficient
    now: float
    #: The constraint that implies it, if it is not the variable's own.
    row: Row | None = None


_OPEN = VariableBound(None, -math.inf), VariableBound(None, math.inf)
_UNIT = VariableBound(0, 0.0), VariableBound(1, 1.0)


class Bounds:
    """Finds the variables' bounds, by propagation where one is missing or large."""

    def __init__(self, variables: Variables, rows: list[Row]) -> None:
        self._variables, self._rows = variables, rows
        self._known: dict[int, list[VariableBound]] = {}
        self._searched = False
        #: A transformed model goes to other solvers, which treat a bound of 1e20 as infinite.
        self._largest = math.inf if variables.frozen else INFINITE

    def of(self, k: int) -> list[VariableBound]:
        """The lower and the upper one. An open side has no `limit`."""
        bounds = self._own(k)
        if not self._searched and max(abs(bound.now) for bound in bounds) > _LARGE:
            self._searched = True
            self._propagate()
        return bounds

    def _own(self, k: int) -> list[VariableBound]:
        if k not in self._known:
            variable, bounds = self._variables.variable(k), list(_OPEN)
            constant = self._variables.constant(variable) if self._variables.frozen else None
            present = present_bounds(variable) if constant is None else (constant, constant)
            for side, (limit, now) in enumerate(zip(declared_bounds(variable), present)):
                if abs(now) < self._largest:
                    moves = not self._variables.frozen and not is_number(
                        self._variables.settled(limit)
                    )
                    bounds[side] = VariableBound(limit if moves else now, now)
            self._known[k] = bounds
        return self._known[k]

    def _propagate(self) -> None:
        literal = self._variables.is_literal
        rows = [
            row
            for row in self._rows
            if not row.is_cut
            and all(map(is_number, row.terms.values()))  # a sign that may change tells nothing
            and all(map(math.isfinite, row.terms.values()))  # they are refused later
            and any(len(key) == 1 and not literal(key[0]) for key in row.terms)
        ]
        for _ in range(_ROUNDS):
            changes = [
                self._narrow(row, sign, side)
                for row in timed(rows)
                for sign, side in ((1, row.upper), (-1, row.lower))
                if side is not None and math.isfinite(value(side))
            ]
            if not any(changes):
                break

    def of_term(self, key: Key, side: int) -> VariableBound:
        nonbinaries = [k for k in key if not self._variables.is_literal(k)]
        if len(nonbinaries) != 1:
            return _OPEN[side] if nonbinaries else _UNIT[side]
        bound = self._own(nonbinaries[0])[side]
        if len(key) == 1:
            return bound
        if bound.limit is None or not is_number(bound.limit):
            return _OPEN[side]
        return (
            bound if (bound.now > 0) == (side == UPPER) else _UNIT[LOWER]
        )  # it may be switched off

    def _narrow(self, row: Row, sign: int, side: Coefficient) -> bool:
        """Bound each variable of `sign * terms <= sign * side` by the least that the rest add."""
        terms = {key: sign * c for key, c in row.terms.items() if c}
        least = {key: self.of_term(key, LOWER if c > 0 else UPPER) for key, c in terms.items()}
        unbounded = [key for key, bound in least.items() if bound.limit is None]
        if len(unbounded) > 1:
            return False
        wide = [key for key in unbounded or terms if self._is_wide(key, terms[key])]
        if not wide:
            return False
        # The sums are exact fractions, since a variable's own part is taken out of them again. In
        # floats, a part of 1e9 or 1e18 would take the digits of the others with it.
        parts = {
            key: Fraction(terms[key]) * Fraction(bound.now)
            for key, bound in least.items()
            if bound.limit is not None
        }
        moving = [key for key in parts if not is_number(least[key].limit)]
        total = sum(parts.values(), Fraction(0))
        steady = total - sum(parts[key] for key in moving)
        present = sign * float(value(side))
        inexact = sum(map(_inexact_size, [*parts.values(), Fraction(present)]), Fraction(0))
        changed = False
        for key in wide:
            c, own = terms[key], parts.get(key, Fraction(0))
            # The user's 7.7 + 0.3 is 8, though the sum of the two floats may fall short of it.
            error = ROUNDING * (float(inexact - _inexact_size(own)) + row.moved)
            now = (float(Fraction(present) - (total - own)) + error) / c
            bounds, which = self._own(key[0]), UPPER if c > 0 else LOWER
            old = bounds[which].now
            if (now - old) * c < 0 and abs(now) <= abs(old) / 2 and abs(now) < self._largest:
                rest = quicksum(terms[k] * least[k].limit for k in moving if k != key)
                others = steady if key in moving else steady - own
                limit = (sign * side - rest - float(others) + error) / c
                bounds[which], changed = (
                    VariableBound(now if is_number(limit) else limit, now, row),
                    True,
                )
        return changed

    def _is_wide(self, key: Key, coefficient: float) -> bool:
        """Whether it is a variable with a large bound on the side that can be narrowed."""
        if len(key) > 1 or self._variables.is_literal(key[0]):
            return False
        return abs(self._own(key[0])[UPPER if coefficient > 0 else LOWER].now) > _LARGE


def _inexact_size(number: Fraction) -> Fraction:
    """Its size if it may carry the rounding error of the user's data, and otherwise 0."""
    return Fraction(0) if number.denominator == 1 and abs(number) < EXACT else abs(number)
