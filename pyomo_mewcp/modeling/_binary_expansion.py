"""The binary expansion of a variable that takes few values."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property
from itertools import pairwise

from ..data._tolerances import CONTINUOUS_RELATIVE, MOST_VALUES
from ..runtime._deadline import checkpoint
from ._bounds import Bounds
from ._polynomial import Key, Refused, Terms, put
from ._row import Row
from ._variables import Coefficient, Digit, Variables, is_number, present_bounds
from ._walking import Call, run

#: Where a Param sets a bound, the expansion covers at least this many values, and at least four
#: times the present range.
_ROOM = 256


class BinaryExpansion:
    """Writes variables as polynomials in binaries, and keeps the constraints that define them."""

    def __init__(
        self,
        variables: Variables,
        bounds: Bounds,
        rows: list[Row],
        objective: Terms,
        curved: set[int],
    ) -> None:
        self._variables, self._bounds, self._rows = variables, bounds, rows
        self._objective, self._curved = objective, curved
        self._expansions: dict[int, Terms | None] = {}
        #: For each variable with digits, the constraints that define them.
        self.definitions: dict[int, list[Row]] = {}
        #: How far the digits reach, for each integer with a bound that a Param can move.
        self.ranges: dict[int, tuple[int, int]] = {}

    def of(self, k: int) -> Terms | None:
        """The variable as a polynomial in literals, if it has such a form."""
        return self._expansions[k] if k in self._expansions else run(self._expand(k))

    def _expand(self, k: int) -> Call:
        if k not in self._expansions:
            self._expansions[k] = None  # equalities may define variables by each other in a cycle
            variable, frozen = self._variables.variable(k), self._variables.frozen
            if not variable.is_integer() and not variable.is_continuous():
                terms = self._by_domain(k)
            else:
                terms = (self._by_ends(k) if frozen else None) or self._by_range(k)
                if terms is None and frozen:
                    terms = yield self._by_name(k)
            self._expansions[k] = terms
        return self._expansions[k]

    def _digits(self, k: int, least: Coefficient, weights: list[float], one: bool = False) -> Terms:
        """With `one`, at most one digit is 1."""
        digits = [self._variables.add(Digit(k, position)) for position in range(len(weights))]
        terms: Terms = {(digit,): weight for digit, weight in zip(digits, weights)}
        equation = {(k,): 1} | {key: -weight for key, weight in terms.items()}
        self.definitions[k] = [Row(None, equation, least, least)]
        if one:
            self.definitions[k].append(Row(None, dict.fromkeys(terms, 1), None, 1))
        return terms if is_number(least) and not least else terms | {(): least}

    def _by_range(self, k: int) -> Terms | None:
        if not self._variables.variable(k).is_integer():
            return None
        lower, upper = self._bounds.of(k)
        if upper.now - lower.now >= MOST_VALUES:
            return None
        least, most = (
            math.ceil(lower.now - CONTINUOUS_RELATIVE),
            math.floor(upper.now + CONTINUOUS_RELATIVE),
        )
        falls, rises = not is_number(lower.limit), not is_number(upper.limit)
        if falls or rises:  # leave room on each side that a Param can move
            values = min(max(_ROOM, 4 << (most - least).bit_length()), MOST_VALUES)
            least -= (values - 1 - most + least) * falls // (1 + rises)
            most = least + values - 1 if rises else most
            self.ranges[k] = least, most
        return self._digits(k, least, [2**p for p in range(max(most - least, 1).bit_length())])

    def _by_domain(self, k: int) -> Terms | None:
        """A finite domain with gaps."""
        variable = self._variables.variable(k)
        low, high = present_bounds(variable) if self._variables.frozen else (-math.inf, math.inf)
        domain = variable.domain
        if not domain.isfinite() or len(domain) > MOST_VALUES:
            return None
        values = sorted(float(v) for v in domain)
        values = [v for v in values if low <= v <= high] or values[:1]
        steps = {b - a for a, b in pairwise(values)}
        if len(steps) == 1 and len(values) & (len(values) - 1) == 0:
            return self._digits(
                k, values[0], [2**p * min(steps) for p in range(len(values).bit_length() - 1)]
            )
        return self._digits(k, values[0], [v - values[0] for v in values[1:]], one=True)

    def _by_ends(self, k: int) -> Terms | None:
        """An unconstrained variable in which the objective is linear takes one of its bounds."""
        if k in self._squared or k in self._curved:
            return None
        if self._variables.keeps_solutions and self._variables.variable(k).is_integer():
            return None
        low, high = present_bounds(self._variables.variable(k))
        for row in self._rows_of[k]:
            if set(row.terms) != {(k,)} or self._variables.variable(k).is_integer():
                return None
            ends = sorted(side / row.terms[k,] for side in row.sides())
            low, high = max(low, ends[0]), min(high, ends[1])
        # Start from the bound of smaller size, whose precision would be lost beside the other.
        near, far = sorted((low, high), key=abs)
        return self._digits(k, near, [far - near]) if math.isfinite(high - low) else None

    def _by_name(self, k: int) -> Call:
        """A variable that an equality defines by binaries, or by other such variables."""
        for row in self._rows_of[k]:
            checkpoint()
            if row.lower is None or row.lower != row.upper or (k,) not in row.terms:
                continue
            terms: Terms = {(): row.lower / row.terms[k,]}
            for key, c in row.terms.items():
                meaning = {} if key == (k,) else (yield self._meaning(key))
                if meaning is None:
                    break
                for part, weight in meaning.items():
                    put(terms, part, -c * weight / row.terms[k,])
            else:
                return terms
        return None

    def _meaning(self, key: Key) -> Call:
        if all(map(self._variables.is_literal, key)):
            return {key: 1}
        if len(key) > 1:
            return None
        constant = self._variables.constant(self._variables.variable(key[0]))
        return (yield self._expand(key[0])) if constant is None else {(): constant}

    @cached_property
    def _rows_of(self) -> defaultdict[int, list[Row]]:
        rows: defaultdict[int, list[Row]] = defaultdict(list)
        for row in self._rows:
            for k in {k for key in row.terms for k in key if not self._variables.is_literal(k)}:
                rows[k].append(row)
        return rows

    @cached_property
    def _squared(self) -> set[int]:
        return {a for key in self._objective for a, b in pairwise(key) if a == b}

    def refusal(self, nonbinaries: list[int]) -> Refused:
        """Why these factors, none of which has a binary expansion, cannot be multiplied."""
        for k in nonbinaries:
            variable = self._variables.variable(k)
            if not variable.is_continuous():
                return Refused(
                    f"{variable.name} can take more than {MOST_VALUES:,} values; give it narrower "
                    "bounds, both a lower and an upper one"
                )
        names = list(dict.fromkeys(self._variables.variable(k).name for k in nonbinaries))
        if len(names) > 1:
            cause = f"{names[0]} and {names[1]} are both continuous; make one"
        else:
            cause = f"{names[0]} is continuous, and multiplies itself; make it"
        if self._variables.frozen:
            other = "use a solver for nonconvex models, since the quadratic terms are not convex"
        else:
            other = "leave it to SolverFactory('mewcp'), which takes convex quadratic terms"
        return Refused(f"{cause} an integer with bounds, or {other}")
