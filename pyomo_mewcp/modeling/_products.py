"""Rewrite monomials, exactly, until each is a variable or a binary times one other variable.

Integers are replaced by their binary expansions, and a product of three or more binaries becomes a
chain of pairs. Complements are multiplied out last, once only pairs are left.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

from pyomo.core import value

from ..data._sharing import Sharing
from ..runtime._deadline import timed
from ._binary_expansion import BinaryExpansion
from ._bounds import Bounds
from ._polynomial import Expander, Key, Refused, Terms, is_zero, put
from ._row import Row
from ._variables import Coefficient, Conjunction, Variables

#: The widest range at which an integer that multiplies only binaries gets a binary expansion.
_FEW_VALUES = 16


class ExactProducts:
    """Reduces the monomials of one model, and keeps the binaries that this adds."""

    def __init__(
        self, variables: Variables, rows: list[Row], objective: Terms, curved: set[int]
    ) -> None:
        """The constraints imply bounds. Neither they nor the objective may change afterwards.

        The `curved` variables are also in convex forms, which those terms lack.
        """
        self._variables, self._expander = variables, Expander(variables)
        self.bounds = Bounds(variables, rows)
        self.expansion = BinaryExpansion(variables, self.bounds, rows, objective, curved)
        self._sharing = Sharing(variables)

    def is_reduced(self, key: Key) -> bool:
        if len(key) == 2:
            return key[0] >= 0 and self._variables.binary[key[0]] and self._variables.binary[key[1]]
        return len(key) < 2 and (not key or key[0] >= 0)

    def plan(self, polynomials: Iterable[Terms]) -> None:
        """Look at all that will be reduced, to find the parts that products have in common."""
        long: dict[Key, None] = {}
        present: set[Key] = set()
        for terms in polynomials:
            for whole in timed(terms):
                keys: Iterable[Key] = (whole,)
                if not all(map(self._variables.is_literal, whole)):
                    keys = ()
                    with suppress(Refused):
                        keys = self._with_one_nonbinary(whole, 1)
                for key in keys:
                    literals = tuple(filter(self._variables.is_literal, key))
                    if len(literals) > 2:
                        long[literals] = None
                    elif len(literals) == 2:
                        present.add(literals)
        self._sharing.plan(long, present)

    def reduce(self, terms: Terms) -> tuple[Terms, list[tuple[Key, Coefficient, str]]]:
        """The terms that could be reduced; and the others, each with the reason."""
        if all(map(self.is_reduced, terms)):
            return terms, []
        reduced: Terms = {}
        refused = []
        for whole, coefficient in timed(terms.items()):
            if self.is_reduced(whole):
                put(reduced, whole, coefficient)
            elif not is_zero(coefficient):
                try:
                    for key, c in self._with_one_nonbinary(whole, coefficient).items():
                        self._put_pair(reduced, key, c)
                except Refused as reason:
                    refused.append((whole, coefficient, str(reason)))
        return reduced, refused

    def _with_one_nonbinary(self, key: Key, coefficient: Coefficient) -> Terms:
        """The monomial as a sum in which no term has more than one factor that is not binary."""
        variables = self._variables
        literals = [k for k in key if variables.is_literal(k)]
        nonbinaries = [k for k in key if not variables.is_literal(k)]
        for k in sorted(nonbinaries, key=self._is_bounded) if len(key) > 1 else ():
            if (constant := self._constant(k, literals, nonbinaries)) is not None:
                nonbinaries.remove(k)
                coefficient = coefficient * constant
        if is_zero(coefficient):
            return {}
        kept = nonbinaries
        if len(nonbinaries) > 1 or (literals and nonbinaries and variables.frozen):
            kept = [k for k in nonbinaries if not self._is_expanded(k, alone=len(nonbinaries) == 1)]
        if len(kept) > 1:
            raise self.expansion.refusal(kept)
        if kept and len(literals) + len(nonbinaries) > 1:
            self._require_bounds(kept[0])
        terms = {tuple(sorted(literals + kept)): coefficient}
        for k in nonbinaries:
            if k not in kept:
                terms = self._expander.times(terms, self.expansion.of(k) or {})
        return terms

    def _is_expanded(self, k: int, alone: bool) -> bool:
        """Whether it gets a binary expansion. An integer `alone` must have few values."""
        variable = self._variables.variable(k)
        if alone and variable.is_integer():
            lower, upper = self.bounds.of(k)
            if _FEW_VALUES < upper.now - lower.now < float("inf"):
                return False
        return self.expansion.of(k) is not None

    def _constant(self, k: int, literals: list[int], nonbinaries: list[int]) -> Coefficient | None:
        """The factor as a part of the coefficient, if it is fixed and is better taken so."""
        variable = self._variables.variable(k)
        if self._variables.frozen:
            return self._variables.constant(variable)
        if not variable.fixed or len(literals) + len(nonbinaries) < 2:
            return None
        lower, upper = self.bounds.of(k)
        inside = variable.value is None or lower.now <= value(variable) <= upper.now
        exact = len(nonbinaries) == 1 or sum(self.expansion.of(j) is None for j in nonbinaries) < 2
        if exact and inside and self._is_bounded(k):
            return None  # it can be linearised in full, so the user may free it
        return variable

    def _is_bounded(self, k: int) -> bool:
        return all(bound.limit is not None for bound in self.bounds.of(k))

    def _require_bounds(self, k: int) -> None:
        for bound, side, setter in zip(self.bounds.of(k), ("lower", "upper"), ("setlb", "setub")):
            if bound.limit is None:
                name = self._variables.variable(k).name
                raise Refused(
                    f"{name} has no {side} bound, and no constraint implies one; give it one, "
                    f"as with {name}.{setter}(...)"
                )

    def _put_pair(self, reduced: Terms, key: Key, coefficient: Coefficient) -> None:
        literals = tuple(filter(self._variables.is_literal, key))
        nonbinary = tuple(k for k in key if k not in literals) if len(literals) < len(key) else ()
        terms: Terms = {nonbinary: coefficient}
        for k in self._sharing.shortened(literals, 2 - len(nonbinary)):
            terms = self._expander.times(terms, {(k,): 1} if k >= 0 else {(): 1, (~k,): -1})
        for part, c in terms.items():
            put(reduced, part, c)

    def definitions(self) -> list[Row]:
        """The constraints that define the binaries which were added."""
        rows = [row for own in self.expansion.definitions.values() for row in own]
        for k, item in timed(enumerate(self._variables.items)):
            if isinstance(item, Conjunction):
                rows += _links(k, item.first, item.second)
        return rows


def _links(k: int, a: int, b: int) -> list[Row]:
    """u <= a,  u <= b,  a + b - u <= 1."""

    def row(weights: dict[int, int], side: int) -> Row:
        terms: Terms = {(max(j, ~j),): w if j >= 0 else -w for j, w in weights.items()}
        return Row(None, terms, None, side - sum(w for j, w in weights.items() if j < 0))

    if a == ~b:
        return [row({k: 1}, 0)]
    if a == b:
        return [row({k: 1, a: -1}, 0), row({k: -1, a: 1}, 0)]
    return [row({k: 1, a: -1}, 0), row({k: 1, b: -1}, 0), row({k: -1, a: 1, b: 1}, 1)]
