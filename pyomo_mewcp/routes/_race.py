"""The searches and the linear model take turns, and the fastest gets the most.

All work on one state, so each has the others' solutions, and the linear model starts from the
search's fixings. Turns are measured in counted work. A contender is faster if its bound is on
course to meet the incumbent sooner, or if it has estimated its tree to be smaller than that.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

from ..presolve import presolve
from ..runtime import _work
from ..search import (
    FREE,
    CliqueSearch,
    Search,
    SolveState,
    first_bound_cost,
    has_dense_view,
    is_clique_problem,
    settle_if_small,
)
from ._linear import Root
from ._milp import Ending, Milp
from ._options import Options
from ._points import offer_completed
from ._round import Round
from ._stopping import TIGHT

#: What the slower one gets, as a share of the faster one's work: at most, and at least.
_SHARE, _LEAST_SHARE = 0.25, 0.05
#: A turn of the search adds this share to its work.
_TURN = 0.2
#: The MILP solver starts afresh each time, so its turns grow by this factor.
_GROWTH = 4.0
#: Progress is measured since the contender had done this share of its work.
_LOOK_BACK = 0.4
#: A forecast is believed up to so many times the work that has been done.
_HORIZON = 10
#: A search for cliques gets equal turns if it is estimated to end in so many deterministic seconds.
_IN_REACH = 3600.0
#: An LP's point is rounded and offered if it is this close to whole numbers.
_NEARLY = 0.1


class _Contender(ABC):
    #: What its gap counts for, where neither is in sight of the end.
    handicap = 1.0

    def __init__(self, state: SolveState) -> None:
        self._state, self.work, self.retired = state, 0.0, False
        #: The least that its next turn would cost.
        self.step = 0.0
        #: Its work and its bound after each turn.
        self._history: list[tuple[float, float]] = []

    @property
    @abstractmethod
    def name(self) -> str:
        """As `Result.method` has it."""

    @abstractmethod
    def advance(self, allowed: float) -> None:
        """Take a turn. The other is due again once this one's work has grown by `allowed`."""

    def gap(self) -> float:
        return self._history[-1][1] - self._state.cutoff if self._history else math.inf

    def is_promising(self) -> bool:
        """Whether it deserves equal turns, even as the slower."""
        return False

    def remaining(self) -> float:
        """The work to go, if each doubling of it goes on closing as much as the last did."""
        earlier = [
            (w, b) for w, b in self._history if 0 < w <= _LOOK_BACK * self.work and b < math.inf
        ]
        if not earlier or earlier[-1][1] <= self._history[-1][1]:
            return math.inf
        rate = (earlier[-1][1] - self._history[-1][1]) / math.log(self.work / earlier[-1][0])
        return self.work * math.expm1(min(self.gap() / rate, 100.0))


class _Tree(_Contender):
    handicap = 1.5  # its nodes cost more than a MILP solver's

    def __init__(self, state: SolveState) -> None:
        super().__init__(state)
        self.step = first_bound_cost(state.program)

    @cached_property
    def search(self) -> Search:
        return Search(self._state)

    @property
    def name(self) -> str:
        return self.search.name if "search" in vars(self) else "search"

    def advance(self, allowed: float) -> None:
        tree = self.search.tree
        self.search.advance(min(allowed, _TURN * self.work) if allowed < math.inf else allowed)
        self.work, self.step, self.retired = tree.work, _TURN * tree.work, not tree.is_open
        self._history.append((self.work, tree.bound))

    def remaining(self) -> float:
        return min(super().remaining(), self.search.remaining()) if self._history else math.inf


class _Cliques(_Contender):
    """Its bound hardly moves until the end, so it is judged by its estimate."""

    name = CliqueSearch.name

    def __init__(self, state: SolveState) -> None:
        super().__init__(state)
        self._search, self._estimate = CliqueSearch(state), 0.0

    def advance(self, allowed: float) -> None:
        search = self._search
        search.advance(min(allowed, _TURN * self.work) if allowed < math.inf else allowed)
        self.work, self.retired = search.tree.work, not search.tree.is_open
        self.step = _TURN * self.work
        self._history.append((self.work, search.tree.bound))
        if not (self.retired or self._state.proved or self._state.should_stop()):
            self._estimate = search.remaining()

    def is_promising(self) -> bool:
        return self._estimate < _IN_REACH

    def remaining(self) -> float:
        return self._estimate


class _Linear(_Contender):
    def __init__(
        self, state: SolveState, tree: _Tree, options: Options, record: Callable[[Round], None]
    ) -> None:
        super().__init__(state)
        program = state.program
        self.step = _work.first_cuts(len(program.products), program.m, program.rows.nnz)
        self._branching = False
        self._allowed, self._turns = 0.0, self._run(tree, options, record)

    @property
    def name(self) -> str:
        return "cuts"

    def is_promising(self) -> bool:
        """From a tight LP, the MILP solver's first turn is often its last."""
        state = self._state
        size = max(abs(state.cutoff), abs(state.cutoff + state.gap.shift))
        return not self._branching and self.gap() < TIGHT * size

    def remaining(self) -> float:
        """Cuts close a gap quickly at first, and then stall: only the MILP's pace says anything."""
        return super().remaining() if self._branching else math.inf

    def advance(self, allowed: float) -> None:
        self._allowed = allowed
        bound = next(self._turns, None)
        self.retired = bound is None
        if bound is not None:
            self._history.append((self.work, bound))

    def _run(
        self, tree: _Tree, options: Options, record: Callable[[Round], None]
    ) -> Iterator[float]:
        state, fixings = self._state, tree.search.fixings
        part = presolve(
            replace(state.program, constant=0.0).with_fixed(fixings != FREE, fixings),
            state.deadline,
        )
        root = Root(state, part, options, record)
        for x in root.rounds(only_while_paying=True, pausing=True):
            if x is not None and abs(x - part.program.nearest(x)).max() < _NEARLY:
                offer_completed(state, part.postsolve(part.program.nearest(x)))
            self.step, self.work = 2 * (root.work - self.work), root.work
            yield root.bound
        milp = Milp(part, root.model, state.claim, bound=root.bound)
        self.work = root.work
        size = root.model.m, root.model.rows.nnz
        first = self.step = _work.milp_root(*size, root.work if root.has_cuts else 0.0)
        if root.work:
            yield root.bound
        while milp.error(state) < math.inf:
            milp.work = max(self.step, self._allowed)
            state.say(
                f"MILP on {options.solver}: {part.program.n:,} variables, {root.model.m:,} rows"
            )
            if milp.solve(state, options.solver) is not Ending.STOPPED or milp.work == math.inf:
                return
            if not self._branching:
                self._branching, self._history = True, []
            self.work, self.step = self.work + first + milp.work, _GROWTH * milp.work
            yield milp.bound


def race(state: SolveState, options: Options, record: Callable[[Round], None]) -> None:
    state.method = "search"
    if settle_if_small(state):
        state.method = "search (enumeration)"
        return
    program, contenders = state.program, list[_Contender]()
    if is_clique_problem(program):
        contenders.append(_Cliques(state))
    if program.graph is None and (has_dense_view(program) or not contenders):
        contenders.append(tree := _Tree(state))
        if options.method == "auto":
            contenders.append(_Linear(state, tree, options, record))
    while contenders and not state.proved and not state.should_stop():
        chosen, allowed = _turn(contenders)
        try:
            chosen.advance(allowed)
        finally:
            state.method = chosen.name
        contenders = [contender for contender in contenders if not contender.retired]


def _turn(contenders: list[_Contender]) -> tuple[_Contender, float]:
    """Whose turn it is, and for how much work. On a tie, the first is taken to be the faster."""
    if len(contenders) == 1:
        return contenders[0], math.inf
    horizon = _HORIZON * sum(contender.work for contender in contenders)
    faster, *others = sorted(
        contenders, key=lambda c: (min(c.remaining(), horizon), c.handicap * c.gap())
    )
    slower = min(others, key=lambda other: _due(other, faster))
    allowed = _due(slower, faster) - faster.work
    return (faster, allowed) if allowed >= faster.step else (slower, slower.step)


def _due(slower: _Contender, faster: _Contender) -> float:
    """The faster one's work at which the slower one has earned its next turn."""
    share = _SHARE
    if 0 < faster.gap() < slower.gap() < math.inf:
        share = max(_SHARE * faster.gap() / slower.gap(), _LEAST_SHARE)
    if slower.is_promising():
        share = 1.0
    return (slower.work + slower.step) / share
