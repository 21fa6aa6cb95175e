"""Set up the search of a program, with every bound that takes it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data._data import Array
from ..data._pair_matrix import largest_size
from ..data._tolerances import BOUND_NOISE, SUMMATION
from ..problem import MAX_NODES
from ..program import Program
from ..runtime import _work
from ._bqp import BQP
from ._knapsack import with_maximal_solutions
from ._nodes import Branching, Node
from ._side_rows import SideRows
from ._state import SolveState
from ._tree import Tree
from .heuristics import find_initial_solution
from .relaxations._contract import Relaxation
from .relaxations._portfolio import Portfolio
from .relaxations.classes._bound import Classes
from .relaxations.concave._bound import Concave
from .relaxations.cycles._bound import Cycles
from .relaxations.lagrangian._bound import Lagrangian
from .relaxations.lagrangian._surrogate import with_surrogate
from .relaxations.semidefinite._bound import Semidefinite

#: The bounds that are tried at every node, in this order. A new one is a file and a name here.
CHEAP = (Concave, Cycles, Classes, Lagrangian)
#: The strong bound may be so many times dearer than the first cuts.
_DEARER = 5
#: A dense view is worth its memory up to so many nodes, or with one pair in so many present.
_DENSE_NODES, _DENSE_SHARE = 2500, 100


def can_search(program: Program) -> bool:
    """Even if its dense view would be wasteful."""
    single = program.binary.all() and program.m <= 1 and program.n <= MAX_NODES
    return bool(single) or has_dense_view(program)


def has_dense_view(program: Program) -> bool:
    """Amounts need the semidefinite bound; binaries alone always have the Lagrangian one."""
    n, pairs = program.n, len(program.products)
    dense = n <= MAX_NODES and 2 * _DENSE_SHARE * pairs >= n * n
    dense |= program.pair_matrix is not None
    if not program.binary.all():
        return (
            BQP.accepts(program)
            and n <= Semidefinite.max_variables
            and Semidefinite.accepts(program)
        )
    return n <= _DENSE_NODES or dense


def first_bound_cost(program: Program) -> float:
    """Deterministic seconds for the root of the search, as a forecast."""
    if program.pair_matrix is None and Cycles.accepts(program):
        return _work.cycle_node(program.n) + _work.cycle_round(0, len(program.products))
    return _dense_root_cost(program)


def _dense_root_cost(program: Program) -> float:
    if program.n <= Semidefinite.max_variables:
        return _work.ROOT_PROJECTIONS * _work.full_projection(program.n)
    return _work.lagrangian_epoch(program.n, _work.ROOT_STEPS)


def is_worth_bounding(program: Program) -> bool:
    """Whether the root of the search costs little beside that of the linear model."""
    linear = _work.first_cuts(len(program.products), program.m, program.rows.nnz)
    return _dense_root_cost(program) < _DEARER * linear


def prepared(state: SolveState) -> BQP:
    """The dense view of the program, once a first solution has been sought."""
    bqp = with_maximal_solutions(BQP.of(state.program))
    own_copy = state.program.pair_matrix is None and not bqp.is_knapsack and not bqp.nonbinaries
    if own_copy and len(conflicts := SideRows.of(bqp).conflicts):
        bqp = replace(bqp, pairs=np.where(conflicts, 0.0, bqp.pairs))
    find_initial_solution(state, bqp)
    # No better solution pays a penalty that exceeds all that there is to gain. At their full size
    # such weights would drown the others in the bounds.
    room = 2 * (state.program.naive_bound() - state.primal_bound)
    if not bqp.nonbinaries and 0 < room < max(largest_size(bqp.linear), largest_size(bqp.pairs)):
        bqp = bqp.capped(room)
        size = np.abs(bqp.linear).sum() + np.abs(bqp.pairs).sum() / 2
        noise = BOUND_NOISE * size + SUMMATION * bqp.constant
        state.gap = state.gap._replace(noise=float(noise))
    with state.timing("search"):
        return with_surrogate(state, bqp)


def portfolio(bqp: BQP, enumerating: bool = True, strong: bool = True) -> Portfolio:
    cheap: list[Relaxation] = [bound() for bound in CHEAP if bound.accepts(bqp)]
    strong = (strong and Semidefinite.accepts(bqp)) or not cheap
    return Portfolio(cheap, Semidefinite() if strong else None, enumerating)


class Search:
    """A search that can be taken up again."""

    def __init__(self, state: SolveState, bound: Relaxation | None = None) -> None:
        self._state, self.bqp = state, prepared(state)
        self.bound = bound or portfolio(self.bqp)
        self._root = Node.root(self.bqp)
        self.tree = Tree(state, Branching(self.bqp, self.bound), self._root)

    @property
    def fixings(self) -> Array:
        """Those of the variables with which every better solution agrees."""
        return self._root.fixings[np.argsort(self._state.scaling.order)]

    @property
    def name(self) -> str:
        return f"search ({self.bound.name})"

    def remaining(self) -> float:
        """The deterministic seconds that enumerating the open nodes is estimated to take."""
        return sum(node.remaining for node in self.tree.subtrees()) / self.tree.width

    def advance(self, work: float = np.inf) -> None:
        if not self.tree.work:
            self._state.say(f"Branch and bound ({self.bound.name})")
        with self._state.timing("search"):
            self.tree.grow(work)


def search(state: SolveState, bound: Relaxation | None = None) -> None:
    whole, method = Search(state, bound), state.method or "search"
    try:
        whole.advance()
    finally:
        state.method = f"{method} ({whole.bound.name})"
