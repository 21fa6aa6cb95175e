"""The cycles and polygons of the tree's bounds hold at every vector of signs."""

import numpy as np
import pytest
from oracles import EFFORT, points, random_problem

from pyomo_mewcp import Problem, solve
from pyomo_mewcp.program import Program
from pyomo_mewcp.search._bqp import BQP
from pyomo_mewcp.search.relaxations.cycles import _separation
from pyomo_mewcp.search.relaxations.cycles._graph import SignedGraph
from pyomo_mewcp.search.relaxations.semidefinite._polygons import polygons


def count_valid(found, point, size):
    signs = np.column_stack([2 * points(size - 1) - 1, np.ones(2 ** (size - 1))])
    grams = np.einsum("ki,kj->kij", signs, signs).reshape(len(signs), -1)
    for cuts in found:
        assert (cuts.rows @ grams.T <= cuts.sides[:, None] + 1e-12).all()
        assert (cuts.rows @ point.ravel() > cuts.sides).all()
    return np.array([len(cuts.sides) for cuts in found])


def test_cycles_are_valid_and_violated(monkeypatch):
    monkeypatch.setattr(_separation, "_HEAVY", 1)
    random, seen = np.random.default_rng(1), 0
    for _ in range(100 * EFFORT):
        graph = SignedGraph.of(BQP.of(Program.of(random_problem(random, 8, 0))), np.zeros(0, int))
        point = random.uniform(-2, 2, (9, 9)).clip(-1, 1)
        found, _ = _separation.separate(graph, point.ravel()[graph.places], random)
        seen += np.resize(count_valid(found, point, 9), 2) * (len(found) == 2)
    assert (seen > 50).all()


def test_polygons_are_valid_and_violated():
    random, seen = np.random.default_rng(2), 0
    for _ in range(50 * EFFORT):
        point = np.triu(random.uniform(-0.6, 0.6, (9, 9)), 1)
        point += point.T + np.eye(9)
        seen += count_valid(polygons(point, 8, random), point, 9)
    assert (seen > 50).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_spin_glass_has_the_same_optimum_without_cycles(seed):
    random, places, weights = np.random.default_rng(seed), np.arange(125), np.zeros((125, 125))
    for axis in range(3):
        neighbours = np.roll(places.reshape(5, 5, 5), 1, axis).ravel()
        weights[places, neighbours] = random.choice([-1, 1], 125)
    weights += weights.T
    problem = Problem(np.triu(-2 * weights), node_weights=weights.sum(axis=1))
    result = solve(problem, method="search")
    assert result.status == "optimal"
    assert "odd cycles" in result.method
    assert solve(problem, method="search", without="odd_cycles").objective == result.objective
