"""The cases of the benchmark sets by name, and a process that solves them one after another.

Each solve is in a fork of that process, which has imported the package but no kernel. So the clock
counts reading the model and loading the kernels. Only the public interface is used, and therefore
the process can run on another checkout of the package.
"""

import json
import math
import multiprocessing
import os
import subprocess
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path

import constrained
import convex_models
import models
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from spellings import SPELLINGS, respelled
from wide_set import listed

import pyomo_mewcp as mewcp

HEADLINE = """GKD-b_11_n50_m5 SOM-a_11_n50_m5 SOM-b_1_n100_m10 clique_30_15_positive
clique_40_20_mixed clique_40_20_positive clique_40_6_positive clique_48_24_mixed
clique_48_24_positive jeu_100_100_1 jeu_100_25_1 jeu_100_50_1 jeu_100_75_1 jeu_200_100_1
jeu_200_50_1 jeu_300_50_1 kcluster100_050_50_1 kcluster40_050_20_1 kcluster80_025_20_1
kcluster80_050_40_1""".split()  # noqa: SIM905
SETS = ("modelling", "headline", "wide", "constrained", "respelled", "convex", "qplib97")
#: The kinds of the modelling set that are also written in other ways.
RESPELLED = ("team_with_quotas", "dispersion_on_a_budget", "facility_layout", "plants_and_output")
KINDS = models.KINDS | constrained.KINDS | convex_models.KINDS


def cases_of(name, seeds=(1, 2, 3)):
    if name == "headline":
        return [f"headline {stem}" for stem in HEADLINE]
    if name == "wide":
        return [f"wide {row['file']}" for row in listed(_folder()) if row["set"] == "wide"]
    if name == "qplib97":
        return [f"qplib97 {path.name}" for path in sorted(_folder().glob("qplib97/QPLIB_*"))]
    if name == "respelled":
        return [f"{way} {kind} {seed}" for way in SPELLINGS for kind in RESPELLED for seed in seeds]
    kinds = {"modelling": models, "constrained": constrained, "convex": convex_models}[name].KINDS
    return [f"{name} {kind} {seed}" for kind in kinds for seed in seeds]


def _folder():
    return Path(os.environ["MEWCP_INSTANCES"])


def built(case):
    """A `Problem` or a Pyomo model."""
    group, name, *seed = case.split()
    if group == "headline":
        return mewcp.read(next(p for p in _folder().glob(f"*/{name}*") if p.stem == name))
    if group == "qplib97":
        return mewcp.read(_folder() / group / name)
    if group in SPELLINGS:
        return respelled(KINDS[name](int(seed[0])), group, int(seed[0]))
    if group != "wide":
        return KINDS[name](int(seed[0]))
    row, kind = next(row for row in listed(_folder()) if row["file"] == name), name.split("/")[0]
    reading = {"format": kind} if kind in ("maxcut", "qubo") else {}
    if row["choose"]:
        reading = {"capacity": int(row["choose"]), "exactly": True}
    return mewcp.read(_folder() / name, **reading)


def solved(case, limit, options):
    given, started = built(case), time.perf_counter()
    if isinstance(given, mewcp.Problem):
        result = details = mewcp.solve(given, time_limit=limit, **options)
        status, value, bound, sense = result.status, result.objective, result.bound, given.maximize
    else:
        quietly = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
        result = SolverFactory("mewcp").solve(given, time_limit=limit, **quietly, **options)
        details, value, bound = (
            result.extra_info,
            result.incumbent_objective,
            result.objective_bound,
        )
        status = details.status
        sense = next(given.component_data_objects(pyo.Objective)).sense == pyo.maximize
    parts = getattr(details, "parts", {})
    return {
        "proved": status == "optimal",
        "seconds": time.perf_counter() - started,
        "value": value,
        "bound": bound,
        "maximize": bool(sense),
        "method": getattr(details, "method", ""),
        "parts": {name: [p.calls, p.successes, round(p.seconds, 3)] for name, p in parts.items()},
    }


class Runner:
    """It solves with the package in the folder `checkout`, or else with the installed one.

    Runs that are in the `store` are not made again.
    """

    def __init__(self, checkout=None, store=None):
        self._checkout, self._store = checkout, store
        settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        settings |= {"PYTHONPATH": str(checkout)} if checkout else {}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen([sys.executable, __file__], env=settings, **pipes)

    def __call__(self, case, limit, **options):
        key = json.dumps([self._checkout, case, limit, options])
        if self._store is not None and key in self._store.rows:
            return self._store.rows[key]
        print(json.dumps([case, limit, options]), file=self._process.stdin, flush=True)
        row = json.loads(self._process.stdout.readline()) | {"key": key}
        if self._store is not None:
            self._store.append(row)
            print(key, row["proved"], f"{row['seconds']:.2f}", file=sys.stderr)
        return row


def seconds(row, limit):
    return min(row["seconds"], limit) if row["proved"] else limit


def checked(case, rows):
    """The same rows, unless two of them have proved different optima."""
    optima = [row["value"] for row in rows if row["proved"]]
    if optima and not math.isclose(min(optima), max(optima), rel_tol=3e-6, abs_tol=1e-9):
        raise SystemExit(f"{case} has been proved to have the optima {optima}.")
    return rows


def _answer(line):
    with redirect_stdout(sys.stderr):
        row = solved(*json.loads(line))
    print(json.dumps(row), flush=True)


if __name__ == "__main__":
    for request in sys.stdin:
        child = multiprocessing.get_context("fork").Process(target=_answer, args=(request,))
        child.start()
        child.join()
        if child.exitcode:
            raise SystemExit(f"{request.strip()} ended with the exit code {child.exitcode}.")
