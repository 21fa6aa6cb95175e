"""The engines that need no LP: enumeration, branch and bound, and local search."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..runtime._workers import Hire
from ..state import Engine, Parts, SolveState, Steps
from ._bqp import BQP
from ._exhaustive import offer_optimum
from ._nodes import Branching, Node
from ._space import SearchSpace
from ._tree import Tree
from .heuristics import find_initial_solution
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
        self._tree: Tree[Node] | None = None

    @property
    def method(self) -> str:
        return "search" if self._relaxation is None else f"search ({self._relaxation.name})"

    def steps(self) -> Steps[None]:
        space, state = self._space, self._space.state
        self.timing = "heuristic"
        yield from find_initial_solution(space)
        self.timing, bqp = "search", space.capped()
        relaxation = self._relaxation or Portfolio(relaxations_for(bqp, state.parts))
        bqp = yield from relaxation.prepare(state, bqp)
        if self._relaxation is None:  # more of them may accept what has been prepared
            relaxation = Portfolio(relaxations_for(bqp, state.parts))
            if not relaxation.accepts(bqp):
                return
        state.notes.append(f"Branch and bound ({relaxation.name})")
        self._relaxation, root = relaxation, Node.root(bqp)
        self._tree = Tree(state, Branching(space, bqp, relaxation), root, self._hire)
        if not bqp.nonbinaries:
            state.fixings = root.fixings
        yield from self._tree.steps(self)

    def remaining(self) -> float:
        if self._tree is None:
            return math.inf
        return sum(node.remaining for node in self._tree.subtrees()) / self._tree.width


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
