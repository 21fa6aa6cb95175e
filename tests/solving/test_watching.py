"""The log, the counters, `on_solution` and `without`."""

import re

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.linalg import block_diag

from pyomo_mewcp import InputError, Problem, solve
from pyomo_mewcp.experiments import clique
from pyomo_mewcp.solving import _components
from pyomo_mewcp.solving._options import SWITCHES


def cover(n=60, seed=0):
    random = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.covered = pyo.ConstraintList()
    for _ in range(2 * n):
        m.covered.add(sum(m.x[int(k)] for k in random.choice(n, 4, replace=False)) >= 1)
    m.cost = pyo.Objective(expr=7 + sum(int(random.integers(5, 9)) * x for x in m.x.values()))
    return m


def test_the_log_has_the_model_a_table_and_a_summary(capsys):
    result = solve(clique(24, 8), tee=True)
    log = capsys.readouterr().err
    assert "24 variables (24 binary), 1 constraint" in log
    assert "Presolve removed 0 variables" in log
    assert len(re.findall(r"seconds +nodes +solution +bound +gap +found by", log)) == 1
    marked = [line.split() for line in log.splitlines() if line.startswith("*")]
    values = [float(line[3]) for line in marked]
    assert values == sorted(set(values))
    assert values[-1] == result.objective
    assert all(result.parts[line[-1]].successes for line in marked)
    assert f"Ended as optimal, by {result.method}" in log
    assert sum(part.seconds for part in result.parts.values()) <= result.seconds


def test_nothing_is_printed_without_tee(capsys):
    solve(clique(24, 8))
    assert capsys.readouterr().err.count("seconds") == 0


@pytest.mark.parametrize("method", ["auto", "plain", "cuts", "search"])
def test_each_better_solution_is_passed_on(method):
    problem, seen = clique(14, 5), []
    result = solve(problem, method=method, on_solution=seen.append)
    values = [solution.objective for solution in seen]
    assert values == sorted(set(values))
    assert (values[-1], seen[-1].selected) == (result.objective, result.selected)
    for solution in seen:
        x = np.array([solution.values[label] for label in problem.nodes])
        assert x.sum() <= 5
        assert (
            x @ np.triu(problem.edge_weights) @ x + problem.node_weights @ x == solution.objective
        )
        assert solution.bound >= result.objective


def test_a_true_answer_stops_the_solve_with_that_solution():
    seen = []
    result = solve(clique(150, 60), on_solution=lambda solution: seen.append(solution) or True)
    assert result.status == "interrupted"
    assert len(seen) == 1
    assert result.bound > result.objective >= seen[0].objective


@pytest.mark.parametrize("method", ["auto", "plain"])
def test_the_pyomo_solver_gives_the_models_own_variables(method):
    m, seen = cover(), []
    options = {"method": method, "on_solution": seen.append}
    pyo.SolverFactory("mewcp").solve(m, options=options)
    assert seen[-1].objective == pyo.value(m.cost)
    for solution in seen:
        for variable, value in solution.values.items():
            variable.value = value
        assert pyo.value(m.cost) == solution.objective
        assert all(pyo.value(constraint.expr) for constraint in m.covered.values())
        assert len(solution.selected) == sum(solution.values.values())


def test_an_error_in_the_callback_is_raised_and_leaves_the_model_as_it_was():
    m = cover()
    with pytest.raises(ZeroDivisionError):
        pyo.SolverFactory("mewcp").solve(m, options={"on_solution": lambda solution: 1 / 0})
    assert all(x.value is None for x in m.x.values())


def test_wrong_options_are_named():
    with pytest.raises(InputError, match="on_solution"):
        solve(clique(8, 3), on_solution=3)
    with pytest.raises(InputError, match="semidefinite"):
        solve(clique(8, 3), without="semidefinit")
    with pytest.raises(InputError, match="No engine"):
        solve(clique(20, 5), without="tree,convex,plain,cuts")
    with pytest.raises(InputError, match="also in"):
        solve(clique(8, 3), method="plain", without="plain")


@pytest.mark.parametrize("part", SWITCHES)
def test_a_part_that_is_switched_off_does_not_run_and_the_optimum_stays(part):
    problem = clique(18, 6)
    result = solve(problem, without=part)
    assert part not in result.parts
    assert (result.status, result.objective) == ("optimal", solve(problem).objective)


def test_the_method_names_the_engine_that_found_the_proof():
    problem = clique(12, 4)
    assert solve(problem, without=["plain", "cuts"]).method.startswith("search")
    assert solve(problem, without="tree,convex,cuts,dynamic_programming").method == "plain"
    searches = ["tree", "convex", "dynamic_programming"]
    assert solve(problem, without=[*searches, "plain"]).method == "cuts"


def test_components_are_solved_apart():
    parts = [clique(20, 20, seed=seed, weights="mixed").edge_weights for seed in range(3)]
    result = solve(Problem(block_diag(*parts)))
    assert result.status == "optimal"
    assert "components" in result.parts
    assert result.objective == sum(solve(Problem(weights)).objective for weights in parts)


def test_components_may_share_a_solver_object(monkeypatch):
    monkeypatch.setattr(_components, "_FIRST_TURN", 1e-3)
    parts = [clique(10, 10, seed=seed, weights="mixed").edge_weights for seed in range(2)]
    problem = Problem(block_diag(*parts))
    options = {"solver": pyo.SolverFactory("appsi_highs"), "reduce": False}
    result = solve(problem, without="tree,plain", **options)
    assert (result.status, result.objective) == ("optimal", solve(problem).objective)


def test_a_relative_gap_counts_from_the_last_solution_and_not_from_a_poor_start():
    m = cover(40)
    for x in m.x.values():
        x.value = 1
    options = {"method": "plain", "solver": pyo.SolverFactory("appsi_highs"), "rel_gap": 0.04}
    results = pyo.SolverFactory("mewcp").solve(m, warmstart=True, options=options)
    assert pyo.check_optimal_termination(results)
    assert results.problem.lower_bound >= 0.96 * pyo.value(m.cost)
