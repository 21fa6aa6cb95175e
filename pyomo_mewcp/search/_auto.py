"""Pick a bound from the problem's shape and a short probe at the root, and search with it."""

from __future__ import annotations

import numpy as np

from ._bound import Bound
from ._chain import Chain
from ._concave import Concave
from ._core import FREE, Core
from ._heuristic import improve
from ._knapsack import filled
from ._lagrangian import Lagrangian
from ._run import Run
from ._semidefinite import Semidefinite
from ._tree import Node, Tree, settle

#: Nominal seconds for the depth-first search at a node: in the probe, alone, and before the
#: semidefinite bound. An unfinished one is wasted, so it is short where a better bound follows.
_PROBE, _ALONE, _BEFORE = 0.03, 0.25, 0.008
#: With so few nodes chosen, enumeration under the cheap bound beats the strong bound.
_FEW = 12
#: Separating the products of many rows takes a dense rows-by-nodes matrix.
_MAX_ROW_PRODUCTS = 5_000_000


def can_search(core: Core) -> bool:
    return core.m <= 1 or (
        core.n <= Semidefinite.max_nodes and core.n * core.m <= _MAX_ROW_PRODUCTS
    )


def is_sparse(core: Core) -> bool:
    """Whether a linear model stays small and tight, so that a MILP solver is the better tool."""
    degree = int(np.count_nonzero(core.pairs)) / max(core.n, 1)
    if core.m > 1:
        return core.n > 400 or (core.n > 30 and degree < core.n / 10)
    return core.n > 60 and degree < (5 if core.n <= Semidefinite.max_nodes else 20)


def warm_up(run: Run, core: Core) -> None:
    """A first solution, with an effort that grows with the problem."""
    with run.timing("heuristic"):
        improve(run, core, min(1e-6 * core.n**2, 0.3))


def bound_for(run: Run, core: Core, root: Node, searching: bool) -> Bound | None:
    """The bound that suits the problem. What the probe proves is kept in `root`."""
    strong = can_search(core) and not (is_sparse(core) and not searching)
    if core.m > 1:
        return Semidefinite() if strong else None
    cheap = Lagrangian(_BEFORE * searching)
    if not strong:
        return cheap
    if Concave.applies(core) and core.n <= Concave.max_nodes:
        _probe(run, core, root, Concave())
        if root.bound < run.target or (root.fixings != FREE).mean() > 0.3:
            return Chain(Concave(), cheap, Semidefinite())
    if searching:
        chosen = _probe(run, core, root, alone := Lagrangian(_PROBE))
        if root.bound < run.target:
            return alone
        few = chosen <= min(_FEW, core.n / 6) + 1e-3 and (np.abs(core.entries) == 1).all()
        if few or core.n > Semidefinite.max_nodes:
            return Lagrangian(_ALONE)
    return Chain(cheap, Semidefinite())


def _probe(run: Run, core: Core, root: Node, bound: Bound) -> float:
    """Bound the root; returns how many of its free nodes the relaxation chooses, or leaves."""
    node = Node(root.fixings, root.bound)
    root.bound = node.bound if settle(run, core, node, bound, whole=True) else -np.inf
    return 0.0 if node.x is None else float(min(node.x.sum(), (1 - node.x).sum()))


def search(run: Run, bound: Bound | None = None) -> None:
    core = filled(run.core)
    root = Node.root(core)
    run.method = "search"
    warm_up(run, core)
    with run.timing("search"):
        bound = bound or bound_for(run, core, root, searching=True)
        assert bound is not None
        run.method = f"search ({bound.name})"
        run.say(f"Branch and bound with the {bound.name} bound")
        Tree(run, core, bound, root).grow()
