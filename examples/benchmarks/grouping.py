"""Models that put items into groups, with and without the engine `set_partitioning`.

The two runs of a case follow each other. The kernels are loaded before the clock starts.
"""

import argparse
import time
from functools import partial
from itertools import combinations, permutations

import numpy as np
import pyomo.environ as pyo
from harness import shifted_mean, table
from models import assign, distances, dot, together, weights
from pyomo.contrib.solver.common.factory import SolverFactory
from threadpoolctl import threadpool_limits

import pyomo_mewcp  # noqa: F401


def tables(m, rng, n, seats):
    k = n // seats
    assign(m, n, k)
    m.seats = pyo.Constraint(range(k), rule=lambda m, g: sum(m.x[:, g]) == seats)
    m.obj = pyo.Objective(expr=together(m, weights(rng, n), n, k), sense=pyo.maximize)


def lorries(m, rng, n, k):
    """The quadratic multiple knapsack problem. Items may be left out."""
    m.x, size = pyo.Var(range(n), range(k), domain=pyo.Binary), rng.integers(1, 51, n)
    m.once = pyo.Constraint(range(n), rule=lambda m, i: sum(m.x[i, :]) <= 1)
    room = int(size.sum() * 0.8 / k)
    m.room = pyo.Constraint(range(k), rule=lambda m, g: dot(size, list(m.x[:, g])) <= room)
    m.obj = pyo.Objective(expr=together(m, weights(rng, n, density=0.5), n, k), sense=pyo.maximize)


def districts(m, rng, n, k):
    """Compact clusters of limited demand."""
    assign(m, n, k)
    demand = rng.integers(5, 21, n)
    room = int(demand.sum() * 1.1 / k)
    m.room = pyo.Constraint(range(k), rule=lambda m, g: dot(demand, list(m.x[:, g])) <= room)
    m.obj = pyo.Objective(expr=together(m, distances(rng, n), n, k))


def bins_with_penalties(m, rng, n, k):
    """Each bin that is used has a price, and so has each pair of items in one bin."""
    assign(m, n, k)
    m.used, size = pyo.Var(range(k), domain=pyo.Binary), rng.integers(15, 41, n)
    m.room = pyo.Constraint(
        range(k), rule=lambda m, g: dot(size, list(m.x[:, g])) <= 120 * m.used[g]
    )
    penalties = together(m, weights(rng, n, 1, 30, density=0.5), n, k)
    m.obj = pyo.Objective(expr=100 * sum(m.used.values()) + penalties)


def machines(m, rng, n, k):
    """A linear generalised assignment, in which every machine is different."""
    assign(m, n, k)
    hours = rng.integers(1, 101, (k, n))
    m.room = pyo.Constraint(
        range(k), rule=lambda m, g: dot(hours[g], list(m.x[:, g])) <= int(hours[g].sum() * 0.8 / k)
    )
    cost = (111 - hours + rng.integers(-10, 11, (k, n))).tolist()
    m.obj = pyo.Objective(expr=sum(cost[g][i] * m.x[i, g] for i, g in m.x))


def in_pairs(m, n):
    """Returns the binary that says whether two items are together."""
    m.y = pyo.Var(list(combinations(range(n), 2)), domain=pyo.Binary)
    y = {(i, j): m.y[min(i, j), max(i, j)] for i, j in permutations(range(n), 2)}
    triples = [(i, j, k) for i, j, k in permutations(range(n), 3) if i < k]
    m.transitive = pyo.Constraint(triples, rule=lambda m, i, j, k: y[i, j] + y[j, k] - y[i, k] <= 1)
    return y


def small_cliques(m, rng, n, most):
    y, c = in_pairs(m, n), weights(rng, n, -50, 100)
    m.size = pyo.Constraint(
        range(n), rule=lambda m, i: sum(y[i, j] for j in range(n) if j != i) <= most - 1
    )
    m.obj = pyo.Objective(expr=sum(c[i][j] * y[i, j] for i, j in m.y), sense=pyo.maximize)


def rings(m, rng, n, share):
    """A ring carries all traffic that begins or ends in it, and at most a share of the whole."""
    y, traffic = in_pairs(m, n), weights(rng, n)
    own = [sum(row) for row in traffic]

    def load(m, i):
        others = [j for j in range(n) if j != i]
        joined = sum((own[j] - traffic[i][j]) * y[i, j] for j in others)
        inside = sum(traffic[j][k] * y[i, j] * y[i, k] for j, k in combinations(others, 2))
        return own[i] + joined - inside <= int(share * sum(own) / 2)

    m.room = pyo.Constraint(range(n), rule=load)
    m.obj = pyo.Objective(expr=sum(traffic[i][j] * (1 - y[i, j]) for i, j in m.y))


CASES = {
    "24 guests at tables of 6": partial(tables, n=24, seats=6),
    "40 guests at tables of 5": partial(tables, n=40, seats=5),
    "60 guests at tables of 4": partial(tables, n=60, seats=4),
    "24 items on 3 lorries": partial(lorries, n=24, k=3),
    "40 items on 10 lorries": partial(lorries, n=40, k=10),
    "30 customers in 5 districts": partial(districts, n=30, k=5),
    "40 items in up to 12 bins, with penalties": partial(bins_with_penalties, n=40, k=12),
    "40 jobs on 10 different machines": partial(machines, n=40, k=10),
    "36 items in cliques of up to 5, by pairs": partial(small_cliques, n=36, most=5),
    "24 sites in small rings, by pairs": partial(rings, n=24, share=0.5),
    "25 sites in large rings, by pairs": partial(rings, n=25, share=0.85),
}


def solved(build, limit, without):
    m = pyo.ConcreteModel()
    build(m, np.random.default_rng(options.seed))
    quietly = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    started = time.perf_counter()
    result = SolverFactory("mewcp").solve(m, time_limit=limit, without=without, **quietly)
    seconds, value = time.perf_counter() - started, result.incumbent_objective
    if result.extra_info.status == "optimal":
        return seconds, f"{seconds:.1f} s", value
    if not value or result.objective_bound is None:
        return limit, "no solution", None
    return limit, f"a gap of {abs(result.objective_bound / value - 1):.1%}", None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=20.0)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    threadpool_limits(1)
    solved(partial(tables, n=24, seats=4), options.limit, ())
    runs = {
        name: [solved(build, options.limit, without) for without in ((), ["set_partitioning"])]
        for name, build in CASES.items()
    }
    for name, ((_, _, value), (_, _, other)) in runs.items():
        if None not in (value, other) and not np.isclose(value, other, rtol=3e-6):
            raise SystemExit(f"{name} has been proved to have the optima {value} and {other}.")
    means = [shifted_mean([run[0] for run in column]) for column in zip(*runs.values())]
    lines = [[name, *(run[1] for run in pair)] for name, pair in runs.items()]
    table(["case", "with", "without"], [*lines, ["mean", *(f"{mean:.1f} s" for mean in means)]])
