"""The k best solutions against enumeration, by every route."""

import json
import pickle
import time
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import (
    CUTS,
    EFFORT,
    LINEARIZE,
    REDUCE,
    feasible_points,
    fingerprint,
    random_problem,
    values,
)
from programs import leaves, near, random_program
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_mewcp import InputError, Problem, read, solve
from pyomo_mewcp.cli import main
from pyomo_mewcp.experiments import clique, knapsack
from pyomo_mewcp.solving import Options, _ranking, solve_and_rank

METHODS = ("auto", "search", "plain", "cuts")


def check_problem(problem, count, **options):
    sign = 1 if problem.maximize else -1
    points = feasible_points(problem.rows.toarray(), problem.lower, problem.upper)
    expected = sign * np.sort(sign * values(problem, points))[::-1][:count]
    result = solve(problem, solutions=count, **options)
    assert result.status == ("optimal" if len(points) else "infeasible")
    assert [each.objective for each in result.solutions] == near(list(expected))
    listed = {tuple(each.values.values()) for each in result.solutions}
    assert len(listed) == len(expected) and listed <= set(map(tuple, points))
    for each in result.solutions:
        assert problem.value(each.selected) == near(each.objective)
    if len(points):
        assert (result.objective, result.selected) == (
            result.solutions[0].objective,
            result.solutions[0].selected,
        )


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(40 * EFFORT))
def test_problems(seed, monkeypatch):
    if seed % 5 == 4:
        monkeypatch.undo()
    random = np.random.default_rng(seed)
    problem = random_problem(random, int(random.integers(3, 12)), rows=seed % 3)
    check_problem(problem, int(random.integers(2, 9)), method=METHODS[seed % 4])


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(40 * EFFORT))
def test_symmetric_groups_and_continuous_variables(seed):
    random = np.random.default_rng(seed)
    program = random_program(random, amounts=seed % 3 == 0, symmetric=seed % 2 == 0)
    worth = leaves(program)[1]
    expected = np.sort(worth[worth > -np.inf])[::-1][:6]
    options = Options.checked(time.monotonic(), method=METHODS[seed // 2 % 4], solutions=6)
    solved, found = solve_and_rank(program, options, program.binary)
    assert solved.answer.status == ("optimal" if len(expected) else "infeasible")
    assert [each.objective for each in found] == near(list(expected))
    assert len({tuple(each.x[program.binary]) for each in found}) == len(found)


@pytest.mark.parametrize("seed", range(16 * EFFORT))
def test_each_search_lists_them_all_by_itself(seed, monkeypatch):
    """Cliques of a graph, cuts with their symmetry, dispersion, and the convex bound."""
    monkeypatch.setattr(_ranking, "_HEAD_START", 1e9)
    random, n, kind = np.random.default_rng(seed), 14, seed % 4
    weights, without = np.triu(random.integers(-4, 9, (n, n)), 1), ()
    problem = Problem(weights, node_weights=random.integers(-9, 4, n))
    if kind == 0:
        missing = np.argwhere(np.triu(random.random((n, n)) < 0.4, 1))
        problem = problem.with_rows(np.eye(n)[missing].sum(axis=1), upper=1)
    elif kind == 1:
        problem = Problem(-2 * weights, node_weights=(weights + weights.T).sum(axis=1))
    elif kind == 2:
        problem = Problem.from_points(random.integers(5, size=(n, 2)), beta=4)
    else:
        without = ("tree", "dynamic_programming")
    check_problem(problem, 25, method="search", without=without)


@pytest.mark.parametrize("make", [lambda: knapsack(30), lambda: clique(30, 8, "mixed")])
def test_the_search_and_one_solve_after_another_agree(make, monkeypatch):
    by_search = solve(make(), solutions=8)
    monkeypatch.setattr(_ranking._Ranking, "_searches", lambda self: iter(()))
    by_exclusion = solve(make(), solutions=8, method="search")
    assert by_search.status == by_exclusion.status == "optimal"
    assert [s.objective for s in by_search.solutions] == [
        s.objective for s in by_exclusion.solutions
    ]


def integer_model(random, kind):
    """Returns the model, and the objective at each feasible value of its integers."""
    m, q, c = pyo.ConcreteModel(), random.integers(-3, 4, (4, 4)), random.integers(-5, 6, 4)
    m.x = pyo.Var(range(2), domain=pyo.Binary)
    m.k = pyo.Var(range(2), domain=pyo.Integers, bounds=(-1, 2))
    m.t = pyo.Var(bounds=(0, 3))
    q, c = q.tolist(), c.tolist()

    def objective(v, t):
        if kind == "convex":
            return sum((sum(a * b for a, b in zip(line, v)) - e) ** 2 for line, e in zip(q, c))
        pairs = sum(q[i][j] * v[i] * v[j] for i in range(4) for j in range(i))
        extra = {"mixed": (v[0] - 0.5) * t, "cubic": 3 * v[0] * v[1] * v[3]}.get(kind, 0)
        return pairs + sum(a * b for a, b in zip(c, v)) + extra

    m.objective = pyo.Objective(expr=objective([*m.x.values(), *m.k.values()], m.t))
    m.limit = pyo.Constraint(expr=m.x[0] + m.x[1] + m.k[0] <= 2)
    points = (v for v in product((0, 1), (0, 1), range(-1, 3), range(-1, 3)) if sum(v[:3]) <= 2)
    return m, {v: min(objective(v, 0), objective(v, 3)) for v in points}


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(16 * EFFORT))
def test_general_integers_in_a_model(seed):
    kind = ("pairs", "mixed", "cubic", "convex")[seed % 4]
    m, worth = integer_model(np.random.default_rng(seed), kind)
    if seed % 3 == 2 and kind != "convex":
        (LINEARIZE, CUTS)[seed // 3 % 2].apply_to(m)
    results = SolverFactory("mewcp").solve(m, solutions=7, method=METHODS[seed // 4 % 4])
    loader, points = results.solution_loader, []
    assert results.extra_info.status == "optimal" and loader.get_solution_ids() == list(range(7))
    if not all(v in loader.get_vars() for v in m.k.values()):
        return  # its terms have cancelled, so it is no part of the model
    for rank in loader.get_solution_ids():
        loader.solution(rank).load_vars()
        points.append(tuple(v.value for v in (*m.x.values(), *m.k.values())))
        assert pyo.value(m.objective) == near(worth[points[-1]])
    assert len(set(points)) == 7
    assert [worth[point] for point in points] == near(sorted(worth.values())[:7])


def team():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Binary)
    m.two = pyo.Constraint(expr=sum(m.x.values()) == 2)
    m.worth = pyo.Objective(expr=5 * m.x[0] * m.x[1] + 2 * m.x[1] * m.x[2], sense="maximize")
    return m


def test_if_fewer_exist_all_are_given_and_the_best_is_loaded():
    m = team()
    before = fingerprint(m)
    results = SolverFactory("mewcp").solve(m, solutions=10, load_solutions=False)
    assert fingerprint(m) == before
    assert [each.objective for each in results.extra_info.solutions] == [5, 2, 0]
    results.solution_loader.solution(2).get_vars()
    results.solution_loader.load_vars()
    assert pyo.value(m.worth) == 5
    with pytest.raises(InputError, match="ids are 0 to 2"):
        results.solution_loader.solution(3).load_vars()


def test_the_classic_interface_keeps_them_too():
    m = team()
    pyo.SolverFactory("mewcp").solve(m, solutions=2)
    assert pyo.value(m.worth) == 5
    m.solutions.select(1)
    assert pyo.value(m.worth) == 2
    results = pyo.SolverFactory("mewcp").solve(m, options={"solutions": 3}, load_solutions=False)
    m.solutions.load_from(results)
    assert pyo.value(m.worth) == 5


def test_a_binary_that_is_only_bounded_by_a_product_counts():
    m = team()
    m.y = pyo.Var(domain=pyo.Binary)
    m.links = pyo.Constraint(range(2), rule=lambda m, i: m.y <= m.x[i])
    m.worth.expr += m.y
    results = SolverFactory("mewcp").solve(m, solutions=9)
    assert [each.objective for each in results.extra_info.solutions] == [6, 5, 2, 0]


def test_a_reduced_model_gets_a_warning(caplog):
    REDUCE.apply_to(m := team())
    SolverFactory("mewcp").solve(m, solutions=2)
    assert "undo it first" in caplog.text


def test_a_huge_count_asks_for_all():
    result = solve(clique(20, 2, "mixed"), solutions=2 * 10**9)
    assert (result.status, len(result.solutions)) == ("optimal", 1 + 20 + 190)


def test_a_limit_leaves_the_list_unproved():
    result = solve(clique(120, 60, "mixed"), solutions=5, time_limit=0.5)
    objectives = [each.objective for each in result.solutions]
    assert result.status == "time_limit" and objectives == sorted(objectives, reverse=True)
    assert pickle.loads(pickle.dumps(result)).solutions == result.solutions


def test_the_command(tmp_path, capfd):
    (path := tmp_path / "pairs.csv").write_text("a,b,5\nb,c,2\n")
    options = ["solve", str(path), "--capacity", "2", "--exactly", "--solutions", "2", "--quiet"]
    main(options)
    assert "rank 2     2: b, c" in capfd.readouterr().out
    main([*options, "--json"])
    assert [each["objective"] for each in json.loads(capfd.readouterr().out)["solutions"]] == [5, 2]
    with pytest.raises(InputError, match="solutions"):
        solve(read(path, capacity=2), solutions=0)
