"""Large models with one choice for each item, with and without the heuristic `annealing`.

None is proved in time, so the table has the best solutions. All are minimised. The kernels are
loaded before the clock starts.
"""

import argparse
from functools import partial

import numpy as np
from harness import table
from scipy import sparse
from threadpoolctl import threadpool_limits

import pyomo_mewcp as mewcp


def graph(rng, n, degree):
    first, second = np.sort(rng.integers(n, size=(2, n * degree // 2)), axis=0)
    weights = rng.integers(1, 10, len(first))
    return sparse.triu(sparse.csr_array((weights, (first, second)), shape=(n, n)), 1)


def one_choice_each(pairs, n, k, costs=None):
    problem = mewcp.Problem(sparse.csr_array(pairs), node_weights=costs, maximize=False)
    return problem.with_rows(sparse.kron(sparse.eye_array(n), np.ones((1, k)), "csr"), 1, 1)


def labels(rng, n, k):
    """Each edge has a table of its own for the labels of its ends."""
    pairs = sparse.kron(graph(rng, n, 10), np.ones((k, k)), "csr")
    pairs.data = rng.integers(0, 20, pairs.nnz).astype(float)
    return one_choice_each(pairs, n, k, rng.integers(0, 20, n * k))


def colours(rng, n, k):
    """The weight of the edges whose ends have the same colour."""
    return one_choice_each(sparse.kron(graph(rng, n, 30), sparse.eye_array(k)), n, k)


def frequencies(rng, n, k):
    """Neighbours interfere on the same channel, and less so on adjacent ones."""
    near = (2 - np.abs(np.subtract.outer(range(k), range(k)))).clip(0)
    return one_choice_each(sparse.kron(graph(rng, n, 30), sparse.csr_array(near)), n, k)


def processors(rng, n, k):
    """Tasks of different sizes talk to each other across a ring of processors."""
    apart, sizes = np.abs(np.subtract.outer(range(k), range(k))), rng.integers(1, 20, n)
    pairs = sparse.kron(graph(rng, n, 6), np.minimum(apart, k - apart))
    problem = one_choice_each(pairs, n, k, rng.integers(0, 10, n * k))
    return problem.with_rows(np.kron(sizes, np.eye(k)), upper=int(1.05 * sizes.sum() / k))


def equal_parts(rng, n, k):
    """The weight of the edges between parts of equal size."""
    problem = one_choice_each(sparse.kron(graph(rng, n, 6), 1 - np.eye(k)), n, k)
    return problem.with_rows(np.tile(np.eye(k), n), n // k, n // k)


CASES = {
    "300 items with 6 labels": partial(labels, n=300, k=6),
    "3,000 items with 5 labels": partial(labels, n=3000, k=5),
    "1,000 nodes in 5 colours": partial(colours, n=1000, k=5),
    "400 transmitters on 10 channels": partial(frequencies, n=400, k=10),
    "600 tasks on 8 processors": partial(processors, n=600, k=8),
    "800 nodes in 4 equal parts": partial(equal_parts, n=800, k=4),
}


def best_value(build, limit, without):
    problem = build(np.random.default_rng(options.seed))
    value = mewcp.solve(problem, time_limit=limit, without=without).objective
    return "no solution" if value is None else f"{value:,.0f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=10.0)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    threadpool_limits(1)
    best_value(partial(labels, n=300, k=6), 3.0, ())
    lines = [
        [name, *(best_value(build, options.limit, without) for without in ((), ["annealing"]))]
        for name, build in CASES.items()
    ]
    table(["case", "with", "without"], lines)
