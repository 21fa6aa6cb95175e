"""Random problems with numbers as users have them, each with a tidy twin whose optimum is known.

The twin has small whole rows. Its disguise has cents, big Ms, penalties, large constants and the
like, whose effect on the optimum is known exactly. Enumeration solves the twin up to 18 nodes, and
a MILP that is written here, on SCIP if it is installed, from 25 to 45.
"""

from fractions import Fraction
from importlib.util import find_spec
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
from scipy import optimize, sparse

from pyomo_mewcp import Problem

SHAPES = ("none", "one", "one", "several", "assignment", "logic")
TYPES = (np.int8, np.int16, np.int32, np.int64, np.float32, np.float64, np.longdouble)


class Case:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.large = seed % 25 == 24
        sizes = (25, 46) if self.large else (13, 19) if seed % 8 == 0 else (2, 13)
        self.n = n = int(random.integers(*sizes))
        self.as_model = self.chance(0.5)
        self.planted = (random.random(n) < random.uniform(0.2, 0.7)).astype(int)
        #: Each as whole entries and sides, and how it is shown to the solver.
        self.rows, self.looks = [], []
        self.conflicts, self.squared, self.overtime, self.lots, self.fixed = (
            [],
            None,
            None,
            None,
            {},
        )
        self.shape = random.choice(SHAPES)
        getattr(self, f"_{self.shape}")()
        self._objective()
        if self.as_model:
            self._mixed()
        #: A row over products: its weights, its side, and what both are divided by.
        self.noise = None
        if self.as_model and seed % 5 == 0:
            weights = np.triu(random.integers(-3, 10, (n, n)) * (random.random((n, n)) < 0.5), 1)
            side = int(
                self.planted @ weights @ self.planted + random.integers(-weights.any().item(), 6)
            )
            self.noise = weights, side, float(random.choice([1, 3, 100, 1e-6]))
        # Move a side, so that the planted point need not fit.
        movable = self.rows and not self.conflicts and not self.squared
        if movable and self.chance(0.15) and "big M" not in self.looks[0]:
            a, lower, upper = self.rows[0]
            step = int(random.choice([-3, -1, 1, 2]))
            self.rows[0] = a, lower + step, upper + step

    def chance(self, p):
        return bool(self.random.random() < p)

    def _add(self, a, lower=-np.inf, upper=np.inf, look="whole"):
        self.rows.append((np.asarray(a, dtype=np.int64), lower, upper))
        self.looks.append(look)

    def _sparse(self, **entries):
        a = np.zeros(self.n, dtype=int)
        for places, entry in entries.values():
            a[places] = entry
        return a

    def _none(self):
        pass

    def _one(self):
        random, n = self.random, self.n
        top = int(random.choice([1, 9, 100] if self.large else [1, 9, 1000, 10**7]))
        a = random.integers(1 if self.chance(0.7) else -top, top + 1, n)
        load = int(a @ self.planted)
        spare = int(random.integers(top + 1)) * self.chance(0.5)
        sides = [(-np.inf, load + spare), (load - spare, np.inf), (load, load), (load - top, load)]
        look = random.choice(["whole", "cents", "cents", "tiny", "thirds", "huge", "typed"])
        self._add(a, *sides[random.choice(4, p=[0.45, 0.15, 0.3, 0.1])], look)

    def _several(self):
        for _ in range(self.random.choice([2, 2, 3, 3 if self.large else 8])):
            self._one()
            if self.large:  # several equalities would be too hard for the oracle
                self.rows[-1] = self.rows[-1][0], -np.inf, self.rows[-1][0] @ self.planted

    def _assignment(self):
        k = max(int(self.n**0.5), 1)
        cells = np.arange(k * k).reshape(k, k)
        self.planted[: k * k] = np.eye(k)[self.random.permutation(k)].ravel()
        for line in cells:
            self._add(self._sparse(line=(line, 1)), 1, 1)
        exact = self.chance(0.5)
        for line in cells.T:
            self._add(self._sparse(line=(line, 1)), 1 if exact else -np.inf, 1)

    def _logic(self):
        random, x = self.random, self.planted
        for _ in range(random.integers(1, self.n + 2) if self.n > 2 else 0):
            i, j, k = random.choice(self.n, 3, replace=False)
            rules = [
                [({i: 1, j: -1}, 0, 0)],
                [({i: 1, j: 1}, 1, 1)],
                [({i: 1, j: 1}, -np.inf, 1)],
                [({i: 1, j: -1}, -np.inf, 0), ({i: 1, k: -1}, -np.inf, 0)],
                [({i: 1, j: -1, k: -1}, -np.inf, 0)],
                [({i: 1, j: 1, k: -1}, -np.inf, 1)],
                [({i: 2, j: -1, k: -1}, -1, 0)],
                [
                    ({i: 1, j: -1}, 0, 0),
                    ({j: 1, k: 1}, -np.inf, 1),
                    ({i: 1, j: -1, k: -1}, -np.inf, 0),
                ],
            ]
            for entries, lower, upper in rules[random.integers(len(rules))]:
                a = np.array([entries.get(place, 0) for place in range(self.n)])
                if lower <= a @ x <= upper:
                    self._add(a, lower, upper)
        if self.chance(0.6):  # if the last node is chosen, the row holds
            a = np.append(random.integers(1, 30, self.n - 1), 0)
            side, a[-1] = int(a @ x), a.sum()
            self._add(a, upper=side + a[-1], look=random.choice(["big M", "big M in thirds"]))

    def _objective(self):
        random, n = self.random, self.n
        density = random.uniform(3, 8) / n if self.large else random.uniform(0.2, 1.3)
        low, top = -int(self.chance(0.6)), int(random.choice([3, 100]))
        draw = random.uniform if self.chance(0.3) else random.integers
        self.pairs = np.triu(draw(low * top, top, (n, n)) * (random.random((n, n)) < density), 1)
        self.linear = draw(-top, top, n) * self.chance(0.7)
        self.absent = self.chance(0.08)
        if self.absent:
            self.pairs, self.linear = 0 * self.pairs, 0 * self.linear
        self.sign = int(random.choice([1, -1]))
        self.scale = 1.0 if self.chance(0.75) else 10.0 ** random.integers(-9, 8)
        self.constant = float(random.choice([0, 0, 0, 7, 1e6, -1e11, 1e12, 1e15])) * (
            not self.absent
        )
        self.penalty = 1e9 * top
        if self.chance(0.2) and not self.absent:
            apart = [p for p in combinations(range(n), 2) if not self.planted[list(p)].all()]
            self.conflicts = [p for p in apart if self.chance(2 / n)]
        elif self.chance(0.08) and n < 11 and not self.absent and draw == random.integers:
            self.squared, self.scale = int(self.planted.sum()), 1.0

    def _mixed(self):
        random = self.random
        if self.chance(0.3):  # hours beyond a side are paid for, and may need a switch
            hours = random.integers(1, 30, self.n)
            most = int(random.integers(1, 40))
            side = int(hours @ self.planted) - int(random.integers(most + 1))
            on = np.flatnonzero(self.planted)
            switch = int(on[0]) if len(on) and self.chance(0.5) else None
            price = 0.0 if self.absent else float(random.choice([0.3, 2, 11]))
            self.overtime = (
                hours,
                side,
                most,
                price,
                switch,
                float(random.choice([1, 1, 1e9, 1e-7])),
            )
        if self.chance(0.1):  # what room is left is filled in lots
            sizes = random.integers(1, 9, self.n)
            values = [[0, 5, 10], [0, 5, 10, 15], [0, 1, 4, 9]][random.integers(3)]
            self.lots = sizes, int(sizes @ self.planted + random.integers(12)), values
        if self.chance(0.3):
            share = random.choice([0.2, 0.5, 1.0])
            self.fixed = {i: int(self.planted[i]) for i in range(self.n) if self.chance(share)}

    # The twin.

    def worth(self, x):
        """For each 0-1 point the twin's value, which is -inf where it is infeasible."""
        total = x @ self.linear + ((x @ self.pairs) * x).sum(axis=1)
        for i, j in self.conflicts:
            total = total - self.penalty * x[:, i] * x[:, j]
        if self.squared is not None:
            total = total - self.penalty * (x.sum(axis=1) - self.squared) ** 2
        holds = np.ones(len(x), dtype=bool)
        for a, lower, upper in self.rows:
            holds &= (x @ a >= lower) & (x @ a <= upper)
        if self.noise:
            holds &= ((x @ self.noise[0]) * x).sum(axis=1) <= self.noise[1]
        for i, value in self.fixed.items():
            holds &= x[:, i] == value
        if self.overtime:
            hours, side, most, price, switch, _ = self.overtime
            extra = (x @ hours - side).clip(0)
            holds &= extra <= most * (1 if switch is None else x[:, switch])
            total = total - price * extra
        if self.lots:
            sizes, room, values = self.lots
            fits = np.array(values) <= (room - x @ sizes)[:, None]
            holds &= fits.any(axis=1)
            total = total + (fits * values).max(axis=1) * (not self.absent)
        return np.where(holds, total, -np.inf)

    def optimum(self):
        if not self.large:
            x = (np.arange(2**self.n)[:, None] >> np.arange(self.n) & 1).astype(float)
            return self.worth(x).max()
        x = self._by_milp()
        return -np.inf if x is None else self.worth(x[None, :])[0]

    def _by_milp(self):
        n, ends = self.n, np.argwhere(self.pairs)
        values = self.lots[2] if self.lots else []
        extra, lots = n + len(ends), n + len(ends) + 1 + np.arange(len(values))
        cost = np.concatenate([self.linear, self.pairs[tuple(ends.T)], [0], values]).astype(float)
        cost[lots] *= not self.absent
        high, rows = np.ones(len(cost)), [(dict(enumerate(a)), *sides) for a, *sides in self.rows]
        for y, (i, j) in enumerate(ends, n):
            rows += [({y: 1, i: -1}, -np.inf, 0), ({y: 1, j: -1}, -np.inf, 0)]
            rows += [({y: -1, i: 1, j: 1}, -np.inf, 1)]
        rows += [({i: 1, j: 1}, -np.inf, 1) for i, j in self.conflicts]
        rows += [({i: 1}, value, value) for i, value in self.fixed.items()]
        if self.overtime:
            hours, side, high[extra], price, switch, _ = self.overtime
            cost[extra] = -price
            rows.append((dict(enumerate(hours)) | {extra: -1}, -np.inf, side))
            rows += [] if switch is None else [({extra: 1, switch: -high[extra]}, -np.inf, 0)]
        if self.lots:
            rows.append(
                (dict(enumerate(self.lots[0])) | dict(zip(lots, values)), -np.inf, self.lots[1])
            )
            rows.append((dict.fromkeys(lots, 1), 1, 1))
        x = (_scip if find_spec("pyscipopt") else _scipy)(cost, high, rows)
        return None if x is None else np.rint(x[:n])

    # The disguise.

    def shown(self):
        """The rows as the user has them."""
        for (a, lower, upper), look in zip(self.rows, self.looks):
            if look.startswith("big M"):
                big = float(self.random.choice([1e6, 1e9, 1e12] if look == "big M" else [1e6, 1e9]))
                divisor = 1 if look == "big M" else 3
                yield np.append(a[:-1] / divisor, big), lower, (upper - a[-1]) / divisor + big
            elif look == "typed" and np.abs(a).max() < 128:
                kind = TYPES[self.random.integers(len(TYPES))]
                yield a.astype(kind), np.float32(lower), np.longdouble(upper)
            else:
                divisor = {"cents": 100, "tiny": 1e10, "thirds": 3, "huge": 1e-6}.get(look, 1)
                yield a / divisor, lower / divisor, upper / divisor

    def objective_of(self, worth):
        """A value of the twin as one of the user's objective, exactly."""
        return self.sign * Fraction(self.scale) * Fraction(float(worth)) + Fraction(self.constant)

    def problem(self):
        pairs, linear, constant = self.pairs.astype(float), self.linear.astype(float), 0.0
        for pair in self.conflicts:
            pairs[pair] -= self.penalty
        if self.squared is not None:
            pairs -= 2 * self.penalty * np.triu(np.ones_like(pairs), 1)
            linear -= self.penalty * (1 - 2 * self.squared)
            constant = -self.penalty * self.squared**2
        factor = self.sign * self.scale
        problem = Problem(
            factor * pairs,
            node_weights=factor * linear,
            constant=factor * constant + self.constant,
            maximize=self.sign > 0,
        )
        for a, lower, upper in self.shown():
            problem = problem.with_rows(a, lower, upper)
        return problem

    def model(self):
        m = pyo.ConcreteModel()
        m.x, m.rows = pyo.Var(range(self.n), domain=pyo.Binary), pyo.ConstraintList()
        x = list(m.x.values())

        def dot(a):
            return sum(v * entry for v, entry in zip(x, a))

        for a, lower, upper in self.shown():
            offset = (
                12345.67 if a.dtype == float and np.abs(a).max() > 100 and self.chance(0.3) else 0
            )
            sides = [None if np.isinf(side) else side + offset for side in (lower, upper)]
            body = dot(a) + offset
            m.rows.add(body == sides[0] if lower == upper else (sides[0], body, sides[1]))
        if self.noise and self.noise[0].any():
            weights, side, unit = self.noise
            terms = (weights[i, j] / unit * x[i] * x[j] for i, j in np.argwhere(weights))
            m.rows.add(sum(terms) <= side / unit)
        total = dot(self.linear)
        total += sum(x[i] * self.pairs[i, j] * x[j] for i, j in np.argwhere(self.pairs))
        total -= sum(self.penalty * x[i] * x[j] for i, j in self.conflicts)
        if self.squared is not None:
            total -= np.int64(self.penalty) * (sum(x) - np.int8(self.squared)) ** 2
        if self.overtime:
            hours, side, most, price, switch, unit = self.overtime
            m.extra = pyo.Var(bounds=(0, most * unit))
            m.rows.add(dot(hours) <= side + m.extra / unit)
            if switch is not None:
                m.rows.add(m.extra <= float(self.random.choice([50, 1e6, 1e9])) * unit * x[switch])
            total -= price / unit * m.extra
        if self.lots:
            m.sizes = pyo.Set(initialize=self.lots[2])
            m.lots = pyo.Var(domain=m.sizes)
            m.rows.add(dot(self.lots[0]) + m.lots <= self.lots[1])
            total += m.lots * int(not self.absent)
        if not self.absent or self.chance(0.5):
            sense = pyo.maximize if self.sign > 0 else pyo.minimize
            m.objective = pyo.Objective(
                expr=self.sign * self.scale * total + self.constant, sense=sense
            )
        for i, value in self.fixed.items():
            x[i].fix(
                value + float(self.random.choice([0, 1e-12, -1e-9, 3e-7])), skip_validation=True
            )
        return m


def _scip(cost, high, rows):
    from pyscipopt import Model, quicksum

    scip = Model()
    scip.hideOutput()
    v = [scip.addVar(vtype="I", ub=top, obj=c) for c, top in zip(cost.tolist(), high.tolist())]
    for entries, lower, upper in rows:
        body = quicksum(float(a) * v[k] for k, a in entries.items())
        scip.addCons(max(float(lower), -1e20) <= (body <= min(float(upper), 1e20)))
    scip.setMaximize()
    scip.optimize()
    assert scip.getStatus() in ("optimal", "infeasible")
    return np.array([scip.getVal(x) for x in v]) if scip.getNSols() else None


def _scipy(cost, high, rows):
    matrix = sparse.lil_array((len(rows), len(cost)))
    for r, (entries, *_) in enumerate(rows):
        matrix[r, list(entries)] = list(entries.values())
    found = optimize.milp(
        -cost,
        constraints=[(matrix.toarray(), [r[1] for r in rows], [r[2] for r in rows])]
        if rows
        else None,
        integrality=np.ones(len(cost)),
        bounds=(0, high),
        options={"mip_rel_gap": 0},
    )
    assert found.status in (0, 2)
    return found.x
