"""The cut loop on GLPK in memory against `glpsol`, to the same bound, and then GLPK's proof."""

import time

import pyomo.environ as pyo
from contenders import build
from harness import Bench

from pyomo_mewcp import read

problem = read(Bench(__doc__).paths["clique_30_15_positive"])
cuts = pyo.TransformationFactory("mewcp.cuts")
cuts.apply_to(build(problem, "block"), max_rounds=2)  # loads the kernels
for title, options in (
    ("defaults", {}),
    ("st to exhaustion", {"families": ["st"], "exhaustive": True, "strengthen": False}),
):
    seconds = {}
    for name in ("glpk", "glpk_persistent"):  # as an object, glpk is Pyomo's interface to glpsol
        model = build(problem, "block")
        report = cuts.apply_to(model, solver=pyo.SolverFactory(name), **options)
        seconds[name] = report.seconds
        print(
            f"{title}, {name}: {report.seconds:.2f} s, "
            f"{len(report.rounds)} rounds, bound {report.bound:.2f}"
        )
    print(f"  in memory is {seconds['glpk'] / seconds['glpk_persistent']:.1f} times as fast")
    if not options:
        started = time.perf_counter()
        ended = pyo.SolverFactory("glpk_persistent").solve(model).solver.termination_condition
        print(
            f"  then GLPK: {ended}, {pyo.value(model.value):.0f}, "
            f"{time.perf_counter() - started:.2f} s"
        )
