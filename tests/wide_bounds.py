"""Random models whose variables have wide or infinite bounds, which their constraints narrow.

Each such variable lies between two linear functions of the binaries, or differs from the variable
before it by that much. All numbers are tenths, so enumeration in fractions gives the exact optimum.
"""

import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo

WIDE = (1e6, 1e8, 1e9, 2**31 - 1, 1e12, 1e15, 1e18, 9e19, 1e20, 1e30, math.inf, None)


class Wide:
    """One variable. Its `floor` and `ceiling` are a constant and a coefficient for each binary."""

    def __init__(self, random, n, before):
        self.integer = bool(random.random() < 0.45)
        self.follows = before is not None and random.random() < 0.5
        if self.follows and self.integer:
            self.integer = before.integer
        slopes = random.integers(-12, 13, (2, n)) * (random.random((2, n)) < 0.5)
        self.floor = np.append(random.integers(-40, 10), slopes[0])
        self.ceiling = np.append(self.floor[0] + random.integers(0, 45), slopes[1])
        if random.random() < 0.15 and not self.integer:
            self.ceiling = self.floor
        self.gain = random.integers(-30, 31)
        #: It is multiplied by each binary with these coefficients, and by itself with that one.
        self.switched = random.integers(-30, 31, n) * (random.random(n) < 0.4)
        self.switched *= random.random() < 0.7
        self.square = random.integers(-10, 11) * (self.integer and random.random() < 0.5)
        lower, upper = (WIDE[k] for k in random.integers(len(WIDE), size=2))
        lower = upper if random.random() < 0.5 else lower
        self.bounds = None if lower is None else -lower, upper
        #: Both sides of its constraints are multiplied by this.
        self.factor = float(random.choice([1, 1, 3, 0.1, 1000]))

    def candidates(self, x, start):
        """The values among which the best is: all whole ones, or the two ends."""
        low, high = (
            start + Fraction(int(side @ (1, *x)), 10) for side in (self.floor, self.ceiling)
        )
        if self.integer:
            return range(math.ceil(low), math.floor(high) + 1)
        return (low, high) if low <= high else ()

    def worth(self, x, t):
        return (int(self.gain + self.switched @ x) * t + int(self.square) * t * t) / Fraction(10)


class WideCase:
    def __init__(self, seed):
        self.random = random = np.random.default_rng([seed, 1])
        self.n = n = int(random.integers(1, 6))
        self.wide = []
        for _ in range(random.integers(1, 4)):
            self.wide.append(Wide(random, n, self.wide[-1] if self.wide else None))
        self.pairs = {pair: int(random.integers(-9, 10)) for pair in combinations(range(n), 2)}
        self.linear = random.integers(-9, 10, n)
        self.most = int(random.integers(1, n + 1))
        self.sign = int(random.choice([1, -1]))

    def optimum(self):
        """In the model's own sense, or None if it is infeasible."""
        values = [
            int(self.linear @ x) + sum(c * x[i] * x[j] for (i, j), c in self.pairs.items()) + rest
            for x in product((0, 1), repeat=self.n)
            if sum(x) <= self.most
            for rest in self._completions(x, 0, 0)
        ]
        return self.sign * float(max(values)) if values else None

    def _completions(self, x, k, before):
        if k == len(self.wide):
            yield 0
            return
        variable = self.wide[k]
        for t in variable.candidates(x, before if variable.follows else 0):
            best = max(self._completions(x, k + 1, t), default=None)
            if best is not None:
                yield variable.worth(x, t) + best

    def model(self):
        m, random = pyo.ConcreteModel(), self.random
        m.x, m.t = pyo.Var(range(self.n), domain=pyo.Binary), pyo.Var(range(len(self.wide)))
        m.rows, x = pyo.ConstraintList(), list(m.x.values())
        m.limits = pyo.Param(range(len(self.wide)), mutable=True, initialize=0)
        m.rows.add(sum(x) <= self.most)
        total = self.linear @ x + sum(c * x[i] * x[j] for (i, j), c in self.pairs.items())
        for k, variable in enumerate(self.wide):
            t, (lower, upper) = m.t[k], variable.bounds
            if upper is not None and random.random() < 0.2:
                m.limits[k], upper = upper, m.limits[k]
            t.domain, t.bounds = pyo.Integers if variable.integer else pyo.Reals, (lower, upper)
            step = variable.factor * (t - m.t[k - 1] if variable.follows else t)
            floor, ceiling = (
                variable.factor * (side[0] / 10 + (side[1:] / 10) @ x)
                for side in (variable.floor, variable.ceiling)
            )
            if variable.floor is variable.ceiling:
                m.rows.add(step == floor)
            else:
                m.rows.add(step <= ceiling)
                m.rows.add(floor - step <= 0)
            total += variable.gain / 10 * t
            total += sum(c / 10 * t * x[i] for i, c in enumerate(variable.switched) if c)
            if variable.square:
                total += variable.square / 10 * t**2
        m.obj = pyo.Objective(expr=self.sign * total, sense=-self.sign)
        return m
