import pyomo.environ as pyo
import pytest
from oracles import REDUCE, block_model, fingerprint, milp_value, optimum
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError

from pyomo_mewcp import InputError, solve
from pyomo_mewcp.experiments import clique, densest, knapsack
from pyomo_mewcp.modeling import model_of

PROBLEM = clique(12, 5, "mixed")


def test_classic_conventions(capsys):
    m, solver = model_of(PROBLEM), pyo.SolverFactory("mewcp")
    results = solver.solve(m, load_solutions=False, tee=True, options={"method": "cuts"})
    assert pyo.check_optimal_termination(results) and m.x[1].value is None
    assert results.problem.lower_bound == results.problem.upper_bound == optimum(PROBLEM)
    assert "solution" in capsys.readouterr().out
    m.solutions.load_from(results)
    assert pyo.value(m.weight) == optimum(PROBLEM)
    solver.solve(m)
    assert not capsys.readouterr().out and not solver.options


def test_ways_to_choose_the_milp_solver():
    m, first, second = model_of(PROBLEM), pyo.SolverFactory("highs"), pyo.SolverFactory("highs")
    pyo.SolverFactory("mewcp").solve(m, method="plain", solver=first)
    pyo.SolverFactory("mewcp").solve(m, options={"method": "plain", "solver": second})
    assert pyo.value(m.weight) == optimum(PROBLEM)
    assert first._solver_model is not None and second._solver_model is not None
    with pytest.raises(InputError, match="Unknown solver 'odd'"):
        pyo.SolverFactory("mewcp", solver="odd").solve(m)


def test_the_new_factory():
    m = block_model(PROBLEM)
    results = SolverFactory("mewcp").solve(m, method="plain", solver=SolverFactory("highs"))
    assert results.incumbent_objective == pyo.value(m.obj) == optimum(PROBLEM)
    m.never = pyo.Constraint(expr=m.q.x[0] + m.q.x[1] >= 3)
    with pytest.raises(NoOptimalSolutionError):
        SolverFactory("mewcp").solve(m)
    assert pyo.SolverFactory("mewcp").solve(m).solver.termination_condition == "infeasible"


def test_a_time_limit_loads_the_best_solution():
    m = model_of(densest(120, 30))
    results = pyo.SolverFactory("mewcp").solve(m, timelimit=1.5)
    assert results.solver.termination_condition == "maxTimeLimit"
    assert pyo.value(m.weight) == results.problem.lower_bound < results.problem.upper_bound


def test_a_model_with_continuous_parts():
    m = model_of(PROBLEM)
    m.extra = pyo.Var(bounds=(0, 2))
    m.rows[1].set_value(sum(m.x.values()) <= 5 + m.extra)
    m.weight.expr -= 60.5 * m.extra
    before = fingerprint(m)
    pyo.SolverFactory("mewcp").solve(m)
    best = max(optimum(clique(12, 5 + more, "mixed")) - 60.5 * more for more in range(3))
    assert pyo.value(m.weight) == pytest.approx(best) and fingerprint(m) == before


def test_a_variable_of_weight_zero_does_not_cost_the_fast_route(capsys):
    m = model_of(PROBLEM)
    m.idle = pyo.Var(bounds=(0, 1))
    m.weight.expr += 0 * m.idle
    pyo.SolverFactory("mewcp").solve(m, tee=True)
    assert "Branch and bound" in capsys.readouterr().out
    assert pyo.value(m.weight) == optimum(PROBLEM)


def test_what_it_cannot_take():
    m = model_of(PROBLEM)
    with pytest.raises(InputError, match="Unknown option 'mip_gap'"):
        pyo.SolverFactory("mewcp").solve(m, options={"mip_gap": 1})
    m.curved = pyo.Constraint(expr=pyo.exp(m.x[1]) <= 2)
    with pytest.raises(IncompatibleModelError, match="curved"):
        pyo.SolverFactory("mewcp").solve(m)
    m.curved.deactivate()
    m.sos = pyo.SOSConstraint(var=m.x, sos=1)
    with pytest.raises(IncompatibleModelError, match="sos"):
        pyo.SolverFactory("mewcp").solve(m)
    assert "SOSConstraint" in REDUCE.apply_to(m).skipped


def test_reduce_leaves_little_of_a_knapsack():
    problem = knapsack(40, 0.5, 2)
    m = block_model(problem)
    report = REDUCE.apply_to(m)
    assert report.fixed == sum(x.fixed for x in m.q.x.values()) > 20
    assert milp_value(m) == pytest.approx(solve(problem, method="plain").objective)
    copy = m.clone()
    REDUCE.undo(copy)
    assert not any(x.fixed for x in copy.q.x.values())
