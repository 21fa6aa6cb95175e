"""A solver's answer is evidence, and bounds from multipliers hold for any multipliers."""

import time

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import EFFORT, optimum, random_problem
from scipy import sparse

from pyomo_mewcp import Problem, solve
from pyomo_mewcp.experiments import clique
from pyomo_mewcp.linear import PlainEngine, Surroundings, _branching, _first_order
from pyomo_mewcp.linear._evidence import bound_from_duals
from pyomo_mewcp.linear._first_order import first_order_bounds
from pyomo_mewcp.linear._formulation import mccormick
from pyomo_mewcp.linear._milp import Milp
from pyomo_mewcp.modeling import model_of
from pyomo_mewcp.presolve import Reduction
from pyomo_mewcp.presolve._reduction import VariableMap
from pyomo_mewcp.program import Program
from pyomo_mewcp.solvers import Outcome, Solver, SolverFailure
from pyomo_mewcp.solving import _run
from pyomo_mewcp.state import SolveState, finish

PROBLEM = clique(9, 4)


def cases(seed, count):
    random = np.random.default_rng(seed)
    for _ in range(count * EFFORT):
        problem = random_problem(random, int(random.integers(2, 8)), random.integers(3))
        program, best = Program.of(problem), optimum(problem)
        yield random, program, -np.inf if best is None else program.sign * best - program.constant


def test_bounds_without_the_simplex_method_hold():
    closed = 0
    for random, program, best in cases(0, 100):
        model, slack = mccormick(program), 1e-9 * np.abs(program.cost).sum() + 1e-12
        assert bound_from_duals(model, random.normal(size=model.m), model.cost) >= best - slack
        bound = min(first_order_bounds(model, np.inf))
        assert bound >= best - slack
        closed += bound < (model.naive_bound() + best) / 2
    assert closed > 20


def test_the_early_bound_of_a_large_model_loses_no_optimum(monkeypatch):
    monkeypatch.setattr(_first_order, "LARGE", 0)
    random, runs = np.random.default_rng(2), 0
    for _ in range(40 * EFFORT):
        problem = random_problem(random, int(random.integers(4, 10)), random.integers(3))
        result = solve(problem, without=["enumeration", "tree", "dynamic_programming"])
        if (best := optimum(problem)) is None:
            assert result.status == "infeasible"
        else:
            assert result.status == "optimal" and result.objective == pytest.approx(best)
        runs += "first_order" in result.parts
    assert runs > 10


def test_a_model_too_large_for_the_tree_has_a_bound_before_its_first_lp(monkeypatch):
    random, n, count = np.random.default_rng(0), 6000, 20_000
    first = random.integers(n - 1, size=count)
    pairs = first, random.integers(first + 1, n)
    weights = sparse.coo_array((random.integers(1, 100, count), pairs), shape=(n, n))
    total = weights.sum()

    def first_lp_never_ends(engine):
        for _ in range(2000):
            if engine._state.dual_bound < total / 5:
                engine._state.interrupted = True
            time.sleep(0.01)
            yield 0.0

    monkeypatch.setattr(PlainEngine, "steps", first_lp_never_ends)
    result = solve(Problem(weights, beta=n // 10), without=["cuts", "heuristic"], time_limit=60)
    assert result.status == "interrupted" and result.bound < total / 5


def test_branching_by_itself_finds_the_optimum(monkeypatch):
    monkeypatch.setattr(_branching, "resolves", lambda *arguments: False)
    for _, program, best in cases(1, 40):
        finish(_branching.LpSearch(state := SolveState(program)).steps())
        assert state.proved and state.primal_bound == pytest.approx(best, rel=1e-6, abs=1e-9)


def broken_down(model):
    raise SolverFailure("It broke down.")


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(
    "lie",
    [
        lambda model: Outcome("infeasible"),
        lambda model: Outcome("optimal", np.ones(model.n), model.cost.sum()),
        lambda model: Outcome("optimal", 1.0 * (np.arange(model.n) == 0), 0.0),
        broken_down,
    ],
    ids=["infeasible", "breaks a row", "a flip is better", "failure"],
)
def test_a_wrong_solver_is_found_out(lie, mixed, monkeypatch):
    real, liar = Solver.optimise, pyo.SolverFactory("highs")
    monkeypatch.setattr(
        Solver,
        "optimise",
        lambda s, model, *more: lie(model) if s.object else real(s, model, *more),
    )
    m = model_of(PROBLEM)
    if mixed:
        m.extra = pyo.Var(bounds=(0, 0.5))
        m.rows.add(m.x[1] + m.x[2] + m.extra <= 2.25)
        m.weight.expr += m.extra / 100
    results = pyo.SolverFactory("mewcp").solve(m, method="plain", solver=liar)
    assert pyo.check_optimal_termination(results)
    assert pyo.value(m.weight) == pytest.approx(optimum(PROBLEM), abs=0.01)


@pytest.mark.parametrize(
    "fault",
    [
        lambda program: Reduction(program.keeping_rows(np.zeros(program.m, dtype=bool))),
        lambda program: Reduction(program, (VariableMap.affine(0 * program.low, 0 * program.low),)),
        lambda program: Reduction(program.with_rows(program.rows, 99, np.inf)),
    ],
    ids=["a lost row", "a wrong way back", "a row too many"],
)
def test_the_check_stands_between_any_fault_and_the_user(fault, monkeypatch, caplog):
    monkeypatch.setattr(_run, "presolve_for_search", lambda program, *more: fault(program))
    result = solve(PROBLEM)
    assert result.status == "unproved" and "not proved" in caplog.text
    assert len(result.selected) <= 4 and result.objective == PROBLEM.value(result.selected)


def test_what_cannot_be_resolved_is_not_called_optimal(monkeypatch, caplog):
    monkeypatch.setattr(_branching, "_MOST_NODES", 1)
    m = model_of(Problem(PROBLEM.edge_weights))
    m.extra = pyo.Var(range(2), bounds=(0, 0.25))
    m.rows.add(1e10 * (m.x[1] - m.x[2]) + sum(m.x.values()) == 4.25 + m.extra[0] - m.extra[1])
    m.weight.expr -= m.extra[0] + m.extra[1]
    results = pyo.SolverFactory("mewcp").solve(m, options={"method": "plain"})
    assert results.solver.termination_condition == "unknown" and "rescale" in caplog.text


@pytest.mark.parametrize("outcome", [Outcome("infeasible"), Outcome("limit", bound=1.0)])
def test_a_solution_found_during_a_pause_refutes_the_solver(outcome, monkeypatch):
    def after_a_pause(*arguments):
        yield 0.0
        return outcome

    monkeypatch.setattr(Milp, "_in_background", after_a_pause)
    state = SolveState(Program.of(PROBLEM))
    engine = PlainEngine(state, Solver("highs"), Surroundings(is_watched=True))
    steps = engine.steps()
    next(steps)
    state.offer(np.arange(9) < 3)
    finish(steps)
    assert state.refuted and not state.proved
