"""The engines that need no LP: enumeration, branch and bound, and local search."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing

import numpy as np

from ..runtime._workers import Hire
from ..state import Engine, Parts, RankingState, SolveState, Steps
from ._bqp import BQP, FREE
from ._exhaustive import offer_optimum
from ._fixing import propagate, restrict
from ._nodes import Branching, Node
from ._slack import TentativeBranching, without_slack_constraints
from ._space import Leaves, SearchSpace
from ._tree import Tree
from .heuristics import find_initial_solution, improve
from .relaxations import RELAXATIONS, Portfolio, Relaxation


def relaxations_for(bqp: BQP, parts: Parts) -> list[Relaxation]:
    return [each for each in RELAXATIONS if parts.is_on(each.name) and each.accepts(bqp)]


class Exhaustive(Engine):
    """Looks at every point of a small program."""

    name = "enumeration"
    method = "search (enumeration)"

    def __init__(self, state: SolveState) -> None:
        super().__init__()
        self._state = state

    def steps(self) -> Steps[None]:
        if offer_optimum(self._state):
            self.bound = -math.inf
            self._state.close()
        yield 0.0


class TreeSearch(Engine):
    """Branch and bound on the binaries, from a first solution of the heuristic."""

    name = "tree"

    def __init__(
        self, space: SearchSpace, hire: Hire | None = None, relaxation: Relaxation | None = None
    ) -> None:
        """By default it uses every relaxation that accepts the program."""
        super().__init__()
        self._space, self._hire, self._relaxation = space, hire, relaxation
        self._in_use = relaxation
        self._tree: Tree[Node] | None = None

    @property
    def method(self) -> str:
        return "search" if self._in_use is None else f"search ({self._in_use.name})"

    def steps(self) -> Steps[None]:
        space, state = self._space, self._space.state
        self.timing = "heuristic"
        yield from find_initial_solution(space)
        self.timing, bqp = "search", space.capped()
        if self._relaxation is None and state.parts.is_on("slack_constraints"):
            smaller = without_slack_constraints(bqp, space.incumbent)
            state.parts.count("slack_constraints", smaller is not None)
            if smaller is not None:
                yield from self._search(smaller, TentativeBranching)
        if not state.is_over():
            yield from self._search(bqp, Branching)

    def _search(self, bqp: BQP, branching: type[Branching]) -> Steps[None]:
        state = self._space.state
        relaxation = self._relaxation or Portfolio(relaxations_for(bqp, state.parts))
        bqp = yield from relaxation.prepare(state, bqp)
        if self._relaxation is None:  # more of them may accept what has been prepared
            relaxation = Portfolio(relaxations_for(bqp, state.parts))
            if not relaxation.accepts(bqp):
                return
        state.notes.append(f"Branch and bound ({relaxation.name})")
        explorer, root = branching(self._space, bqp, relaxation), Node.root(bqp)
        self._in_use, self._tree = relaxation, Tree(state, explorer, root, self._hire)
        if not bqp.nonbinaries:
            state.fixings = root.fixings
        with closing(self._tree.steps(self)) as steps:
            for work in steps:
                yield work
                if isinstance(explorer, TentativeBranching) and explorer.has_given_up:
                    return

    def remaining(self) -> float:
        if self._tree is None:
            return math.inf
        return sum(node.remaining for node in self._tree.subtrees()) / self._tree.width


class RankingSearch(TreeSearch):
    """The same for the k best solutions, once the best is known."""

    #: The runs of the heuristic per solution that is wanted, and the deterministic time of each.
    _RUNS, _RUN = 3, 1e-3

    def __init__(self, state: RankingState, leaves: Leaves) -> None:
        super().__init__(SearchSpace(state, leaves))
        self._state = state

    def steps(self) -> Steps[None]:
        """The runners-up are first sought among the solutions with one variable changed."""
        state, space, bqp = self._state, self._space, self._space.bqp
        best = space.scaling.to_search(state.best)
        losses = (bqp.linear + bqp.pairs @ best) * (2 * best - 1)
        by_gain = np.argsort(losses[: bqp.binaries], kind="stable")
        is_chosen, count = best[by_gain] == 1, self._RUNS * state.count // 2
        for j in (*by_gain[is_chosen][:count], *by_gain[~is_chosen][:count]):
            if state.should_stop():
                return
            fixings = np.full(bqp.n, FREE, np.int8)
            fixings[j] = 1 - best[j]
            if propagate(bqp, fixings):
                start = best[fixings == FREE]
                yield from improve(space, restrict(bqp, fixings), self._RUN, start, fixings)
        yield from super().steps()


class LocalSearch(Engine):
    """Goes on looking for better solutions. It proves nothing, and so never ends by itself."""

    name = timing = "heuristic"
    #: In deterministic seconds. Annealing needs this long to cool, and quick proofs are spared it.
    _RUN, delay = 0.02, 0.2
    #: While it finds better solutions, it gets about a quarter of the time beside one other engine.
    weight = 0.25
    has_bound = False

    def __init__(self, improve: Callable[[float], Steps[None]]) -> None:
        """`improve` searches from the incumbent for about the given deterministic time."""
        super().__init__()
        self._improve = improve

    def steps(self) -> Steps[None]:
        while True:
            work = 0.0
            for spent in self._improve(self._RUN):
                work += spent
                yield spent
            yield max(self._RUN - work, 0.0)  # setting it up takes time too
