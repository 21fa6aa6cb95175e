"""The ten best solutions beside the best alone, and beside Pyomo's `enumerate_binary_solutions`.

Pyomo's function gets the linearised model and HiGHS. The models are the modelling set's, at the
small size.
"""

import argparse
import time

import models
import numpy as np
import pyomo.environ as pyo
from harness import shifted_mean, table
from pyomo.contrib.alternative_solutions import enumerate_binary_solutions
from pyomo.contrib.solver.common.factory import SolverFactory
from threadpoolctl import threadpool_limits

import pyomo_mewcp  # noqa: F401
from pyomo_mewcp.runtime._process import isolated

COUNT = 10


def by_us(model, count):
    results = SolverFactory("mewcp").solve(model, solutions=count)
    return [solution.objective for solution in results.extra_info.solutions]


def by_pyomo(model, count):
    binaries = [v for v in model.component_data_objects(pyo.Var) if v.is_binary()]
    pyo.TransformationFactory("mewcp.linearize").apply_to(model)
    solutions = enumerate_binary_solutions(
        model,
        num_solutions=count,
        variables=binaries,
        solver="appsi_highs",
        solver_options={"mip_rel_gap": 1e-6, "threads": 1},
    )
    return [solution.objective_value for solution in solutions]


def timed(send, way, count, kind):
    threadpool_limits(1)
    model, started = models.KINDS[kind](options.seed, small=True), time.perf_counter()
    return way(model, count), time.perf_counter() - started


def run(way, count, kind):
    try:
        return isolated(timed, (way, count, kind), time.monotonic() + options.limit, fork=True)
    except TimeoutError:
        return None, options.limit


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--kinds", nargs="+", choices=models.KINDS, default=list(models.KINDS))
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--limit", type=float, default=30.0)
parser.add_argument("--without-pyomo", action="store_true")
options = parser.parse_args()
ways = {"the best": (by_us, 1), "the ten best": (by_us, COUNT)}
ways |= {} if options.without_pyomo else {"Pyomo's ten": (by_pyomo, COUNT)}
by_us(models.KINDS[options.kinds[0]](0, small=True), 2)  # it loads the kernels
spent = []
for kind in options.kinds:
    lists, seconds = zip(*(run(*way, kind) for way in ways.values()))
    spent.append(seconds)
    if len(ways) > 2 and lists[1] and lists[2] and not np.allclose(lists[1], lists[2], 1e-5):
        print(f"{kind}: the lists differ: {lists[1]} and {lists[2]}")
cells = [[f"{s:.1f}" if s < options.limit else "–" for s in seconds] for seconds in spent]
rows = [[kind, *own] for kind, own in zip(options.kinds, cells)]
means = [f"{shifted_mean(column):.2f}" for column in np.array(spent).T]
table(["kind", *ways], [*rows, ["geometric mean, shifted by 1 s", *means]])
