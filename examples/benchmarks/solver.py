"""The `mewcp` solver on the modelling set: beside Gurobi, its own parts, HiGHS, and respelled.

The clock starts once the model exists, and counts reading it and loading the kernels. A rival that
is only there to show a cliff gets just the time in which it would have to finish to show one.
"""

import argparse
import sys
import time

import numpy as np
import pyomo.environ as pyo
from contenders import users_solve
from harness import shifted_mean, table
from models import KINDS
from spellings import SPELLINGS, respelled
from threadpoolctl import threadpool_limits

from pyomo_mewcp.experiments._store import Store
from pyomo_mewcp.runtime._process import isolated

LIMIT = 30.0
#: With each, `auto` may take so many times as long, plus a second.
RIVALS = {"plain HiGHS": 3, "cuts": 2, "search": 2}


def timed(send, name, kind, size, seed, limit):
    threadpool_limits(1)
    model, solver, options = KINDS[kind](seed, small=size == "small"), "mewcp", {}
    if name in SPELLINGS:
        model = respelled(model, name, seed)
    started = time.perf_counter()
    if name == "Gurobi":
        solver, options = "gurobi_persistent", {"rel_gap": 1e-6}
    elif name == "plain HiGHS":
        pyo.TransformationFactory("mewcp.linearize").apply_to(model)
        solver, options = "highs", {"rel_gap": 1e-6}
    elif name in RIVALS:
        options = {"method": name}
    return users_solve(model, solver, started, limit, **options)


def run(name, case, limit=LIMIT):
    """The seconds, which are infinite for a miss, and NaN if the solver refuses the model."""
    if (key := " | ".join(map(str, (name, *case)))) not in store.rows:
        try:
            row = isolated(timed, (name, *case, limit), time.monotonic() + limit + 5, fork=True)
        except TimeoutError:
            row = {"proved": False}
        except Exception as error:  # beyond a free licence
            row = {"proved": False, "error": repr(error)[:200]}
        store.append({"key": key} | row)
        print(key, row, file=sys.stderr)
    row = store.rows[key]
    if row["proved"] and not np.isclose(
        abs(row["value"]), optima.setdefault(case, abs(row["value"])), 3e-6
    ):
        raise SystemExit(f"{key}: {row['value']} is not the optimum that another run has proved")
    return np.nan if "error" in row else row["seconds"] if row["proved"] else np.inf


def cell(name, kind, size):
    spent = [run(name, (kind, size, seed)) for seed in options.seeds]
    return ", ".join("refused" if np.isnan(s) else f"{s:.1f}" if s < LIMIT else "–" for s in spent)


def mean(name, cases):
    return shifted_mean([min(run(name, case), LIMIT) for case in cases])


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="solver.jsonl")
parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
parser.add_argument("--kinds", nargs="+", default=list(KINDS))
parser.add_argument("--parts", nargs="+", default=["times", "Gurobi", "rivals", "spellings"])
options = parser.parse_args()
store, optima = Store(options.output), {}
full, small = (
    [(kind, size, seed) for kind in options.kinds for seed in options.seeds]
    for size in ("full", "small")
)
columns = [("auto", "small"), ("auto", "full")] * ("times" in options.parts)
columns += [("Gurobi", "full")] * ("Gurobi" in options.parts)
table(
    ["kind", *(f"{name}, {size}" for name, size in columns)],
    [[kind, *(cell(name, kind, size) for name, size in columns)] for kind in options.kinds],
)
if "times" in options.parts:
    print(f"proved {sum(run('auto', case) < LIMIT for case in full)} of {len(full)} at full size")
    print(f"shifted means: {mean('auto', small):.2f} s small, {mean('auto', full):.2f} s full")
if {"times", "Gurobi"} <= set(options.parts):
    taken = [case for case in full if not np.isnan(run("Gurobi", case))]
    ours, theirs = mean("auto", taken), mean("Gurobi", taken)
    print(f"{len(taken)} that Gurobi takes: {ours:.2f} s against {theirs:.2f} s")
    print(f"{theirs / ours:.1f} times as fast")
for name, factor in RIVALS.items() if "rivals" in options.parts else ():
    needed = {case: (min(run("auto", case), LIMIT) - 1) / factor for case in small + full}
    lost = [case for case, limit in needed.items() if limit > 0 and run(name, case, limit) < limit]
    print(f"above {factor} times {name} plus 1 s: {lost}")
for name in SPELLINGS if "spellings" in options.parts else ():
    pairs = {case: sorted(min(run(n, case), LIMIT) for n in ("auto", name)) for case in full}
    lost = [case for case, (less, more) in pairs.items() if more > 2 * less + 1]
    print(f"{name}, beyond 2 times plus 1 s: {lost}")
