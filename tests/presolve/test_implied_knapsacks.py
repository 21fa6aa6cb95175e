"""A knapsack that a constraint with products implies cuts off no feasible point."""

from itertools import combinations

import numpy as np
from oracles import EFFORT, points
from scipy import sparse

from pyomo_mewcp.presolve import _implied_knapsacks
from pyomo_mewcp.program import Program


def shared_load(random, n=8):
    """Each variable brings the load of its pairs, and a pair that is chosen counts only once."""
    pairs = np.array(list(combinations(range(n), 2)))
    loads = random.integers(-2, 9, len(pairs)) * random.choice([1, 1, 0.1, 1e7 / 3])
    own = np.bincount(pairs.ravel(), loads.repeat(2)) * random.choice([1, 1, 1, 1, 0, -1], n)
    row, sign = np.append(own, -loads), random.choice([1, -1])
    x = 1.0 * (random.random(n) < 0.3)
    side = row @ np.append(x, x[pairs].prod(axis=1))
    sides = np.sort([[sign * side], [-sign * np.inf]], axis=0)
    domains = np.zeros(n), np.ones(n), np.ones(n, dtype=bool)
    return Program(
        *domains, pairs, 0 * row, sparse.csr_array(sign * row[None]), *sides, np.zeros(1)
    )


def test_no_feasible_point_is_lost():
    added = 0
    for seed in range(60 * EFFORT):
        program = shared_load(np.random.default_rng(seed))
        if (found := _implied_knapsacks.apply(program)) is not None:
            added += 1
            for x in points(program.n):
                assert len(program.violated(x, 1)) or not len(found.program.violated(x, 1))
    assert added > 15
