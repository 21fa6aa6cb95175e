"""`mewcp.reduce` keeps an optimum, also when the solution that it starts from is not one."""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import EFFORT, REDUCE, points, without_heuristic

from pyomo_mewcp import search
from pyomo_mewcp.search import _reduction

pytestmark = pytest.mark.thorough


def model_and_values(random):
    """A core in a knapsack, and variables around it that each presolve step takes away."""
    core, extras = int(random.integers(5, 9)), int(random.integers(2, 6))
    n = core + extras
    pairs, linear = np.zeros((n, n)), random.integers(-9, 10, n)
    for i, j in combinations(range(core), 2):
        pairs[i, j] = random.integers(-20, 21)
    for k in range(core, n):  # in no constraint, and with one to three neighbours
        neighbours = random.choice(k, random.integers(1, 4), replace=False)
        pairs[neighbours, k] = random.choice([-10, 10, 10, 30], len(neighbours))
        linear[k] = -pairs[:, k].sum() // 2 + random.integers(-2, 3)
    sizes = np.pad(random.integers(1, 9, core), (0, extras)) * random.choice([1, -1])
    rows = [(sizes, sizes.sum() // 2)]
    if random.random() < 0.5:  # one variable is the complement of another
        rows += [(np.arange(n) < 2, 1), (-1 * (np.arange(n) < 2), -1)]
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(n), domain=pyo.Binary), pyo.ConstraintList()
    m.rows.add(sum(int(a) * m.x[i] for i, a in enumerate(sizes)) <= int(rows[0][1]))
    if len(rows) > 1:
        m.rows.add(m.x[0] + m.x[1] == 1)
    total = sum(pairs[i, j] * m.x[i] * m.x[j] for i, j in np.argwhere(pairs))
    m.obj = pyo.Objective(expr=total + linear @ list(m.x.values()), sense=pyo.maximize)
    x = points(n)
    feasible = np.all([x @ a <= side for a, side in rows], axis=0)
    return m, np.where(feasible, x @ linear + (x @ pairs * x).sum(axis=1), -np.inf)


def test_an_optimum_is_kept_whatever_the_heuristic_finds(monkeypatch):
    random, partial = np.random.default_rng(0), 0

    def any_solution(space):
        for _ in range(30):
            space.offer(random.integers(2, size=space.state.program.n))
        return iter(())

    monkeypatch.setattr(search, "find_initial_solution", any_solution)
    without_heuristic(monkeypatch)
    monkeypatch.setattr(_reduction, "_WORK", 0.0)
    for _ in range(120 * EFFORT):
        m, values = model_and_values(random)
        report = REDUCE.apply_to(m)
        x, left = points(len(m.x)), values.copy()
        for i, variable in m.x.items():
            if variable.fixed:
                left[x[:, i] != variable.value] = -np.inf
        assert left.max() == values.max()
        if not report.skipped:
            assert report.objective <= values.max() <= report.bound + 1e-6
            partial += report.fixed > 0 and report.objective < values.max()
    assert partial > 10


@pytest.mark.as_installed
def test_options_that_pay_only_with_both_of_their_items():
    """Two exact budgets keep the heuristic from the optimum."""
    random, n, m = np.random.default_rng(4), 18, pyo.ConcreteModel()
    pairs = np.triu(random.integers(-20, 21, (n, n)), 1)
    ends = [random.choice(n, 2, replace=False) for _ in range(20)]
    sizes = random.integers(1, 60, (2, n))
    m.x, m.z = pyo.Var(range(n), domain=pyo.Binary), pyo.Var(range(20), domain=pyo.Binary)
    total = sum(int(pairs[i, j]) * m.x[i] * m.x[j] for i, j in np.argwhere(pairs))
    total += sum(m.z[k] * (10 * m.x[i] + 10 * m.x[j] - 12) for k, (i, j) in enumerate(ends))
    m.obj, m.rows = pyo.Objective(expr=total, sense=pyo.maximize), pyo.ConstraintList()
    for row in sizes.tolist():
        m.rows.add(sum(a * x for a, x in zip(row, m.x.values())) == sum(row) // 2)
    x = points(n)[(points(n) @ sizes.T == sizes.sum(axis=1) // 2).all(axis=1)]
    best = ((x @ pairs * x).sum(axis=1) + sum(8 * x[:, i] * x[:, j] for i, j in ends)).max()
    REDUCE.apply_to(m)
    assert pyo.check_optimal_termination(pyo.SolverFactory("mewcp").solve(m))
    assert pyo.value(m.obj) == best
