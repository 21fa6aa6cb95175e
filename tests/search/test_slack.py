"""Leaving out a constraint that looks slack loses no optimum, even if it turns out to bind."""

import numpy as np
import pytest
from oracles import EFFORT, optimum, without_heuristic

from pyomo_mewcp import Problem, solve
from pyomo_mewcp.search import _tree

pytestmark = pytest.mark.thorough


@pytest.mark.parametrize("threads", [1, 2])
def test_against_enumeration(threads, monkeypatch):
    without_heuristic(monkeypatch)  # so the constraint has room at the first solution
    monkeypatch.setattr(_tree, "_ALONE", 0.0)
    random, binds = np.random.default_rng(threads), set()
    for _ in range((30 if threads == 1 else 8) * EFFORT):
        weights, sizes = np.triu(random.integers(-9, 10, (14, 14)), 1), random.integers(2, 5, 14)
        capacity = int(random.integers(16, sizes.sum()))
        problem = Problem(weights, alpha=sizes, beta=capacity)
        best = optimum(problem)
        result = solve(
            problem,
            method="search",
            threads=threads,
            without="convex,dynamic_programming",
        )
        assert (result.status, result.objective, result.bound) == ("optimal", best, best)
        if result.parts["slack_constraints"].successes:
            binds.add(bool(best < optimum(Problem(weights))))
    assert binds == {False, True}
