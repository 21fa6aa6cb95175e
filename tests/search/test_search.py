import _thread
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest
from oracles import (
    EFFORT,
    check_result,
    feasible_points,
    optimum,
    random_problem,
    search,
    space_of,
    values,
    without_heuristic,
)

from pyomo_mewcp import InputError, Problem, Result, solve
from pyomo_mewcp.experiments import clique, densest, knapsack
from pyomo_mewcp.presolve import Reduction
from pyomo_mewcp.program import Program
from pyomo_mewcp.search import _explorer, _reduction
from pyomo_mewcp.search._bqp import BQP, FREE
from pyomo_mewcp.search._fixing import propagate, restrict
from pyomo_mewcp.search.relaxations._contract import Subproblem
from pyomo_mewcp.search.relaxations._portfolio import Portfolio
from pyomo_mewcp.search.relaxations.concave import _bound as _concave
from pyomo_mewcp.search.relaxations.concave import _shift
from pyomo_mewcp.search.relaxations.concave._bound import Concave
from pyomo_mewcp.search.relaxations.cycles._bound import Cycles
from pyomo_mewcp.search.relaxations.lagrangian._bound import Lagrangian
from pyomo_mewcp.search.relaxations.semidefinite._bound import Semidefinite
from pyomo_mewcp.solving._check import check
from pyomo_mewcp.state import SolveState, finish

pytestmark = pytest.mark.thorough

BOUNDS = {
    "lagrangian": Lagrangian,
    "depth first": lambda: Portfolio([Lagrangian()]),
    "semidefinite": Semidefinite,
    "with the families": lambda: Semidefinite(("st", "mixed", "reverse", "triangle")),
    "concave": Concave,
    "odd cycles": Cycles,
}
CASES = {
    "lagrangian": 500,
    "depth first": 1000,
    "semidefinite": 200,
    "with the families": 60,
    "concave": 1000,
    "odd cycles": 200,
}


@pytest.fixture(autouse=True)
def small_cases_get_the_shifts_of_large_ones(monkeypatch):
    for module in (_concave, _shift):
        monkeypatch.setattr(module, "MANY_VARIABLES", 4)


def result_of(problem, state):
    answer = check(state.program, Reduction(state.program), state)
    selected = [] if answer.x is None else np.flatnonzero(answer.x).tolist()
    return Result(answer.status, answer.objective, answer.bound, selected, 0, "")


def case_for(name, random):
    n = int(random.integers(1, 10))
    if name == "odd cycles":
        return random_problem(random, n + 4, 0)
    if name == "concave" and random.random() < 0.3:
        count = random.integers(n + 1)
        return random_problem(random, n, random.integers(2)).with_rows(np.ones(n), count, count)
    return random_problem(random, n, random.choice([0, 1, 1, 1, 2, 3, 8]))


@pytest.mark.parametrize("name", BOUNDS)
def test_each_bound_by_itself_finds_the_optimum(name, monkeypatch):
    """With no heuristic, a wrong bound cannot hide behind a solution that is already optimal."""
    without_heuristic(monkeypatch)
    random = np.random.default_rng(1)
    for _ in range(CASES[name] * EFFORT):
        problem = case_for(name, random)
        state = SolveState(Program.of(problem))
        search(state, BOUNDS[name]())
        check_result(problem, result_of(problem, state))


@pytest.mark.parametrize("name", [name for name in BOUNDS if name != "depth first"])
@pytest.mark.parametrize("stopped", [False, True])
def test_every_number_of_an_estimate_is_a_bound(name, stopped):
    random, seen = np.random.default_rng(2), 0
    for _ in range(CASES[name] * EFFORT // 2):
        bqp = BQP.of(Program.of(case_for(name, random)))
        fixings = np.full(bqp.n, FREE, np.int8)
        if not propagate(bqp, fixings) or not (fixings == FREE).any():
            continue
        bqp = replace(restrict(bqp, fixings), constant=0.0)
        x = feasible_points(bqp.rows.toarray(), bqp.lower, bqp.upper)
        worth = np.array([bqp.value(point) for point in x])
        left = Problem(bqp.pairs, node_weights=bqp.linear)
        state = SolveState(Program.of(left.with_rows(bqp.rows, bqp.lower, bqp.upper)))
        if len(x):
            state.offer(x[np.argsort(worth)[len(x) * 3 // 4]])
        state.interrupted = stopped
        estimate = finish(BOUNDS[name]().evaluate(Subproblem(bqp, state, state.offer)))
        worth -= 10 * state.gap.noise + 1e-15 * abs(bqp.constant)
        assert estimate.bound >= worth.max(initial=-np.inf)
        for side, bounds in ((0, estimate.down), (1, estimate.up)):
            assert (
                bounds >= np.where(x == side, worth[:, None], -np.inf).max(axis=0, initial=-np.inf)
            ).all()
        seen += 1
    assert seen > 10


def test_fixings_keep_every_better_optimum(monkeypatch):
    """The heuristic is replaced by a solution of random quality."""
    random, fixed = np.random.default_rng(3), 0
    without_heuristic(monkeypatch)
    for _ in range(500 * EFFORT):
        problem = random_problem(
            random, int(random.integers(2, 10)), random.choice([0, 1, 1, 1, 2])
        )
        x = feasible_points(problem.rows.toarray(), problem.lower, problem.upper)
        worth = (values(problem, x) - problem.constant) * (1 if problem.maximize else -1)
        state = SolveState(Program.of(problem))
        for start in x[np.argsort(-worth)[random.integers(4) :][:1]]:
            state.offer(start)
        fixings = finish(_reduction.reduce(space_of(state)))
        left = worth[((x == fixings) | (fixings == FREE)).all(axis=1) & (not state.proved)]
        best = worth.max(initial=-np.inf)
        assert max(left.max(initial=-np.inf), state.primal_bound) == pytest.approx(
            best, rel=1e-6, abs=10 * state.gap.noise
        )
        assert state.dual_bound >= best - 1e-9 * abs(best) - state.gap.noise or best == -np.inf
        fixed += (fixings != FREE).sum() * (not state.proved)
    assert fixed > 50


@pytest.mark.parametrize(
    ("options", "cases"),
    [
        ({}, 300),
        ({"method": "search", "threads": 2}, 100),
        ({"method": "plain"}, 100),
        ({"method": "cuts"}, 100),
        ({"method": "cuts", "reduce": False}, 100),
    ],
)
def test_every_route_agrees_with_enumeration(options, cases):
    random = np.random.default_rng(4)
    for _ in range(cases * EFFORT):
        problem = random_problem(
            random, int(random.integers(0, 10)), random.choice([0, 1, 1, 1, 2, 8])
        )
        check_result(problem, solve(problem, **options))


@pytest.mark.parametrize("method", ["auto", "plain", "cuts"])
def test_a_row_that_only_a_tolerance_would_satisfy(method):
    problem = Problem({(0, 1): 5, (1, 2): 1}, alpha=[0.5, 0.5 + 2.0**-27, 0.25], beta=1)
    assert solve(problem, method=method).selected == [1, 2]
    assert solve({(0, 1): 5}, alpha=[0.1, 0.2], beta=0.3, method=method).objective == 5


def test_large_whole_weights_are_proved_to_the_unit():
    random = np.random.default_rng(5)
    problem = Problem(np.triu(10**9 + random.integers(9, size=(12, 12)), 1), beta=6)
    for method in ("search", "cuts"):
        assert solve(problem, method=method).objective == optimum(problem)


@pytest.mark.parametrize(
    "problem",
    [clique(44, 22, "mixed", 3), knapsack(110, 0.25, 1), densest(56, 14, 0.3, 2)],
    ids=repr,
)
def test_a_seed_repeats_and_threads_agree(problem):
    first, second = (solve(problem, seed=7) for _ in range(2))
    assert first.status == "optimal"
    assert (first.selected, first.nodes, first.method) == (
        second.selected,
        second.nodes,
        second.method,
    )
    assert solve(problem, threads=2).objective == first.objective


def test_a_full_memory_turns_the_search_depth_first(monkeypatch):
    problem = clique(16, 8, "mixed")
    monkeypatch.setattr(_explorer, "_MEMORY", 60_000)
    state = SolveState(Program.of(problem))
    search(state, Lagrangian())
    assert state.nodes > 10
    check_result(problem, result_of(problem, state))


def test_auto_goes_by_the_problem():
    places = np.random.default_rng(6).random((150, 8))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    assert "concave" in solve(distances, beta=20, sense="==").method
    assert "semidefinite" not in solve(clique(60, 5)).method
    assert "semidefinite" in solve(densest(50, 25)).method
    assert solve({(i, i + 1): 1 for i in range(600)}, beta=9, time_limit=60).status == "optimal"


@pytest.mark.parametrize("method", ["search", "cuts", "plain"])
def test_a_time_limit_leaves_a_valid_bound(method):
    problem = densest(70, 20, 0.3, 1)
    result = solve(problem, method=method, time_limit=0.02)
    assert result.status == "time_limit"
    assert (result.objective or 0) <= solve(problem).objective <= result.bound


@pytest.mark.parametrize("options", [{"threads": 2}, {"method": "plain"}])
def test_ctrl_c_returns_what_there_is(options):
    solve(densest(50, 25))  # so that the interrupt does not fall into the compiler
    problem = densest(200 if "threads" in options else 45, 20)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Timer(1.5, _thread.interrupt_main).start()
    result = solve(problem, time_limit=60, **options)
    signal.signal(signal.SIGINT, before)
    assert result.status == "interrupted"
    assert (
        result.objective is None
        or problem.value(result.selected) == result.objective < result.bound
    )


@pytest.mark.parametrize(
    "options",
    [{"method": "fast"}, {"threads": 0}, {"time_limit": -1}, {"solver": "x"}, {"beta": 1}],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        solve(clique(4, 2), **options)
