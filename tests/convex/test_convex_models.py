"""Models with convex terms that random cases seldom reach."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from convex_cases import ConvexCase
from oracles import EFFORT
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError
from scipy.optimize import minimize

from pyomo_mewcp.modeling import read_once
from pyomo_mewcp.search.convex import _kernel, _search
from pyomo_mewcp.search.convex._relaxed import Relaxation
from pyomo_mewcp.state import finish

METHODS = ["auto", "search", "plain"]


def solved(model, **options):
    results = SolverFactory("mewcp").solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        **{"time_limit": 300} | options,  # compiling may come first
    )
    return results.extra_info.status, results.incumbent_objective, results.objective_bound


def form(matrix, x):
    return sum(float(c) * x[i] * x[j] for (i, j), c in np.ndenumerate(matrix))


def portfolio(covariance, most=None):
    m, n = pyo.ConcreteModel(), len(covariance)
    m.w = pyo.Var(range(n), bounds=(0, 1))
    m.whole = pyo.Constraint(expr=sum(m.w.values()) == 1)
    if most:
        m.z = pyo.Var(range(n), domain=pyo.Binary)
        m.few = pyo.Constraint(expr=sum(m.z.values()) <= most)
        m.only_if = pyo.Constraint(range(n), rule=lambda m, i: m.w[i] <= m.z[i])
    m.risk = pyo.Objective(expr=form(covariance, m.w))
    return m


def least_variance(covariance, most):
    """Every local minimum is a stationary point of some face."""
    best = math.inf
    for size in range(1, most + 1):
        for held in itertools.combinations(range(len(covariance)), size):
            part = covariance[np.ix_(held, held)]
            w = np.linalg.lstsq(part, np.ones(size), rcond=None)[0]
            if ((w := w / w.sum()) >= 0).all():
                best = min(best, w @ part @ w)
    return best


def rounded_covariance(seed, n=9, rank=4):
    factors = np.random.default_rng(seed).normal(0.7, 0.6, (rank, n))
    covariance = (factors.T @ factors).round(4)
    assert np.linalg.eigvalsh(covariance)[0] < -1e-6
    return covariance


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("most", [None, 3, 7])
@pytest.mark.parametrize("seed", range(2 * EFFORT))
def test_a_covariance_that_is_indefinite_by_rounding(seed, most, method):
    covariance = rounded_covariance(seed)
    best = least_variance(covariance, most or len(covariance))
    status, value, bound = solved(portfolio(covariance, most), method=method)
    assert (status, value) == ("optimal", pytest.approx(best, rel=2e-6))
    assert bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("most", [None, 3])
def test_such_a_covariance_in_a_constraint(most):
    covariance, gains = rounded_covariance(0), np.linspace(2, 1, 9)
    m, limit = portfolio(covariance, most), 1.3 * least_variance(covariance, 3)
    m.risk.deactivate()
    m.limit = pyo.Constraint(expr=m.risk.expr <= limit)
    m.gain = pyo.Objective(expr=pyo.sum_product(gains, m.w, index=range(9)), sense=pyo.maximize)
    best = -math.inf
    for held in map(list, itertools.combinations(range(9), most or 9)):
        part = covariance[np.ix_(held, held)]
        rows = [
            {"type": "eq", "fun": lambda w: w.sum() - 1},
            {"type": "ineq", "fun": lambda w, part=part: limit - w @ part @ w},
        ]
        found = minimize(
            lambda w, held=held: -gains[held] @ w,
            np.ones(len(held)) / len(held),
            bounds=[(0, 1)] * len(held),
            constraints=rows,
            tol=1e-10,
        )
        best = max(best, -found.fun if found.success else -math.inf)
    assert solved(m)[:2] == ("optimal", pytest.approx(best, rel=1e-5))


def test_a_large_model_gets_a_rough_start(monkeypatch):
    monkeypatch.setattr(_search, "_LARGE", 2)
    covariance = np.cov(np.random.default_rng(1).normal(size=(10, 14)) + np.arange(14) / 5)
    expected = pytest.approx(least_variance(covariance, 3), rel=1e-6)
    assert solved(portfolio(covariance, 3), method="search") == ("optimal", expected, expected)


@pytest.mark.parametrize(
    ("term", "sense"),
    [
        (lambda x, y: x * y, pyo.minimize),
        (lambda x, y: x * x + y * y - 2.1 * x * y, pyo.minimize),
        (lambda x, y: (x - y) ** 2, pyo.maximize),
        (lambda x, y: (x + y) ** 2 - (x - y) ** 2, pyo.minimize),
    ],
)
@pytest.mark.parametrize("is_constraint", [False, True])
def test_a_nonconvex_term_is_refused_by_name(term, sense, is_constraint):
    m = pyo.ConcreteModel()
    m.price, m.amount = pyo.Var(bounds=(-1, 2)), pyo.Var(bounds=(-1, 2))
    m.budget = pyo.Constraint(expr=m.price + m.amount <= 2.5)
    body = term(m.price, m.amount)
    if is_constraint:
        m.limit = pyo.Constraint(expr=body <= 1 if sense == pyo.minimize else body >= 1)
    m.goal = pyo.Objective(expr=m.price + 2 * m.amount if is_constraint else body, sense=sense)
    with pytest.raises(IncompatibleModelError, match=r"(?s)(?=.*price)(?=.*amount)"):
        solved(m)


@pytest.mark.parametrize("method", METHODS)
def test_unbounded_integers_with_no_solution(method):
    for rows in (lambda x, y: [2 * x - 2 * y == 1], lambda x, y: [x - y >= 1, y - x >= 1]):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(domain=pyo.Integers), pyo.Var(domain=pyo.Integers)
        m.rows = pyo.ConstraintList()
        for row in rows(m.x, m.y):
            m.rows.add(row)
        m.goal = pyo.Objective(expr=m.x**2 + m.y**2)
        assert solved(m, method=method)[0] == "infeasible"


def test_an_infeasible_tree_is_not_enumerated():
    m = portfolio(np.eye(40), 20)
    m.limit = pyo.Constraint(expr=form(np.eye(40), m.w) <= 0.04)
    assert solved(m, without="outer_approximation")[0] == "infeasible"


@pytest.mark.parametrize("wide", [None, 1e17])
def test_wide_bounds_do_not_drown_a_constraint(wide):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(wide and -wide, wide))
    m.total = pyo.Constraint(expr=m.x[0] + m.x[1] + m.x[2] == 14)
    m.goal = pyo.Objective(expr=sum(9 * (x - 4.2) ** 2 for x in m.x.values()))
    assert solved(m, method="search")[:2] == ("optimal", pytest.approx(9 * (0.04 + 2 * 0.64)))


def test_a_product_with_a_free_variable_goes_into_its_square():
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(), pyo.Var(range(2), domain=pyo.Binary)
    m.goal = pyo.Objective(expr=m.x**2 + 4 * m.x * m.z[0] + 2 * m.x * (1 - m.z[1]) + 6 * m.z[0])
    assert solved(m)[:2] == ("optimal", pytest.approx(-3))


@pytest.mark.parametrize("method", [*METHODS, "cuts"])
def test_squares_that_are_not_convex_but_have_a_linear_form(method):
    m = pyo.ConcreteModel()
    m.k = pyo.Var(range(2), domain=pyo.Integers, bounds=(-2, 3))
    m.z, m.total = pyo.Var(range(3), domain=pyo.Binary), pyo.Var()
    m.names = pyo.Constraint(expr=m.total == m.z[0] + 2 * m.z[1] - 1.5 * m.z[2])
    m.ring = pyo.Constraint(expr=(2, (m.k[0] - m.k[1]) ** 2 + m.z[0], 9))

    def goal(a, b, total):
        return (a + b - 0.7) ** 2 - (total - a) ** 2 + 2 * (total - 0.4) ** 2

    m.goal = pyo.Objective(expr=goal(m.k[0], m.k[1], m.total))
    best = min(
        goal(a, b, p + 2 * q - 1.5 * r)
        for a, b, p, q, r in itertools.product(*[range(-2, 4)] * 2, *[range(2)] * 3)
        if 2 <= (a - b) ** 2 + p <= 9
    )
    assert solved(m, method=method)[:2] == ("optimal", pytest.approx(best))


def test_the_bound_is_valid_after_any_sweep_from_any_point():
    random, finite = np.random.default_rng(5), 0
    for seed in range(70 * EFFORT):
        case = ConvexCase(seed)
        program = read_once(case.model(), math.inf, convex=True).program
        if case.has_ray or not (program.convex and Relaxation.accepts(program)):
            continue
        if (relaxation := finish(Relaxation.of(program))) is None or case.optimum == math.inf:
            continue
        problem, low, high = relaxation.problem, relaxation.low, relaxation.high
        own, x = _kernel.scratch_for(problem), random.normal(size=len(low))
        y = np.zeros(len(problem.lower))
        relaxation.calibrate(x)
        _kernel._start(problem, own, low, high, x, False)
        for _ in range(30):
            _kernel._sweep(problem, own, low, high, x, y)
            bound = _kernel._bound(problem, own, low, high, x, y, 1.0)
            least = case.in_own_units(program.users_value(-bound))
            assert not least > case.optimum + 1e-6 * (1 + abs(case.optimum)), seed
            assert not _kernel._bound(problem, own, low, high, x, y, 0.0) > 0, seed
            finite += math.isfinite(least)
    assert finite > 150
