from itertools import combinations, permutations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, EFFORT, optimum, points, random_point

from pyomo_mewcp import Problem
from pyomo_mewcp.inequalities import FAMILIES, Query
from pyomo_mewcp.modeling import model_of


def most_violated(x, y, present):
    """Over every cycle and every odd part of it. The last node is never chosen."""
    n, best = len(x), 0.0
    differ = np.block([[x[:, None] + x - 2 * y, x[:, None]], [x, 0]])
    present = np.pad(present, (0, 1), constant_values=True)
    for size in range(3, n + 2):
        for first, *others in combinations(range(n + 1), size):
            for order in permutations(others):
                edges = (first, *order), (*order, first)
                if present[edges].all():
                    odd = points(size)[points(size).sum(axis=1) % 2 == 1]
                    best = max(best, 1 - np.abs(odd - differ[edges]).sum(axis=1).min())
    return best / 2


def test_separation_is_exact_and_loses_no_point():
    random, found = np.random.default_rng(0), 0
    for _ in range(150 * EFFORT):
        n = int(random.integers(3, 7))
        x, y = random_point(random, n)
        if random.random() < 0.5:
            x, y = np.full(n, 0.5), np.triu(random.choice([0, 0.05, 0.45, 0.5], (n, n)), 1)
            y = y + y.T
        present = np.triu(random.random((n, n)) < 0.65, 1)
        present |= present.T
        query = Query(y + np.diag(x), np.zeros(n), 0.0, present=present | np.eye(n, dtype=bool))
        batch = FAMILIES["odd_cycle"].separate(query, 10)
        violations = batch.rows @ query.y.ravel() - batch.sides
        assert violations.max(initial=0) == pytest.approx(most_violated(x, y, present), abs=1e-5)
        assert query.present.ravel()[batch.rows.indices].all()
        for point in product((0, 1), repeat=n):
            assert (batch.rows @ np.outer(point, point).ravel() <= batch.sides).all()
        found += len(batch)
    assert found > 50


def test_a_ring_is_closed_with_no_new_product():
    ring = Problem({(i, (i + 1) % 9): -2 for i in range(9)}, node_weights=[2] * 9)
    m = model_of(ring)
    report = CUTS.apply_to(m, families=["odd_cycle"])
    assert (report.initial_bound, report.bound) == pytest.approx((9, optimum(ring)))
    assert len(list(m.component_data_objects(pyo.Var))) == 18
