"""Problems of hundreds and thousands of nodes, which the concave bound shrinks to a core."""

import numpy as np
import pytest
from oracles import EFFORT, check_result, random_problem

from pyomo_mewcp import Problem, program, solve
from pyomo_mewcp.data import _pair_matrix
from pyomo_mewcp.experiments import knapsack
from pyomo_mewcp.search.relaxations.concave import _shift
from pyomo_mewcp.search.relaxations.lagrangian._bound import Lagrangian


def weights_of(kind, n, random):
    if kind == "distances":
        places = random.random((n, 2))
        return np.linalg.norm(places[:, None] - places, axis=2)
    upper = np.triu(random.normal(size=(n, n)) if kind == "random" else np.ones((n, n)), 1)
    return (upper + upper.T) * (kind != "none")


@pytest.mark.parametrize("kind", ["distances", "random", "equal", "none"])
@pytest.mark.parametrize("steps", [2, 60])
@pytest.mark.parametrize("stopped", [False, True])
def test_the_shift_is_proved_however_poor_its_estimate(kind, steps, stopped, monkeypatch):
    monkeypatch.setattr(_shift, "_KRYLOV_STEPS", steps)
    n = _shift.EXACT_VARIABLES + 60
    weights, plane = weights_of(kind, n, np.random.default_rng(0)), np.eye(n) - 1 / n
    top = np.linalg.eigvalsh(plane @ weights @ plane - 1e3 / n)[-1]
    (shift, stiffness), _ = _shift.concave_shift(weights, lambda: stopped)
    form = plane @ (shift * np.eye(n) - weights) @ plane + 1 / n
    assert not stiffness.any() or (stiffness * (np.linalg.inv(form).diagonal() - 1 / n) <= 1).all()
    assert shift >= top - 1e-11
    if steps > 2 and not stopped:
        assert shift <= 1.1 * max(top, 0) + 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_a_knapsack_has_the_same_optimum_without_the_concave_bound(seed):
    problem = knapsack(90, 0.75, seed)
    result = solve(problem, method="search")
    other = solve(problem, without="concave")
    assert "concave" in result.parts and "concave" not in other.parts
    assert (result.status, result.objective) == ("optimal", other.objective)


def test_dispersion_on_a_budget():
    random = np.random.default_rng(1)
    weights, costs = weights_of("distances", 700, random), random.uniform(1, 9, 700)
    result = solve(Problem(weights, alpha=costs, beta=150), time_limit=100)
    assert result.status == "optimal"
    assert "concave" in result.method
    assert costs[result.selected].sum() <= 150


@pytest.mark.parametrize("method", ["auto", "cuts"])
def test_weights_that_stay_a_matrix_give_the_same_optimum(method, monkeypatch):
    monkeypatch.setattr(program, "_MOST_LISTED_PAIRS", 0)
    monkeypatch.setattr(_pair_matrix, "_BLOCK_ENTRIES", 20)
    monkeypatch.setattr(Lagrangian, "max_variables", 5)
    random, kept = np.random.default_rng(2), 0
    for _ in range(80 * EFFORT):
        problem = random_problem(random, int(random.integers(2, 10)), random.choice([0, 1, 1, 3]))
        before = problem.edge_weights.copy()
        kept += program.Program.of(problem).pair_matrix is not None
        check_result(problem, solve(problem, method=method))
        assert (problem.edge_weights == before).all()
    assert kept > 60
