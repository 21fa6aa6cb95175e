"""The scheduler's rules, on engines whose progress is scripted."""

import math

import numpy as np
import pytest

from pyomo_mewcp import Problem
from pyomo_mewcp.program import Program
from pyomo_mewcp.solving._scheduler import Scheduler
from pyomo_mewcp.state import Engine, SolveState, finish

STEP = 0.01


class Scripted(Engine):
    """Its gap is a function of the time that it has had, and it ends the solve when that is 0."""

    def __init__(self, name, state, gap):
        super().__init__()
        self.name, self.state, self.gap = name, state, gap
        self.used, self.pauses, self.is_closed = 0.0, 0, False

    def steps(self):
        try:
            while (gap := self.gap(self.used)) > 0:
                self.bound = self.state.cutoff + gap
                self.used += STEP
                yield STEP
            self.state.close()
        finally:
            self.is_closed = True

    def pause(self):
        self.pauses += 1


def scripted(*gaps):
    state = SolveState(Program.of(Problem(1000 * (1 - np.eye(5)))))
    state.offer(np.array([1, 1, 0, 0, 0]))
    return state, [Scripted(str(k), state, gap) for k, gap in enumerate(gaps)]


def run(state, engines, seconds):
    for _ in Scheduler(state, engines).steps():
        if sum(engine.used for engine in engines) >= seconds:
            break
    return np.array([engine.used for engine in engines]) / sum(engine.used for engine in engines)


@pytest.mark.parametrize("seconds", [2, 10, 100])
def test_no_engine_is_starved_however_hopeless_it_looks(seconds):
    shares = run(*scripted(lambda t: 10, lambda t: 5000, lambda t: 9000), seconds)
    assert shares.min() >= 0.08
    assert shares[0] >= 0.7


def test_equal_gaps_get_equal_time():
    assert run(*scripted(lambda t: 100, lambda t: 110), 20) == pytest.approx([0.5, 0.5], abs=0.02)


def test_an_engine_that_is_closing_in_is_preferred_to_one_that_is_stuck_at_a_smaller_gap():
    state, engines = scripted(lambda t: 20, lambda t: 100 * math.log(10 / (t + STEP)))
    shares = run(state, engines, 100)
    assert state.proved
    assert shares[1] > 0.6


def test_an_engine_that_finishes_without_warning_still_finishes():
    state, engines = scripted(lambda t: 10, lambda t: 5000 * (t < 1))
    finish(Scheduler(state, engines).steps())
    assert state.proved
    assert engines[0].used < 10
    assert all(engine.is_closed and engine.pauses for engine in engines)


def test_a_helper_runs_only_while_another_engine_does():
    state, (helper, engine) = scripted(lambda t: 10, lambda t: 10)
    engine.steps = lambda: (STEP for _ in range(100))
    finish(Scheduler(state, [engine], [helper]).steps())
    assert not state.proved
    assert helper.is_closed
    assert 0 < helper.used < 2
