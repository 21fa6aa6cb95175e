"""Equalities, mixed rows, and conflicts from products and classes, against enumeration."""

import pickle
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import (
    CUTS,
    EFFORT,
    LINEARIZE,
    block_model,
    feasible_points,
    fingerprint,
    milp_value,
    random_point,
    random_row,
)

from pyomo_mewcp.experiments import clique
from pyomo_mewcp.inequalities import FAMILIES, Query

pytestmark = pytest.mark.thorough


def build(seed):
    """Nine binaries and an amount. Every product is there, so that any objective can follow."""
    random = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(9), domain=pyo.Binary), pyo.ConstraintList()
    x, unit = list(m.x.values()), float(random.choice([1, 1, 1e5, 1e-5]))
    m.t = pyo.Var(bounds=(int(random.choice([0, -4, 3])) * unit, 12 * unit))
    for members in ([0, 1, 2], [3, 4, 5], [6, 7, 8], [0, 3, 6], [1, 4, 7]):
        if random.random() < 0.6:
            m.rows.add(sum(x[i] for i in members) == 1)
    if random.random() < 0.3:
        m.rows.add(-x[2] - 2 * x[5] - x[8] - 2 * x[7] == -2)
    if random.random() < 0.3:
        m.rows.add(x[1] * x[8] + 2 * x[2] * x[4] + x[0] * x[7] + 3 * x[5] * x[6] <= 1)
    hours = sum(int(random.integers(-2, 9)) * v for v in x)
    m.hours = pyo.Constraint(expr=hours - m.t / unit <= 5)
    pairs = [pair for pair in combinations(range(9), 2) if random.random() < 0.9]
    weights = {pair: int(random.integers(-9, 20)) for pair in pairs}
    m.weight = pyo.Param(pairs, mutable=True, initialize=weights)
    m.price = pyo.Param(mutable=True, initialize=3)
    total = sum(m.weight[i, j] * x[i] * x[j] for i, j in pairs) - m.price * m.t / unit
    m.obj = pyo.Objective(expr=total, sense=pyo.maximize)
    return m, unit


def optimum(m, unit):
    found = []
    for point in product((0, 1), repeat=9):
        m.x.set_values(dict(enumerate(point)))
        m.t.set_value(0, skip_validation=True)
        if all(row.slack() >= 0 for row in m.rows.values()):
            least = max(-m.hours.uslack() * unit, m.t.lb)
            for amount in (least, m.t.ub) if least <= m.t.ub else ():
                m.t.set_value(amount)
                found.append(pyo.value(m.obj))
    return pytest.approx(max(found), abs=1e-3) if found else None


@pytest.mark.parametrize("seed", range(25 * EFFORT))
def test_no_point_is_lost_or_gained(seed):
    (plain, unit), random = build(seed), np.random.default_rng(seed)
    m, before = plain.clone(), fingerprint(plain)
    report, best = CUTS.apply_to(m), optimum(plain, unit)
    assert best is None or report.bound > best.expected - 1e-5
    if seed % 2:
        CUTS.apply_to(m, families=["rlt", "st", "count"])
    m = pickle.loads(pickle.dumps(m))
    for change in range(3):
        assert milp_value(m) == best
        results = pyo.SolverFactory("mewcp").solve(m)
        assert (pyo.value(m.obj) if pyo.check_optimal_termination(results) else None) == best
        weights = {pair: int(random.integers(-20, 20)) for pair in plain.weight}
        for model in (m, plain):
            model.weight.store_values(weights)
            model.price = 1 - 2 * change
        if change and hasattr(m, "mewcp_cuts"):
            m.mewcp_cuts.deactivate()
        best = optimum(plain, unit)
    CUTS.undo(m)
    LINEARIZE.undo(m)
    assert fingerprint(m) == before


def test_an_assignment_needs_no_links():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), range(3), domain=pyo.Binary)
    m.once = pyo.Constraint(range(3), rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.obj = pyo.Objective(
        expr=sum(
            (1 + (a + i * b) % 4) * m.x[i, a] * m.x[j, b] for (i, a), (j, b) in combinations(m.x, 2)
        )
    )
    best = milp_value(LINEARIZE.create_using(m))
    assert CUTS.apply_to(m).cuts["equality"] == 18
    assert (len(m.mewcp_products.y), len(m.mewcp_products.links)) == (27, 0)
    assert milp_value(m) == pytest.approx(best)


def test_overtime_is_paid_for_in_the_relaxation():
    m, weights = pyo.ConcreteModel(), clique(14, 5).edge_weights
    m.x, m.extra = pyo.Var(range(14), domain=pyo.Binary), pyo.Var(bounds=(0, 4))
    m.hours = pyo.Constraint(expr=sum(m.x.values()) <= 4 + m.extra)
    total = sum(weights[i, j] * m.x[i] * m.x[j] for i, j in combinations(m.x, 2))
    m.obj = pyo.Objective(expr=total - 8 * weights.mean() * m.extra, sense=pyo.maximize)
    paid = CUTS.apply_to(m, families=["rlt", "triangle"], exhaustive=True).bound
    best = milp_value(m)
    CUTS.undo(m)
    m.most = pyo.Constraint(expr=sum(m.x.values()) <= 8)
    unpaid = CUTS.apply_to(m, families=["rlt", "triangle"], exhaustive=True, targets=m.most).bound
    assert best <= paid < best + (unpaid - best) / 2


def test_conflicts_merge_on_a_model_with_its_own_products():
    m = block_model(clique(8, 4))
    m.apart = pyo.Constraint(
        list(combinations(range(4), 2)),
        rule=lambda m, i, j: sum(list(m.q.x.values())[k] for k in (i, j)) <= 1,
    )
    best = milp_value(m)
    assert CUTS.apply_to(m).cuts["clique"] == 1 and milp_value(m) == pytest.approx(best)


def test_classes_strengthen_the_papers_families_and_lose_no_point():
    random, tighter = np.random.default_rng(0), 0
    for _ in range(150 * EFFORT):
        n = int(random.integers(4, 9))
        (alpha, beta), (x, y) = random_row(random, n), random_point(random, n)
        classes = random.integers(n, size=n)
        apart = np.triu((classes[:, None] == classes) | (random.random((n, n)) < 0.1), 1)
        apart |= apart.T
        allowed = feasible_points(alpha, -np.inf, beta)
        allowed = allowed[((allowed @ apart) * allowed).sum(axis=1) == 0]
        lifted = (allowed[:, :, None] * allowed[:, None, :]).reshape(-1, n * n)
        for family in map(FAMILIES.get, ("st", "mixed", "reverse")):
            plain = Query(y + np.diag(x), alpha, beta, True)
            query = Query(plain.y, alpha, beta, True, conflicts=(apart, classes))
            batch = family.separate(query, n * n)
            assert (lifted @ batch.rows.T - batch.sides <= 1e-9 * np.abs(alpha).sum()).all()
            tighter += len(batch) > len(family.separate(plain, n * n))
    assert tighter > 50
