"""What follows from fixing some variables: further fixings, and the smaller problem."""

from __future__ import annotations

import numpy as np

from .._data import Array
from .._jit import kernel
from ._core import FEW_ROWS, FREE, Core


@kernel
def _propagate(
    starts: Array, columns: Array, entries: Array, lower: Array, upper: Array, fixings: Array
) -> bool:
    changed = True
    while changed:
        changed = False
        for r in range(len(lower)):
            least = most = 0.0
            for k in range(starts[r], starts[r + 1]):
                state, a = fixings[columns[k]], entries[k]
                if state == 1 or (state == FREE and a < 0):
                    least += a
                if state == 1 or (state == FREE and a > 0):
                    most += a
            if least > upper[r] or most < lower[r] or lower[r] > upper[r]:
                return False
            for k in range(starts[r], starts[r + 1]):
                a = entries[k]
                if fixings[columns[k]] == FREE:
                    if least + abs(a) > upper[r]:
                        fixings[columns[k]], changed = a < 0, True
                    elif most - abs(a) < lower[r]:
                        fixings[columns[k]], changed = a > 0, True
    return True


def propagate(core: Core, fixings: Array) -> bool:
    """Fix, in place, whatever a row leaves no choice about. False if a row cannot hold."""
    return _propagate(core.starts, core.columns, core.entries, core.lower, core.upper, fixings)


def restrict(core: Core, fixings: Array) -> Core:
    """The problem over the free variables, less the rows that cannot fail if there are many."""
    free, ones = np.flatnonzero(fixings == FREE), np.flatnonzero(fixings == 1)
    pull = core.pairs[ones].sum(axis=0)
    row_of = np.repeat(np.arange(core.m), np.diff(core.starts))
    state = fixings[core.columns]

    def totals(entries: Array) -> Array:
        return np.bincount(row_of, entries, minlength=core.m)

    used, open_ = totals(core.entries * (state == 1)), core.entries * (state == FREE)
    lower, upper = core.lower - used, core.upper - used
    least, most = totals(np.minimum(open_, 0)), totals(np.maximum(open_, 0))
    binding = (least < lower) | (most > upper) | (core.m <= FEW_ROWS)
    keep = (state == FREE) & binding[row_of]
    return Core(
        float(core.constant + core.linear[ones].sum() + pull[ones].sum() / 2),
        (core.linear + pull)[free],
        core.pairs.take(free, axis=0).take(free, axis=1),
        np.concatenate([[0], np.cumsum(totals(keep)[binding])]).astype(np.int64),
        (np.cumsum(fixings == FREE) - 1)[core.columns[keep]],
        core.entries[keep],
        lower[binding],
        upper[binding],
    )


def lift(fixings: Array, x: Array) -> Array:
    """A point of the restricted problem as one of the whole."""
    whole = fixings.astype(float)
    whole[fixings == FREE] = x
    return whole
