"""Long searches on one core, on two, and on a local Dask cluster of two workers.

Run nothing beside it. The cluster is started, and has loaded the kernels, before the clock starts.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import LocalCluster
from harness import table

from pyomo_mewcp import Problem, read, solve
from pyomo_mewcp.experiments import densest

WARM_UP = 30.0  # seconds: long enough to compile the kernels when the cache is empty


def max_cut(n, seed):
    weights = np.triu(np.random.default_rng(seed).integers(-10, 11, (n, n)), 1)
    return Problem(-2 * weights, node_weights=(weights + weights.T).sum(axis=1))


def graph(n, density, seed):
    """The heaviest clique of a random graph, weighted as the DIMACS graphs are."""
    edges = np.argwhere(np.triu(np.random.default_rng(seed).random((n, n)) < density, 1)) + 1
    lines = [f"e {u} {v} {(u + v) % 200 + 1}\n" for u, v in edges]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "graph.clq").write_text(
            f"p edge {n} {len(edges)}\n{''.join(lines)}"
        )
        return read(path)


def seconds(problem, **options):
    started = time.perf_counter()
    result = solve(problem, **options)
    if result.status != "optimal":
        raise SystemExit(f"It ended as {result.status}.")
    return time.perf_counter() - started, result.objective


if __name__ == "__main__":
    problems = {
        "a max-cut of 105 nodes": max_cut(105, 2),
        "the densest 38 of 150 nodes": densest(150, 38, 0.5, 1),
        "a clique in a graph of 260 nodes": graph(260, 0.75, 1),
    }
    runs = {}
    for name, problem in problems.items():
        solve(problem, time_limit=WARM_UP)
        runs[name] = [seconds(problem), seconds(problem, threads=2)]
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        for name, problem in problems.items():
            solve(problem, time_limit=WARM_UP, scheduler=cluster.scheduler_address)
            runs[name].append(seconds(problem, scheduler=cluster.scheduler_address))
    lines = []
    for name, done in runs.items():
        (one, *others), values = zip(*done)
        if len(set(values)) > 1:
            raise SystemExit(f"The optima of {name} differ: {values}")
        lines.append([name, f"{one:.1f}", *(f"{s:.1f} ({one / s:.2f} times)" for s in others)])
    table(["seconds", "one core", "`threads=2`", "two Dask workers"], lines)
