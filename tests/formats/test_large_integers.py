"""Whole numbers beyond 2^53 give the right optimum or an error, or at least a warning."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pyomo_mewcp import InputError, Problem, solve
from pyomo_mewcp.cli import main

BIG = 2**53
PAIR = {(0, 1): 1}
QPLIB = f"""t\nQBL\nmaximize\n2\n1\n1\n2 1 2\n0\n0\n0\n2\n1 1 {BIG}\n1 2 1\n1e30
-1e30\n0\n{BIG}\n0\n0\n0\n0\n0\n0\n0\n0\n0\n"""


@pytest.mark.parametrize(
    "build",
    [
        lambda load: load(f"min: -1 x1 -1 x2 ;\n+{BIG + 1} x1 -{BIG} x2 = 0 ;\n"),
        lambda load: load(f"min: -1 x1 x2 ;\n+{BIG} x1 +1 x2 <= 0 ;\n", capacity=BIG),
        lambda load: load(f"t\n2\n0 0\n1\n0\n{BIG}\n{BIG} 1\n"),
        lambda load: load(f"name,x,y,size\na,0,0,{BIG + 1}\nb,3,4,1\n", capacity=BIG + 1),
        lambda load: load(QPLIB),
        lambda _: Problem(PAIR, alpha=[BIG - 1, 2], beta=BIG),
        lambda _: Problem(PAIR, alpha=np.array([BIG + 1, 1]), beta=np.int64(BIG + 1)),
        lambda _: Problem(PAIR).with_rows([[10**30 + 1, -(10**30)]], upper=0),
        lambda _: Problem(PAIR).with_rows(sparse.csr_array([[BIG + 1, -BIG]]), upper=[0]),
    ],
)
def test_a_choice_that_only_rounding_allows_is_not_reported(load, caplog, build):
    problem = build(load)
    assert "more than 2^53" in caplog.text
    with pytest.raises(InputError, match="Constraint 1 cannot be solved exactly"):
        solve(problem)


def test_a_constraint_with_room_to_spare_is_solved():
    assert solve(PAIR, alpha=[BIG + 1, 1], beta=2 * BIG).objective == 1


def test_a_common_factor_keeps_a_constraint_exact(caplog):
    unit = 10**23 + 1
    for beta, value in ((3 * unit, 1), (3 * unit - 1, 0)):
        assert solve(PAIR, alpha=[unit, 2 * unit], beta=beta).objective == value
    assert solve(PAIR, alpha=[unit, 2 * unit], beta=unit + 1, sense="==").status == "infeasible"
    assert not caplog.messages


def test_a_side_that_is_changed_later_counts():
    problem = Problem(PAIR, alpha=[BIG, 1], beta=BIG)
    problem.upper[0] = 2 * BIG
    assert solve(problem).objective == 1


def test_the_capacity_on_the_command_line_is_exact(tmp_path, capfd):
    (path := tmp_path / "data").write_text(f"t\n2\n0 0\n1\n0\n5\n{BIG} 1\n")
    assert main(["solve", str(path), "--capacity", str(BIG + 1), "--quiet"]) == 0
    assert "objective  1\n" in capfd.readouterr().out


@pytest.mark.parametrize(
    "build",
    [
        lambda load, w: load(f"a,b,{w}\nb,c,{w}\n", capacity=2),
        lambda load, w: load(f"p edge 2 1\ne 1 2 {w}\n"),
        lambda load, w: load(f"min: +{w} x1 x2 ;\n"),
        lambda load, w: load(f"min: +{w} x1 x2 x3 ;\n"),
        lambda _, w: Problem({(0, 1): w}),
        lambda _, w: Problem([[0, w], [w, 0.0]]),
        lambda _, w: Problem(np.array([[0, w], [0, 0]])),
        lambda _, w: Problem(sparse.csr_array([[0, w], [0, 0]])),
        lambda _, w: Problem(pd.DataFrame({0: [0.0, 0.0], 1: [w, 0]})),
        lambda _, w: Problem(PAIR, node_weights=[w, 0.5]),
        lambda _, w: Problem.from_points([[w], [BIG]]),
    ],
)
def test_a_rounded_weight_is_warned_of_once(load, caplog, build):
    build(load, BIG)
    assert not caplog.messages
    build(load, BIG + 1)
    assert len(caplog.messages) == 1 and str(BIG + 1) in caplog.text


def test_the_terms_of_an_objective_cancel_before_they_are_rounded(load):
    assert load(f"min: +{BIG + 1} x1 -{BIG} x1 ;\n").node_weights.tolist() == [1]
