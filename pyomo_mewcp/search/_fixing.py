"""What follows from fixing some variables: further fixings, and the smaller problem."""

from __future__ import annotations

import numpy as np

from ..data._data import Array
from ..runtime._jit import kernel
from ._bqp import BQP, FEW_ROWS, FREE, Surrogate

#: From this many variables on, a temporary copy of rows of the pair matrix takes too much memory.
_LARGE = 2000


@kernel
def _propagate(
    rows: tuple[Array, Array, Array], lower: Array, upper: Array, binaries: int, fixings: Array
) -> bool:
    (starts, columns, entries), changed = rows, True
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
                if fixings[columns[k]] == FREE and columns[k] < binaries:
                    if least + abs(a) > upper[r]:
                        fixings[columns[k]], changed = a < 0, True
                    elif most - abs(a) < lower[r]:
                        fixings[columns[k]], changed = a > 0, True
    return True


def propagate(bqp: BQP, fixings: Array) -> bool:
    """Fix, in place, the variables that the constraints force. False if one cannot hold."""
    rows = bqp.starts, bqp.columns, bqp.entries
    while _propagate(rows, bqp.lower, bqp.upper, bqp.binaries, fixings):
        if bqp.quadratic is None:
            return True
        left = bqp.quadratic.substituted(
            1.0 * (fixings == 1), 1.0 * (fixings == FREE), np.arange(bqp.n)
        )
        slack = left.sides - left.totals(left.entry.clip(max=0))
        if (slack < 0).any():
            return False
        linear = (left.first == left.second) & (left.first < bqp.binaries)
        forced = linear & (np.abs(left.entry) > slack[left.row])
        if not forced.any():
            return True
        fixings[left.first[forced]] = left.entry[forced] < 0
    return False


def restrict(bqp: BQP, fixings: Array) -> BQP:
    """The problem over the free variables. If it has many constraints, redundant ones are dropped.

    For a heuristic, the nonbinary variables may be fixed too, at any values.
    """
    free, values = np.flatnonzero(fixings == FREE), fixings.clip(0).astype(float)
    nonzero = np.flatnonzero(values)
    pull = values[nonzero] @ bqp.pairs[nonzero] if bqp.n < _LARGE else values @ bqp.pairs
    row_of = np.repeat(np.arange(bqp.m), np.diff(bqp.starts))
    fixed = fixings[bqp.columns]

    def totals(entries: Array) -> Array:
        return np.bincount(row_of, entries, minlength=bqp.m)

    used, open_ = totals(bqp.entries * values[bqp.columns]), bqp.entries * (fixed == FREE)
    lower, upper = bqp.lower - used, bqp.upper - used
    least, most = totals(np.minimum(open_, 0)), totals(np.maximum(open_, 0))
    binding = (least < lower) | (most > upper) | (bqp.m <= FEW_ROWS)
    keep = (fixed == FREE) & binding[row_of]
    place, quadratic, surrogate = np.cumsum(fixings == FREE) - 1, bqp.quadratic, bqp.surrogate
    if quadratic is not None:
        quadratic = quadratic.substituted(values, 1.0 * (fixings == FREE), place).binding()
    if surrogate is not None:
        load = float(surrogate.alpha @ values)
        surrogate = Surrogate(surrogate.alpha[free], surrogate.lower - load, surrogate.upper - load)
    return BQP(
        float(bqp.constant + (bqp.linear + pull / 2) @ values),
        (bqp.linear + pull)[free],
        _among(bqp.pairs, free),
        np.concatenate([[0], np.cumsum(totals(keep)[binding])]).astype(np.int64),
        place[bqp.columns[keep]],
        bqp.entries[keep],
        lower[binding],
        upper[binding],
        int((free >= bqp.binaries).sum()),
        quadratic if quadratic is not None and len(quadratic.sides) else None,
        surrogate,
    )


def _among(pairs: Array, kept: Array) -> Array:
    if len(kept) == len(pairs):
        return pairs
    if len(pairs) < _LARGE:
        return pairs.take(kept, axis=0).take(kept, axis=1)
    return pairs[np.ix_(kept, kept)]


def lift(fixings: Array, x: Array) -> Array:
    """A point of the restricted problem as one of the whole."""
    whole = fixings.astype(float)
    whole[fixings == FREE] = x
    return whole
