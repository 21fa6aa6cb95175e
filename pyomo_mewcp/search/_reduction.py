"""Shrink a problem against a good solution: bound, fix, probe, and repeat on what is left."""

from __future__ import annotations

import numpy as np

from .._data import Array
from ._auto import bound_for, warm_up
from ._core import FREE
from ._knapsack import filled
from ._run import Run
from ._tree import Node, settle

#: Nominal seconds that probing may take.
_WORK = 12.0
#: The first probe moves a variable about this far from the relaxation's point.
_FIRST_REACH = 0.5


def reduce(run: Run) -> Array:
    """Fixings that keep an optimum, unless the run's own solution already is one."""
    core = filled(run.core)
    root = Node.root(core)
    warm_up(run, core)
    with run.timing("reduce"):
        bound = bound_for(run, core, root, searching=False)
        alive = bound is None or settle(run, core, root, bound, whole=True)
        reach = _FIRST_REACH
        while alive and bound and run.x is not None and root.work < _WORK and not run.over():
            # Try a variable against the solution. The further that moves it from the relaxation's
            # point, the likelier it is that the bound rules it out, and the less that gains.
            free = root.warm_free
            distance = np.abs(1 - run.x[free] - root.x)
            distance[(root.fixings[free] != FREE) | (distance < reach)] = np.inf
            k = int(distance.argmin())
            if distance[k] == np.inf:
                break
            variable, kept = int(free[k]), int(run.x[free[k]])
            trial = root.child(variable, 1 - kept)
            survives = settle(run, core, trial, bound)
            root.work += trial.work
            if survives:
                reach = (distance[k] + 1.02) / 2
            else:
                root.fixings[variable], reach = kept, 0.8 * min(reach, distance[k])
                alive = settle(run, core, root, bound, whole=True)
    if not alive:
        run.close()
        run.say("Bounding and probing leave nothing better than the solution")
    elif bound:
        run.say(f"Fixed {(root.fixings != FREE).sum():,} of {core.n:,} nodes ({bound.name} bound)")
    return root.fixings
