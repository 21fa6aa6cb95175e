"""What scripts that were written for other solvers do."""

import io
import re
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, need, optimum, random_problem
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_mewcp import InputError, solve
from pyomo_mewcp.experiments import clique, knapsack
from pyomo_mewcp.modeling import model_of

both = pytest.mark.parametrize("name", ["mewcp", "glpk_persistent"])


def lp():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, 4))
    m.rows = pyo.ConstraintList()
    m.rows.add(m.x[0] + m.x[1] <= 7)
    m.obj = pyo.Objective(expr=3 * m.x[0] + 2 * m.x[1], sense=pyo.maximize)
    return m


@both
def test_keywords(name, tmp_path):
    need(name)
    m, solver, log = lp(), pyo.SolverFactory(name), tmp_path / "log"
    option = "seed=3" if name == "mewcp" else "tmlim=30"
    results = solver.solve(m, warmstart=True, logfile=log, options_string=option, keepfiles=False)
    assert m.obj() == 18 and results.solver.time > 0 and log.read_text() and not solver.options
    m.solutions.store_to(results)
    assert results.solution(0).variable["x[1]"]["Value"] == 3
    with pytest.raises(InputError, match="colour"):
        solver.solve(m, colour="red")


@both
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_loading_later_with_suffixes(name, domain):
    need(name)
    m = lp()
    m.x.domain = domain
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    results = pyo.SolverFactory(name).solve(m, load_solutions=False)
    assert m.x[0].value is None
    m.solutions.load_from(results)
    assert m.obj() == 18
    if name != "mewcp" and domain is pyo.Reals:
        assert (m.dual[m.rows[1]], m.rc[m.x[0]]) == (2, 1)


def test_a_cut_loop_written_for_gurobi():
    need("glpk_persistent")
    m, solver = lp(), pyo.SolverFactory("glpk_persistent")
    solver.set_instance(m, symbolic_solver_labels=True)
    solver.add_constraint(cut := m.rows.add(m.x[0] + m.x[1] <= 5))
    solver.solve(save_results=False)
    assert m.obj() == 14
    solver.remove_constraint(cut)
    solver.solve(load_solutions=False)
    solver.load_vars()
    solver.load_duals()
    assert m.obj() == 18 and cut.active and m.dual[m.rows[1]] == 2
    solver.add_constraint(cut)
    m.x[0].setub(2)
    solver.update_var(m.x[0])
    solver.solve()
    assert m.obj() == 12


@pytest.mark.parametrize("method", ["auto", "plain", "cuts"])
def test_a_gap_ends_the_solve_and_is_kept(method):
    result = solve(knapsack(60, 0.5, 1), method=method, rel_gap=0.3, reduce=False)
    assert result.status == "gap_reached" and 0 < result.gap <= 0.3
    random = np.random.default_rng(0)
    for _ in range(60):
        problem = random_problem(random, 9, random.integers(3))
        result, best = solve(problem, method=method, abs_gap=5, rel_gap=0.1), optimum(problem)
        assert result.status in ("infeasible",) * (best is None) + ("optimal", "gap_reached")
        if best is not None:
            low, high = sorted((result.objective, result.bound))
            slack = 1e-6 * (1 + abs(best))
            assert low - slack <= best <= high + slack
            assert high - low <= max(5, 0.1 * abs(result.objective)) + slack


def test_the_gap_in_pyomo():
    results = pyo.SolverFactory("mewcp").solve(model_of(clique(60, 30)), rel_gap=0.5)
    assert pyo.check_optimal_termination(results) and results.solver.message == "gap_reached"
    with pytest.raises(InputError, match="abs_gap"):
        SolverFactory("mewcp").solve(lp(), abs_gap=-1)


@pytest.mark.parametrize("feasible", [True, False])
def test_the_values_are_a_start(feasible):
    m, log = model_of(clique(12, 4)), io.StringIO()
    m.weight.expr += 1000 * m.x[1] * m.x[2] * m.x[3]
    m.x.set_values({k: int(k <= 4 or not feasible) for k in m.x})
    start = m.weight()
    results = pyo.SolverFactory("mewcp").solve(m, warmstart=True, timelimit=0, tee=log)
    assert results.problem.lower_bound == (start if feasible else 0)
    assert (f"solution {start:g}" in log.getvalue()) == feasible


def test_reversing_refuses_targets():
    m = model_of(clique(6, 3))
    report = CUTS.apply_to(m)
    with pytest.raises(InputError, match="targets"):
        CUTS.apply_to(m, reverse=report, targets=m.rows)
    assert hasattr(m, "mewcp_products")


@pytest.mark.parametrize("switches", ["--solver mewcp", "--solver highs --transform mewcp.cuts"])
def test_the_pyomo_command_needs_no_import(switches, tmp_path):
    (tmp_path / "m.py").write_text(
        "import pyomo.environ as pyo\n"
        "model = m = pyo.ConcreteModel()\n"
        "m.x = pyo.Var(range(3), domain=pyo.Binary)\n"
        "m.size = pyo.Constraint(expr=sum(m.x.values()) <= 2)\n"
        "m.obj = pyo.Objective(expr=7 * m.x[0] * m.x[1], sense=pyo.maximize)\n"
    )
    main = "from pyomo.scripting.pyomo_main import main; main()"
    command = [sys.executable, "-c", main, "solve", *switches.split(), "m.py"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert re.search(r"Lower bound\W+7", next(tmp_path.glob("results.*")).read_text())


def test_a_notebook_and_a_logfile_get_no_cursor_codes(monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("FORCE_COLOR", "1")  # as Jupyter's kernel does
    monkeypatch.setenv("TERM", "xterm-color")
    pyo.SolverFactory("mewcp").solve(lp(), tee=True, logfile=tmp_path / "log")
    for text in (capsys.readouterr().out, (tmp_path / "log").read_text()):
        assert "solution 18" in text and "\x1b" not in text
