"""SCIP with the separators in its tree, against SCIP alone, on the McCormick model."""

import time

import pyomo.environ as pyo
from harness import table
from models import KINDS

from pyomo_mewcp import solve_with_tree_cuts

LIMIT = 30


def timed(kind, with_cuts):
    model, solver = KINDS[kind](small=True), pyo.SolverFactory("scip_persistent")
    pyo.TransformationFactory("mewcp.linearize").apply_to(model)
    keywords, started = {"timelimit": LIMIT, "load_solutions": False}, time.perf_counter()
    if with_cuts:
        results, _ = solve_with_tree_cuts(model, solver, **keywords)
    else:
        results = solver.solve(model, **keywords)
    return f"{time.perf_counter() - started:.1f}" if pyo.check_optimal_termination(results) else "–"


kinds = ["equal_weight_portfolio", "max_cut", "bisection", "task_allocation", "plants_and_output"]
table(["kind", "SCIP", "with cuts"], [[k, timed(k, False), timed(k, True)] for k in kinds])
