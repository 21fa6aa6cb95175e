"""Shrink a problem against a good solution: bound, fix, probe, and repeat on what is left."""

from __future__ import annotations

import numpy as np

from ..data._data import Array
from ..program import Program
from ..runtime import _work
from ..state import Steps
from ._bqp import FREE
from ._engines import relaxations_for
from ._nodes import Node, bound_and_fix
from ._space import SearchSpace
from .relaxations import RELAXATIONS, Portfolio

#: The deterministic time that probing may take, in seconds.
_WORK = 12.0
#: The least distance between the first probe's value and the relaxation's point.
_FIRST_REACH = 0.5
#: A relaxation is used if its root costs less than this multiple of the first rounds of cuts.
_DEARER = 5


def is_worth_bounding(program: Program) -> bool:
    """Whether the root of the search costs little beside that of the linear model."""
    costs = [each.cost(program.n) for each in RELAXATIONS if program.n <= each.max_variables]
    root = max(costs, default=0.0) or _work.lagrangian_epoch(program.n, _work.ROOT_STEPS)
    return root < _DEARER * _work.first_cuts(len(program.products), program.m, program.rows.nnz)


def reduce(space: SearchSpace) -> Steps[Array]:
    """Fixings of the variables that keep an optimum, unless the incumbent already is one."""
    state, bqp = space.state, space.capped()
    bqp = yield from Portfolio(relaxations_for(bqp, state.parts)).prepare(state, bqp)
    root, chosen = Node.root(bqp), relaxations_for(bqp, state.parts)
    if not is_worth_bounding(state.program):
        chosen = [each for each in chosen if not each.cost(bqp.n)] or chosen
    relaxation = Portfolio(chosen, enumerating=False)
    if not relaxation.accepts(bqp):
        return root.fixings
    alive = yield from bound_and_fix(space, bqp, root, relaxation, state.tighten)
    reach = _FIRST_REACH
    while alive and root.work < _WORK and not state.should_stop():
        # Probe a variable at the value that the incumbent does not give it. The further that is
        # from the relaxation's point, the likelier the bound rules it out, but the less that gains.
        if (best := space.incumbent) is None:
            break
        free = root.warm_free
        distance = np.abs(1 - best[free] - root.x)
        is_open = (root.fixings[free] == FREE) & (free < bqp.binaries)
        distance[~is_open | (distance < reach)] = np.inf
        k = int(distance.argmin())
        if distance[k] == np.inf:
            break
        variable, kept = int(free[k]), int(best[free[k]])
        trial = root.child(variable, 1 - kept)
        survives = yield from bound_and_fix(space, bqp, trial, relaxation)
        root.work += trial.work
        if survives or trial.claim >= state.cutoff:
            reach = (distance[k] + 1.02) / 2
        else:
            root.fixings[variable], reach = kept, 0.8 * min(reach, distance[k])
            alive = yield from bound_and_fix(space, bqp, root, relaxation, state.tighten)
    if alive:
        fixed = (root.fixings != FREE).sum()
        state.notes.append(f"Fixed {fixed:,} of {bqp.n:,} variables ({relaxation.name} bound)")
    else:
        state.tighten(root.claim)
        if root.claim > -np.inf:
            state.claim(max(root.claim, state.cutoff))
        state.notes.append("Bounding and probing leave nothing better than the solution")
    return space.in_programs_order(root.fixings)
