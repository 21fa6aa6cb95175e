"""Every method, solver and transformation against the known optimum, on three kinds of case.

MEWCP_EFFORT=50 runs 20,000 cases.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from differential import Case
from large_cases import THRESHOLDS, LargeCase
from oracles import CUTS, EFFORT, LINEARIZE, REDUCE, milp_value, without_heuristic
from pyomo.contrib.solver.common.factory import SolverFactory
from wide_bounds import WideCase

from pyomo_mewcp import solve
from pyomo_mewcp.modeling import model_of

pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")
OTHERS = ["glpk", "glpk", "glpk", "cbc", "appsi_highs", "scip_persistent"]
OTHERS += ["gurobi_persistent", "cplex_persistent", "xpress_persistent"]
#: Seeds that have shown a fault.
ONCE_WRONG = [1416, 5660, 5697, 13202, 13547, 13717, 13773, 15577]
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


def by_solver(m, options):
    return SolverFactory("mewcp").solve(
        m, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
    )


def by_model(case, judge, options):
    m, before = case.model(), case.random.choice(["nothing", "nothing", "cuts", "reduce"])
    if before == "nothing" and options["seed"] % 3 == 0:
        LINEARIZE.apply_to(m, form=("mccormick", "compact")[options["seed"] % 2])
    if before == "cuts":
        report = CUTS.apply_to(m, solver=options["solver"], time_limit=options.get("time_limit"))
        assert report.stop_reason != "infeasible" or judge.best == -np.inf
        judge.bound(report.bound, loosely=True)
    if before == "reduce":
        judge.bound(REDUCE.apply_to(m, time_limit=options.get("time_limit")).bound)
    results = by_solver(m, options)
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


ONCE_WRONG_WIDE = [796, 991, 1268, 1652, 1942, 2900, 2956, 2976, 3678]


def mostly_thorough(seeds):
    """The quick tests take every seventh."""
    return [pytest.param(seed, marks=pytest.mark.thorough if seed % 7 else ()) for seed in seeds]


@pytest.mark.parametrize("seed", mostly_thorough(sorted({*range(300 * EFFORT), *ONCE_WRONG})))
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


@pytest.mark.parametrize("seed", mostly_thorough(sorted({*range(96 * EFFORT), *ONCE_WRONG_WIDE})))
def test_wide_and_infinite_bounds(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.undo()
    case = WideCase(seed)
    m, best, way = case.model(), case.optimum(), seed % 8
    expected = None if best is None else pytest.approx(best, rel=2e-6, abs=1e-5)
    if way == 0:
        REDUCE.apply_to(m)
    if way in (1, 2, 3):
        report = (CUTS if way == 1 else LINEARIZE).apply_to(m)
        assert not any("bound" in text and "*" in text for text in report.skipped)
    if way in (1, 2):
        for t in m.t.values():  # HiGHS's own presolve goes wrong on wide bounds
            t.bounds = -100, 100
        assert milp_value(m) == expected
        return
    method = ("auto", "search", "plain", "cuts")[seed // 8 % 4]
    results = by_solver(m, {"method": method})
    assert results.extra_info.status == ("infeasible" if best is None else "optimal")
    assert results.incumbent_objective == expected and results.objective_bound == expected


@pytest.mark.parametrize("seed", range(max(4 * EFFORT, 2 * len(THRESHOLDS))))
@pytest.mark.thorough
def test_across_each_threshold_of_size(seed, monkeypatch):
    case = LargeCase(seed)
    random, problem, factor = case.random, case.problem(), case.sign * case.scale
    options = {"method": str(random.choice(["auto", "search", "search", "cuts"]))}
    options["time_limit"] = 1.0 if EFFORT == 1 else 3.0
    if random.random() < 0.3:
        without_heuristic(monkeypatch)
    has_few_pairs = np.count_nonzero(case.pairs) < 100_000
    if case.price or (has_few_pairs and random.random() < 0.4):
        status, x, objective, bound = by_large_model(case, problem, options, has_few_pairs)
    else:
        result = solve(problem, **options)
        status, objective, bound = result.status, result.objective, result.bound
        x = None if objective is None else np.isin(range(case.n), result.selected)
    slack = 1e-6 * abs(case.best)
    assert status in ("optimal", "time_limit")
    if bound is None:  # the limit was spent on reading the model
        assert status == "time_limit" and x is None
    else:
        assert bound / factor >= case.best - slack
    if x is not None:
        assert objective / factor <= case.worth(x) + slack
        assert status != "optimal" or objective / factor >= case.best - slack


def by_large_model(case, problem, options, transforming):
    m, factor = model_of(problem), case.sign * case.scale
    if case.price:
        m.extra = pyo.Var(bounds=(0, case.random.choice([50, 1e9, None])))
        m.paid = pyo.Constraint(expr=m.rows[1].body <= case.free_load + m.extra)
        m.weight.expr -= factor * case.price * m.extra
    transformation = case.random.choice([None, REDUCE, REDUCE, CUTS, LINEARIZE])
    if transforming and transformation is LINEARIZE:
        LINEARIZE.apply_to(m)
    elif transforming and transformation is not None:
        bound = transformation.apply_to(m, time_limit=options["time_limit"]).bound
        assert bound is None or bound / factor >= case.best - 1e-6 * abs(case.best)
    results, x = by_solver(m, options), None
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
        x = [v.value or 0 for v in m.x.values()]
    return results.extra_info.status, x, results.incumbent_objective, results.objective_bound
