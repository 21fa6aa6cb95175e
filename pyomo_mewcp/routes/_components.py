"""Solve the components of a program one by one, so that their trees add up and do not multiply."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from ..presolve import Component, Reduction
from ..runtime._deadline import timed
from ..search import SolveState, find_initial_solution
from ._check import start


def solve_components(
    state: SolveState, parts: list[Component], solve: Callable[[SolveState], None]
) -> None:
    """Each gets an equal share of the time that is left. Those that need more get a second turn."""
    state.say(f"{len(parts):,} components, the largest of {parts[-1].program.n:,} variables")
    if state.deadline < math.inf:  # there may not be time for every one
        find_initial_solution(state, None)
    states = [_state_of(state, part) for part in timed(parts)]
    try:
        for first_turn in (True, False):
            waiting = [own for own in states if not own.proved]
            for done, own in enumerate(waiting):
                if state.should_stop():
                    return
                now = time.monotonic()
                own.deadline = now + (state.deadline - now) / (len(waiting) - done)
                own.relative_gap = state.relative_gap if first_turn else 0.0
                own.absolute_gap = state.absolute_gap / len(states)
                solve(own)
                state.method = own.method
                if own.proved and own.incumbent is None:
                    state.close()
                    return
            _gather(state, parts, states)
    finally:
        _gather(state, parts, states)
        for own in states:
            state.nodes += own.nodes
            for name, seconds in own.seconds.items():
                state.seconds[name] += seconds


def _state_of(state: SolveState, part: Component) -> SolveState:
    seed = int(state.random.integers(2**62))
    own = start(part.program, Reduction(part.program), state.deadline, seed)
    own.threads = state.threads
    if state.incumbent is not None:
        own.offer(state.incumbent[part.variables])
    return own


def _gather(state: SolveState, parts: list[Component], states: list[SolveState]) -> None:
    """The sum of the bounds counts as a claim, since it may rest on a MILP solver's."""
    x = np.zeros(state.program.n)
    for part, own in zip(parts, states):
        x[part.variables] = np.nan if own.incumbent is None else own.incumbent
    if not np.isnan(x).any():
        state.offer(x)
    if not state.proved:
        state.claim(math.fsum(own.dual_bound for own in states))
