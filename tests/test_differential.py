"""Every route and solver against the known optimum, on the data of `differential.py`.

MEWCP_EFFORT=50 runs 20,000 cases.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from differential import Case
from oracles import CUTS, EFFORT, REDUCE, without_heuristic
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_mewcp import solve

pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")
OTHERS = ["glpk", "glpk", "glpk", "cbc", "appsi_highs", "scip_persistent"]
OTHERS += ["gurobi_persistent", "cplex_persistent", "xpress_persistent"]
#: Seeds that have shown a fault.
ONCE_WRONG = [1416, 5697, 13202, 13773, 15577]
STATUSES = {
    "convergenceCriteriaSatisfied": "optimal",
    "provenInfeasible": "infeasible",
    "maxTimeLimit": "time_limit",
}


@cache
def is_installed(name):
    try:
        return bool(pyo.SolverFactory(name).available(exception_flag=False))
    except Exception:
        return False


def options_for(case):
    random = case.random
    solver = str(random.choice(OTHERS)) if case.chance(0.5) else "highs"
    free = not solver.startswith(("gurobi", "cplex", "xpress"))
    options = {
        "method": str(random.choice(["auto", "search", "plain", "cuts"])),
        "solver": solver if is_installed(solver) and (free or case.n < 14) else "highs",
        "reduce": case.chance(0.5),
        "threads": 1 + case.chance(0.1),
        "seed": int(random.integers(100)),
    }
    if case.chance(0.2):
        return options | {"time_limit": float(random.choice([0, 0.002, 0.01, 0.05]))}
    return options | ({"time_limit": 3.0} if case.large else {})


class Judge:
    def __init__(self, case):
        self.case, self.best = case, case.optimum()
        whole = not (case.pairs % 1).any() and not (case.linear % 1).any() and not case.overtime
        self.exact = whole and case.scale == 1

    def slack(self, worth, constant=True):
        """What `optimal` promises, and what a double can hold beside the constant."""
        case = self.case
        relative = 0.0 if self.exact else case.scale * (1e-6 * abs(worth) + 1e-9)
        return relative + 2 * math.ulp(case.constant) * constant

    def bound(self, bound, loosely=False):
        if self.best > -np.inf and bound is not None:
            slack = self.slack(self.best) + loosely * 1e-6 * self.case.scale * (1 + abs(self.best))
            assert math.isfinite(bound)
            assert self.case.sign * (Fraction(bound) - self.case.objective_of(self.best)) >= -slack

    def answer(self, options, status, x, objective, bound):
        case = self.case
        expected = "optimal" if self.best > -np.inf else "infeasible"
        assert status == expected or (status == "time_limit" and "time_limit" in options)
        self.bound(bound)
        assert x is not None or status != "optimal"
        if x is None:
            return
        worth = case.worth(np.array([x], dtype=float))[0]
        assert worth > -np.inf
        if status == "optimal":
            assert case.scale * (self.best - worth) <= self.slack(self.best, constant=False)
        if objective is not None:  # a solution at a limit need not make the most of its nodes
            excess = case.sign * (Fraction(objective) - case.objective_of(worth))
            assert excess <= self.slack(worth)
            assert excess >= -self.slack(worth) or (
                status != "optimal" and (case.lots or case.overtime)
            )


def by_model(case, judge, options):
    m, before = case.model(), case.random.choice(["nothing", "nothing", "cuts", "reduce"])
    if before == "cuts":
        report = CUTS.apply_to(m, solver=options["solver"], time_limit=options.get("time_limit"))
        assert report.stop_reason != "infeasible" or judge.best == -np.inf
        judge.bound(report.bound, loosely=True)
    if before == "reduce":
        judge.bound(REDUCE.apply_to(m, time_limit=options.get("time_limit")).bound)
    results = SolverFactory("mewcp").solve(
        m, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
    )
    x, ended = None, results.termination_condition.name
    if results.solution_status.name != "noSolution":
        results.solution_loader.load_vars()
        x = [round(v.value or 0) for v in m.x.values()]
        if case.lots:
            assert m.lots.value in case.lots[2] and case.lots[0] @ x + m.lots.value <= case.lots[1]
        if case.overtime:
            hours, side, most, _, switch, unit = case.overtime
            most *= 1 if switch is None else x[switch]
            assert max(hours @ x - side, 0) - 1e-6 <= m.extra.value / unit <= most + 1e-6
    return STATUSES.get(ended, ended), x, results.incumbent_objective, results.objective_bound


@pytest.mark.parametrize("seed", sorted({*range(400 * EFFORT), *ONCE_WRONG}))
def test_no_wrong_status_value_or_bound(seed, monkeypatch):
    if seed % 4 == 3:
        monkeypatch.undo()  # small cases take their own ways, as they do for users
    case = Case(seed)
    judge, options = Judge(case), options_for(case)
    if case.chance(0.4):
        without_heuristic(monkeypatch)
    if case.as_model:
        judge.answer(options, *by_model(case, judge, options))
    else:
        result = solve(case.problem(), **options)
        x = None if result.objective is None else np.isin(range(case.n), result.selected)
        judge.answer(options, result.status, x, result.objective, result.bound)
