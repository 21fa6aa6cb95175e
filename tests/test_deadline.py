"""The time limit ends reading, presolve and set-up too. The clock is simulated."""

import itertools
import time
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import REDUCE, fingerprint, optimum, random_problem

from pyomo_mewcp import solve
from pyomo_mewcp.experiments import clique
from pyomo_mewcp.linear import LpLeaves
from pyomo_mewcp.modeling import model_of
from pyomo_mewcp.program import Program
from pyomo_mewcp.runtime import _deadline, _work
from pyomo_mewcp.search import ConvexSearch
from pyomo_mewcp.state import SolveState


def run_out_after(checkpoints, monkeypatch):
    count = itertools.count()
    late = SimpleNamespace(monotonic=lambda: time.monotonic() + 1e6 * (next(count) >= checkpoints))
    monkeypatch.setattr(_deadline, "time", late)


@pytest.mark.parametrize("method", ["auto", "cuts", "plain"])
def test_the_answer_is_right_at_whichever_checkpoint_the_time_runs_out(method, monkeypatch):
    random, stopped = np.random.default_rng(0), 0
    for _ in range(60):
        problem = random_problem(random, 8, random.integers(4))
        best, sign = optimum(problem), 1 if problem.maximize else -1
        run_out_after(int(2 ** random.uniform(0, 10)), monkeypatch)
        result = solve(problem, method=method, time_limit=1000)
        stopped += result.status == "time_limit"
        assert result.status in ("time_limit", "infeasible" if best is None else "optimal")
        if best is not None:
            assert sign * (result.bound - best) >= -1e-6 * abs(best) - 1e-12
        if result.status == "optimal":
            assert result.objective == pytest.approx(best)
    assert 10 < stopped < 60


def test_the_time_can_run_out_while_a_model_is_read(monkeypatch, caplog):
    m = model_of(clique(30, 5))
    before = fingerprint(m)
    run_out_after(0, monkeypatch)
    results = pyo.SolverFactory("mewcp").solve(m, timelimit=1000)
    assert results.solver.termination_condition == "maxTimeLimit"
    assert "spent on reading" in caplog.text
    assert "spent on reading" in REDUCE.apply_to(m, time_limit=1000).skipped
    assert fingerprint(m) == before


@pytest.mark.parametrize(("seconds", "starts"), [(1e3, False), (1e9, True)])
def test_a_matrix_is_made_convex_only_if_that_can_end_in_time(seconds, starts, monkeypatch):
    monkeypatch.setattr(_work, "cholesky", lambda n: 1e4)
    state = SolveState(Program.of(clique(12, 4)).listed(), time.monotonic() + seconds)
    assert (next(ConvexSearch(state, LpLeaves(state)).steps(), None) is not None) == starts
