"""The search on classes, conflicts, products in rows and amounts, against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from oracles import EFFORT, points, without_heuristic
from programs import leaves, random_program
from scipy import sparse

from pyomo_mewcp import Problem
from pyomo_mewcp.presolve import (
    Reduction,
    _dual_bound,
    _implied_rows,
    _orientation,
    _product_variables,
    _symmetry,
)
from pyomo_mewcp.program import Program
from pyomo_mewcp.routes import Options, _race, find_fixings, solve_program
from pyomo_mewcp.routes._check import start
from pyomo_mewcp.routes._root import NotReducible
from pyomo_mewcp.search import _auto
from pyomo_mewcp.search._bqp import BQP
from pyomo_mewcp.search._counting import split_by_count
from pyomo_mewcp.search._terms import Terms
from pyomo_mewcp.search.bounds._portfolio import Portfolio
from pyomo_mewcp.search.bounds.classes._bound import Classes
from pyomo_mewcp.search.bounds.lagrangian._bound import Lagrangian
from pyomo_mewcp.search.bounds.semidefinite._bound import Semidefinite
from pyomo_mewcp.search.heuristics import improve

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


def near(value):
    return pytest.approx(value, rel=2e-6, abs=1e-5)


@pytest.mark.parametrize("name", BOUNDS)
def test_each_bound_by_itself_finds_the_optimum(name, monkeypatch):
    without_heuristic(monkeypatch)
    (bound, cases), random = BOUNDS[name], np.random.default_rng(0)
    for _ in range(cases * EFFORT):
        program = random_program(random, amounts="amounts" in name)
        state = state_of(program)
        _auto.search(state, bound())
        assert state.proved and state.primal_bound == near(leaves(program)[1].max())


def options(method):
    settings = {"solver": "highs", "time_limit": None, "threads": 1, "seed": 0, "families": None}
    return Options.checked(0.0, method=method, strengthen=True, reduce=True, **settings)


@pytest.mark.parametrize("method", ["auto", "auto, by turns", "cuts"])
def test_every_route_and_the_fixings(method, monkeypatch):
    if method == "auto, by turns":
        without_heuristic(monkeypatch)
        monkeypatch.setattr(_race, "_turn", lambda both: (both[random.integers(len(both))], 1e-9))
        monkeypatch.setattr(_auto, "portfolio", lambda bqp: Semidefinite())
    random = np.random.default_rng(len(method))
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


def test_symmetry_keeps_an_optimum_and_cuts_the_copies():
    random, before, after = np.random.default_rng(1), 0, 0
    for case in range(300 * EFFORT):
        program = random_program(random, symmetric=True)
        if case % 4 == 0:  # a cut, which is its own complement
            n, cost = program.n, program.cost.copy()
            cost[:n] = -np.bincount(program.products.ravel(), np.repeat(cost[n:], 2)) / 2
            program = replace(program, cost=cost).keeping_rows(np.zeros(program.m, bool))
            program = program.with_rows(*_balance(n))
        if (step := _symmetry.apply(program)) is not None:
            worth, left = leaves(program)[1], leaves(step.program)[1]
            assert left.max() == near(worth.max())
            before, after = before + np.isfinite(worth).sum(), after + np.isfinite(left).sum()
    assert 0 < after < before / 2


def _balance(n):
    return sparse.csr_array(np.ones((1, n))), n // 2 - 1, n - n // 2 + 1


def test_complementing_changes_no_value():
    random, flipped = np.random.default_rng(2), 0
    for _ in range(200 * EFFORT):
        program = random_program(random)
        if (step := _orientation.apply(program)) is not None:
            (x, worth), (_, new) = leaves(program), leaves(step.program)
            places = step.postsolve(x) @ 2 ** np.arange(program.n)[::-1]
            assert worth[places.astype(int)] == pytest.approx(new + step.program.constant)
            flipped += 1
    assert flipped > 30


def test_a_dual_bound_keeps_the_optimum():
    random, bounded = np.random.default_rng(3), 0
    for _ in range(150 * EFFORT):
        program = random_program(random, amounts=True)
        n, last = program.n, program.n - 1
        kept = np.flatnonzero(np.append(np.ones(n), (program.products != last).all(axis=1)))
        program = replace(
            program,
            products=program.products[kept[n:] - n],
            cost=program.cost[kept],
            rows=program.rows[:, kept],
        )
        wide = 1e4 * np.sign(-program.cost[last] or 1)
        side = "high" if wide > 0 else "low"

        def reaching(limit, program=program, side=side):
            return replace(program, **{side: np.append(getattr(program, side)[:-1], limit)})

        if program.binary.sum() < 7 and (step := _dual_bound.apply(reaching(wide * np.inf))):
            assert leaves(step.program)[1].max() == near(leaves(reaching(wide))[1].max())
            bounded += 1
    assert bounded > 20


def test_an_amount_that_is_switched_by_hand_becomes_a_product_only_if_it_is_one():
    """Some of the links are left out, or have a wrong number."""
    random, found = np.random.default_rng(7), 0
    for _ in range(120 * EFFORT):
        low = float(random.integers(-3, 2))
        high = low + random.integers(1, 6)
        links = [[-high, 0, 1, 0], [low, 0, -1, 0], [-low, -1, 1, -low], [high, 1, -1, high]]
        links = np.array(links)[random.random(4) < 0.85]
        links[:, [0, 3]] += random.choice([-1, 0, 1], (len(links), 2), p=[0.03, 0.94, 0.03])
        rows = np.vstack([links, np.append(random.integers(-3, 4, 3), 4)])
        bounds = np.array([0, low, -9]), np.array([1, high, 9])
        arrays = sparse.csr_array(rows[:, :3]), np.full(len(rows), -np.inf), rows[:, 3]
        cost, none = random.uniform(-5, 5, 3), np.zeros((0, 2), int)
        program = Program(*bounds, np.arange(3) == 0, none, cost, *arrays, np.zeros(len(rows)))
        if (step := _product_variables.apply(program)) is not None:
            assert leaves(step.program)[1] == near(leaves(program)[1])
            found += 1
    assert found > 40


def test_a_row_over_products_is_dropped_only_if_a_knapsack_keeps_it():
    random, dropped = np.random.default_rng(8), 0
    for _ in range(300 * EFFORT):
        n = int(random.integers(4, 9))
        sizes, pairs = random.integers(1, random.choice([2, 9]), n), np.triu_indices(n, 1)
        program = Program.of(Problem(1 - np.eye(n), alpha=sizes, beta=random.integers(sizes.sum())))
        entries = random.integers(1, random.choice([2, 9]), n + len(pairs[0])) / random.choice(
            [1, 7]
        )
        most = leaves(replace(program, cost=entries))[1].max()
        side = most + random.choice([-1e-3, 0, 1, 5])
        step = _implied_rows.apply(program.with_rows(sparse.csr_array([entries]), -np.inf, side))
        assert step is None or side >= most
        dropped += step is not None
    assert dropped > 40


def test_centring_a_row_changes_it_at_no_point_of_that_count():
    random = np.random.default_rng(5)
    for n in range(2, 9):
        (i, j), count = np.triu_indices(n), int(random.integers(n + 1))
        row = Terms(0 * i, i, j, random.uniform(0, 9, len(i)), np.array([7.0]))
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
            counts = points(bqp.n) @ parts[0].row(bqp.m)
            assert (
                sum((p.lower[-1] <= counts) & (counts <= p.upper[-1]) for p in parts) == 1
            ).all()
            split += 1
    assert split > 10


def test_the_exchanges_find_nearly_every_optimum():
    random, found, cases = np.random.default_rng(4), 0, 200
    for _ in range(cases):
        program = random_program(random)
        state = state_of(program)
        improve(state, BQP.of(program), 0.001)
        found += state.primal_bound == near(leaves(program)[1].max())
    assert found > 0.93 * cases
