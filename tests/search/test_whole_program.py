"""The search on classes, conflicts, products in rows and amounts, against enumeration."""

import itertools
import math

import numpy as np
import pytest
from oracles import EFFORT, points, search, space_of, without_heuristic
from programs import leaves, near, random_program

from pyomo_mewcp import Problem
from pyomo_mewcp.presolve import (
    Reduction,
)
from pyomo_mewcp.program import Program
from pyomo_mewcp.search import _engines
from pyomo_mewcp.search._bqp import BQP
from pyomo_mewcp.search._counting import split_by_count, with_count
from pyomo_mewcp.search._terms import QuadraticRows
from pyomo_mewcp.search.heuristics import improve
from pyomo_mewcp.search.heuristics._anneal import is_assignment_with_capacities
from pyomo_mewcp.search.relaxations._portfolio import Portfolio
from pyomo_mewcp.search.relaxations.classes._bound import Classes
from pyomo_mewcp.search.relaxations.lagrangian._bound import Lagrangian
from pyomo_mewcp.search.relaxations.semidefinite._bound import Semidefinite
from pyomo_mewcp.solving import Options, _scheduler, find_fixings, solve_program
from pyomo_mewcp.solving._check import start
from pyomo_mewcp.solving._for_transformations import NotReducible
from pyomo_mewcp.state import SolveState, finish

pytestmark = pytest.mark.thorough

BOUNDS = {
    "classes": (Classes, 150),
    "classes, depth first": (lambda: Portfolio([Classes()]), 500),
    "surrogate": (Lagrangian, 60),
    "surrogate, depth first": (lambda: Portfolio([Lagrangian()]), 300),
    "semidefinite": (Semidefinite, 50),
    "semidefinite, with amounts": (Semidefinite, 25),
}


def state_of(program):
    return start(program, Reduction(program), math.inf, 0)


@pytest.mark.parametrize("name", BOUNDS)
def test_each_bound_by_itself_finds_the_optimum(name, monkeypatch):
    without_heuristic(monkeypatch)
    (bound, cases), random = BOUNDS[name], np.random.default_rng(0)
    for _ in range(cases * EFFORT):
        program = random_program(random, amounts="amounts" in name)
        state = state_of(program)
        search(state, bound())
        assert state.proved and state.primal_bound == near(leaves(program)[1].max())


def options(method):
    settings = {"solver": "highs", "time_limit": None, "threads": 1, "seed": 0, "families": None}
    return Options.checked(0.0, method=method, strengthen=True, reduce=True, **settings)


def without_delay(scheduler, player):
    return not player.engine.needs_solution or scheduler._state.incumbent is not None


@pytest.mark.parametrize("method", ["auto", "auto, by turns", "cuts"])
def test_every_method_and_the_fixings(method, monkeypatch):
    if method == "auto, by turns":
        without_heuristic(monkeypatch)
        monkeypatch.setattr(_scheduler, "_LONGEST_TURN", 1e-9)
        monkeypatch.setattr(_scheduler, "_due", lambda player: turns.random())
        monkeypatch.setattr(_scheduler.Scheduler, "_may_start", without_delay)
        monkeypatch.setattr(_engines, "RELAXATIONS", [Semidefinite()])
    random, turns = np.random.default_rng(len(method)), np.random.default_rng(0)
    for case in range(60 * EFFORT):
        program = random_program(random, amounts=case % 4 == 0, symmetric=case % 3 == 0)
        x, worth = leaves(program)
        answer = solve_program(program, options(method.split(",")[0])).answer
        if worth.max() == -np.inf:
            assert answer.status == "infeasible"
            continue
        assert (answer.status, answer.objective, answer.bound) == (
            "optimal",
            *[near(worth.max())] * 2,
        )
        if method == "cuts":
            try:
                found = find_fixings(program, math.inf, 0, lambda text: None)
            except NotReducible as why:
                assert "no binaries" in str(why) or "no solution" in str(why)
                continue
            agree = (x == found.x[program.binary]) | ~found.settled[program.binary]
            assert worth[agree.all(axis=1)].max() == near(worth.max())


def test_centring_a_row_changes_it_at_no_point_of_that_count():
    random = np.random.default_rng(5)
    for n in range(2, 9):
        (i, j), count = np.triu_indices(n), int(random.integers(n + 1))
        row = QuadraticRows(0 * i, i, j, random.uniform(0, 9, len(i)), np.array([7.0]))
        x = points(n)[points(n).sum(axis=1) == count]
        old, new = (
            (x[:, t.first] * x[:, t.second]) @ t.entry - t.sides
            for t in (row, row.centred(n, count))
        )
        assert new == pytest.approx(old) and (new <= old).all()


def test_a_count_is_split_into_parts_that_hold_every_point_once():
    random, split = np.random.default_rng(6), 0
    for _ in range(100):
        bqp = BQP.of(random_program(random))
        if parts := split_by_count(bqp, random.random(bqp.n), 0.0):
            counts = points(bqp.n) @ with_count(bqp, parts[0]).row(bqp.m)
            assert (sum((least <= counts) & (counts <= most) for least, most in parts) == 1).all()
            split += 1
    assert split > 10


def test_the_exchanges_find_nearly_every_optimum():
    random, found, cases = np.random.default_rng(4), 0, 200
    for _ in range(cases):
        program = random_program(random)
        state = state_of(program)
        finish(improve(space_of(state), BQP.of(program), 0.001))
        found += state.primal_bound == near(leaves(program)[1].max())
    assert found > 0.93 * cases


@pytest.mark.parametrize("seed", range(5))
def test_annealing_fills_tight_groups_at_the_least_cost(seed):
    random, items, groups = np.random.default_rng(seed), 8, 3
    flows, sizes = (
        np.triu(random.integers(9, size=(items, items)), 1),
        random.integers(3, 30, items),
    )
    distances = np.array([[0, 2, 3], [2, 0, 4], [3, 4, 0]])
    room = np.ceil(1.1 * sizes.sum() / groups)
    problem = Problem(np.kron(flows, distances), maximize=False)
    problem = problem.with_rows(np.kron(np.eye(items), np.ones(groups)), 1, 1)
    problem = problem.with_rows(np.kron(sizes, np.eye(groups)), -np.inf, room)
    best = min(
        (flows * distances[np.ix_(places, places)]).sum()
        for places in itertools.product(range(groups), repeat=items)
        if np.bincount(places, sizes).max() <= room
    )
    state = SolveState(Program.of(problem), seed=seed)
    assert is_assignment_with_capacities(bqp := BQP.of(state.program))
    finish(improve(space_of(state), bqp, 0.05))
    assert state.primal_bound == -best
