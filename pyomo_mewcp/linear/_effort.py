"""Estimate how long a MILP solver will take on a linear model, from a few dives in its tree.

A dive follows one random path from the root, and weights each level by the inverse of the path's
probability, which gives an unbiased estimate of the tree (Knuth, 1975). The constants were fitted
to HiGHS's times for three to seven forms each of thirteen kinds of model. An estimate is often out
by a factor of three, whereas the forms of one model often differ by a factor of ten.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from ..data._data import Array
from ..data._tolerances import INTEGRALITY
from ..presolve import scaled_for_solver
from ..program import Program
from ..runtime import _work
from ..solvers import Goal, HighsSession, Outcome, SolverFailure, without_empty_rows
from ..state import Gap, Steps, cutoff_above

#: The seconds per nonzero that the solver spends on cuts, heuristics and strong branching, however
#: small its tree is. Runs with a small tree took between 0.4 and 1.7 ms.
_ROOT = 5.5e-4
#: The share of that which is left if the LP's solution is already integer.
_IF_INTEGER = 0.1
#: The seconds per nonzero for one simplex iteration at a node, and a node's overhead in iterations.
_ITERATION, _OVERHEAD = 1e-7, 4
#: The nonzeros of the cuts that the solver adds itself.
_OWN_NONZEROS = 2000
#: The solver branches better than a dive does, so its tree is this power of the dive's.
_BRANCHING = 0.8
#: Cuts that leave a share s of the gap raise the tree to the power s ** this. It is far below 1
#: (from 0.03 to 0.33), since cuts that were found for the root's point do less at other nodes.
_CUT_EXPONENT = 0.25
#: The factor by which cuts raise the iterations at a node.
_CUT_ITERATIONS = 2
#: A dive takes each child with a probability proportional to this power of its gap.
_SKEW = 3
#: An iteration of the first LP takes this share of the time of one in a dive.
_FIRST_LP = 0.4
#: The number of dives, and the deterministic seconds for all of them.
_DIVES, _DIVING = 3, 0.2


def least_seconds(nonzeros: float) -> float:
    """The estimate for a model of this size whose tree is small."""
    return _ROOT * nonzeros


@dataclass(frozen=True)
class Effort:
    """What has been measured of one linear model."""

    nonzeros: int
    #: The bound of its LP, and the value below which a node is closed.
    bound: float
    cutoff: float
    is_integer: bool
    #: The nodes of its tree, and the simplex iterations at each.
    nodes: float
    iterations: float
    #: How many copies of each node the solver is spared by a symmetry.
    copies: int = 1

    @property
    def seconds(self) -> float:
        if self.is_integer:
            return _IF_INTEGER * least_seconds(self.nonzeros)
        node = _ITERATION * (self.nonzeros + _OWN_NONZEROS) * (self.iterations + _OVERHEAD)
        return least_seconds(self.nonzeros) + node * self.nodes / self.copies

    def share_left(self, bound: float) -> float:
        """The share of its gap that a better bound leaves."""
        if not self.cutoff < min(bound, self.bound):
            return 0.0
        return min((bound - self.cutoff) / (self.bound - self.cutoff), 1.0)

    def with_cuts(self, nonzeros: int, bound: float, is_integer: bool) -> Effort:
        """Dives on a model with many cuts would take seconds, so its tree is extrapolated."""
        nodes = self.nodes ** (self.share_left(bound) ** _CUT_EXPONENT)
        iterations = _CUT_ITERATIONS * self.iterations
        return Effort(nonzeros, bound, self.cutoff, is_integer, nodes, iterations)


def is_integer(model: Program, values: Array) -> bool:
    return bool((np.abs(values - np.rint(values))[model.integer] < INTEGRALITY).all())


class Probe:
    """One linear model in a persistent HiGHS. Values are the model's, less its constant."""

    def __init__(self, model: Program, weights: Array, deadline: float) -> None:
        """A dive prefers the variables with the largest `weights`, which the model has first."""
        self._model, self._is_feasible = without_empty_rows(scaled_for_solver(model).program)
        self._weights = np.pad(weights, (0, model.n - len(weights)), constant_values=weights.min())
        self._deadline, self._nonzeros = deadline, model.rows.nnz
        self._session: HighsSession | None = None
        self._root = Outcome("limit")
        #: Its deterministic time so far.
        self.work = 0.0
        self._solves = self._iterations = 0

    def solve_root(self, allowed: float) -> Steps[bool]:
        """Go on with the LP up to `allowed` deterministic seconds. True if it is solved."""
        each = _work.probe_iteration(self._nonzeros) * _FIRST_LP
        while self.is_unfinished and self._has_time(allowed):
            self._root = self._solve((allowed - self.work) / each + 1)
            yield 0.0
        return self._root.status == "optimal"

    @property
    def is_unfinished(self) -> bool:
        """Whether its LP has only run out of time."""
        return self._is_feasible and self._root.status == "limit"

    @property
    def is_integer(self) -> bool:
        return self._root.values is not None and is_integer(self._model, self._root.values)

    def rounded_value(self) -> Steps[float]:
        """The value of the solution at the end of one dive that rounds; or minus infinity."""
        node, box, end = self._root, _Box(self._model, self._loaded()), self.work + 2 * _DIVING
        while node.values is not None and self._has_time(end):
            if is_integer(self._model, node.values):
                box.release()
                return self._model.constant + node.bound
            part = node.values - np.floor(node.values)
            k = int((part * (part < 1 - INTEGRALITY) * self._model.integer).argmax())
            for sides in reversed(box.children(k, node.values[k])):
                box.set(k, *sides)
                if (node := self._solve()).values is not None:
                    break
            yield 0.0
        box.release()
        return -math.inf

    def effort(self, cutoff: float) -> Steps[Effort]:
        """Call it once the root has been solved."""
        bound, session = self._model.constant + self._root.bound, self._loaded()
        random, end, sizes = np.random.default_rng(0), self.work + _DIVING, list[float]()
        self._solves = self._iterations = 0
        session.set_cutoff(cutoff - self._model.constant)
        while not sizes or (len(sizes) < _DIVES and self._has_time(end)):
            sizes.append((yield from self._dive(cutoff - self._model.constant, random, end)))
        nodes = (sum(sizes) / len(sizes)) ** _BRANCHING
        iterations = self._iterations / max(self._solves, 1)
        return Effort(self._nonzeros, bound, cutoff, self.is_integer, nodes, iterations)

    def with_solvers_cuts(self, effort: Effort) -> Effort:
        """Allow for the solver's own cuts at the root, by letting it find them."""
        goal = Goal(cutoff=effort.cutoff - self._model.constant, root_only=True)
        self.work += _work.probed_root(self._nonzeros)
        try:
            outcome = HighsSession(self._model, goal, None).solve(self._deadline - time.monotonic())
        except SolverFailure:
            return effort
        bound = (
            -math.inf if outcome.status == "infeasible" else self._model.constant + outcome.bound
        )
        return replace(effort, nodes=effort.nodes ** (effort.share_left(bound) / _BRANCHING))

    def _dive(self, cutoff: float, random: np.random.Generator, end: float) -> Steps[float]:
        """The size of the tree by one path. If time runs out, the rest of it is extrapolated."""
        node, box, width, size = self._root, _Box(self._model, self._loaded()), 1.0, 1.0
        while node.bound > cutoff and node.values is not None:
            if is_integer(self._model, node.values):
                break
            if not self._has_time(end + _DIVING):
                closed = (self._root.bound - node.bound) / (self._root.bound - cutoff)
                size = math.exp(min(math.log(size) / max(closed, 0.1), 100.0))
                break
            distance = np.abs(node.values - np.rint(node.values)) * self._model.integer
            k = int((distance * (distance >= INTEGRALITY) * self._weights).argmax())
            sides, children = box.children(k, node.values[k]), []
            for side in sides:
                box.set(k, *side)
                children.append(self._solve())
            yield 0.0
            size += 2 * width
            gaps = np.array([0.0 if c.values is None else c.bound - cutoff for c in children])
            if gaps.max() <= 0:
                break
            chances = (gaps.clip(0) / gaps.max()) ** _SKEW
            taken = random.choice(2, p=chances / chances.sum())
            node, width = children[taken], min(width * chances.sum() / chances[taken], 1e40)
            box.set(k, *sides[taken])
        box.release()
        return size

    def _has_time(self, end: float) -> bool:
        return self.work < end and time.monotonic() < self._deadline

    def _loaded(self) -> HighsSession:
        if self._session is None:
            self._session = HighsSession(self._model.relaxed(), Goal(), None)
        return self._session

    def _solve(self, iterations: float = math.inf) -> Outcome:
        try:
            outcome = self._loaded().solve(self._deadline - time.monotonic(), iterations)
        except SolverFailure:
            outcome = Outcome("failed")
        done = outcome.iterations or 0
        self._solves, self._iterations = self._solves + 1, self._iterations + done
        each = _work.probe_iteration(self._nonzeros) * (1 if iterations == math.inf else _FIRST_LP)
        self.work += (done + _OVERHEAD) * each
        return outcome


class _Box:
    """The bounds of the variables at a node of a dive."""

    def __init__(self, model: Program, session: HighsSession) -> None:
        self._model, self._session = model, session
        self._changed: dict[int, tuple[float, float]] = {}

    def children(self, k: int, value: float) -> list[tuple[float, float]]:
        low, high = self._changed.get(k, (self._model.low[k], self._model.high[k]))
        return [(low, math.floor(value)), (math.floor(value) + 1, high)]

    def set(self, k: int, low: float, high: float) -> None:
        self._changed[k] = low, high
        self._session.set_bounds(k, low, high)

    def release(self) -> None:
        for k in self._changed:
            self._session.set_bounds(k, self._model.low[k], self._model.high[k])


def cutoff_for(program: Program, value: float) -> float:
    """The solver closes a node whose bound is below this, once it has a solution of that value."""
    return cutoff_above(Gap.of(program), value)
