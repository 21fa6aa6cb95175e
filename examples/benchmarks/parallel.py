"""Long searches on one core, on two, and on a local Dask cluster of two workers.

Run nothing beside it. The cluster is started, and has loaded the kernels, before the clock starts.
"""

import time

import numpy as np
from distributed import LocalCluster
from harness import table

from pyomo_mewcp import Problem, solve
from pyomo_mewcp.experiments import densest
from pyomo_mewcp.program import short_rows


def max_cut(n, seed):
    weights = np.triu(np.random.default_rng(seed).integers(-10, 11, (n, n)), 1)
    return Problem(-2 * weights, node_weights=(weights + weights.T).sum(axis=1))


def graph(n, density, seed):
    """The heaviest clique of a random graph, with a row for each missing edge."""
    random, pairs = np.random.default_rng(seed), np.transpose(np.triu_indices(n, 1))
    present, weights = random.random(len(pairs)) < density, np.zeros((n, n))
    weights[tuple(pairs[present].T)] = random.integers(1, 201, present.sum())
    return Problem(weights).with_rows(short_rows(list(pairs[~present].T), [1, 1], n), upper=1)


def seconds(problem, **options):
    started = time.perf_counter()
    result = solve(problem, **options)
    if result.status != "optimal":
        raise SystemExit(f"It ended as {result.status}.")
    return time.perf_counter() - started, result.objective


if __name__ == "__main__":
    problems = {
        "a max-cut of 120 nodes": max_cut(120, 1),
        "the densest 40 of 160 nodes": densest(160, 40, 0.25, 1),
        "a clique in a graph of 280 nodes": graph(280, 0.75, 1),
    }
    lines = []
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        ways = [{}, {"threads": 2}, {"scheduler": cluster.scheduler_address}]
        for name, problem in problems.items():
            solve(problem, time_limit=4, **ways[2])
            (one, *others), values = zip(*(seconds(problem, **way) for way in ways))
            if len(set(values)) > 1:
                raise SystemExit(f"The optima of {name} differ: {values}")
            lines.append([name, f"{one:.1f}", *(f"{s:.1f} ({one / s:.2f} times)" for s in others)])
    table(["seconds", "one core", "`threads=2`", "two Dask workers"], lines)
