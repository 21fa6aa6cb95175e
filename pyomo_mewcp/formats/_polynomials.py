"""A problem from polynomials in binary variables and their complements.

A product of more than two literals is shortened with new binaries, each of which three constraints
tie to the product of two literals.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data._convex import OBJECTIVE
from ..data._data import finite_array
from ..data._exact import warn_if_rounded
from ..data._sharing import Key, Sharing
from ..data._tolerances import EXACT
from ..problem import Problem
from ._quadratic import QuadraticProblem, QuadraticTerms

#: Each coefficient by the literals that it multiplies. Whole numbers are Python's integers.
Polynomial = dict[Key, float]


class Constraint(NamedTuple):
    terms: Polynomial
    lower: float
    upper: float


def problem_of(
    names: Sequence[str], objective: Polynomial, maximize: bool, constraints: list[Constraint]
) -> Problem:
    shortener = _Shortener(len(names), [objective, *(row.terms for row in constraints)])
    objective = shortener.shortened(objective, 2)
    rows = [shortener.shortened_constraint(row) for row in constraints]
    links = [shortener.shortened_constraint(link) for link in shortener.links()]
    if links or any(len(key) == 2 for row in rows for key in row.terms):
        return _with_any_constraints(names, shortener.count, objective, maximize, rows, links)
    problem = Problem(
        {(names[key[0]], names[key[1]]): c for key, c in objective.items() if len(key) == 2},
        node_weights={names[key[0]]: c for key, c in objective.items() if len(key) == 1},
        nodes=names,
        maximize=maximize,
        constant=objective.get((), 0.0),
    )
    return problem._with_written_rows([(_linear(row.terms), row.lower, row.upper) for row in rows])


class _Shortener:
    """Rewrites polynomials with no complement and no long product, and keeps the new binaries."""

    def __init__(self, count: int, polynomials: list[Polynomial]) -> None:
        #: The number of variables, the new ones included.
        self.count = count
        self._conjunctions: dict[tuple[int, int], int] = {}
        keys = dict.fromkeys(key for terms in polynomials for key in terms)
        self._sharing = Sharing(self)
        self._sharing.plan(keys, {key for key in keys if len(key) == 2})

    def find_conjunction(self, a: int, b: int) -> int | None:
        return self._conjunctions.get((min(a, b), max(a, b)))

    def conjunction(self, a: int, b: int) -> int:
        if (k := self.find_conjunction(a, b)) is None:
            k = self._conjunctions[min(a, b), max(a, b)] = self.count
            self.count += 1
        return k

    def shortened(self, terms: Polynomial, length: int) -> Polynomial:
        """With at most `length` factors in a term."""
        found: Polynomial = defaultdict(int)
        for key, coefficient in terms.items():
            parts: list[tuple[Key, float]] = [((), coefficient)]
            for literal in self._sharing.shortened(key, length):
                times = [(tuple(sorted({*part, max(literal, ~literal)})), c) for part, c in parts]
                parts = times if literal >= 0 else parts + [(part, -c) for part, c in times]
            for part, c in parts:
                found[part] += c
        return found

    def shortened_constraint(self, constraint: Constraint) -> Constraint:
        """One with very large numbers becomes linear, so that it can be checked in integers."""
        terms = self.shortened(constraint.terms, 2)
        if sum(map(abs, terms.values())) >= EXACT:
            terms = self.shortened(terms, 1)
        constant = terms.pop((), 0)
        return Constraint(terms, constraint.lower - constant, constraint.upper - constant)

    def links(self) -> list[Constraint]:
        """u <= a,  u <= b,  a + b - u <= 1."""
        found = []
        for (a, b), u in self._conjunctions.items():
            found += [Constraint({(u,): 1, (k,): -1}, -np.inf, 0) for k in (a, b)]
            found.append(Constraint({(a,): 1, (b,): 1, (u,): -1}, -np.inf, 1))
        return found


def _linear(terms: Polynomial) -> dict[int, float]:
    return {key[0]: c for key, c in terms.items() if len(key) == 1}


def _with_any_constraints(
    names: Sequence[str],
    count: int,
    objective: Polynomial,
    maximize: bool,
    rows: list[Constraint],
    links: list[Constraint],
) -> QuadraticProblem:
    owners = [(OBJECTIVE, objective), *enumerate(row.terms for row in rows)]
    pairs = [(r, key, c) for r, terms in owners for key, c in terms.items() if len(key) == 2 and c]
    owner, first, second = np.array([(r, *key) for r, key, _ in pairs], dtype=int).reshape(-1, 3).T
    coefficients = finite_array("The products", [c for _, _, c in pairs])
    warn_if_rounded("The objective", objective.values())
    cost, linear = np.zeros(count), _linear(objective)
    cost[list(linear)] = finite_array("The objective", list(linear.values()))
    problem = QuadraticProblem(
        names=names,
        low=np.zeros(count),
        high=np.ones(count),
        integer=np.ones(count, dtype=bool),
        cost=cost,
        constant=float(objective.get((), 0.0)),
        maximize=maximize,
        row_names=[f"constraint {r + 1}" for r in range(len(rows))],
        rows=sparse.csr_array((0, count)),
        lower=np.zeros(0),
        upper=np.zeros(0),
        terms=QuadraticTerms(owner, first, second, coefficients),
    )
    written = [(_linear(row.terms), row.lower, row.upper) for row in rows + links]
    return problem._with_written_rows(written)
