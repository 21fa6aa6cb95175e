"""`mewcp.cuts` against `mewcp.linearize`, each followed by the user's own solve, on small models.

The clock starts once the model exists, and counts the transformation.
"""

import argparse
import sys
import time

import models
import numpy as np
import pyomo.environ as pyo
import unseen_models
from contenders import users_solve
from harness import shifted_mean, table
from threadpoolctl import threadpool_limits

from pyomo_mewcp.experiments._store import Store
from pyomo_mewcp.plugins import _cuts
from pyomo_mewcp.runtime._process import isolated

LIMIT = 30.0
SETS = {"modelling": models.KINDS, "unseen": unseen_models.KINDS}
KINDS = models.KINDS | unseen_models.KINDS
CONTENDERS = {
    "plain HiGHS": ("linearize", "highs"),
    "cuts HiGHS": ("cuts", "highs"),
    "without the paper's": ("cuts", "highs", ("rlt", "triangle", "odd_cycle", "count")),
    "plain GLPK": ("linearize", "glpk_persistent"),
    "cuts GLPK": ("cuts", "glpk_persistent"),
}


def timed(send, kind, seed, transformation, solver, families=None):
    threadpool_limits(1)
    if families:  # naming them in the call would also fix the form, and keep every cut
        _cuts.chosen_families = lambda given: families
    model, started = KINDS[kind](seed, small=True), time.perf_counter()
    report = pyo.TransformationFactory(f"mewcp.{transformation}").apply_to(model)
    row = users_solve(model, solver, started, LIMIT, rel_gap=1e-6)
    return row | {"bound": getattr(report, "bound", None), "form": getattr(report, "form", "")}


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="modelling.jsonl")
parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
parser.add_argument("--only", nargs="+", default=list(CONTENDERS), help="contenders to run")
parser.add_argument("--set", choices=SETS, default="modelling")
parser.add_argument("--kinds", nargs="+", choices=KINDS, help="in place of a whole set")
options = parser.parse_args()
options.kinds = options.kinds or list(SETS[options.set])
store = Store(options.output)
cases = [(kind, seed) for seed in options.seeds for kind in options.kinds]
runs = {}
for kind, seed in cases:
    for name in options.only:
        if (key := f"{name} | {kind} | {seed}") not in store.rows:
            try:
                task = kind, seed, *CONTENDERS[name]
                row = isolated(timed, task, time.monotonic() + LIMIT + 5, fork=True)
            except TimeoutError:
                row = {"proved": False, "seconds": LIMIT}
            store.append({"key": key} | row)
            print(key, row, file=sys.stderr)
        runs[name, kind, seed] = store.rows[key]
    values = [row["value"] for n in options.only if (row := runs[n, kind, seed])["proved"]]
    if not np.allclose(values, values[:1], rtol=3e-6):
        raise SystemExit(f"The optima of {kind}, seed {seed}, differ: {values}")


def seconds(name, kind, seed):
    row = runs[name, kind, seed]
    return min(row["seconds"], LIMIT) if row["proved"] else LIMIT


def cell(name, kind):
    spent = [seconds(name, kind, seed) for seed in options.seeds]
    return ", ".join(f"{s:.1f}" if s < LIMIT else "–" for s in spent)


spent = {name: np.array([seconds(name, *case) for case in cases]) for name in options.only}
means = {name: shifted_mean(s) for name, s in spent.items()}
table(
    ["kind", *options.only],
    [[kind, *(cell(name, kind) for name in options.only)] for kind in options.kinds]
    + [[f"proved, of {len(cases)}", *((s < LIMIT).sum() for s in spent.values())]]
    + [["geometric mean, shifted by 1 s", *(f"{mean:.1f}" for mean in means.values())]],
)
for plain, cuts in (("plain HiGHS", "cuts HiGHS"), ("plain GLPK", "cuts GLPK")):
    if plain in spent and cuts in spent:
        lost = [case for case, x in zip(cases, spent[cuts] > 1.5 * spent[plain] + 1) if x]
        print(f"{cuts}: {means[plain] / means[cuts]:.1f} times; above 1.5 times plus 1 s: {lost}")
