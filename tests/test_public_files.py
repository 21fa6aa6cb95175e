"""Published optima. These tests need MEWCP_INSTANCES to name the folder of public files."""

import csv
import sys
from pathlib import Path

import pytest
from oracles import CUTS, milp_value, need, space_of

from pyomo_mewcp import read, solve
from pyomo_mewcp.program import Program
from pyomo_mewcp.search import BQP
from pyomo_mewcp.search.heuristics import improve
from pyomo_mewcp.state import SolveState, finish

sys.path.append(str(Path(__file__).parents[1] / "examples" / "benchmarks"))
from contenders import build  # noqa: E402

pytestmark = pytest.mark.thorough

FOR_CUTS = [
    "clique_30_15_positive",
    "clique_30_15_mixed",
    "clique_30_6_positive",
    "kcluster40_025_10_1",
    "SOM-a_6_n25_m7",
    "GKD-b_6_n25_m7",
    "jeu_100_75_1",
]
FOR_AUTO = [
    "johnson8-2-4",
    "hamming6-4",
    "MANN_a9",
    "hamming6-4.clq",
    "QPLIB_0067.qplib",
    "jeu_200_100_1",
    "kcluster80_025_20_1",
    "GKD-c_1_n500_m50",
]


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, {"method": "cuts", "reduce": reduce}) for name in FOR_CUTS for reduce in (True, False)]
    + [(name, {}) for name in FOR_AUTO],
    ids=str,
)
def test_the_optimum_is_proved(public, name, options):
    path, value = public[name]
    result = solve(path, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, rel=1e-6))


@pytest.mark.parametrize(
    "name",
    [
        "maxcut/t2g20_5555",
        "qubo/be100.1.sparse",
        "opb/QPLIB_3762.opb",
        "qap/chr15a.txt",
        "points/pr1002.tsp",
        "qkp1000/1000_25_3.txt",
    ],
)
def test_each_published_layout_encloses_its_listed_value(public, name):
    folder, kind = next(iter(public.values()))[0].parents[1], name.split("/")[0]
    with open(folder / "wide.csv") as file:
        row = next(row for row in csv.DictReader(file) if row["file"] == name)
    options = {"format": kind} if kind in ("maxcut", "qubo") else {}
    if row["choose"]:
        options = {"capacity": int(row["choose"]), "exactly": True}
    result, value = solve(folder / name, time_limit=2, **options), float(row["value"])
    low, high = sorted((result.objective, result.bound))
    assert low - 0.1 <= value <= high + 0.1 and result.objective == pytest.approx(value, rel=0.2)


@pytest.mark.parametrize("name", ["QPLIB_0633.qplib", "QPLIB_3815.qplib"])
def test_the_best_known_value_is_enclosed(public, name):
    path, value = public[name]
    result = solve(path, time_limit=3)
    assert result.bound - 1e-6 <= value <= result.objective + 1e-6


def test_every_file_reads_and_the_heuristic_finds_nearly_every_value(public):
    found = []
    for path, value in public.values():
        program = Program.of(problem := read(path))
        state = SolveState(program.listed())
        finish(improve(space_of(state), BQP.of(state.program), 0.05))
        shortfall = (
            (value if problem.maximize else -value) - state.primal_bound - state.program.constant
        )
        assert shortfall > -1e-6 * abs(value)
        found.append(shortfall < 1e-6 * abs(value))
    assert sum(found) >= 0.95 * len(found)


@pytest.mark.parametrize("solver", ["highs", "glpk_persistent"])
def test_a_users_own_model_does_as_well_as_the_block(public, solver):
    need(solver)
    path, value = public["clique_30_15_positive"]
    bounds = []
    for style in ("block", "quadratic", "one-sided"):
        model = build(read(path), style)
        bounds.append(CUTS.apply_to(model, solver=solver).bound)
        assert milp_value(model, solver) == pytest.approx(value)
    assert max(bounds) <= 1.01 * bounds[0]
