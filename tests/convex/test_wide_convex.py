"""Wide bounds and big Ms in models with convex terms. MEWCP_EFFORT=10 runs 1,000 random cases."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from convex_cases import ConvexCase
from oracles import EFFORT
from pyomo.contrib.solver.common.factory import SolverFactory

pytestmark = pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
WIDTHS = (1e6, 1e9, 1e12, 1e15, 1e19, 1e20, None)
BIG_MS = (1e4, 1e6, 1e8, 1e9, 1e12)
METHODS = ("auto", "search", "plain", "cuts")
QUICK, CASES = 6, 100 * EFFORT
#: Seeds that have shown a fault.
ONCE_WRONG = [58, 95, 146, 170, 249, 291, 294, 464, 525, 631, 910, 925, 937, 946, 954]
#: Seconds that no case needs, even if it has to compile the kernels first.
AMPLE = 300.0


def solved(model, method):
    results = SolverFactory("mewcp").solve(
        model,
        method=method,
        time_limit=AMPLE,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    return results.extra_info.status, results.incumbent_objective, results.objective_bound


def enlarge_big_ms(case, big):
    for line, *sides in case.rows:
        if (line != 0).sum() == 2 and 0 in sides:
            z, j = np.flatnonzero(line)
            if case.binary[z] and line[j] == 1 and abs(line[z]) >= 100:
                line[z] = math.copysign(big, line[z])
                case.high[j] = big if 100 <= case.high[j] < math.inf else case.high[j]
                case.low[j] = -big if 100 <= -case.low[j] < math.inf else case.low[j]


def widened_model(case, random):
    """Each bound that is absent or wide gets one width, or one of its own."""
    if case.kind == "switches" and random.random() < 0.6:
        enlarge_big_ms(case, random.choice(BIG_MS))
    model = case.model()
    common, is_mixed = WIDTHS[random.integers(len(WIDTHS) - 1)], random.random() < 0.4
    own = zip(model.x.values(), case.units, case.low, case.high)
    others = ((v, case.scale, -math.inf, math.inf) for v in model.more.values())
    for variable, unit, low, high in [*own, *others]:
        for sign, end, put in ((-1, low, variable.setlb), (1, high, variable.setub)):
            if abs(end) >= 1e4:
                width = WIDTHS[random.integers(len(WIDTHS))] if is_mixed else common
                put(width and sign * max(width, 1e5 * unit))
    return model


def check(seed):
    case, random = ConvexCase(seed), np.random.default_rng([seed, 5])
    if case.kind == "binary" or case.has_ray:
        return
    model = widened_model(case, random)
    status, value, bound = solved(model, METHODS[random.integers(len(METHODS))])
    best = case.optimum
    assert status == ("optimal" if best < math.inf or value is not None else "infeasible")
    if best < math.inf:
        slack = 2e-6 * (1 + abs(best))
        assert case.in_own_units(bound) <= best + slack, "the bound is wrong"
        assert case.in_own_units(value) <= best + slack, "it is not optimal"


@pytest.mark.parametrize("seed", [*range(QUICK), *ONCE_WRONG])
def test_a_few_cases(seed):
    check(seed)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", sorted({*range(QUICK, CASES)} - {*ONCE_WRONG}))
def test_many_cases(seed):
    check(seed)


def an_idle_bound(m, big):
    m.x.setub(big)
    return 2 * m.x[0] ** 2 + (m.x[0] - m.x[1]) ** 2 + 5, 5


def an_idle_constraint(m, big):
    m.rows.add(m.x[0] + m.x[1] <= big)
    return 2 * m.x[0] ** 2 + m.x[1] ** 2 + 5, 5


def an_idle_big_m(m, big):
    m.rows.add(m.x[0] + m.x[1] <= big * m.z)
    return (m.x[0] - 2) ** 2 + (m.x[1] - 1) ** 2 + 3 * m.z, 3


def a_tight_bound(m, big):
    m.x[0].setub(big)
    return -2 * m.x[0] + (m.x[1] - 2) ** 2 + m.z, -2 * big


def a_tight_big_m(m, big):
    m.rows.add(m.x[0] <= big * m.z)
    return -2 * m.x[0] + (m.x[1] - m.z) ** 2, -2 * big


def a_bound_behind_a_parabola(m, big):
    m.x[1].setub(big)
    m.rows.add(m.x[0] ** 2 <= m.x[1])
    return -m.x[0], -math.sqrt(big)


def check_limit(build, big, method):
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(range(2), bounds=(0, None)), pyo.Var(domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    goal, best = build(m, big)
    m.goal = pyo.Objective(expr=goal)
    assert solved(m, method) == ("optimal", pytest.approx(best), pytest.approx(best))


LIMITS = (
    an_idle_bound,
    an_idle_constraint,
    an_idle_big_m,
    a_tight_bound,
    a_tight_big_m,
    a_bound_behind_a_parabola,
)


@pytest.mark.parametrize("build", LIMITS)
def test_a_huge_limit(build):
    check_limit(build, 1e12, "auto")


@pytest.mark.thorough
@pytest.mark.parametrize(("build", "big", "method"), [*itertools.product(LIMITS, BIG_MS, METHODS)])
def test_limits_of_every_size(build, big, method):
    check_limit(build, big, method)
