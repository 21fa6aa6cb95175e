"""How linearising and reading grow with their input, and what a large sparse model takes."""

import math
import resource
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from pyomo_mewcp import read
from pyomo_mewcp.runtime._process import isolated

random = np.random.default_rng(0)


def sparse_model(n, products, capacity):
    pairs = set()
    while len(pairs) < products:
        i, j = sorted(random.integers(n, size=2).tolist())
        pairs |= {(i, j)} if i < j else set()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.row = pyo.Constraint(expr=sum(m.x.values()) <= capacity)
    total = sum(int(random.integers(1, 100)) * m.x[i] * m.x[j] for i, j in pairs)
    m.obj = pyo.Objective(expr=total, sense=pyo.maximize)
    return m


def seconds(function, *arguments, **keywords):
    started = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - started


def triples(count):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count // 10), domain=pyo.Binary)
    ends = random.integers(count // 10, size=(count, 3)).tolist()
    m.obj = pyo.Objective(expr=sum(m.x[i] * m.x[j] * (1 - m.x[k]) for i, j, k in ends))
    return m


def first_bound(send):
    results = pyo.SolverFactory("mewcp").solve(sparse_model(40_000, 100_000, 4000), timelimit=10)
    return results.problem.lower_bound, results.problem.upper_bound, megabytes()


def cuts(send):
    m = sparse_model(5000, 20_000, 50)
    report = pyo.TransformationFactory("mewcp.cuts").apply_to(m)
    return report.seconds, megabytes(), len(list(m.component_data_objects(pyo.Var))) - 5000


def linearised(send, count):
    m, before = triples(count), megabytes()
    return seconds(pyo.TransformationFactory("mewcp.linearize").apply_to, m), megabytes() - before


def megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2 ** (20 if sys.platform == "darwin" else 10)


def alone(function, *arguments):
    return isolated(function, arguments, math.inf, fork=True)


value, bound, peak = alone(first_bound)
print(f"40,000 binaries, 100,000 products, 10 s: gap {bound / value - 1:.1%}, {peak:.0f} MB")
spent, peak, products = alone(cuts)
print(f"cuts on 5,000 binaries, 20,000 products: {spent:.1f} s, {peak:.0f} MB, {products:,} after")
(spent, peak), (more, higher) = (alone(linearised, count) for count in (10_000, 100_000))
print(f"linearize 10,000 triples: {spent:.1f} s, {peak:.0f} MB")
print(f"  100,000: {more / spent:.1f} times the time, {higher / peak:.1f} times the memory")

with tempfile.TemporaryDirectory() as folder:
    for products in (10_000, 100_000):
        m = sparse_model(products // 10, products, 50)
        ours = seconds(pyo.TransformationFactory("mewcp.linearize").apply_to, m)
        theirs = seconds(m.write, f"{folder}/model.lp")
        print(f"linearize {products:,}: {ours:.2f} s, {ours / theirs:.2f} times the LP writer")
    for n in (200, 2000):
        path, (i, j) = Path(folder) / "dense.csv", np.triu_indices(n, 1)
        np.savetxt(path, np.column_stack([i, j, random.random(len(i))]), "n%d,n%d,%.4f")
        spent = seconds(read, path, capacity=5)
        tracemalloc.start()
        read(path, capacity=5)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"read n = {n:,}: {1e6 * spent / len(i):.2f} µs and {memory / len(i):.0f} bytes a pair"
        )
