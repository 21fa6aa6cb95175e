"""The dive, the search of neighbourhoods, and the search without slack constraints."""

import time
from itertools import islice

import numpy as np
import pytest
from oracles import EFFORT, check_result, random_problem
from programs import leaves, near, random_program

from pyomo_mewcp import Problem, solve
from pyomo_mewcp.linear import Diving, Surroundings
from pyomo_mewcp.program import Program
from pyomo_mewcp.search import _slack
from pyomo_mewcp.solving import Options
from pyomo_mewcp.solving._engines import Planner
from pyomo_mewcp.solving._neighbourhoods import Neighbourhoods
from pyomo_mewcp.state import SolveState, finish


def test_a_dive_finds_a_planted_partition():
    random = np.random.default_rng(0)
    sets = np.vstack([np.kron(np.eye(12), np.ones(5)), random.random((120, 60)) < 0.1])
    problem = Problem(np.triu(random.random((132, 132)) < 0.01, 1), node_weights=-sets.sum(axis=1))
    state = SolveState(Program.of(problem.with_rows(random.permutation(sets).T, 1, 1)))
    finish(Diving(state).steps())
    assert state.incumbent is not None


@pytest.mark.parametrize("seed", range(12 * EFFORT))
def test_a_dive_and_then_neighbourhoods_reach_the_optimum(seed):
    program = random_program(np.random.default_rng(seed), amounts=seed % 2)
    best, state = leaves(program)[1].max(), SolveState(program)
    list(islice(Diving(state).steps(), 2000))
    assert (state.incumbent is None) == (best == -np.inf)
    if state.incumbent is not None:
        options = Options.checked(time.monotonic(), method="search")
        plan = Planner(options, None, Surroundings(), lambda done: None).stages
        for _ in islice(Neighbourhoods(state, plan, frozenset()).steps(), 5000):
            if state.primal_bound == near(best):
                break
        assert state.primal_bound == near(best)


@pytest.mark.parametrize("seed", range(30 * EFFORT))
def test_constraints_that_were_wrongly_taken_for_slack_come_back(seed, monkeypatch):
    monkeypatch.setattr(_slack, "_ROOM", 0)
    random = np.random.default_rng(seed)
    problem = random_problem(random, 12, rows=1 + seed % 3)
    check_result(problem, solve(problem, method="search", threads=1 + (seed % 10 == 0)))
