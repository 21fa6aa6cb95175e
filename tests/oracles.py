"""Random cases and brute force, written without the package's algorithms."""

import os
from functools import cache
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_mewcp import BooleanQuadricBlock, Problem
from pyomo_mewcp.linear import LpLeaves
from pyomo_mewcp.search import SearchSpace, TreeSearch, _nodes
from pyomo_mewcp.search.heuristics import _improve
from pyomo_mewcp.state import finish

#: Multiplies the number of random cases, for a long run by hand.
EFFORT = int(os.environ.get("MEWCP_EFFORT", 1))


@cache
def points(n):
    return np.array(list(product((0.0, 1.0), repeat=n))).reshape(2**n, n)


def feasible_points(rows, lower, upper):
    rows = np.atleast_2d(rows)
    x = points(rows.shape[1])
    load, slack = x @ rows.T, 1e-11 * np.abs(rows).sum(axis=1)
    return x[((load >= lower - slack) & (load <= upper + slack)).all(axis=1)]


def values(problem, x):
    pairs = np.einsum("ki,ij,kj->k", x, problem.edge_weights, x) / 2
    return problem.constant + x @ problem.node_weights + pairs


def optimum(problem):
    found = values(problem, feasible_points(problem.rows.toarray(), problem.lower, problem.upper))
    return None if not len(found) else found.max() if problem.maximize else found.min()


def random_numbers(random, shape):
    """Small whole numbers with many ties, wide ones, decimals, or arbitrary floats."""
    low = random.choice([0, -1])
    kind = random.integers(4)
    if kind < 2:
        top = (3, 100)[kind]
        return random.integers(low * top, top + 1, shape).astype(float)
    numbers = random.uniform(low * 5, 5, shape)
    return numbers.round(1) if kind == 2 else numbers


def random_row(random, n):
    alpha = np.ones(n) if random.random() < 0.3 else random_numbers(random, n)
    alpha = alpha * (1 if random.random() < 0.6 else 10.0 ** random.integers(-4, 7))
    beta = alpha @ (random.random(n) < random.random())
    if random.random() < 0.3:
        beta += np.abs(alpha).max(initial=1) * random.uniform(-1, 1)
    return alpha, float(beta)


def random_problem(random, n, rows=1):
    weights = np.triu(
        random_numbers(random, (n, n)) * (random.random((n, n)) < random.uniform(0.3, 1.5)), 1
    )
    scale = 1 if random.random() < 0.8 else 10.0 ** random.integers(-6, 7)
    problem = Problem(
        scale * weights,
        node_weights=scale * random_numbers(random, n) * (random.random() < 0.6),
        maximize=random.random() < 0.7,
        constant=scale * float(random.choice([0, 7, -2.5])),
    )
    for _ in range(rows):
        alpha, beta = random_row(random, n)
        width = np.abs(alpha).max(initial=0) * 2
        sides = [(-np.inf, beta), (beta, np.inf), (beta, beta), (beta - width, beta)]
        problem = problem.with_rows(alpha, *sides[random.choice(4, p=[0.45, 0.2, 0.25, 0.1])])
    return problem


def check_result(problem, result):
    """The result proves what enumeration finds, and its solution is what it claims."""
    best = optimum(problem)
    if best is None:
        assert (result.status, result.objective) == ("infeasible", None)
        return
    size = np.abs(problem.edge_weights).sum() + np.abs(problem.node_weights).sum()
    assert result.status == "optimal"
    for number in (result.objective, result.bound, problem.value(result.selected)):
        assert number == pytest.approx(best, rel=1e-6, abs=1e-12 * size)
    x = np.isin(problem.nodes, result.selected)
    allowed = feasible_points(problem.rows.toarray(), problem.lower, problem.upper)
    assert (allowed == x).all(axis=1).any()


def random_point(random, n):
    """A point that satisfies the McCormick inequalities."""
    x = np.where(random.random(n) < 0.2, random.integers(2, size=n), random.random(n))
    low, high = np.maximum(np.add.outer(x, x) - 1, 0), np.minimum.outer(x, x)
    y = np.triu(low + (high - low) * random.uniform(-0.5, 1.5, (n, n)).clip(0, 1), 1)
    return x, y + y.T


def excess(cut, x):
    """The cut's left side less its right, at each 0-1 point."""
    total = np.full(len(x), -cut.rhs)
    for i, a in cut.x_coefficients.items():
        total += a * x[:, i]
    for (i, j), a in cut.y_coefficients.items():
        total += a * x[:, i] * x[:, j]
    return total


def block_model(problem):
    lower, upper = problem.lower[0], problem.upper[0]
    sense = "==" if lower == upper else "<=" if upper < np.inf else ">="
    m = pyo.ConcreteModel()
    m.q = BooleanQuadricBlock(
        nodes=problem.nodes,
        alpha=problem.rows.toarray()[0],
        beta=lower if sense == ">=" else upper,
        sense=sense,
    )
    m.obj = pyo.Objective(
        expr=m.q.weight(problem.node_weights, problem.edge_weights) + problem.constant,
        sense=pyo.maximize if problem.maximize else pyo.minimize,
    )
    return m


def milp_value(model, solver="highs"):
    """The user's own solve: the optimum, or None if the model is infeasible."""
    options = {"mip_rel_gap": 0} if solver == "highs" else {}
    results = pyo.SolverFactory(solver).solve(model, load_solutions=False, options=options)
    if results.solver.termination_condition != "optimal":
        assert "infeasible" in results.solver.termination_condition
        return None
    model.solutions.load_from(results)
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def fingerprint(model):
    """Everything about a model but its variables' values."""
    return [
        (part.name, part.ctype, getattr(part, "active", True), str(getattr(part, "expr", "")))
        + ((part.bounds, str(part.domain), part.fixed) if part.ctype is pyo.Var else ())
        for part in model.component_data_objects(
            (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Block)
        )
    ]


def without_heuristic(monkeypatch):
    monkeypatch.setattr(_improve, "_run", lambda *arguments: iter(()))
    monkeypatch.setattr(_nodes, "improve", lambda *arguments: iter(()))
    monkeypatch.setattr(_improve, "offer_optimum", lambda state: None)


def space_of(state):
    return SearchSpace(state, LpLeaves(state))


def search(state, relaxation=None, hire=None):
    """Branch and bound by itself, on one relaxation or on all."""
    finish(TreeSearch(space_of(state), hire, relaxation).steps())


def need(solver):
    """Skip unless the solver can be run; the reason names it."""
    try:
        available = pyo.SolverFactory(solver).available(exception_flag=False)
    except Exception:
        available = False
    if not available:
        pytest.skip(f"{solver} is not installed")


CUTS, LINEARIZE, REDUCE = (
    pyo.TransformationFactory(f"mewcp.{name}") for name in ("cuts", "linearize", "reduce")
)
