"""A solution is put into the user's own model, so a fault in reading that model cannot pass."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, LINEARIZE, REDUCE, fingerprint, milp_value
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_mewcp.modeling import Columns, find_flaw
from pyomo_mewcp.modeling._evaluation import Evaluator


def solved(m, **options):
    return SolverFactory("mewcp").solve(
        m, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
    )


def small_model():
    m = pyo.ConcreteModel()
    m.x, m.t = pyo.Var(range(4), domain=pyo.Binary), pyo.Var(bounds=(0, 2))
    m.limit = pyo.Constraint(expr=sum(m.x.values()) <= 2)
    m.obj = pyo.Objective(expr=5 * m.x[0] * m.x[1] + sum(m.x.values()) + m.t, sense=pyo.maximize)
    return m


MISREADINGS = {
    "violates limit by 1": lambda p: replace(p, upper=p.upper + 1),
    "has the value 9 in obj, and not 18": lambda p: replace(p, cost=2 * p.cost),
    "gives t the value 3": lambda p: replace(p, high=np.where(p.integer, p.high, 3.0)),
}


@pytest.mark.parametrize("flaw", MISREADINGS)
def test_a_misread_model_gives_no_answer(flaw, monkeypatch, caplog):
    read = Columns.program
    monkeypatch.setattr(Columns, "program", lambda self: MISREADINGS[flaw](read(self)))
    m = small_model()
    before, results = fingerprint(m), solved(m)
    assert (results.extra_info.status, results.incumbent_objective) == ("unproved", None)
    assert flaw in caplog.text
    assert flaw in REDUCE.apply_to(m).skipped
    assert fingerprint(m) == before and m.t.value is None
    assert CUTS.apply_to(m).solution is None


def random_expression(random, m, depth):
    if not depth:
        leaves = [*m.x.values(), m.t, m.p, 2, -0.5, np.int8(100), 3 * m.x[0] - m.p * m.t + 1]
        return leaves[random.integers(len(leaves))] + 0 * m.x[1]
    a, b = (random_expression(random, m, depth - 1) for _ in range(2))
    m.named[len(m.named)] = a
    forms = [a + b, a - b, a * b, -a, a**2, a / m.p, 3 * a * m.x[2], pyo.sin(a)]
    forms += [m.named[len(m.named) - 1] * m.x[0] + m.named[len(m.named) - 1]]
    return forms[random.integers(len(forms))]


def test_the_evaluator_agrees_with_pyomo():
    random = np.random.default_rng(0)
    for _ in range(200):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(3), initialize=dict(enumerate(random.integers(2, size=3).tolist())))
        m.t, m.p = pyo.Var(initialize=random.normal()), pyo.Param(initialize=1.5, mutable=True)
        m.named = pyo.Expression(pyo.Any)
        expression = random_expression(random, m, 3)
        assert Evaluator(lambda v: v.value)(expression) == pytest.approx(pyo.value(expression))


def test_whole_numbers_are_compared_exactly_and_fractions_up_to_rounding():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.Binary)
    both = ComponentMap((x, 1.0) for x in m.x.values())
    m.fractions = pyo.Constraint(expr=0.1 * m.x[0] + 0.2 * m.x[1] == 0.3)
    assert find_flaw(m, both, None) is None
    m.tiny = pyo.Constraint(expr=1e-10 * m.x[0] + 1e-10 * m.x[1] <= 1e-10)
    assert "tiny" in find_flaw(m, both, None)
    m.tiny.deactivate()
    m.huge = pyo.Constraint(expr=(2**53 + 1) * m.x[0] - 2**53 * m.x[1] == 0)
    assert find_flaw(m, both, None) == "violates huge by 1"
    m.obj = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    results = solved(m)
    assert results.extra_info.status != "optimal"


def discounted(days, style):
    """Its optimum leaves out every third day."""
    m = pyo.ConcreteModel()
    m.x, m.so_far = pyo.Var(range(days + 1), domain=pyo.Binary), pyo.Expression(range(days))
    total = 0 * m.x[0]
    for day in range(days):
        gain = (-5 if day % 3 else 1) * m.x[day] * m.x[day + 1]
        total = total / 1.001 + gain if style == "divided" else 0.999 * total + gain
        if style == "named":
            m.so_far[day] = total
            total = m.so_far[day]
    m.obj = pyo.Objective(expr=total, sense=pyo.maximize)
    rate = 1 / 1.001 if style == "divided" else 0.999
    return m, sum(rate ** (days - 1 - day) for day in range(0, days, 3))


@pytest.mark.parametrize("style", ["multiplied", "divided", "named"])
def test_a_sum_may_be_nested_to_any_depth(style):
    m, best = discounted(1200, style)
    assert solved(m).incumbent_objective == pytest.approx(best)
    assert len(LINEARIZE.apply_to(m).products) == 1200
    if style == "named":  # the names stay in their places, and Pyomo's HiGHS cannot follow so many
        assert solved(m).incumbent_objective == pytest.approx(best)
    else:
        assert milp_value(m) == pytest.approx(best)
    LINEARIZE.undo(m)
    assert m.obj.polynomial_degree() == 2


def test_a_long_chain_of_variables_that_name_each_other():
    days, m = 400, pyo.ConcreteModel()
    m.x, m.stock = pyo.Var(range(2), domain=pyo.Binary), pyo.Var(range(days), bounds=(0, 1000))
    m.balance = pyo.Constraint(
        range(days), rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t else 0) + m.x[t % 2]
    )
    m.obj = pyo.Objective(expr=(m.stock[days - 1] - 210) ** 2)
    assert solved(m, method="plain").incumbent_objective == pytest.approx(100)


def test_products_that_are_nested_too_deeply_are_refused_with_the_cause():
    m = pyo.ConcreteModel()
    m.x, total = pyo.Var(range(1000), domain=pyo.Binary), 1
    for x in m.x.values():
        total = x * (1 + total * x)
    m.obj = pyo.Objective(expr=total)
    assert "nested too deeply" in LINEARIZE.apply_to(m).skipped[0]
    with pytest.raises(Exception, match="nested too deeply"):
        solved(m)
    assert solved(small_model()).incumbent_objective == 9


@pytest.mark.parametrize("big", [1e6, 1e12, 1e15, 1e20, 1e30])
@pytest.mark.parametrize("complemented", [False, True])
@pytest.mark.parametrize("bounded", [False, True])
def test_a_huge_m_does_not_swallow_the_rest_of_its_constraint(big, complemented, bounded):
    m = pyo.ConcreteModel()
    m.x, m.t = pyo.Var(range(2), domain=pyo.Binary), pyo.Var(bounds=(0, 50 if bounded else None))
    lifted = 1 - m.x[0] if complemented else m.x[0]
    m.capped = pyo.Constraint(expr=m.t <= 10.3 + 2 * m.x[1] + big * lifted)
    m.u = pyo.Var(bounds=(None, 50))
    m.paid = pyo.Constraint(expr=m.u <= m.t)
    m.obj = pyo.Objective(expr=m.u + 100 * (1 - lifted) * m.x[1], sense=pyo.maximize)
    results = solved(m)
    assert results.extra_info.status == "optimal"
    assert results.incumbent_objective == pytest.approx(112.3, abs=1e-7)


def test_the_loader_has_the_fixed_variables_too():
    m = small_model()
    m.x[2].fix(1)
    assert solved(m).solution_loader.get_vars([m.x[2]])[m.x[2]] == 1
