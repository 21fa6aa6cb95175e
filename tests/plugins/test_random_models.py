"""Small random models in every style, against enumeration, before and after edits."""

import pickle
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, EFFORT, LINEARIZE, REDUCE, fingerprint, milp_value

pytestmark = pytest.mark.thorough

STYLES = (
    "product",
    "complement",
    "square",
    "named",
    "exact",
    "ordered",
    "twins",
    "one side",
    "binary",
)


class Case:
    """A model, and its meaning as plain Python functions of x."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.n = n = int(random.integers(3, 7))
        self.sign = int(random.choice([1, -1]))
        self.model = m = pyo.ConcreteModel()
        m.inner = pyo.Block()
        m.x = pyo.Var(
            range(n), domain=(pyo.Binary, pyo.Integers)[random.integers(2)], bounds=(0, 1)
        )
        m.y = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
        m.named = pyo.Expression(pyo.Any)
        m.inner.links, m.inner.rows = pyo.ConstraintList(), pyo.ConstraintList()
        m.capacity = pyo.Param(mutable=True, initialize=0)
        m.factor = pyo.Param(mutable=True, initialize=1)
        m.z = pyo.Var(bounds=(-1, 2))
        self.terms, self.rows, self.loose = [], [], []
        styles = random.choice(STYLES, random.integers(1, 4))
        pairs = [pair for pair in combinations(range(n), 2) if random.random() < 0.85] or [(0, 1)]
        total = sum(self.pair(random.choice(styles), i, j) for i, j in pairs)
        self.linear = random.integers(-5, 6, n)
        total += sum(int(c) * m.x[i] for i, c in enumerate(self.linear)) + 3
        for _ in range(random.integers(3)):
            self.row()
        sense = pyo.maximize if self.sign > 0 else pyo.minimize
        if random.random() < 0.25:
            m.t = pyo.Var()
            m.epigraph = pyo.Constraint(expr=self.sign * m.t <= self.sign * total)
            total = m.t
        m.obj = pyo.Objective(expr=total, sense=sense)
        self.fixed = {i: int(random.integers(2)) for i in range(n) if random.random() < 0.2}
        for i, value in self.fixed.items():
            m.x[i].fix(value)

    def pair(self, style, i, j):
        m, c = self.model, int(self.random.choice([-7, -2, 3, 5, 9]))
        x, add = m.x, m.inner.links.add
        forms = {
            "product": lambda a, b: 2 * b * a - a * b,
            "complement": lambda a, b: (1 - a) * (1 - b),
            "square": lambda a, b: (a - 2 * b) ** 2 / 2 + a**2,
        }
        if style in forms:
            self.terms.append((c, i, j, forms[style]))
            return c * forms[style](x[i], x[j])
        self.terms.append((c, i, j, lambda a, b: a * b))
        if style == "named":
            m.named[i, j] = x[j] * x[i]
            return c * m.named[i, j]
        y, upper = m.y[i, j], self.sign * c > 0
        if style == "binary":
            y.domain = pyo.Binary
            add(2 * y <= x[i] + x[j])
        elif style == "twins":
            add(y == m.y[j, i])
            add(y <= x[i])
            add(m.y[j, i] <= x[j])
        elif style != "one side" or upper:
            add(3 * x[i] - 3 * y >= 0)
            add((None, y - x[j], 0))
        if style != "one side" or not upper:
            add(1 + y >= x[j] + x[i])
        if style == "one side":
            self.loose.append((i, j, upper))
        if style == "ordered":
            for row in (m.y[j, i] <= x[i], m.y[j, i] <= x[j], x[i] + x[j] - 1 <= m.y[j, i]):
                add(row)
            return c * (y + m.y[j, i]) / 2
        return c * y

    def row(self):
        m, random = self.model, self.random
        alpha = random.integers(-2, 6, self.n) if random.random() < 0.6 else np.ones(self.n)
        alpha[0] = alpha[0] or 1
        side = float(alpha @ (random.random(self.n) < 0.5))
        moving, scaled = random.random() < 0.5, random.random() < 0.15
        slack = random.random() < 0.25 and not any(row[-1] for row in self.rows)
        body = (m.factor if scaled else 1) * float(alpha[0]) * m.x[0]
        body += sum(float(a) * m.x[i] for i, a in enumerate(alpha) if i)
        body = body + m.z if slack else body
        lower, upper = [(None, 0), (0, None), (0, 0), (-2, 0)][
            random.choice(4, p=[0.5, 0.2, 0.15, 0.15])
        ]
        right = side + m.capacity if moving else side
        if lower == upper:
            m.inner.rows.add(body == right)
        else:
            m.inner.rows.add(
                (None if lower is None else right + lower, body, None if upper is None else right)
            )
        self.rows.append((alpha, side, lower, upper, moving, scaled, slack))

    def allowed(self, capacity, factor, fixed):
        for x in product((0, 1), repeat=self.n):
            holds = all(x[i] == value for i, value in fixed.items())
            for alpha, side, lower, upper, moving, scaled, slack in self.rows:
                load = (
                    alpha @ x + scaled * (factor - 1) * alpha[0] * x[0] - side - moving * capacity
                )
                holds &= lower is None or load + 2 * slack >= lower
                holds &= upper is None or load - slack <= upper
            if holds:
                yield x

    def optimum(self, capacity=0, factor=1, fixed=None):
        found = [
            self.sign * (sum(c * f(x[i], x[j]) for c, i, j, f in self.terms) + self.linear @ x + 3)
            for x in self.allowed(capacity, factor, self.fixed if fixed is None else fixed)
        ]
        return pytest.approx(self.sign * max(found), abs=1e-5) if found else None


def by_mewcp(model, **options):
    before = fingerprint(model)
    results = pyo.SolverFactory("mewcp").solve(model, **options)
    assert fingerprint(model) == before
    if results.solver.termination_condition != "optimal":
        assert "infeasible" in results.solver.termination_condition
        return None
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert row.slack() > -1e-5
    return pyo.value(model.obj)


@pytest.mark.parametrize("seed", range(80 * EFFORT))
def test_both_routes_follow_the_user(seed):
    case = Case(seed)
    m, best = case.model, case.optimum()
    assert by_mewcp(m) == best
    assert by_mewcp(m, options={"method": "cuts", "reduce": False}) == best
    before = fingerprint(m)
    report = CUTS.apply_to(m, exhaustive=seed % 2)
    if seed % 3 == 0:
        m = pickle.loads(pickle.dumps(m.clone()))
        CUTS.apply_to(m, families=["st", "mixed", "reverse"], exhaustive=True)
    assert milp_value(m) == best
    assert best is None or case.sign * (report.bound - best.expected) > -1e-5
    m.x.unfix()
    for capacity, factor in ((0, 1), (2, 1), (-1, -1)):
        m.capacity, m.factor = capacity, factor
        best = case.optimum(capacity, factor, {})
        assert milp_value(m) == best
        assert by_mewcp(m) == best
    m.capacity, m.factor = 0, 1
    for i, value in case.fixed.items():
        m.x[i].fix(value)
    CUTS.undo(m)
    LINEARIZE.undo(m)
    assert fingerprint(m) == before


@pytest.mark.parametrize("seed", range(40 * EFFORT))
def test_cuts_lose_no_point_where_y_is_only_bounded(seed):
    """Push every y away from its product, with another objective."""
    case = Case(seed)
    m = case.model
    CUTS.apply_to(m, exhaustive=True)
    m.obj.sense = pyo.maximize
    m.obj.expr = sum(m.x.values()) + sum((-9 if up else 9) * m.y[i, j] for i, j, up in case.loose)
    allowed = [
        sum(x) + 9 * sum(not up for *_, up in case.loose) for x in case.allowed(0, 1, case.fixed)
    ]
    assert milp_value(m) == (pytest.approx(max(allowed), abs=1e-5) if allowed else None)


@pytest.mark.parametrize("seed", range(60 * EFFORT))
def test_reduce_keeps_an_optimum_and_can_be_undone(seed):
    case = Case(1000 + seed)
    m, before = case.model, fingerprint(case.model)
    report = REDUCE.apply_to(m)
    assert report.skipped or report.objective == case.optimum()
    assert milp_value(LINEARIZE.create_using(m)) == case.optimum()
    REDUCE.apply_to(m, reverse=report)
    assert fingerprint(m) == before
