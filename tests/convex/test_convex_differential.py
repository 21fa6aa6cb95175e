"""Every method on random models with convex terms. MEWCP_EFFORT=20 runs 3,000 cases."""

import math
import shutil

import pytest
from convex_cases import ConvexCase
from oracles import EFFORT
from pyomo.contrib.solver.common.factory import SolverFactory

pytestmark = pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
QUICK, CASES = 14, 150 * EFFORT
#: Seeds that have shown a fault.
ONCE_WRONG = [29, 62, 84, 102, 122, 146, 170, 183, 209, 239, 433, 854, 873, 1133]
#: Seconds that no case needs, even if it has to compile the kernels first.
AMPLE = 300.0


def options_for(case):
    options = {"method": case.pick("auto", "search", "plain", "cuts"), "time_limit": AMPLE}
    if case.chance(0.25) and shutil.which("glpsol"):
        options["solver"] = "glpk"
    if case.kind == "binary":
        options["without"] = case.pick((), ("tree",), ("tree", "plain", "cuts"))
        if options["method"] in options["without"]:
            options["method"] = "auto"
    elif case.chance(0.25):
        options["without"] = (case.pick("convex", "convex", "outer_approximation"),)
    extra = case.pick(
        *[{}] * 8,
        {"threads": 2},
        {"warmstart": True},
        {"rel_gap": 0.05},
        {"time_limit": case.pick(0.0, 0.005, 0.02, 0.05)},
    )
    return options | extra


def check(seed):
    case, found = ConvexCase(seed), []
    model, options = case.model(), options_for(case)
    if case.chance(0.15):
        options["on_solution"] = found.append
    lacks_engine = {"outer_approximation", "plain"} & set(options.get("without", ()))
    try:
        results = SolverFactory("mewcp").solve(
            model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
        )
    except ValueError as error:
        assert lacks_engine and "No engine" in str(error)
        return
    status, best = results.extra_info.status, case.optimum
    if case.has_ray and best < math.inf:
        expected = {"unbounded"}
    elif best < math.inf or results.incumbent_objective is not None:
        expected = {"optimal", "gap_reached"} if "rel_gap" in options else {"optimal"}
    else:
        expected = {"infeasible"}
    expected |= {"unbounded"} if case.has_ray else set()
    expected |= {"unproved"} if abs(best) < 1e-9 else set()  # a perfect fit, as the manual says
    expected |= {"time_limit"} if options["time_limit"] < AMPLE else set()
    assert status in expected, status
    if case.has_ray:
        return

    def slack(value):
        return 2e-6 * (1 + abs(value))

    for bound in [results.objective_bound, *(solution.bound for solution in found)]:
        if bound is not None and best < math.inf:
            assert case.in_own_units(bound) <= best + slack(best), "the bound is wrong"
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
        y, value = case.point_of(model), case.in_own_units(results.incumbent_objective)
        assert case.violation(y) < 1e-5, "the solution is infeasible"
        assert case.objective(y) <= value + 10 * slack(value), "the value is wrong"
        assert status != "optimal" or value <= best + slack(value), "it is not optimal"


@pytest.mark.parametrize("seed", [*range(QUICK), *ONCE_WRONG])
def test_a_few_cases(seed):
    check(seed)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", sorted({*range(QUICK, CASES)} - {*ONCE_WRONG}))
def test_many_cases(seed):
    check(seed)
