"""Products beyond pairs of binaries, against enumeration and by their size."""

import math
import pickle
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, EFFORT, LINEARIZE, fingerprint, milp_value
from pyomo.contrib.solver.common.util import IncompatibleModelError

pytestmark = pytest.mark.thorough

BINARIES = 5


class Polynomials:
    """Functions of five binaries x, two integers w and an amount t, on numbers or on variables."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.model = m = pyo.ConcreteModel()
        self.ranges = [
            (int(low), int(low + random.integers(1, 4))) for low in random.integers(-2, 2, 2)
        ]
        self.ends = sorted(random.choice([-3, -1.5, 0, 2, 4.5], 2, replace=False).tolist())
        m.most = pyo.Param(initialize=self.ends[1], mutable=True)
        m.top = pyo.Param(initialize=self.ranges[0][1], mutable=True)
        m.factor = pyo.Param(initialize=1, mutable=True)
        m.x = pyo.Var(range(BINARIES), domain=pyo.Binary)
        m.w = pyo.Var(range(2), domain=pyo.Integers, bounds=dict(enumerate(self.ranges)))
        m.t = pyo.Var(bounds=(self.ends[0], None))
        m.rows = pyo.ConstraintList()
        if random.random() < 0.5:
            m.t.setub(m.most)
        else:  # a row implies the bound
            m.rows.add(2 * m.t + 0 * m.x[0] <= 2 * m.most)
        self.moving_top = random.random() < 0.2
        if self.moving_top:
            m.w[0].setub(m.top)
        self.kinds = random.choice(["binary", "amount", "integer"], random.integers(1, 4))
        self.objective = [self.term() for _ in range(random.integers(2, 8))]
        # No row holds t, so that it is at an end in some optimum.
        self.rows = [[self.term(amount=False) for _ in range(3)] for _ in range(random.integers(3))]
        point = random.integers(2, size=BINARIES), [low for low, _ in self.ranges], 0, 1
        self.sides = [self.total(row, *point) + int(random.integers(-1, 4)) for row in self.rows]
        self.sign = int(random.choice([1, -1]))
        symbols = m.x, m.w, m.t, m.factor
        sense = pyo.maximize if self.sign > 0 else pyo.minimize
        m.obj = pyo.Objective(expr=self.total(self.objective, *symbols), sense=sense)
        for row, side in zip(self.rows, self.sides):
            m.rows.add(self.total(row, *symbols) <= side)

    def term(self, amount=True):
        random, kind = self.random, self.random.choice(self.kinds)
        members = random.integers(BINARIES, size=random.integers(kind == "binary", 6)).tolist()
        flips = (random.random(len(members)) < 0.4).tolist()
        powers = [0, 0]
        if kind == "integer":
            powers = [[2, 0], [1, 1], [0, 3], [1, 0], [0, 2]][random.integers(5)]
        with_t = amount and (kind == "amount" or (sum(powers) and random.random() < 0.2))
        c, scaled, form = int(random.choice([-7, -2, 3, 5])), random.random() < 0.2, random.random()

        def value(x, w, t, factor):
            literals = [1 - x[i] if flip else x[i] for i, flip in zip(members, flips)]
            found = math.prod(literals)
            if form < 0.15 and literals:
                found = 1 - found
            elif form < 0.3 and len(literals) > 2:  # some neighbours are both on
                found = 1 - math.prod(1 - a * b for a, b in zip(literals, literals[1:] + literals))
            elif form < 0.4 and literals:
                found = (sum(literals) - 1) ** 3
            for k, power in enumerate(powers):
                found = found * w[k] ** power if power else found
            found = found * (t + 1) if with_t else found
            return c * (factor * found if scaled else found) + x[0]

        return value

    @staticmethod
    def total(terms, *point):
        return sum(term(*point) for term in terms)

    def optimum(self):
        m, found = self.model, []
        domains = [
            [v.value] if v.fixed else range(v.lb, v.ub + 1) for v in (*m.x.values(), *m.w.values())
        ]
        ends = [m.t.value] if m.t.fixed else [self.ends[0], m.most.value]
        for values in product(*domains):
            x, w, factor = values[:BINARIES], values[BINARIES:], m.factor.value
            if all(
                self.total(r, x, w, 0, factor) <= side for r, side in zip(self.rows, self.sides)
            ):
                found += [self.sign * self.total(self.objective, x, w, t, factor) for t in ends]
        return pytest.approx(self.sign * max(found), abs=1e-4) if found else None

    def edit(self):
        m = self.model
        m.x.unfix()
        m.t.unfix()
        m.factor, m.most = -2, self.ends[1] + 3
        m.top = self.ranges[0][1] + 2 * self.moving_top


def by_mewcp(model):
    results = pyo.SolverFactory("mewcp").solve(model)
    if results.solver.termination_condition == "infeasible":
        return None
    assert pyo.check_optimal_termination(results)
    assert all(row.slack() > -1e-6 for row in model.component_data_objects(pyo.Constraint))
    assert pyo.value(model.obj) == pytest.approx(results.problem.lower_bound, rel=1e-6, abs=1e-5)
    return pyo.value(model.obj)


@pytest.mark.parametrize("seed", range(60 * EFFORT))
def test_all_three_plugins_agree_with_enumeration(seed):
    case = Polynomials(seed)
    m, start = case.model, fingerprint(case.model)
    if seed % 3 == 0:
        m.x[1].fix(seed % 2)
        m.t.fix(case.ends[0])
    best = case.optimum()
    assert by_mewcp(m) == best
    if seed % 2:
        assert not LINEARIZE.apply_to(m).skipped
    if seed % 4 != 1:
        report = CUTS.apply_to(m)
        assert (
            best is None
            or report.bound is None
            or case.sign * (report.bound - best.expected) > -1e-4
        )
    m = case.model = pickle.loads(pickle.dumps(m.clone()))
    assert milp_value(m) == best
    case.edit()
    best = case.optimum()
    assert milp_value(m) == best
    assert by_mewcp(m) == best
    copy = m.clone()
    copy.obj.expr += 1  # an edit in terms of the new variables
    LINEARIZE.undo(copy)
    CUTS.undo(copy)
    assert [c.name for c in copy.component_objects(pyo.Var)] == ["x", "w", "t"]
    assert best is None or by_mewcp(copy) - 1 == best
    assert best is None or copy.obj() == pytest.approx(m.obj() + 1, abs=1e-4)
    m.factor, m.most, m.top = 1, case.ends[1], case.ranges[0][1]
    CUTS.undo(m)
    LINEARIZE.undo(m)
    assert fingerprint(m) == start


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(30), domain=pyo.Binary)
    m.flow = pyo.Var(range(2), domain=pyo.NonNegativeReals)
    m.lots = pyo.Var(domain=pyo.Integers, bounds=(0, 10**6))
    return m


@pytest.mark.parametrize("n", [30, 1500])
def test_a_product_of_complements_costs_a_term_each(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    covered = 1 - pyo.prod([1 - x for x in m.x.values()])
    m.obj = pyo.Objective(expr=9 * covered - sum((2 + i) * m.x[i] for i in m.x), sense="maximize")
    assert by_mewcp_without_values(m) == 7
    assert len(LINEARIZE.apply_to(m).products) == n - 1
    assert milp_value(m) == pytest.approx(7)


def by_mewcp_without_values(model):
    return pyo.SolverFactory("mewcp").solve(model).problem.lower_bound


def test_terms_share_their_common_part(m):
    m.obj = pyo.Objective(expr=sum(m.x[i] * m.x[28] * m.x[27] * m.x[29] for i in range(10)))
    assert len(LINEARIZE.apply_to(m).products) == 12


def test_the_cuts_work_on_the_pairs_that_result(m):
    triples = list(combinations(range(8), 3))
    m.obj = pyo.Objective(
        expr=sum(m.x[i] * m.x[j] * m.x[k] for i, j, k in triples), sense="maximize"
    )
    m.few = pyo.Constraint(expr=sum(m.x[i] for i in range(8)) <= 4)
    report = CUTS.apply_to(m)
    assert 4 <= report.bound + 1e-6 < report.initial_bound / 2
    assert milp_value(m) == pytest.approx(4)


def test_a_bound_that_rows_imply_is_named_and_follows_its_param(m):
    m.stock = pyo.Param(initialize=10, mutable=True)
    m.spare = pyo.Var(bounds=(0, None))
    m.store = pyo.Constraint(expr=m.spare + m.x[2] <= m.stock)
    m.supply = pyo.Constraint(expr=m.flow[0] + m.flow[1] == m.spare)
    m.obj = pyo.Objective(expr=(3 * m.flow[0] - 4) * m.x[0] + m.flow[1] * m.x[1], sense="maximize")
    assert "supply" in str(LINEARIZE.apply_to(m))
    for m.stock, best in ((10, 26), (100, 296), (1, 1)):
        assert milp_value(m) == pytest.approx(best)


def test_targets_leave_other_products_alone(m):
    m.a = pyo.Constraint(expr=m.x[0] * m.x[1] * m.x[2] <= 0)
    m.b = pyo.Constraint(expr=m.x[3] * m.x[4] * m.x[5] <= 0)
    assert len(LINEARIZE.apply_to(m, targets=m.a).products) == 2
    assert (m.a.body.polynomial_degree(), m.b.body.polynomial_degree()) == (1, 3)


@pytest.mark.parametrize(
    ("term", "words"),
    [
        (lambda m: m.flow[0] * m.flow[1], r"flow\[0\] and flow\[1\] are both continuous.*integer"),
        (lambda m: m.flow[0] ** 2, r"flow\[0\] is continuous"),
        (lambda m: m.x[3] * m.flow[1], r"x\[3\]\*flow\[1\].*no upper bound.*flow\[1\].setub"),
        (lambda m: m.lots**2, "lots can take more than 4,096 values.*narrower"),
        (lambda m: pyo.exp(m.x[4]), r"exp\(x\[4\]\).*no polynomial in x\[4\].*Piecewise"),
        (lambda m: pyo.prod([1 - 0.5 * x for x in m.x.values()]), "more than 50,000 terms"),
        (lambda m: sum(m.x.values()) ** 6, "more than 50,000 terms"),
    ],
)
def test_a_refusal_names_the_term_the_constraint_and_the_remedy(m, term, words):
    m.obj = pyo.Objective(expr=m.x[0] * m.x[1])
    m.awkward = pyo.Constraint(expr=term(m) + m.x[0] >= 1)
    with pytest.raises(IncompatibleModelError, match=f"awkward: .*{words}"):
        pyo.SolverFactory("mewcp").solve(m)
    for transformation in (LINEARIZE, CUTS):
        with pytest.raises(AssertionError, match=f"awkward: .*{words}"):
            raise AssertionError(transformation.apply_to(m.clone()).skipped[-1])
