import gc
import math
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import EFFORT, block_model, need
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.contrib.solver.tests.solvers import test_solvers as pyomo_tests

from pyomo_mewcp import InputError
from pyomo_mewcp.experiments import clique

LENIENT = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
#: GLPK has no quadratic objective, and no limit on nodes.
NOT_APPLICABLE = ("test_mutable_quadratic_objective_qp", "test_node_limit")
CONFORMANCE = [
    (suite, name)
    for suite in (
        pyomo_tests.TestDualSignConvention,
        pyomo_tests.TestSolvers,
        pyomo_tests.TestLegacySolverInterface,
    )
    for name in dir(suite)
    if name.endswith("_highs") and not name.startswith(NOT_APPLICABLE)
]


@pytest.fixture(autouse=True)
def swiglpk():
    need("glpk_persistent")


def test_the_conformance_suite_was_found():
    assert len(CONFORMANCE) >= 45


@pytest.mark.parametrize(("suite", "name"), CONFORMANCE, ids=[name for _, name in CONFORMANCE])
def test_what_pyomo_asks_of_highs(suite, name):
    cells = [cell.cell_contents for cell in getattr(suite, name).__closure__]
    body = next(filter(callable, cells))  # the test before it was bound to HiGHS
    arguments = ("glpk_persistent", SolverFactory.get_class("glpk_persistent"), None)
    body(suite(name), *arguments[: body.__code__.co_argcount - 1])


def random_edit(m, random):
    x = m.x[int(random.integers(len(m.x)))]
    rows = list(m.rows.values())
    row = rows[random.integers(len(rows))] if rows else None

    def total():
        chosen = random.choice(len(m.x), random.integers(1, 4), replace=False)
        return sum(
            (
                m.p
                if random.random() < 0.2
                else int(random.integers(1, 6)) * int(random.choice([1, -1]))
            )
            * m.x[k]
            for k in chosen.tolist()
        )

    def relation():
        side = int(random.integers(-2, 9))
        return [
            total() <= side + m.p,
            total() >= -side,
            (-side - 3, total(), side + 2),
            total() == side % 3,
        ][random.choice(4, p=[0.4, 0.3, 0.2, 0.1])]

    kind = random.integers(11)
    if kind < 2 or row is None:
        m.rows.add(relation())
    elif kind == 2:
        del m.rows[row.index()]
    elif kind == 3:
        row.deactivate() if row.active else row.activate()
    elif kind == 4:
        row.set_value(relation())
    elif kind == 5:
        m.p = int(random.integers(-1, 3))
    elif kind == 6:
        x.bounds = (
            -int(random.integers(4)),
            m.p + 3 if random.random() < 0.3 else int(random.integers(6)),
        )
    elif kind == 7:
        x.unfix() if x.fixed else x.fix(0)
    elif kind == 8:
        x.domain = pyo.Reals if x.is_integer() else pyo.Integers
    else:
        m.obj.set_value(total() + total() + 2)
        m.obj.sense = (pyo.minimize, pyo.maximize)[random.integers(2)]


@pytest.mark.parametrize("seed", range(15 * EFFORT))
def test_after_random_edits_it_agrees_with_glpsol(seed):
    need("glpk")
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x, m.p = pyo.Var(range(6), bounds=(-3, 5)), pyo.Param(initialize=1, mutable=True)
    m.rows, m.obj = pyo.ConstraintList(), pyo.Objective(expr=sum(m.x.values()))
    m.anchor = pyo.Var(bounds=(0, 1))
    m.anchored = pyo.Constraint(expr=m.anchor <= 1)
    solver = SolverFactory("glpk_persistent")
    for _ in range(30):
        for _ in range(random.integers(1, 4)):
            random_edit(m, random)
        ours = solver.solve(m, **LENIENT)
        theirs = pyo.SolverFactory("glpk").solve(m, load_solutions=False)
        if theirs.solver.termination_condition == "optimal":
            ours.solution_loader.load_vars()
            assert ours.incumbent_objective == pytest.approx(theirs.problem.upper_bound, abs=1e-6)
            assert all(row.slack() > -1e-6 for row in m.rows.values() if row.active)
        else:
            assert ours.termination_condition.name == "provenInfeasible"


def test_a_param_may_leave_together_with_the_variable_that_it_bounds():
    m, solver = small(), SolverFactory("glpk_persistent")
    m.q = pyo.Param(initialize=2, mutable=True)
    m.z = pyo.Var(bounds=(0, m.q))
    m.obj.set_value(m.x + m.q * m.z)
    assert solver.solve(m).incumbent_objective == 6.5
    m.obj.set_value(m.x)
    assert solver.solve(m).incumbent_objective == 2.5


def test_the_basis_is_kept():
    m = pyo.TransformationFactory("core.relax_integer_vars").create_using(
        block_model(clique(15, 5))
    )
    solver = SolverFactory("glpk_persistent")
    cold = solver.solve(m).extra_info.simplex_iteration_count
    m.slack = pyo.Constraint(expr=m.q.x[0] <= 2)
    m.q.x[1].fix()
    assert solver.solve(m).extra_info.simplex_iteration_count <= 2 < cold / 20


def test_limits_gaps_and_tee(capsys):
    m, solver = block_model(clique(30, 15)), pyo.SolverFactory("glpk_persistent")
    results = solver.solve(m, timelimit=0.3, tee=True)
    assert results.solver.termination_condition == "maxTimeLimit"
    assert "GLPK Integer Optimizer" in capsys.readouterr().out
    results = solver.solve(m, options={"mipgap": 0.6})
    assert pyo.check_optimal_termination(results)
    assert pyo.value(m.obj) + 1 < results.problem.upper_bound <= 1.6 * pyo.value(m.obj)


def small():
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(bounds=(0, 4)), pyo.Param(initialize=1.0, mutable=True)
    m.row, m.obj = (
        pyo.Constraint(expr=m.p * m.x <= 2.5),
        pyo.Objective(expr=m.x, sense=pyo.maximize),
    )
    return m


@pytest.mark.parametrize("number", [math.nan, math.inf, 1e300])
def test_a_bad_number_is_an_error_and_the_solver_recovers(number):
    m, solver = small(), SolverFactory("glpk_persistent")
    solver.solve(m)
    m.p = number
    with pytest.raises(InputError, match="row: GLPK cannot take"):
        solver.solve(m)
    m.p = 1e-300
    assert solver.solve(m).incumbent_objective == 4


@pytest.mark.parametrize(
    "options", [{"meth": 9}, {"tol_bnd": 0}, {"it_lim": -1}, {"colour": 1}, {"tmlim": "soon"}]
)
def test_bad_options(options):
    with pytest.raises(InputError):
        SolverFactory("glpk_persistent").solve(small(), solver_options=options)


def test_edges_that_would_abort_glpk():
    m, solver = small(), SolverFactory("glpk_persistent")
    assert solver.solve(m, time_limit=1e12).incumbent_objective == 2.5
    solver.add_constraints([])
    m.p = 0  # the basic column becomes empty
    assert solver.solve(m).incumbent_objective == 4
    m.x.domain, m.x.bounds = pyo.Integers, (0.2, 3.7)
    assert solver.solve(m).incumbent_objective == 3
    m.x.bounds = (0.2, 0.7)
    assert solver.solve(m, **LENIENT).termination_condition.name == "provenInfeasible"
    m.x.domain, m.x.bounds = pyo.Reals, (0, None)
    assert solver.solve(m, **LENIENT).termination_condition.name == "unbounded"
    assert (
        solver.solve(pyo.ConcreteModel()).termination_condition.name
        == "convergenceCriteriaSatisfied"
    )
    m.row.set_value(m.x**2 <= 1)
    with pytest.raises(IncompatibleModelError, match="row is not linear"):
        solver.solve(m)


def test_an_object_may_change_threads():
    m, solver = small(), SolverFactory("glpk_persistent")
    worker = threading.Thread(target=solver.solve, args=[m])
    worker.start()
    worker.join()
    m.p = 2
    assert solver.solve(m).incumbent_objective == 1.25
    del solver
    gc.collect()
