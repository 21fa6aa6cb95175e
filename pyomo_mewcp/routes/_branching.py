"""The last resort for numbers that no solver resolves: branch until what is left is within reach.

Fixing a binary takes its big M out of the rows and its penalty out of the objective. A node is
dropped only by a bound that has been verified from the LP's multipliers, or by a MILP solver once
it can resolve the node.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..presolve import Reduction, presolve, scaled_for_solver
from ..program import Program
from ..search import SolveState
from ..solvers import Outcome, Solver, SolverFailure
from ._evidence import bound_from_duals, shows_infeasible
from ._milp import Ending, Milp, resolves
from ._points import offer_completed
from ._relaxation import mccormick

#: With no time limit, it gives up after so many nodes.
_MOST_NODES = 5000
_OBSTACLE = "its numbers span a wider range than the solver can resolve; rescale the largest"


def branch(state: SolveState) -> None:
    program, weights = replace(state.program, constant=0.0), _weights(state.program)
    stack, closed, nodes = [(math.inf, program)], -math.inf, 0
    state.refuted = False
    while stack and not state.should_stop():
        if nodes == _MOST_NODES and state.deadline == math.inf:
            break
        bound, node = stack.pop()
        if not state.is_settled_by(bound):
            nodes += 1
            part = presolve(node, state.deadline)
            found, x = _bound(state, part)
            bound = min(bound, found)
            k = None if state.is_settled_by(bound) else _choice(part, node, x, weights)
            if k is not None:
                stack += [(bound, child) for child in _children(node, k, part.postsolve(x)[k])]
                continue
        closed = max(closed, bound)
    state.nodes += nodes
    state.refuted = False
    state.claim(max([closed, *(bound for bound, _ in stack)]))
    if not state.proved and not state.should_stop():
        state.obstacle = _OBSTACLE


def leaf_bound(state: SolveState, x: Array) -> float:
    """Offer the best solution with the point's binaries, and return a bound on all such."""
    program = replace(state.program, constant=0.0)
    return _bound(state, presolve(program.with_fixed(program.binary, x), state.deadline))[0]


def _bound(state: SolveState, part: Reduction) -> tuple[float, Array]:
    """A bound on the part, and a point of it to branch by."""
    program, highs = part.program, Solver("highs")
    x = program.nearest(np.zeros(program.n))
    if not program.n:
        if not program.m:
            offer_completed(state, part.postsolve(x))
        return -math.inf if program.m else program.constant, x
    model = mccormick(program)
    scaled = scaled_for_solver(model)
    lp, bound = scaled.program, program.constant + program.naive_bound()
    try:
        session = highs.relaxation(lp)
        outcome = session.solve(state.deadline - time.monotonic())
    except SolverFailure:
        outcome = Outcome("limit")
    if outcome.status == "infeasible" and shows_infeasible(lp, session.ray()):
        return -math.inf, x
    if outcome.values is not None and outcome.duals is not None:
        x = scaled.postsolve(outcome.values)[: program.n]
        verified = bound_from_duals(lp, outcome.duals, lp.cost)
        bound = min(bound, program.constant + lp.constant + verified)
        if state.incumbent is None or not program.integer.any():
            offer_completed(state, part.postsolve(program.nearest(x)), as_it_is=False)
    milp = Milp(part, model)
    if not state.is_settled_by(bound) and resolves(state, milp.error(state)):
        if milp.solve(state, highs) is Ending.UNBOUNDED:
            state.unbounded = state.interrupted = True
        bound = min(bound, milp.bound)
        x = x if milp.values is None else np.where(program.integer, milp.values[: program.n], x)
    return bound, x


def _weights(program: Program) -> Array:
    """How far out of proportion each variable's entries and costs are."""
    rows, sizes = program.rows, np.abs(program.cost)
    ranges = sizes / sizes[sizes > 0].min(initial=1e300) + 1
    entries = np.abs(rows.data) / _rows.row_extremes(rows)[0][_rows.row_of(rows)]
    np.maximum.at(ranges, rows.indices, entries)
    weights = ranges[: program.n]
    for factor in program.products.T:
        np.maximum.at(weights, factor, ranges[program.n :])
    return weights


def _choice(part: Reduction, node: Program, x: Array, weights: Array) -> int | None:
    """The integer variable to branch on, if any is still free."""
    if not part.program.n:
        return None
    settled = part.determined(np.zeros(part.program.n, dtype=bool))
    free = node.integer & (node.low < node.high) & ~settled
    point = part.postsolve(x)
    scores = (np.abs(point - np.rint(point)) + 1e-9) * weights * free
    return int(scores.argmax()) if free.any() else None


def _children(node: Program, k: int, value: float) -> list[Program]:
    """The one nearer to the value comes last, and so is taken first."""
    split = np.clip(math.floor(value), node.low[k], node.high[k] - 1)
    low, high = node.low.copy(), node.high.copy()
    low[k], high[k] = split + 1, split
    down, up = replace(node, high=high), replace(node, low=low)
    return [down, up] if value > split + 0.5 else [up, down]
