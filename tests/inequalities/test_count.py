import numpy as np
import pytest
from oracles import CUTS, EFFORT, excess, points, random_point

from pyomo_mewcp import Problem, separate
from pyomo_mewcp.modeling import model_of


def test_no_point_is_lost():
    random, found = np.random.default_rng(0), 0
    for _ in range(300 * EFFORT):
        n = int(random.integers(4, 10))
        x, y = random_point(random, n)
        for cut in separate(x, y * random.random(), np.ones(n), n, families="count"):
            assert excess(cut, points(n)).max() == 0 and cut.violation > 0
            found += 1
    assert found > 200


def test_it_closes_a_complete_graph_that_triangles_leave_open():
    cut_of_five = Problem(2 * np.eye(5) - 2, node_weights=[4] * 5)
    for family, bound in (("triangle", 20 / 3), ("count", 6)):
        report = CUTS.apply_to(model_of(cut_of_five), families=family, exhaustive=True)
        assert report.bound == pytest.approx(bound)
