"""Random models with convex terms, and their optima by enumeration and SciPy's SLSQP.

A case is drawn in units in which all numbers are near 1. Its model has other units.
"""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import minimize

KINDS = ("mixed", "switches", "integer", "switches", "continuous", "binary", "mixed")
STYLES = ("power", "product", "weighted product", "expression", "variable", "matrix")
#: An integer with no bounds, or very wide ones, is enumerated this far from 0.
WINDOW = 4


@dataclass
class Function:
    """`weights @ (lines @ y + offsets) ** 2 + linear @ y`, plus products with a binary factor."""

    lines: np.ndarray
    offsets: np.ndarray
    weights: np.ndarray
    linear: np.ndarray
    products: list = field(default_factory=list)

    def __call__(self, y):
        products = sum(c * y[i] * y[j] for i, j, c in self.products)
        return self.weights @ (self.lines @ y + self.offsets) ** 2 + self.linear @ y + products

    def gradient(self, y):
        slopes = 2 * (self.weights * (self.lines @ y + self.offsets)) @ self.lines + self.linear
        for i, j, c in self.products:
            slopes[i] += c * y[j]
            slopes[j] += c * y[i]
        return slopes


class ConvexCase:
    """Minimise `objective` subject to `rows`, and to `function <= side` for each of `limits`."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng([seed, 41])
        self.kind = KINDS[seed % len(KINDS)]
        self._draw_variables()
        self.rows, self.limits = [], []
        self._draw_switches()
        self.objective = self._function(is_objective=True)
        for _ in range(random.integers(3)):
            self._draw_row()
        for _ in range(random.choice([0, 0, 0, 1, 1, 2])):
            limit = self._function()
            side = limit(self.point) + random.choice([0.3, 1, 4, 4, -2.1]) + 0.0137
            self.limits.append((limit, round(float(side), 5)))
        #: Whether one more variable improves the objective without end.
        self.has_ray = self.kind != "binary" and self.chance(0.04)
        self.sign = self.pick(1, -1)
        self.scale = 10.0 ** self.pick(0, 0, 0, -6, -3, 3, 6)
        self.constant = self.scale * self.pick(0, 0, 0, 3.5, -1e3, 1e6)
        self.units = np.where(self.integer, 1.0, 10.0 ** self.pick(0, 0, 0, 0, -3, -1, 2, 4, 6))
        self.shift = np.where(self.integer & ~self.binary, self.pick(0, 0, 0, 0, 50, -3000), 0)

    def chance(self, probability):
        return bool(self.random.random() < probability)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def _draw_variables(self):
        random = self.random
        binaries, integers, reals = {
            "mixed": (random.integers(3), random.integers(2), random.integers(1, 4)),
            "switches": (random.integers(2, 5), 0, random.integers(2, 6)),
            "integer": (random.integers(2), random.integers(1, 4), 0),
            "continuous": (0, 0, random.integers(1, 6)),
            "binary": (random.integers(4, 9), 0, 0),
        }[self.kind]
        self.n = n = binaries + integers + reals
        self.binary, self.integer = np.arange(n) < binaries, np.arange(n) < binaries + integers
        self.low, self.high, self.point = np.zeros(n), np.ones(n), np.zeros(n)
        for j in range(n):
            if not self.binary[j]:
                wide = self.pick(math.inf, math.inf, math.inf, 1e4)
                ends = (-2, 2), (0, 3), (1, 3), (-wide, wide), (-wide, wide), (0, wide), (-wide, 1)
                self.low[j], self.high[j] = self.pick(*ends)
            level = random.uniform(max(self.low[j], -2), min(self.high[j], 2))
            self.point[j] = round(level, 0 if self.integer[j] else 2)
        self.fixed = random.random(n) < 0.06
        self.fixed[-1] = False

    def _draw_switches(self):
        for j in np.flatnonzero(~self.integer) if self.kind == "switches" else ():
            if self.fixed[j] or self.chance(0.15):
                continue
            z, big = self.random.integers(self.binary.sum()), self.pick(2, 2, 3, 100, 1e4)
            least = self.pick(0, 0, 0.4, -big, -1)
            self.low[j] = self.pick(min(least, 0), -math.inf)
            self.high[j] = self.pick(big, math.inf)
            own, switch = np.eye(self.n)[[j, z]]
            self.rows.append((own - big * switch, -math.inf, 0))
            if least or self.low[j]:
                self.rows.append((own - least * switch, 0, math.inf))
            self.point[j] = self.point[z] * round(self.random.uniform(max(least, -2), 2), 2)
        if self.kind in ("switches", "binary") and self.chance(0.6):
            count = self.point @ self.binary
            self.rows.append((1.0 * self.binary, self.pick(-math.inf, count), count))

    def _numbers(self, *shape):
        numbers = self.random.normal(size=shape)
        return np.rint(2 * numbers) if self.chance(0.4) else numbers.round(2)

    def _function(self, is_objective=False):
        random, n = self.random, self.n
        count = random.integers(1, n + 3)
        lines = self._numbers(count, n) * (random.random((count, n)) < self.pick(0.5, 1, 1))
        if self.chance(0.2):
            lines = np.diag(self._numbers(n))
        if self.kind == "binary" and self.chance(0.4):
            lines[:, 1] = lines[:, 2] = lines[:, 0]  # symmetry
        offsets = self._numbers(len(lines)) * self.chance(0.7)
        linear = self._numbers(n) * self.chance(0.6)
        if is_objective and self.chance(0.15):  # a perfect fit
            return Function(lines, -lines @ self.point, np.ones(len(lines)), 0 * linear)
        is_wide = self.high - self.low > 10
        if is_objective and (linear.any() or self.integer[is_wide].any()):
            lines = np.vstack([lines, np.eye(n)[is_wide]])
            offsets = np.append(offsets, self._numbers(is_wide.sum()))
        weights = random.choice([0.5, 1, 1, 3], len(lines))
        function = Function(lines, offsets, weights, linear)
        if self.binary.any() and self.chance(0.3):
            for _ in range(3):
                i, j = random.choice(np.flatnonzero(self.binary)), random.integers(n)
                if i != j and not is_wide[j]:
                    function.products.append((i, j, float(self._numbers(1)[0])))
        return function

    def _draw_row(self):
        line = self._numbers(self.n) * (self.random.random(self.n) < 0.7)
        level = round(float(line @ self.point), 6) + self.pick(0, 0, 0, 0, 0, 0, 0.5, -7)
        is_exact = not self.integer[line != 0].all() or not (line % 1).any()
        sides = [
            (-math.inf, level + 0.503),
            (level - 0.503, math.inf),
            (level - 1.003, level + 1.003),
        ]
        if line.any():
            self.rows.append((line, *self.pick(*sides, *[(level, level)] * is_exact)))

    def violation(self, y):
        excess = [max(low - line @ y, line @ y - high) for line, low, high in self.rows]
        excess += [(limit(y) - side) / (1 + abs(side)) for limit, side in self.limits]
        return max([*excess, *(self.low - y), *(y - self.high)])

    @cached_property
    def optimum(self):
        """The value of the best point that is found, so the true one is never above it."""
        low = np.where(self.fixed, self.point, self.low)
        high = np.where(self.fixed, self.point, self.high)
        ranges = [
            range(int(max(low[j], -WINDOW)), int(min(high[j], WINDOW)) + 1)
            for j in np.flatnonzero(self.integer)
        ]
        best = math.inf
        for whole in itertools.product(*ranges):
            y = self.point.copy()
            y[self.integer] = whole
            y = self._completed(y, low.copy(), high.copy())
            if y is not None and self.violation(y) < 1e-9:
                best = min(best, float(self.objective(y)))
        return best

    def _completed(self, y, low, high):
        free, constraints = ~self.integer & ~self.fixed, []
        if not free.any():
            return y

        def whole(part):
            y[free] = part
            return y

        def add(kind, function, gradient):
            constraints.append(
                {
                    "type": kind,
                    "fun": lambda part: function(whole(part)),
                    "jac": lambda part: gradient(whole(part))[free],
                }
            )

        for line, lower, upper in self.rows:
            own, rest = np.flatnonzero(line * free), line @ (y * ~free)
            if len(own) == 1:
                ends = sorted((side - rest) / line[own[0]] for side in (lower, upper))
                low[own], high[own] = max(low[own[0]], ends[0]), min(high[own[0]], ends[1])
            elif not len(own) and not lower - 1e-9 <= rest <= upper + 1e-9:
                return None
            elif len(own):
                for sign, side in ((1, lower), (-1, upper))[: 1 + (lower < upper)]:
                    if math.isfinite(side):
                        add(
                            "ineq" if lower < upper else "eq",
                            lambda y, a=sign * line, b=sign * side: a @ y - b,
                            lambda y, a=sign * line: a,
                        )
        for limit, side in self.limits:
            add("ineq", lambda y, f=limit, b=side: b - f(y), lambda y, f=limit: -f.gradient(y))
        if (low > high + 1e-12).any():
            return None
        high = np.maximum(low, high)
        found = minimize(
            lambda part: self.objective(whole(part)),
            y.clip(low, high)[free],
            jac=lambda part: self.objective.gradient(whole(part))[free],
            bounds=list(zip(low[free], high[free])),
            constraints=constraints,
            method="SLSQP",
            options={"ftol": 1e-12, "maxiter": 40},
        )
        return whole(found.x)

    def model(self):
        m = pyo.ConcreteModel()
        m.x, m.more, m.rows = pyo.Var(range(self.n)), pyo.VarList(), pyo.ConstraintList()
        m.named = pyo.Expression(pyo.Any)
        self.styles, y = [], []
        for j, x in m.x.items():
            unit, shift = float(self.units[j]), int(self.shift[j])
            x.domain = (
                pyo.Binary if self.binary[j] else pyo.Integers if self.integer[j] else pyo.Reals
            )
            x.bounds = [_side(unit * end + shift) for end in (self.low[j], self.high[j])]
            x.set_value(unit * float(self.point[j]) + shift, skip_validation=True)
            x.fixed = bool(self.fixed[j])
            y.append(x - shift if unit == 1 else x / unit)
        for line, low, high in self.rows:
            unit = float(self.units[line != 0].max()) if self.chance(0.7) else 1.0
            body = self._sum(unit * line, y)
            m.rows.add(
                body == unit * low if low == high else (_side(unit * low), body, _side(unit * high))
            )
        for limit, side in self.limits:
            factor = self.pick(1, 1, -1, -1, 1e-4, 1e4)
            body = self._written(m, limit, y, factor)
            if not pyo.is_constant(body):
                m.rows.add(body <= factor * side if factor > 0 else body >= factor * side)
            elif side < body / factor:
                m.rows.add(m.x[0] + 0 * m.x[0] >= m.x[0] + 1)
        if self.kind != "binary" and self.chance(0.2):
            self.styles.append("epigraph")
            top = m.more.add()
            m.rows.add(self._written(m, self.objective, y, self.scale) <= top)
            goal = self.sign * top
        else:
            goal = self._written(m, self.objective, y, self.sign * self.scale)
        if self.has_ray:
            m.ray = pyo.Var(domain=self.pick(pyo.NonNegativeReals, pyo.NonNegativeIntegers))
            goal = goal - self.sign * self.scale * m.ray
        sense = pyo.minimize if self.sign > 0 else pyo.maximize
        m.goal = pyo.Objective(expr=goal + self.constant, sense=sense)
        return m

    def _sum(self, line, y, offset=0.0):
        terms = [
            c - c * (1 - y[j]) if self.binary[j] and self.chance(0.1) else c * y[j]
            for j, c in enumerate(line.tolist())
            if c
        ]
        return sum(terms) + float(offset)

    def _written(self, m, function, y, factor):
        style = self.pick(*STYLES[: len(STYLES) - bool(self.shift.any())])
        self.styles.append(style)
        lines, offsets, weights = function.lines, function.offsets, factor * function.weights
        total = self._sum(factor * function.linear, y)
        total += sum(factor * c * y[i] * y[j] for i, j, c in function.products)
        if style == "matrix":
            gram = (lines.T * weights) @ lines
            total += sum(float(c) * y[i] * y[j] for (i, j), c in np.ndenumerate(gram) if c)
            return total + self._sum(2 * (weights * offsets) @ lines, y, weights @ offsets**2)
        for line, offset, weight in zip(lines, offsets, weights.tolist()):
            e = self._sum(line, y, offset)
            if style == "expression":
                m.named[len(m.named)] = e
                e = m.named[len(m.named) - 1]
            elif style == "variable":
                name = m.more.add()
                m.rows.add(name == e)
                e = name
            if style == "product":
                total += weight * (e * e)
            else:
                total += weight * e * e if style == "weighted product" else weight * e**2
        return total

    def point_of(self, m):
        return (np.array([x.value for x in m.x.values()]) - self.shift) / self.units

    def in_own_units(self, value):
        return self.sign * (value - self.constant) / self.scale


def _side(number):
    return float(number) if math.isfinite(number) else None
