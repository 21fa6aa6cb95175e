"""Pick a bound from the problem's shape and a short probe at the root, and search with it."""

from __future__ import annotations

import numpy as np

from .._tolerances import BOUND_NOISE, SUMMATION
from ..problem import MAX_NODES
from ..program import Program
from ._bqp import BQP, FREE
from ._knapsack import with_maximal_solutions
from ._state import SolveState
from ._tree import Node, Tree, bound_and_fix
from .bounds._chain import Chain
from .bounds._concave import Concave
from .bounds._contract import Bound
from .bounds.lagrangian._bound import Lagrangian
from .bounds.semidefinite._bound import Semidefinite
from .heuristics import find_initial_solution

#: Nominal seconds for the depth-first search at a node: in the probe, alone, and before the
#: semidefinite bound. An unfinished one is wasted, so it is short where a better bound follows.
_PROBE, _ALONE, _BEFORE = 0.03, 0.25, 0.008
#: With so few nodes chosen, enumeration under the cheap bound beats the strong bound.
_FEW = 12
#: A dense view is worth its memory up to so many nodes, or with one pair in so many present.
_DENSE_NODES, _DENSE_SHARE = 2500, 100


def can_search(program: Program) -> bool:
    return BQP.accepts(program) and _has_bound(program)


def _has_bound(problem: Program | BQP) -> bool:
    return Lagrangian.accepts(problem) or Semidefinite.accepts(problem)


def is_sparse(n: int, m: int, pairs: int) -> bool:
    """Whether a linear model stays small and tight, so that a MILP solver is the better tool."""
    degree = 2 * pairs / max(n, 1)
    if m > 1:
        return n > 400 or (n > 30 and degree < n / 10)
    return n > 60 and degree < (5 if n <= Semidefinite.max_nodes else 20)


def has_dense_view(program: Program) -> bool:
    n, pairs = program.n, len(program.products)
    dense = n <= MAX_NODES and 2 * _DENSE_SHARE * pairs >= n * n
    return BQP.accepts(program) and (n <= _DENSE_NODES or dense)


def prepared(state: SolveState) -> BQP:
    """The dense view of the program, once a first solution has been sought."""
    bqp = with_maximal_solutions(BQP.of(state.program))
    find_initial_solution(state, bqp)
    # No better solution pays a penalty that exceeds all that there is to gain. At their full size
    # such weights would drown the others in the bounds.
    room = 2 * (state.program.naive_bound() - state.primal_bound)
    if 0 < room < np.abs(state.program.cost).max(initial=0.0):
        bqp = bqp.capped(room)
        size = np.abs(bqp.linear).sum() + np.abs(bqp.pairs).sum() / 2
        noise = BOUND_NOISE * size + SUMMATION * bqp.constant
        state.gap = state.gap._replace(noise=float(noise))
    return bqp


def bound_for(state: SolveState, bqp: BQP, root: Node, searching: bool) -> Bound | None:
    """The bound that suits the problem. What the probe proves is kept in `root`."""
    pairs = int(np.count_nonzero(bqp.pairs)) // 2
    strong = _has_bound(bqp) and (searching or not is_sparse(bqp.n, bqp.m, pairs))
    if bqp.m > 1:
        return Semidefinite() if strong else None
    cheap = Lagrangian(_BEFORE * searching)
    if not strong:
        return cheap
    if Concave.accepts(bqp):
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
    bqp = prepared(state)
    root = Node.root(bqp)
    with state.timing("search"):
        bound = bound or bound_for(state, bqp, root, searching=True)
        assert bound is not None
        state.method = f"{state.method or 'search'} ({bound.name})"
        state.say(f"Branch and bound with the {bound.name} bound")
        Tree(state, bqp, bound, root).grow()
