"""The LP as a relaxation in the tree: the last resort, for numbers that no solver resolves.

Fixing a binary takes its big M out of the constraints and its penalty out of the objective. A node
is closed only by a bound that has been verified from the LP's multipliers, or by a MILP solver once
it can resolve the node.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..presolve import Reduction, presolve, scaled_for_solver
from ..program import Program
from ..search import Explorer, Report, Tree
from ..solvers import Outcome, Solver, SolverFailure
from ..state import Engine, SolveState, Steps, finish
from ._evidence import bound_from_duals, shows_infeasible
from ._formulation import mccormick
from ._milp import Ending, Milp, resolves
from ._points import convex_completion, offer_completed

#: With no time limit, it gives up after this many nodes.
_MOST_NODES = 5000
_OBSTACLE = "its numbers span a wider range than the solver can resolve; rescale the largest"


@dataclass
class Box:
    """A node: the bounds of the variables."""

    low: Array
    high: Array
    bound: float = math.inf

    @property
    def size(self) -> int:
        return self.low.nbytes + self.high.nbytes

    def shrink(self) -> None:
        pass


class LpBranching(Explorer[Box]):
    """Bounds a node by its LP, and branches on an integer variable."""

    is_exact = False

    def __init__(self, program: Program) -> None:
        self._program, self._weights, self._nodes = program, _weights(program), 0

    def explore(self, state: SolveState, box: Box, report: Report | None) -> Steps[list[Box]]:
        bound, gives_up = box.bound, self._nodes >= _MOST_NODES and state.deadline == math.inf
        if not (gives_up or state.is_settled_by(bound)):
            self._nodes, state.nodes = self._nodes + 1, state.nodes + 1
            node = replace(self._program, low=box.low, high=box.high)
            part = presolve(node, state.deadline)
            found, x = _bound(state, part)
            bound = min(bound, found)
            yield 0.0
            k = None if state.is_settled_by(bound) else _choice(part, node, x, self._weights)
            if k is not None:
                return children(replace(box, bound=bound), k, part.postsolve(x)[k])
        self.claim = max(self.claim, bound)
        return []


class LpSearch(Engine):
    """The engine that runs the tree on the LP relaxation."""

    name = "lp_branching"
    method = "search (lp)"
    is_repeatable = False

    def __init__(self, state: SolveState) -> None:
        super().__init__()
        self._state = state

    def steps(self) -> Steps[None]:
        state = self._state
        program, state.refuted = replace(state.program, constant=0.0).listed(), False
        yield from Tree(state, LpBranching(program), Box(program.low, program.high)).steps(self)
        if not state.is_over():
            state.obstacle = _OBSTACLE


@dataclass(frozen=True)
class LpLeaves:
    """Settles the variables that are not binary, at the leaves of the search on binaries."""

    state: SolveState

    def complete(self, x: Array) -> None:
        offer_completed(self.state, x)

    def bound(self, x: Array) -> float:
        if self.state.program.convex:
            return convex_completion(self.state, x)[0]
        program = replace(self.state.program, constant=0.0)
        leaf = presolve(program.with_fixed(program.binary, x), self.state.deadline)
        return _bound(self.state, leaf)[0]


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
        state.unbounded |= finish(milp.steps(state, highs)) is Ending.UNBOUNDED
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


def children(node: Box, k: int, value: float) -> list[Box]:
    """The two children. The one nearer to the value comes last, and so is explored first."""
    split = np.clip(math.floor(value), node.low[k], node.high[k] - 1)
    low, high = node.low.copy(), node.high.copy()
    low[k], high[k] = split + 1, split
    down, up = replace(node, high=high), replace(node, low=low)
    return [down, up] if value > split + 0.5 else [up, down]
