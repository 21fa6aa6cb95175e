"""The bounds of the variables in products: their own, or else those that the rows imply."""

from __future__ import annotations

import math
from typing import NamedTuple

from pyomo.core import quicksum, value

from ._polynomial import Key
from ._row import Row
from ._variables import Coefficient, Variables, is_number, present_bounds

#: A bound beyond this makes a big M, so the rows are searched for one of at most half its size.
_LARGE = 4096
#: How far a bound is passed on from row to row.
_ROUNDS = 10
LOWER, UPPER = 0, 1


class Bound(NamedTuple):
    #: Symbolic where a Param sets it.
    limit: Coefficient
    now: float
    #: The row that implies it, if it is not the variable's own.
    row: Row | None = None


_OPEN = Bound(None, -math.inf), Bound(None, math.inf)
_UNIT = Bound(0, 0.0), Bound(1, 1.0)


class Bounds:
    def __init__(self, variables: Variables, rows: list[Row]) -> None:
        self._variables, self._rows = variables, rows
        self._known: dict[int, list[Bound]] = {}
        self._searched = False

    def of(self, k: int) -> list[Bound]:
        """The lower and the upper one. An open side has no `limit`."""
        bounds = self._own(k)
        if not self._searched and max(abs(bound.now) for bound in bounds) > _LARGE:
            self._searched = True
            self._propagate()
        return bounds

    def _own(self, k: int) -> list[Bound]:
        if k not in self._known:
            variable, bounds = self._variables.variable(k), list(_OPEN)
            constant = self._variables.constant(variable) if self._variables.frozen else None
            present = present_bounds(variable) if constant is None else (constant, constant)
            for side, (limit, now) in enumerate(zip((variable.lower, variable.upper), present)):
                if math.isfinite(now):
                    moves = not self._variables.frozen and not is_number(
                        self._variables.settled(limit)
                    )
                    bounds[side] = Bound(limit if moves else now, now)
            self._known[k] = bounds
        return self._known[k]

    def _propagate(self) -> None:
        literal = self._variables.is_literal
        rows = [
            row
            for row in self._rows
            if not row.is_cut
            and all(map(is_number, row.terms.values()))  # a sign that may change tells nothing
            and any(len(key) == 1 and not literal(key[0]) for key in row.terms)
        ]
        for _ in range(_ROUNDS):
            changes = [
                self._narrow(row, sign, side)
                for row in rows
                for sign, side in ((1, row.upper), (-1, row.lower))
                if side is not None and math.isfinite(value(side))
            ]
            if not any(changes):
                break

    def of_term(self, key: Key, side: int) -> Bound:
        amounts = [k for k in key if not self._variables.is_literal(k)]
        if len(amounts) != 1:
            return _OPEN[side] if amounts else _UNIT[side]
        bound = self._own(amounts[0])[side]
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
        parts = {
            key: terms[key] * bound.now for key, bound in least.items() if key not in unbounded
        }
        total, changed = math.fsum(parts.values()), False
        moving = [key for key in parts if not is_number(least[key].limit)]
        steady = math.fsum(part for key, part in parts.items() if is_number(least[key].limit))
        for key in unbounded or terms:
            if len(key) > 1 or self._variables.is_literal(key[0]):
                continue
            c, own = terms[key], parts.get(key, 0.0)
            now = (sign * value(side) - (total - own)) / c
            bounds, which = self._own(key[0]), UPPER if c > 0 else LOWER
            old = bounds[which].now
            if abs(old) > _LARGE and (now - old) * c < 0 and abs(now) <= abs(old) / 2:
                rest = quicksum(
                    terms[other] * least[other].limit for other in moving if other != key
                )
                limit = (sign * side - rest - (steady - (0.0 if key in moving else own))) / c
                bounds[which], changed = Bound(limit, now, row), True
        return changed
