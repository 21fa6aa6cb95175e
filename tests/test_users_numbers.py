"""Small cases, each with its right value, of numbers and logic as users have them."""

import math
import random
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, LINEARIZE, REDUCE, milp_value, need

from pyomo_mewcp import Problem, solve
from pyomo_mewcp.inequalities import _structure
from pyomo_mewcp.runtime import _work
from pyomo_mewcp.search.relaxations.semidefinite import _bound as semidefinite

METHODS = ["auto", "plain", "cuts"]


def binaries(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    return m


def pairs(m, seed):
    r = random.Random(seed)
    return sum(r.randint(1, 9) * m.x[i] * m.x[j] for i, j in combinations(m.x, 2))


def proved(m, **options):
    assert pyo.check_optimal_termination(pyo.SolverFactory("mewcp").solve(m, options=options))
    return next((pyo.value(o) for o in m.component_data_objects(pyo.Objective)), None)


@pytest.mark.parametrize("method", METHODS)
def test_a_subset_sum_with_no_objective(method):
    a = [473, 512, 755, 950, 35, 145, 823, 948, 249, 312]
    result = solve(np.zeros((10, 10)), alpha=a, beta=2523, sense="==", method=method)
    assert (result.status, sum(a[i] for i in result.selected)) == ("optimal", 2523)
    m = binaries(10)
    m.row = pyo.Constraint(expr=sum(c * x for c, x in zip(a, m.x.values())) == 2523)
    assert proved(m, method=method) is None and m.row() == 2523


def test_a_large_constant_hides_no_unit():
    assert solve({(0, 1): 1}, constant=1e11, time_limit=0).bound == 1e11 + 1
    r = np.random.default_rng(73)
    k = int(r.integers(5, 9))
    n = k * k
    weights = np.triu(r.integers(-2, 3, (n, n)), 1) * (r.random((n, n)) < r.choice([0, 0.01, 0.03]))
    profits = r.integers(0, r.choice([5, 10, 30]), n)
    rows = np.vstack([np.kron(np.eye(k), np.ones(k)), np.kron(np.ones(k), np.eye(k))])
    small, large = (
        solve(Problem(weights, node_weights=profits, constant=c).with_rows(rows, 1, 1), method=how)
        for c, how in ((0, "plain"), (1e12, "search"))
    )
    assert large.objective - 1e12 == large.bound - 1e12 == small.objective


@pytest.mark.parametrize("method", METHODS)
def test_profits_far_below_the_penalties(method):
    r, n = np.random.default_rng(4), 70
    edges = np.triu(r.random((n, n)) < 4 / n, 1)
    banned = edges & (r.random((n, n)) < 0.5)
    weights, profits = (edges & ~banned) * r.integers(1, 10, (n, n)), r.integers(0, 4, n)
    best = solve(weights - 1000.0 * banned, node_weights=profits, beta=25).objective
    result = solve(1e-8 * weights - banned, node_weights=1e-8 * profits, beta=25, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1e-8 * best, abs=1e-12))


def test_a_budget_in_cents_with_fixed_variables():
    cents, m = [6791148, 119173, 8380862, 5689080, 4192145], binaries(5)
    m.row = pyo.Constraint(
        expr=sum(c / 100 * m.x[i] for i, c in enumerate(cents)) <= sum(cents) / 100
    )
    m.obj = pyo.Objective(expr=sum(m.x[i] * m.x[i + 1] for i in range(4)), sense=pyo.maximize)
    assert proved(m) == 4
    assert proved(REDUCE.create_using(m)) == 4
    m.x.fix()
    assert proved(m) == 4


def test_a_whole_solution_fixed_as_a_solver_left_it():
    m = binaries(5)
    m.extra = pyo.Var(bounds=(0, 9))
    m.row = pyo.Constraint(expr=sum(m.x.values()) == 1 + m.extra)
    m.obj = pyo.Objective(expr=pairs(m, 1) - 9.5 * m.extra, sense=pyo.maximize)
    LINEARIZE.apply_to(m)
    best = proved(m)
    for k, variable in enumerate(m.component_data_objects(pyo.Var)):
        if variable is not m.x[0]:
            variable.fix(variable.value + (-1) ** k * 2e-7, skip_validation=True)
    assert proved(m) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_rows_and_variables_in_any_unit(solver):
    need(solver)
    m = binaries(4)
    m.z = pyo.Var(bounds=(0, 1))
    m.row = pyo.Constraint(expr=1e-10 * sum(m.x.values()) <= 2e-10)
    every = sum(m.x[i] * m.x[j] for i, j in combinations(m.x, 2))
    m.obj = pyo.Objective(expr=m.z + every, sense=pyo.maximize)
    assert proved(m, solver=solver, method="plain") == 2
    m.z.setub(1e20)
    assert proved(m, solver=solver) == 1e20
    m.z.setub(8e9)  # bytes, in a row of gigabytes
    m.row.set_value(1e-9 * m.z + m.x[0] + m.x[1] <= 4)
    m.obj.expr = 1e-3 * m.z + 3e6 * m.x[0] * m.x[1]
    assert proved(m, solver=solver) == pytest.approx(5e6)


@pytest.mark.parametrize("kind", [np.int64, np.uint32, np.int32, np.float32, np.longdouble])
@pytest.mark.parametrize("mutable", [False, True])
def test_numpy_coefficients_do_not_overflow(kind, mutable):
    m = binaries(4)
    sizes = dict(enumerate(np.array([61000, 72000, 83000, 94000], dtype=kind)))
    m.a = pyo.Param(range(4), initialize=sizes, mutable=mutable, within=pyo.Any)
    m.obj = pyo.Objective(expr=10**9 * (sum(m.x[i] * m.a[i] for i in m.x) - 72000) ** 2)
    proved(m)
    assert [x.value for x in m.x.values()] == [0, 1, 0, 0]


@pytest.mark.parametrize(
    "domain", [lambda: pyo.RangeSet(0, 10, 5), lambda: pyo.Set(initialize=[0, 5, 11])]
)
def test_a_domain_with_gaps(domain):
    m = binaries(2)
    m.lots = domain()
    m.z = pyo.Var(domain=m.lots)
    m.row = pyo.Constraint(expr=m.x[0] + m.x[1] + m.z <= 9)
    m.obj = pyo.Objective(expr=3 * m.x[0] * m.x[1] + m.z, sense=pyo.maximize)
    assert (proved(m), m.z.value) == (8, 5)


def test_a_domain_of_separate_intervals_is_refused():
    m = binaries(2)
    m.sizes = pyo.RangeSet(0, 1, 0) | pyo.RangeSet(5, 9, 0)
    m.z = pyo.Var(domain=m.sizes)
    m.obj = pyo.Objective(expr=m.x[0] * m.x[1] + m.z)
    with pytest.raises(Exception, match="z: .*gaps"):
        proved(m)


@pytest.mark.parametrize("solver", ["highs", "glpk_persistent", "scip_persistent"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_mutable_side_may_be_lifted_after_the_cuts(solver, sign):
    need(solver)
    m = binaries(8)
    m.side = pyo.Param(initialize=4 * sign, mutable=True)
    size = sum(m.x.values())
    m.row = pyo.Constraint(expr=size <= m.side if sign > 0 else -size >= m.side)
    m.obj = pyo.Objective(expr=pairs(m, 0), sense=pyo.maximize)
    plain = LINEARIZE.create_using(m)
    assert set(CUTS.apply_to(m).cuts) - {"triangle"}
    for side in (3, 1e12, 1e30, math.inf)[: 2 if "scip" in solver else 4]:
        m.side = plain.side = sign * side
        assert milp_value(m, solver) == pytest.approx(milp_value(plain))


def test_equal_binaries_are_no_product():
    m = binaries(3)
    m.z, m.rows, (a, b, c) = pyo.Var(bounds=(0, 1)), pyo.ConstraintList(), m.x.values()
    for row in (a == b, b + c <= 1, a <= b + c):
        m.rows.add(row)
    m.obj = pyo.Objective(expr=5 * a + 5 * b + c + b * c + m.z, sense=pyo.maximize)
    assert proved(m) == 11
    report = CUTS.apply_to(m)
    assert report.bound > 11 - 1e-6 and "stand for products" not in str(report)


@pytest.mark.parametrize("transformation", [CUTS, LINEARIZE])
@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("node", [False, True])
def test_what_is_added_for_a_row_goes_with_its_block(transformation, exact, node):
    m = binaries(7)
    m.bonus = pyo.Var(domain=pyo.Binary)
    first = m.x[0] if node else m.bonus
    m.obj = pyo.Objective(expr=pairs(m, 12) + 6 * first, sense=pyo.maximize)
    m.limit = pyo.Constraint(expr=sum(m.x.values()) <= 4)
    best = milp_value(LINEARIZE.create_using(m))
    m.policy = pyo.Block()
    m.policy.needs = pyo.Constraint([1, 2], rule=lambda b, j: first <= m.x[j])
    if exact:
        m.policy.follows = pyo.Constraint(expr=first >= m.x[1] + m.x[2] - 1)
    transformation.apply_to(m)
    m.policy.deactivate()
    assert milp_value(m) == pytest.approx(best)


def test_a_domain_is_widened_after_undoing_the_linearisation():
    m = binaries(4)
    m.row = pyo.Constraint(expr=sum(m.x.values()) <= 4)
    m.obj = pyo.Objective(expr=3 * m.x[0] * m.x[1] + m.x[1] * m.x[2], sense=pyo.maximize)
    CUTS.apply_to(m)
    LINEARIZE.undo(m)
    m.x[0].domain, m.x[0].bounds = pyo.NonNegativeIntegers, (0, 3)
    CUTS.apply_to(m)
    assert milp_value(m) == pytest.approx(9)


def test_a_round_of_the_search_takes_few_entries_from_many_rows(monkeypatch):
    """A round cannot be interrupted, so its size is what keeps the time limit."""
    r, n = np.random.default_rng(0), 300
    rows = Problem(np.zeros((n, n))).with_rows(r.integers(1, 9, (40, n))).rows / 9
    batch = semidefinite._row_products(rows, np.ones(40), np.full((n, n), 0.5), n, 1e-3)
    assert 0 < batch.rows.nnz <= 2 * semidefinite._MOST_NEW_ENTRIES


def test_the_time_limit_of_the_cuts_covers_every_part(monkeypatch):
    monkeypatch.setattr(_work, "WRITTEN_PRODUCT", 100.0)  # so that writing takes all the time
    monkeypatch.setattr(_structure.Structure, "__init__", None)
    m = binaries(8)
    m.obj = pyo.Objective(expr=pairs(m, 0))
    assert CUTS.apply_to(m, time_limit=60).stop_reason == "time limit"
    assert m.obj.polynomial_degree() == 1
