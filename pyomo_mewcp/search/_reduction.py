"""Shrink a problem against a good solution: bound, fix, probe, and repeat on what is left."""

from __future__ import annotations

import numpy as np

from ..data._data import Array
from ._auto import is_worth_bounding, portfolio
from ._bqp import BQP, FREE
from ._nodes import Node, bound_and_fix
from ._state import SolveState
from .relaxations._contract import Subproblem
from .relaxations.lagrangian._bound import Lagrangian

#: Deterministic seconds that probing may take.
_WORK = 12.0
#: The first probe moves a variable about this far from the relaxation's point.
_FIRST_REACH = 0.5


def reduce(state: SolveState, bqp: BQP) -> Array:
    """Fixings of the variables that keep an optimum, unless the incumbent already is one."""
    root = Node.root(bqp)
    with state.timing("reduce"):
        bound = portfolio(bqp, enumerating=False, strong=is_worth_bounding(state.program))
        alive = bound_and_fix(state, bqp, root, bound, whole=True)
        reach = _FIRST_REACH
        while (
            alive and state.incumbent is not None and root.work < _WORK and not state.should_stop()
        ):
            # Try a variable against the solution. The further that moves it from the relaxation's
            # point, the likelier it is that the bound rules it out, and the less that gains.
            free, best = root.warm_free, state.scaling.nodes(state.incumbent)
            distance = np.abs(1 - best[free] - root.x)
            open_ = (root.fixings[free] == FREE) & (free < bqp.binaries)
            distance[~open_ | (distance < reach)] = np.inf
            k = int(distance.argmin())
            if distance[k] == np.inf:
                break
            variable, kept = int(free[k]), int(best[free[k]])
            trial = root.child(variable, 1 - kept)
            survives = bound_and_fix(state, bqp, trial, bound)
            root.work += trial.work
            if survives or trial.claim >= state.cutoff:
                reach = (distance[k] + 1.02) / 2
            else:
                root.fixings[variable], reach = kept, 0.8 * min(reach, distance[k])
                alive = bound_and_fix(state, bqp, root, bound, whole=True)
    if not alive:
        state.tighten(root.claim)
        if root.claim > -np.inf:
            state.claim(max(root.claim, state.cutoff))
        state.say("Bounding and probing leave nothing better than the solution")
    else:
        state.say(f"Fixed {(root.fixings != FREE).sum():,} of {bqp.n:,} nodes ({bound.name} bound)")
    return root.fixings[np.argsort(state.scaling.order)]


def quick_bound(state: SolveState, bqp: BQP) -> float:
    """An estimate from above of the McCormick model's bound, with no LP; or else infinity."""
    if not bqp.is_knapsack or bqp.n > Lagrangian.max_variables:
        return np.inf
    return Lagrangian(row_products=False).evaluate(Subproblem(bqp, state, state.offer)).bound
