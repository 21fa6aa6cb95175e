"""Best responses and components, against enumeration."""

import numpy as np
import pytest
from oracles import EFFORT, check_result, optimum, random_numbers, random_problem
from programs import leaves, near, random_program
from scipy import linalg

from pyomo_mewcp import Problem, solve
from pyomo_mewcp.experiments import densest
from pyomo_mewcp.presolve import _best_response, _components, components, presolve_for_search
from pyomo_mewcp.program import Program

pytestmark = pytest.mark.thorough


def sparse_problem(random):
    n = int(random.integers(2, 12))
    weights = np.triu(random_numbers(random, (n, n)) * (random.random((n, n)) < 3.5 / n), 1)
    of_a_cut = -(weights + weights.T).sum(axis=1) / 2
    linear = np.where(random.random(n) < random.uniform(0, 2), of_a_cut, random_numbers(random, n))
    problem = Problem(weights, node_weights=linear, maximize=random.random() < 0.5)
    return problem.with_rows(random.random(n) < 0.3, 0, 1) if random.random() < 0.3 else problem


@pytest.mark.parametrize("name", ["_dominated", "_low_degree", "apply"])
def test_a_best_response_keeps_the_optimum_and_leads_back_to_it(name):
    random, removed = np.random.default_rng(1), 0
    for case in range(400 * EFFORT):
        program = Program.of(sparse_problem(random))
        if case % 8 == 0:
            program = random_program(random).keeping_rows(np.zeros(0, dtype=bool))
        if (step := getattr(_best_response, name)(program)) is None:
            continue
        x, worth = leaves(step.program)
        best = leaves(program)[1].max()
        assert worth.max() + step.program.constant - program.constant == near(best)
        whole = step.postsolve(x[worth.argmax()])
        assert program.value(whole) == near(best)
        assert not len(program.violated(whole))
        removed += program.n - step.program.n
    assert removed > 300


def test_a_variable_is_called_determined_only_if_the_others_cannot_change_it():
    random, determined, open_ = np.random.default_rng(3), 0, 0
    for case in range(300 * EFFORT):
        program = random_program(random) if case % 3 == 0 else Program.of(sparse_problem(random))
        step = _best_response._low_degree(program) if case % 2 else presolve_for_search(program)
        if step is None or not step.maps:
            continue
        n = step.program.n
        known, x = random.random(n) < 0.6, random.integers(2, size=n)
        others = (np.where(known, x, random.integers(2, size=n)) for _ in range(20))
        spread = np.ptp([step.postsolve(1.0 * point) for point in others], axis=0)
        mask = step.determined(known)
        assert not spread[mask].any()
        assert step.determined(np.ones(n, dtype=bool)).all()
        determined, open_ = determined + mask.sum() - known.sum(), open_ + spread.any()
    assert determined > 100 and open_ > 50


def side_by_side(problems, order):
    weights = linalg.block_diag(*(p.edge_weights for p in problems))[np.ix_(order, order)]
    linear = np.concatenate([p.node_weights for p in problems])[order]
    rows = linalg.block_diag(*(p.rows.toarray() for p in problems))[:, order]
    lower, upper = (np.concatenate([getattr(p, s) for p in problems]) for s in ("lower", "upper"))
    return Problem(weights, node_weights=linear).with_rows(rows, lower, upper)


def test_components_add_up_to_the_optimum(monkeypatch):
    monkeypatch.setattr(_components, "_TINY", 1)
    random, split = np.random.default_rng(2), 0
    for _ in range(150 * EFFORT):
        parts = [random_problem(random, 4, random.integers(1, 3)) for _ in range(3)]
        problem = side_by_side(parts, random.permutation(12))
        split += len(components(Program.of(problem))) > 1
        check_result(problem, solve(problem))
    assert split > 100


@pytest.mark.parametrize("limit", [None, 0.05])
def test_many_components_with_and_without_time(limit):
    parts = [densest(14, 6, 0.5, seed) for seed in range(30)]
    best = sum(map(optimum, parts))
    result = solve(side_by_side(parts, np.arange(14 * 30)), time_limit=limit)
    assert (result.objective or 0) <= best <= result.bound
    assert limit or (result.status, result.objective) == ("optimal", best)
