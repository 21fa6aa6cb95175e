"""The `mewcp` solver beside Gurobi and SCIP: on a set of models, or on the MIQP files.

The clock starts once the model exists or the file has been read. It counts passing the model to the
solver, and loading the kernels.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import convex_models
import models
import numpy as np
import unseen_models
from contenders import route, users_solve
from harness import shifted_mean, table
from threadpoolctl import threadpool_limits

import pyomo_mewcp as mewcp
from pyomo_mewcp.experiments._store import Store
from pyomo_mewcp.runtime._process import isolated

LIMIT, GAP = 30.0, 1e-6
SOLVERS = {"auto": "mewcp", "Gurobi": "gurobi_persistent", "SCIP": "scip_persistent"}
SETS = {"modelling": models.KINDS, "unseen": unseen_models.KINDS, "convex": convex_models.KINDS}


def on_model(send, name, kind, size, seed):
    threadpool_limits(1)
    model = SETS[options.set][kind](seed, small=size == "small")
    gap = {} if name == "auto" else {"rel_gap": GAP}
    return users_solve(model, SOLVERS[name], time.perf_counter(), LIMIT, **gap)


def on_file(send, name, file, size, seed):
    threadpool_limits(1)
    path = str(Path(os.environ["MEWCP_INSTANCES"]) / "miqp" / file)
    if name == "auto":
        problem, started = mewcp.read(path), time.perf_counter()
        row = route(problem, LIMIT)
    elif name == "SCIP":
        import pyscipopt

        (scip := pyscipopt.Model()).hideOutput()
        with tempfile.TemporaryDirectory() as folder:  # its reader takes no space after ^ or /
            text = Path(path).read_text().replace(" ^ 2", "^2").replace("] / 2", "]/2")
            (copy := Path(folder) / file).write_text(text)
            scip.readProblem(str(copy))
        scip.setParams({"limits/time": LIMIT, "limits/gap": GAP})
        started = time.perf_counter()
        scip.optimize()
        row = {"proved": scip.getStatus() in ("optimal", "gaplimit")}
        row["value"] = scip.getPrimalbound()
    else:
        import gurobipy

        settings = {"OutputFlag": 0, "Threads": 1, "TimeLimit": LIMIT, "MIPGap": GAP}
        model, started = gurobipy.read(path, gurobipy.Env(params=settings)), time.perf_counter()
        model.optimize()
        row = {"proved": model.Status == gurobipy.GRB.OPTIMAL, "value": model.ObjVal}
    return row | {"seconds": time.perf_counter() - started}


def run(name, case):
    """The seconds, which are infinite for a miss, and NaN if the solver refuses the model."""
    if (key := " | ".join(map(str, (name, *case)))) not in store.rows:
        timed = on_file if options.set == "miqp" else on_model
        try:
            row = isolated(timed, (name, *case), time.monotonic() + LIMIT + 5, fork=True)
        except TimeoutError:
            row = {"proved": False}
        except Exception as error:  # beyond a free licence
            if name == "auto":
                raise
            row = {"proved": False, "error": repr(error)[:200]}
        store.append({"key": key} | row)
        print(key, row, file=sys.stderr)
    row = store.rows[key]
    # The peers allow a constraint an error of 1e-6, which shows in the fifth digit.
    if row["proved"] and not np.isclose(row["value"], optima.setdefault(case, row["value"]), 1e-4):
        raise SystemExit(f"{key}: {row['value']} is not the optimum that another run has proved")
    return np.nan if "error" in row else row["seconds"] if row["proved"] else np.inf


def cell(spent):
    return ", ".join("refused" if np.isnan(s) else f"{s:.1f}" if s < LIMIT else "–" for s in spent)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="solver.jsonl")
parser.add_argument("--set", choices=[*SETS, "miqp"], default="modelling")
parser.add_argument("--size", choices=["full", "small"], default="full")
parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
parser.add_argument("--only", nargs="+", choices=SOLVERS, default=list(SOLVERS))
options = parser.parse_args()
store, optima = Store(options.output), {}
if options.set == "miqp":
    options.seeds, folder = [1], Path(os.environ["MEWCP_INSTANCES"]) / "miqp"
    kinds = sorted(path.name for path in folder.glob("*.lp"))
else:
    kinds = list(SETS[options.set])
cases = [(kind, options.size, seed) for kind in kinds for seed in options.seeds]
spent = np.array([[run(name, case) for name in options.only] for case in cases])
by_kind = spent.reshape(len(kinds), len(options.seeds), -1)
table(["kind", *options.only], [[k, *map(cell, times.T)] for k, times in zip(kinds, by_kind)])
for name, own in zip(options.only, spent.T):
    taken = ~np.isnan(own)
    means = (shifted_mean(times[taken].clip(max=LIMIT)) for times in (own, spent[:, 0]))
    print(f"{name} proves {(own < LIMIT).sum()} of {taken.sum()}.", end=" ")
    print("Its mean is {:.2f} s, against {:.2f} s for".format(*means), options.only[0])
