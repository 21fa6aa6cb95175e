"""One suite for every solver, by name and as an object."""

from functools import cache

import pyomo.environ as pyo
import pytest
from oracles import CUTS, block_model, fingerprint, need, optimum
from pyomo.contrib.appsi.solvers import Highs as AppsiHighs
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_mewcp import InputError, Problem, solve, solve_with_tree_cuts
from pyomo_mewcp.experiments import clique
from pyomo_mewcp.solvers import _choice

NAMES = [
    "highs",
    "appsi_highs",
    "glpk",
    "glpk_persistent",
    "cbc",
    "gurobi_persistent",
    "gurobi_persistent_v2",
    "scip_persistent",
    "cplex_persistent",
    "xpress_persistent",
    "xpress_persistent_v2",
]
NEW = ["highs", "glpk_persistent", "gurobi_persistent", "scip_persistent", "xpress_persistent"]
PROBLEM = clique(10, 4, seed=1)
CLOSURE = {"families": ["st", "mixed", "reverse"], "strengthen": False, "exhaustive": True}
pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")


@cache
def closure_bound():
    return CUTS.apply_to(block_model(PROBLEM), **CLOSURE).bound


@pytest.fixture(
    params=[("name", name) for name in NAMES]
    + [("object", name) for name in NAMES]
    + [("new", name) for name in NEW]
    + [("appsi", "highs")],
    ids=" ".join,
)
def solver(request):
    kind, name = request.param
    if kind == "new" and name not in SolverFactory:
        pytest.skip(f"this Pyomo has no new interface to {name}")
    need(name)
    makers = {
        "name": str,
        "object": pyo.SolverFactory,
        "new": SolverFactory,
        "appsi": lambda _: AppsiHighs(),
    }
    return makers[kind](name)


def test_the_same_closure_bound_then_the_same_optimum(solver):
    m = block_model(PROBLEM)
    report = CUTS.apply_to(m, solver=solver, time_limit=100, **CLOSURE)
    assert report.stop_reason == "no violated cuts"
    assert optimum(PROBLEM) + 1 < report.bound == pytest.approx(closure_bound(), rel=1e-5)
    if isinstance(solver, str):
        solver = pyo.SolverFactory(solver)
        getattr(solver, "set_instance", id)(m)
    solver.solve(m)
    assert pyo.value(m.obj) == pytest.approx(optimum(PROBLEM))


def test_the_routes(solver):
    fractional = Problem(clique(8, 3, "mixed").edge_weights / 7, beta=4, sense="==", maximize=False)
    for options in ({"method": "plain"}, {"method": "cuts", "reduce": False, "families": ["st"]}):
        for problem in (PROBLEM, fractional):
            result = solve(problem, solver=solver, time_limit=100, **options)
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(problem)))


@pytest.mark.parametrize(
    "row", [{"beta": 11, "sense": ">="}, {"alpha": [3, 5] * 5, "beta": 7, "sense": "=="}]
)
def test_infeasible(solver, row):
    problem = Problem(PROBLEM.edge_weights, **row)
    assert solve(problem, method="plain", solver=solver).status == "infeasible"
    if row["beta"] == 11:
        assert CUTS.apply_to(block_model(problem), solver=solver).stop_reason == "infeasible"


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("highs", "mip_rel_gap", 1e-7),
        ("appsi_highs", "mip_rel_gap", 1e-7),
        ("gurobi_persistent", "TimeLimit", 99),
    ],
)
def test_an_object_keeps_its_options(name, option, value):
    need(name)
    solver, m = pyo.SolverFactory(name), block_model(PROBLEM)
    solver.options[option] = value
    CUTS.apply_to(m, solver=solver, time_limit=1e-3)
    assert dict(solver.options) == {option: value}
    assert pyo.check_optimal_termination(solver.solve(m))


def test_glpk_falls_back_to_glpsol_and_says_so_once(monkeypatch, caplog):
    need("glpk")
    monkeypatch.setattr(_choice, "glp_available", False)
    assert len(CUTS.apply_to(block_model(PROBLEM), solver="glpk", families=["st"]).rounds) > 1
    assert caplog.text.count("slower") == 1


def test_a_missing_solver_gets_its_install_command(monkeypatch):
    monkeypatch.setattr(
        pyo.SolverFactory.get_class("cplex_persistent"), "available", lambda self: False
    )
    with pytest.raises(InputError, match="pip install cplex"):
        solve(PROBLEM, solver="cplex_persistent")


@pytest.mark.parametrize("name", ["highs", "appsi_highs"], ids=["fork", "interpreter"])
def test_a_large_milp_runs_in_a_child(monkeypatch, name):
    monkeypatch.setattr(_choice, "_LARGE", 0)
    monkeypatch.setattr(_choice, "_LARGE_FOR_FORK", 0)
    assert solve(PROBLEM, method="plain", solver=name).objective == optimum(PROBLEM)


@pytest.mark.parametrize("name", ["gurobi_persistent", "gurobi_persistent_v2"])
def test_cuts_in_gurobis_tree(name):
    need(name)
    problem = clique(16, 6, seed=2)
    m = block_model(problem)
    before = fingerprint(m)
    results, offered = solve_with_tree_cuts(m, name, options={"Cuts": 0, "Presolve": 0})
    assert pyo.check_optimal_termination(results) and offered["st"] > 0
    assert pyo.value(m.obj) == pytest.approx(optimum(problem)) and fingerprint(m) == before


@pytest.mark.parametrize("seed", range(3))
def test_cuts_in_scips_tree(seed):
    need("scip_persistent")
    problem, solver = clique(14, 5, seed=seed), pyo.SolverFactory("scip_persistent")
    m = block_model(problem)
    m.q.x[0].fix(1)
    results, offered = solve_with_tree_cuts(m, solver)
    assert pyo.check_optimal_termination(results) and offered["rlt"] > 0
    assert pyo.value(m.obj) == pytest.approx(optimum(problem.with_rows([1] + [0] * 13, 1, 1)))
    m.q.x[0].unfix()
    solver.solve(m)  # the cuts knew the fixed value, and are gone
    assert pyo.value(m.obj) == pytest.approx(optimum(problem))


def test_other_solvers_take_no_cuts_in_the_tree():
    with pytest.raises(InputError, match="Only gurobi"):
        solve_with_tree_cuts(block_model(PROBLEM), "highs")


def test_a_model_with_no_integers(solver):
    """Presolve may leave such a model of any other. Not every interface has its duals."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.first = pyo.Constraint(expr=2 * m.x + m.y <= 4)
    m.second = pyo.Constraint(expr=m.x + 3 * m.y <= 5)
    m.obj = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    result = SolverFactory("mewcp").solve(m, method="plain", solver=solver)
    assert result.incumbent_objective == pytest.approx(2.6)
