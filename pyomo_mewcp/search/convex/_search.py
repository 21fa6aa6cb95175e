"""The convex relaxation in the tree, and a heuristic that searches near a solution."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from ...data._data import Array
from ...presolve import without_wide
from ...program import Program
from ...runtime import _work
from ...runtime._workers import Hire
from ...state import Engine, SolveState, Steps
from .._explorer import Explorer, Report
from .._space import Leaves
from .._tree import Tree
from ._kernel import CANDIDATE, LEAF, PAUSED, Stack, scratch_for, search
from ._relaxed import Relaxation

#: The deterministic seconds of a step.
_STEP = 0.02
#: The most nodes on the kernel's stack. A deeper dive goes on in the next step.
_DEPTH = 200
#: How often the root is solved to set the penalties, each time from the point of the last.
_CALIBRATIONS = 4
#: Until there is a solution, a node is solved to within this share of the root's bound.
_FIRST_SCALE = 0.02
#: The heuristic frees this many integer variables at first. The number follows what it can finish.
_FIRST_FREED = 20
#: Beside other engines, it retires if after this deterministic time its gap is this multiple of the
#: best one, and its tree is estimated to take more than these seconds.
_TRIAL, _BEHIND, _HOPELESS = 0.05, 2.0, 30.0
#: A form of this many variables gets a rough start: a dive of at most so many steps, so many
#: searches near its solution, and so many more solves of the root.
_LARGE, _FIRST_DIVE, _FIRST_IMPROVEMENTS, _ROOT_SOLVES = 300, 200, 40, 40
#: If an integer has no bound or a wide one, it retires after this deterministic time without a
#: solution.
_OPEN_ENDED = 0.3


@dataclass
class ConvexNode:
    low: Array
    high: Array
    x: Array
    y: Array
    bound: float = math.inf
    #: Its share of the whole tree, if branching always halved it.
    share: float = 1.0

    @property
    def size(self) -> int:
        return 700 + 3 * self.x.nbytes + self.y.nbytes

    def shrink(self) -> None:
        pass


class ConvexBranching(Explorer[ConvexNode]):
    """Explores a subtree depth first for a moment. `leaves` settle the continuous variables."""

    def __init__(self, relaxation: Relaxation, leaves: Leaves) -> None:
        self.relaxation, self._leaves = relaxation, leaves
        problem = relaxation.problem
        n, m = len(problem.cost), len(problem.lower)
        low, high, x = np.zeros((3, _DEPTH, n))
        self._stack = Stack(low, high, x, np.zeros((_DEPTH, m)), np.zeros(_DEPTH), np.zeros(_DEPTH))
        #: The bound for each value of the integers that has been completed.
        self._completed: dict[bytes, float] = {}
        self.root = ConvexNode(relaxation.low, relaxation.high, np.zeros(n), np.zeros(m))
        self._scale = 0.0

    @property
    def _sweep(self) -> float:
        problem = self.relaxation.problem
        if problem.is_box:
            return _work.sweep_in_box(len(problem.cost))
        return _work.convex_sweep(
            len(problem.cost), len(problem.by_column[1]), problem.matrices.size
        )

    def calibrate(self, state: SolveState) -> Steps[None]:
        """Solve the root a few times, and set the penalties by its point."""
        root = self.root
        root.x = np.clip(0.5, root.low, root.high) * (self.relaxation.problem.switch < 0)
        for _ in range(_CALIBRATIONS):
            self.relaxation.calibrate(root.x)
            yield self._solve_root()
        self.relaxation.price_only_near(root.x, root.y)
        self._scale = _FIRST_SCALE * abs(root.bound) if math.isfinite(root.bound) else 0.0

    def settle_root(self) -> Steps[None]:
        """On a large singular matrix, the descent needs far more sweeps than a node gets."""
        for _ in range(_ROOT_SOLVES):
            yield self._solve_root()

    def _solve_root(self) -> float:
        """Go on from its last point. Returns the work."""
        root, stack, problem = self.root, self._stack, self.relaxation.problem
        self._load(root)
        why, count, _, sweeps = search(problem, scratch_for(problem), stack, 1, math.inf, 0.0, 1)
        if why == PAUSED and not count:  # it is infeasible
            root.bound = -math.inf
        elif np.isfinite(stack.x[-1]).all():
            root.x, root.y = stack.x[-1].copy(), stack.y[-1].copy()
            root.bound = min(root.bound, -float(stack.bound[-1]))
        return sweeps * self._sweep

    def explore(
        self, state: SolveState, node: ConvexNode, report: Report | None
    ) -> Steps[list[ConvexNode]]:
        left, nodes, claim = yield from self.dive(state, node, _STEP)
        state.nodes, self.claim = state.nodes + nodes, max(self.claim, claim)
        return left

    def dive(
        self, state: SolveState, node: ConvexNode, seconds: float
    ) -> Steps[tuple[list[ConvexNode], int, float]]:
        """Returns the open nodes, how many were bounded, and the highest bound of a leaf."""
        problem, stack, own = (
            self.relaxation.problem,
            self._stack,
            scratch_for(self.relaxation.problem),
        )
        count, nodes, claim, work = self._load(node), 0, -math.inf, 0.0
        while count and work < seconds and count < _DEPTH - 1:
            scale = self._scale if state.incumbent is None else math.inf
            budget = int((seconds - work) / self._sweep) + 1
            why, count, bounded, sweeps = search(
                problem, own, stack, count, -state.cutoff, scale, budget
            )
            nodes, work = nodes + bounded, work + sweeps * self._sweep + _work.CONVEX_CALL
            if why in (CANDIDATE, LEAF):
                bound, spent = self._complete(state, stack.low[-1] if why == LEAF else stack.x[-1])
                work += spent
                if why == LEAF:
                    claim = max(claim, float(min(bound, -stack.bound[-1])))
        left = [self._unload(k) for k in range(count)]
        self.relaxation.price_also_near(stack.x[-1])
        yield work
        return left, nodes, claim

    def _load(self, node: ConvexNode) -> int:
        stack, relaxation = self._stack, self.relaxation
        stack.low[0] = np.minimum(np.maximum(node.low, relaxation.low), node.high)
        stack.high[0] = np.maximum(np.minimum(node.high, relaxation.high), stack.low[0])
        stack.x[0], stack.y[0], stack.bound[0], stack.share[0] = (
            node.x,
            node.y,
            -node.bound,
            node.share,
        )
        return 1

    def _unload(self, k: int) -> ConvexNode:
        low, high, x, y = (part[k].copy() for part in self._stack[:4])
        return ConvexNode(low, high, x, y, -float(self._stack.bound[k]), self._stack.share[k])

    def _complete(self, state: SolveState, point: Array) -> tuple[float, float]:
        """Offer the best solution with the point's integers. Returns its bound and the work."""
        program, x = state.program, np.empty(len(point))
        x[self.relaxation.order] = point
        x = program.nearest(np.where(program.integer, x, 0.0))
        if program.integer.all():
            state.offer(x)
            return -math.inf, _work.CONVEX_CALL
        if (key := x[program.integer].tobytes()) in self._completed:
            return self._completed[key], 0.0
        self._completed[key] = self._leaves.bound(x)
        return self._completed[key], _work.convex_leaf(program.n, program.rows.nnz)


class ConvexSearch(Engine):
    """Branch and bound on all integer variables, with a convex relaxation."""

    name = "convex"
    method = "search (convex)"

    def __init__(self, state: SolveState, leaves: Leaves, hire: Hire | None = None) -> None:
        super().__init__()
        self._state, self._leaves, self._hire = state, leaves, hire
        self._explorer: ConvexBranching | None = None
        self._tree: Tree[ConvexNode] | None = None
        self._freed = float(_FIRST_FREED)
        #: Whether it has explored its whole tree.
        self.is_complete = False
        #: On a binary model, about the time that it takes to make the objective convex.
        self._setup = 0.0 if state.program.convex else 30 * _work.cholesky(state.program.n)
        if not state.program.convex:
            self.delay = _work.CONVEX_DELAY + self._setup
            # Equalities only get multipliers here, which seldom beats the other relaxations.
            self.is_eager = not (state.program.lower == state.program.upper).any()

    @staticmethod
    def accepts(program: Program) -> bool:
        return Relaxation.accepts(program) and (bool(program.convex) or bool(program.binary.all()))

    def steps(self) -> Steps[None]:
        state = self._state
        if self._setup and time.monotonic() + self._setup > state.deadline:
            return  # it would give nothing in time, and an eigenvalue cannot be interrupted
        if max((len(form.variables) for form in state.program.convex), default=0) >= _LARGE:
            yield from self._start_roughly()
        if (relaxation := (yield from Relaxation.of(state.program))) is None:
            return
        explorer = ConvexBranching(relaxation, self._leaves)
        yield from explorer.calibrate(state)
        explorer.root.bound = min(explorer.root.bound, self.bound)
        state.notes.append("Branch and bound (convex)")
        self._explorer, value = explorer, -math.inf
        self._tree = tree = Tree(state, explorer, explorer.root, self._hire)
        ends = np.array(without_wide(relaxation.low, relaxation.high))
        is_open_ended = np.isinf(ends[:, relaxation.problem.integer]).any()
        for work in tree.steps(self):
            yield work
            if state.primal_bound > value and tree.work > 10 * _work.cholesky(
                len(relaxation.hessian)
            ):
                value = state.primal_bound
                relaxation.narrow_to_ellipsoid(-state.cutoff)
            if self._is_hopeless(tree):
                state.notes.append("The convex relaxation's tree is too large, and is given up")
                return
            if is_open_ended and state.incumbent is None and tree.work > _OPEN_ENDED:
                state.notes.append("The convex tree has no solution and no end, and is given up")
                return
        self.is_complete = not tree.is_open

    def _start_roughly(self) -> Steps[None]:
        """Get a bound and a solution, and set the heuristic to work, before the best diagonal.

        A step of the tree holds too few of such large nodes to reach a leaf.
        """
        state = self._state
        if (relaxation := (yield from Relaxation.of(state.program, is_rough=True))) is None:
            return
        explorer = ConvexBranching(relaxation, self._leaves)
        yield from explorer.calibrate(state)
        self.bound = explorer.root.bound
        state.tighten(self.bound)
        self._explorer, nodes = explorer, [explorer.root]
        for _ in range(_FIRST_DIVE):
            if not nodes or state.incumbent is not None:
                break
            nodes += (yield from explorer.dive(state, nodes.pop(), _STEP))[0]
        for _ in range(_FIRST_IMPROVEMENTS * state.parts.is_on("heuristic")):
            yield from self.improve(_STEP)
        yield from explorer.settle_root()
        self.bound = explorer.root.bound
        state.tighten(self.bound)

    def _is_hopeless(self, tree: Tree[ConvexNode]) -> bool:
        """On binaries it is one more way to bound the products, and suits only some problems."""
        state = self._state
        if state.program.convex or not self.has_rivals or tree.work < _TRIAL:
            return False
        is_behind = self.bound - state.primal_bound > _BEHIND * (
            state.dual_bound - state.primal_bound
        )
        return is_behind and self.remaining() > _HOPELESS

    def remaining(self) -> float:
        if self._tree is None:
            return math.inf
        left = math.fsum(node.share for node in self._tree.subtrees())
        return self._tree.work * left / (1 - left) / self._tree.width if left < 1 else math.inf

    def improve(self, seconds: float) -> Steps[None]:
        """Search with most integers held at the incumbent (Danna, Rothberg and Le Pape, 2005)."""
        state, explorer = self._state, self._explorer
        if explorer is None or state.incumbent is None:
            return
        relaxation, root = explorer.relaxation, explorer.root
        best, integers = (
            state.incumbent[relaxation.order],
            np.flatnonzero(relaxation.problem.integer),
        )
        # Those that are in use, or that the relaxation sets otherwise, are the likelier to be
        # freed.
        chances = (np.abs(best - root.x).clip(max=1) + (best != 0) / 4)[integers]
        chances += chances.mean() / 2 + 1e-9
        count = min(int(self._freed), len(integers))
        freed = state.random.choice(integers, count, replace=False, p=chances / chances.sum())
        held = np.setdiff1d(integers, freed)
        low, high = relaxation.low.copy(), relaxation.high.copy()
        low[held] = high[held] = best[held]
        left = (yield from explorer.dive(state, ConvexNode(low, high, best, root.y), seconds))[0]
        self._freed = max(0.9 * self._freed, 4.0) if left else min(1.1 * self._freed, len(integers))
