"""What follows from fixing some variables: further fixings, and the smaller problem."""

from __future__ import annotations

import numpy as np

from .._data import Array
from .._jit import kernel
from ._bqp import BQP, FEW_ROWS, FREE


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
                fixed, a = fixings[columns[k]], entries[k]
                if fixed == 1 or (fixed == FREE and a < 0):
                    least += a
                if fixed == 1 or (fixed == FREE and a > 0):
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


def propagate(bqp: BQP, fixings: Array) -> bool:
    """Fix, in place, whatever a row leaves no choice about. False if a row cannot hold."""
    return _propagate(bqp.starts, bqp.columns, bqp.entries, bqp.lower, bqp.upper, fixings)


def restrict(bqp: BQP, fixings: Array) -> BQP:
    """The problem over the free variables, less the rows that cannot fail if there are many."""
    free, ones = np.flatnonzero(fixings == FREE), np.flatnonzero(fixings == 1)
    pull = bqp.pairs[ones].sum(axis=0)
    row_of = np.repeat(np.arange(bqp.m), np.diff(bqp.starts))
    fixed = fixings[bqp.columns]

    def totals(entries: Array) -> Array:
        return np.bincount(row_of, entries, minlength=bqp.m)

    used, open_ = totals(bqp.entries * (fixed == 1)), bqp.entries * (fixed == FREE)
    lower, upper = bqp.lower - used, bqp.upper - used
    least, most = totals(np.minimum(open_, 0)), totals(np.maximum(open_, 0))
    binding = (least < lower) | (most > upper) | (bqp.m <= FEW_ROWS)
    keep = (fixed == FREE) & binding[row_of]
    return BQP(
        float(bqp.constant + bqp.linear[ones].sum() + pull[ones].sum() / 2),
        (bqp.linear + pull)[free],
        bqp.pairs.take(free, axis=0).take(free, axis=1),
        np.concatenate([[0], np.cumsum(totals(keep)[binding])]).astype(np.int64),
        (np.cumsum(fixings == FREE) - 1)[bqp.columns[keep]],
        bqp.entries[keep],
        lower[binding],
        upper[binding],
    )


def lift(fixings: Array, x: Array) -> Array:
    """A point of the restricted problem as one of the whole."""
    whole = fixings.astype(float)
    whole[fixings == FREE] = x
    return whole
