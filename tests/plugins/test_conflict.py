"""Each conflict is infeasible, and feasible without any one member, as enumeration shows."""

import json
import time
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, EFFORT, LINEARIZE, REDUCE, feasible_points, fingerprint
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_mewcp import InputError, Problem, find_conflict, solve
from pyomo_mewcp.cli import main
from pyomo_mewcp.solving import _conflict

DOMAIN = range(-2, 4)


def infeasible_model(random):
    """Returns it, and for each condition which of all points of the domains satisfy it."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), domain=pyo.Binary)
    m.k = pyo.Var(range(2), domain=pyo.RangeSet(DOMAIN[0], DOMAIN[-1]), bounds=(0, 2))
    m.c, m.objective = pyo.ConstraintList(), pyo.Objective(expr=m.x[0] * m.x[1] - m.k[0])
    variables = [*m.x.values(), *m.k.values()]
    points = np.array(list(product(*[(0, 1)] * 4, DOMAIN, DOMAIN))).T
    holds = {(v.name, "lower"): column >= 0 for v, column in zip(m.k.values(), points[4:])}
    holds |= {(v.name, "upper"): column <= 2 for v, column in zip(m.k.values(), points[4:])}
    m.x[3].fix(1)
    holds["x[3]", "fixed"] = points[3] == 1
    while np.all(list(holds.values()), axis=0).any():
        places, (a, b, c) = random.permutation(6), random.choice([-2, -1, 1, 2], 3).tolist()
        side, u, v = int(random.integers(-1, 4)), *random.choice(4, 2, replace=False)

        def body(x):
            return a * x[places[0]] + b * x[places[1]] + c * x[u] * x[v]  # noqa: B023

        holds[m.c.add(body(variables) <= side).name, "constraint"] = body(points) <= side
    return m, holds


def assert_minimal(masks, size):
    def is_feasible(some):
        return np.all([np.ones(size, dtype=bool), *some], axis=0).any()

    assert not is_feasible(masks)
    assert all(is_feasible(masks[:k] + masks[k + 1 :]) for k in range(len(masks)))


@pytest.mark.parametrize("seed", range(18 * EFFORT))
def test_random_models(seed):
    m, holds = infeasible_model(np.random.default_rng(seed))
    if seed % 3:
        (LINEARIZE, CUTS)[seed % 2].apply_to(m)
    before = fingerprint(m)
    conflict = find_conflict(m)
    assert conflict.status == "minimal" and fingerprint(m) == before
    assert all(part.model() is m and part.name in str(conflict) for part in conflict.constraints)
    keys = [(part.name, "constraint") for part in conflict.constraints]
    keys += [(v.name, side) for v, side in conflict.bounds]
    keys += [(v.name, "fixed") for v in conflict.fixed]
    assert_minimal([holds[key] for key in keys], 16 * len(DOMAIN) ** 2)


@pytest.mark.parametrize("seed", range(12 * EFFORT))
def test_random_problems(seed):
    random = np.random.default_rng(seed)
    rows, sides = random.integers(-3, 4, (30, 7)), random.integers(-3, 5, 30)
    problem = Problem(np.triu(random.random((7, 7)), 1)).with_rows(rows, upper=sides)

    def count(kept):
        return len(feasible_points(rows[kept], np.full(len(kept), -np.inf), sides[kept]))

    if count(list(range(30))):
        with pytest.raises(InputError, match="is feasible"):
            find_conflict(problem)
        return
    kept = find_conflict(problem).constraints
    assert not count(kept) and all(count([r for r in kept if r != gone]) for gone in kept)


def plant():
    m = pyo.ConcreteModel()
    m.on = pyo.Var(domain=pyo.Binary)
    m.rate, m.spare = pyo.Var(bounds=(1, 5)), pyo.Var(bounds=(0, 1))
    m.demand = pyo.Constraint(expr=m.on * m.rate >= 7)
    m.other = pyo.Constraint(expr=m.spare**2 + m.rate**2 <= 100)
    return m


def test_a_bound_that_a_product_needs():
    conflict = find_conflict(m := plant())
    assert conflict.constraints == [m.demand] and not conflict.fixed
    assert ("rate", "upper") in [(v.name, side) for v, side in conflict.bounds]
    assert "upper bound: rate <= 5" in str(conflict)


def test_bounds_that_cross_on_a_variable_of_the_objective():
    m = pyo.ConcreteModel()
    m.k = pyo.Var(domain=pyo.Integers, bounds=(0.2, 0.8))
    m.objective = pyo.Objective(expr=m.k)
    assert [side for _, side in find_conflict(m).bounds] == ["lower", "upper"]


def test_a_block_by_itself_leaves_the_outer_variables_alone():
    m = pyo.ConcreteModel()
    m.y, m.part = pyo.Var(bounds=(0, 1)), pyo.Block()
    m.part.high = pyo.Constraint(expr=m.y >= 2)
    conflict = find_conflict(m.part)
    assert conflict.constraints == [m.part.high] and conflict.bounds[0][0] is m.y
    assert m.y.bounds == (0, 1)


@pytest.mark.parametrize("ending", ["time_limit", "interrupted"])
def test_an_early_end_gives_the_smallest_set_so_far(ending, monkeypatch):
    def test(self, kept):
        if ending == "interrupted":
            raise KeyboardInterrupt
        time.sleep(max(self._options.deadline - time.monotonic(), 0))
        return "time_limit"

    monkeypatch.setattr(_conflict._Search, "_test", test)
    problem = Problem({(0, 1): 1}).with_rows([[1, 1], [1, 0]], [3, 0])
    conflict = find_conflict(problem, time_limit=0.5)
    assert (conflict.status, conflict.constraints) == (ending, [0, 1])
    assert "fewer may do" in str(conflict)


def test_an_infeasible_result_points_to_it():
    assert "find_conflict" in str(solve({(0, 1): 1}, beta=3, sense=">="))
    with pytest.raises(Exception, match="find_conflict"):
        SolverFactory("mewcp").solve(plant())
    assert "find_conflict" in pyo.SolverFactory("mewcp").solve(plant()).solver.termination_message


def test_the_command_prints_it(tmp_path, capfd):
    text = "min\n x\nst\n need: x + y >= 5\n idle: x - y <= 9\nbounds\n x <= 3\nbin\n y\nend\n"
    (path := tmp_path / "plan.lp").write_text(text)
    assert main(["solve", str(path), "--quiet"]) == 0
    printed = capfd.readouterr().out
    assert "need: 5 <= 1*x + 1*y\n  upper bound: x <= 3" in printed and "idle" not in printed
    main(["solve", str(path), "--quiet", "--json"])
    conflict = json.loads(capfd.readouterr().out)["conflict"]
    assert (conflict["constraints"], conflict["bounds"]) == (["need"], [["x", "upper"]])


def test_a_fixed_variable_as_the_side_of_a_range_is_data():
    m = pyo.ConcreteModel()
    m.x, m.least = pyo.Var(range(2), domain=pyo.Binary), pyo.Var()
    m.least.fix(3)
    m.range = pyo.Constraint(expr=(m.least, sum(m.x.values()), 4))
    assert find_conflict(m).constraints == [m.range]


def test_the_text_has_the_numbers_that_cause_it(tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.need = pyo.Var(range(2), domain=pyo.Binary), pyo.Param(initialize=1, mutable=True)
    m.objective = pyo.Objective(expr=m.x[0] * m.x[1] + m.x[0] + m.x[1])
    REDUCE.apply_to(m)
    m.some = pyo.Constraint(expr=m.x[0] >= m.need)
    assert "with need = 1" in (text := str(find_conflict(m))) and "by mewcp.reduce" in text
    (path := tmp_path / "a.lp").write_text("min\n x\nst\n x >= 1000001.5\n x <= 1000001.25\nend\n")
    assert "1000001.25" in str(find_conflict(path))
