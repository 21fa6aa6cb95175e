"""Cheap points to hold a solver's claims against, and the cleaning of its solutions."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np

from ..data._data import Array
from ..presolve import presolve, scaled_for_solver
from ..program import Program
from ..runtime._deadline import until
from ..solvers import Outcome, Solver, SolverFailure
from ..state import SolveState
from ._continuous import solve_continuous

#: The most single flips of the incumbent that are tried, the most promising first.
_FLIPS = 20
#: The seconds allowed for computing a solution's continuous values, even after the deadline.
_GRACE = 0.5


def corners(program: Program) -> Iterator[Array]:
    """All zeros and all ones, or as near as the bounds allow."""
    for value in (0.0, 1.0):
        yield program.nearest(np.full(program.n, value))


def offer_cheap_points(state: SolveState) -> None:
    program = state.program
    for x in corners(program):
        state.offer(x, computed=False)
        if not program.integer.all() and state.incumbent is None:
            offer_completed(state, x, as_it_is=False)
    if (best := state.incumbent) is None:
        return
    first, second = program.products.T
    pulls = np.tile(program.cost[program.n :], 2) * np.concatenate([best[second], best[first]])
    slope = program.cost[: program.n] + np.bincount(np.append(first, second), pulls, program.n)
    gains = slope * (1 - 2 * best) * program.binary
    for k in np.argsort(-gains)[: min(_FLIPS, int((gains > 0).sum()))]:
        state.offer(np.where(np.arange(program.n) == k, 1 - best, best), computed=False)


def offer_completed(state: SolveState, x: Array, as_it_is: bool = True) -> None:
    """Round a solver's integers, and offer them with the best continuous values that they allow.

    The solver's own continuous values may rely on a binary of 1e-6 in a big-M constraint. They are
    offered only if `as_it_is` is set and the LP with fixed integers gives no point.
    """
    program = state.program
    x = program.nearest(x)
    with until(max(state.deadline, time.monotonic()) + _GRACE):
        completed = None if program.integer.all() else _completed(program, x, state.deadline)
        if completed is not None and not len(program.violated(completed)):
            state.offer(completed)
            return
    if as_it_is:
        state.offer(x)


def feasible_start(program: Program, given: Array, deadline: float) -> Array | None:
    """A solution with the given integers, if one is easily had. NaN stands for no value."""
    known = ~np.isnan(given)
    x = program.nearest(np.where(known, given, 0.0))
    if (program.integer & ~known).any():
        left = presolve(program.with_fixed(program.integer & known, x), deadline + _GRACE)
        if left.program.m and not left.program.n:
            return None
        x = program.nearest(left.postsolve(left.program.nearest(np.zeros(left.program.n))))
    completed = x if program.integer.all() else _completed(program, x, deadline)
    return None if completed is None or len(program.violated(completed)) else completed


def convex_completion(state: SolveState, x: Array) -> tuple[float, Array | None]:
    """Offer the best solution with the point's integers. Returns a bound on those, and it."""
    program = state.program
    if program.integer.all():
        state.offer(x)
        return -math.inf, x
    outcome = _convex_leaf(program, x, state.deadline)
    state.unbounded |= outcome.status == "unbounded"
    if outcome.values is not None:
        state.offer(outcome.values)
    return -math.inf if outcome.status == "infeasible" else outcome.bound, outcome.values


def _convex_leaf(program: Program, x: Array, deadline: float) -> Outcome:
    with until(math.inf):
        leaf = program.with_fixed(program.integer, x)
        outcome = solve_continuous(leaf, max(deadline - time.monotonic(), _GRACE))
    if outcome.values is not None:
        outcome.values = program.nearest(outcome.values)
    return outcome


def _completed(program: Program, x: Array, deadline: float) -> Array | None:
    if program.convex:
        return _convex_leaf(program, x, deadline).values
    until_then = max(deadline, time.monotonic()) + _GRACE
    left = presolve(program.with_fixed(program.integer, x), until_then)
    if len(left.program.products):  # the time is up
        return None
    values: Array | None = np.zeros(0)
    if left.program.n:
        left = left.then(scaled_for_solver(left.program))
        seconds = max(deadline - time.monotonic(), _GRACE)
        try:
            values = Solver("highs").relaxation(left.program).solve(seconds).values
        except SolverFailure:
            return None
    elif left.program.m:
        return None
    return None if values is None else program.nearest(left.postsolve(values))
