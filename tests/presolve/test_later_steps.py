"""Symmetry, complements, dual bounds, switched amounts and implied rows, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import EFFORT, points
from programs import leaves, near, random_program
from scipy import sparse

from pyomo_mewcp import Problem
from pyomo_mewcp.presolve import (
    _dual_bound,
    _implied_rows,
    _indicators,
    _orientation,
    _product_variables,
    _symmetry,
)
from pyomo_mewcp.program import Program


def test_symmetry_keeps_a_copy_of_each_solution_and_cuts_the_others():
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
            solutions = np.flatnonzero(np.isfinite(worth))[:40]
            images = [step.image(x) for x in points(program.n)[solutions]]
            places = np.reshape(images, (-1, program.n)) @ 2 ** np.arange(program.n)[::-1]
            assert left[places.astype(int)] == near(worth[solutions])
    assert 0 < after < before / 2


def _balance(n):
    return sparse.csr_array(np.ones((1, n))), n // 2 - 1, n - n // 2 + 1


def test_complementing_changes_no_value():
    random, flipped = np.random.default_rng(2), 0
    for _ in range(200 * EFFORT):
        program = random_program(random)
        if (step := _orientation.apply(program)) is not None:
            (x, worth), (_, new) = leaves(program), leaves(step.program)
            places = (
                np.array([step.postsolve(point) for point in x]) @ 2 ** np.arange(program.n)[::-1]
            )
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


def test_a_shared_indicator_becomes_a_sum_only_if_its_cases_exclude_each_other():
    """Two items in three groups. Some constraints are left out, or have a wrong number."""
    random, found = np.random.default_rng(9), 0
    for _ in range(400 * EFFORT):
        resting, case = random.integers(2), random.integers(2, size=2)
        rows = [[1, 1, 1, 0, 0, 0, 0, 1], [0, 0, 0, 1, 1, 1, 0, 1]]
        for group in range(3):
            case = random.integers(2, size=2) if random.random() < 0.15 else case
            size, row = random.choice([1, 1, 2]), np.zeros(8)
            row[[group, 3 + group]], row[6] = 2 * case - 1, size if resting else -size
            row[7] = case.sum() - 1 + size * resting
            rows.append(row + random.choice([-1, 0, 1], 8, p=[0.01, 0.98, 0.01]))
        rows.append(np.append(random.integers(-3, 4, 7), 3))
        rows = np.array(rows)[random.random(6) < 0.8]
        arrays = sparse.csr_array(rows[:, :7]), np.full(len(rows), -np.inf), rows[:, 7]
        integer, none = np.arange(7) < 6 + random.integers(2), np.zeros((0, 2), int)
        cost = random.uniform(-5, 5, 7)
        cost[6] = random.uniform(-1, 5) * (1 if resting else -1)
        program = Program(np.zeros(7), np.ones(7), integer, none, cost, *arrays, 0 * rows[:, 7])
        if (step := _indicators.apply(program)) is not None:
            points, worth = leaves(step.program)
            assert worth.max() + step.program.constant == near(leaves(program)[1].max())
            for x, value in zip(points[worth > -np.inf], worth[worth > -np.inf]):
                before = step.postsolve(x)
                assert set(before) <= {0, 1} and not len(program.violated(before))
                assert program.value(before) == near(value + step.program.constant)
            found += 1
    assert found > 40
