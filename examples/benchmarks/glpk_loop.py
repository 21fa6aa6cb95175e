"""The cut loop on GLPK in memory against `glpsol`, to the same bound, and then GLPK's proof."""

import time

import pyomo.environ as pyo
from contenders import build
from harness import Bench

from pyomo_mewcp import read

SOLVERS = {
    "glpsol": pyo.SolverFactory("glpk"),
    "glpk_persistent, as an object": pyo.SolverFactory("glpk_persistent"),
    "glpk_persistent, by name": "glpk_persistent",
}

problem = read(Bench(__doc__).paths["clique_30_15_positive"])
cuts, best = pyo.TransformationFactory("mewcp.cuts"), {}
for name, solver in SOLVERS.items():
    models = [build(problem, "block") for _ in range(5)]
    reports = [cuts.apply_to(model, solver=solver) for model in models]
    best[name] = min(report.seconds for report in reports)
    ratio = best["glpsol"] / best[name]
    print(f"{name}: {best[name]:.2f} s to {reports[0].bound:.2f}, {ratio:.2f} times as fast")

started = time.perf_counter()
ended = pyo.SolverFactory("glpk_persistent").solve(models[0]).solver.termination_condition
seconds = time.perf_counter() - started
print(f"then GLPK: {ended}, {pyo.value(models[0].value):.0f}, in {seconds:.2f} s")
