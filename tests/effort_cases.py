"""A few dozen problems, each proved by the search in about a tenth of a second."""

import numpy as np
from scipy import sparse

from pyomo_mewcp import Problem
from pyomo_mewcp.experiments import clique, densest, knapsack


def _weights(random, n, density=1.0, low=1):
    return np.triu(random.integers(low, 100, (n, n)) * (random.random((n, n)) < density), 1)


def _dispersion(random, **row):
    return Problem.from_points(random.random((150, 2)), **row)


def _cut(random, n, density):
    weights = _weights(random, n, density, low=-30)
    return Problem(-2 * weights, node_weights=(weights + weights.T).sum(axis=1))


def _assignment(random, k=8):
    flows, distances = (w + w.T for w in (_weights(random, k), _weights(random, k)))
    once = np.vstack([np.kron(np.eye(k), np.ones(k)), np.kron(np.ones(k), np.eye(k))])
    return Problem(np.kron(flows, distances), maximize=False).with_rows(once, 1, 1)


def _groups(random, items=14, groups=3):
    problem = Problem(np.kron(_weights(random, items), np.eye(groups)))
    problem = problem.with_rows(np.kron(np.eye(items), np.ones(groups)), 1, 1)
    return problem.with_rows(np.kron(np.ones(items), np.eye(groups)), upper=5)


def _graph(random, n=110):
    weights = _weights(random, n, 0.65)
    problem = Problem(sparse.csr_array(weights))
    problem._ask_for_a_clique(sparse.csr_array(weights + weights.T > 0))
    return problem


def _budgets(random, n=40):
    sizes = random.integers(1, 50, (3, n))
    return Problem(_weights(random, n, 0.6)).with_rows(sizes, upper=sizes.sum(axis=1) // 3)


def _seed(random):
    return int(random.integers(1000))


KINDS = {
    "clique": lambda random: clique(36, 18, "mixed", _seed(random)),
    "small clique": lambda random: clique(60, 6, "positive", _seed(random)),
    "knapsack": lambda random: knapsack(90, 0.5, _seed(random)),
    "densest": lambda random: densest(48, 16, 0.4, _seed(random)),
    "dispersion": lambda random: _dispersion(random, beta=15, sense="=="),
    "budget": lambda random: _dispersion(random, alpha=random.integers(1, 9, 150), beta=50),
    "dense cut": lambda random: _cut(random, 45, 1.0),
    "sparse cut": lambda random: _cut(random, 110, 0.05),
    "assignment": _assignment,
    "groups": _groups,
    "graph": _graph,
    "budgets": _budgets,
}
CASES = [f"{kind} {seed}" for kind in KINDS for seed in (1, 2, 3)]


def problem_of(case):
    kind, seed = case.rsplit(" ", 1)
    return KINDS[kind](np.random.default_rng(int(seed)))
