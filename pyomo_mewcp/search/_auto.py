"""Pick a bound from the problem's shape and a short probe at the root, and search with it."""

from __future__ import annotations

import numpy as np

from ._bqp import BQP, FREE
from ._heuristic import improve
from ._knapsack import with_maximal_solutions
from ._state import SolveState
from ._tree import Node, Tree, bound_and_fix
from .bounds._chain import Chain
from .bounds._concave import Concave
from .bounds._contract import Bound
from .bounds.lagrangian._bound import Lagrangian
from .bounds.semidefinite._bound import Semidefinite

#: Nominal seconds for the depth-first search at a node: in the probe, alone, and before the
#: semidefinite bound. An unfinished one is wasted, so it is short where a better bound follows.
_PROBE, _ALONE, _BEFORE = 0.03, 0.25, 0.008
#: With so few nodes chosen, enumeration under the cheap bound beats the strong bound.
_FEW = 12
#: Separating the products of many rows takes a dense rows-by-nodes matrix.
_MAX_ROW_PRODUCTS = 5_000_000


def can_search(bqp: BQP) -> bool:
    return bqp.m <= 1 or (bqp.n <= Semidefinite.max_nodes and bqp.n * bqp.m <= _MAX_ROW_PRODUCTS)


def is_sparse(bqp: BQP) -> bool:
    """Whether a linear model stays small and tight, so that a MILP solver is the better tool."""
    degree = int(np.count_nonzero(bqp.pairs)) / max(bqp.n, 1)
    if bqp.m > 1:
        return bqp.n > 400 or (bqp.n > 30 and degree < bqp.n / 10)
    return bqp.n > 60 and degree < (5 if bqp.n <= Semidefinite.max_nodes else 20)


def find_initial_solution(state: SolveState, bqp: BQP) -> None:
    """A first solution, with an effort that grows with the problem."""
    with state.timing("heuristic"):
        improve(state, bqp, min(1e-6 * bqp.n**2, 0.3))


def bound_for(state: SolveState, bqp: BQP, root: Node, searching: bool) -> Bound | None:
    """The bound that suits the problem. What the probe proves is kept in `root`."""
    strong = can_search(bqp) and not (is_sparse(bqp) and not searching)
    if bqp.m > 1:
        return Semidefinite() if strong else None
    cheap = Lagrangian(_BEFORE * searching)
    if not strong:
        return cheap
    if Concave.applies(bqp) and bqp.n <= Concave.max_nodes:
        _probe(state, bqp, root, Concave())
        if root.bound < state.cutoff or (root.fixings != FREE).mean() > 0.3:
            return Chain(Concave(), cheap, Semidefinite())
    if searching:
        chosen = _probe(state, bqp, root, alone := Lagrangian(_PROBE))
        if root.bound < state.cutoff:
            return alone
        few = chosen <= min(_FEW, bqp.n / 6) + 1e-3 and (np.abs(bqp.entries) == 1).all()
        if few or bqp.n > Semidefinite.max_nodes:
            return Lagrangian(_ALONE)
    return Chain(cheap, Semidefinite())


def _probe(state: SolveState, bqp: BQP, root: Node, bound: Bound) -> float:
    """Bound the root; returns how many of its free nodes the relaxation chooses, or leaves."""
    node = Node(root.fixings, root.bound)
    root.bound = node.bound if bound_and_fix(state, bqp, node, bound, whole=True) else -np.inf
    return 0.0 if node.x is None else float(min(node.x.sum(), (1 - node.x).sum()))


def search(state: SolveState, bound: Bound | None = None) -> None:
    bqp = with_maximal_solutions(state.bqp)
    root = Node.root(bqp)
    state.method = "search"
    find_initial_solution(state, bqp)
    with state.timing("search"):
        bound = bound or bound_for(state, bqp, root, searching=True)
        assert bound is not None
        state.method = f"search ({bound.name})"
        state.say(f"Branch and bound with the {bound.name} bound")
        Tree(state, bqp, bound, root).grow()
