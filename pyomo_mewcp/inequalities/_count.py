"""The count inequalities, which are Padberg's (1989) clique inequalities. They need no constraint.

The number N of chosen variables in a set S is whole, so (N - k)(N - k - 1) >= 0 for every whole k:

    k sum_S x_i - sum_S y_ij <= k (k + 1) / 2

They matter where many products are pushed down at once, as by a constraint that limits their sum.
Separation is NP-hard. It goes by local search, from the variables with the largest x.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..data._data import Array
from ._family import Batch, Family, Query, most_violated

#: Each local search starts from one of these shares of the variables that are in use.
_STARTS = (1.0, 0.75, 0.5)
#: Smaller sets give McCormick's inequalities and the triangles.
_SMALLEST = 4


def _violation(count: Array, pairs: Array) -> Array:
    k = np.floor(count)
    return k * count - pairs - k * (k + 1) / 2


def _improved(x: Array, y: Array, members: Array) -> tuple[Array, float]:
    """Add or drop one variable at a time, as long as the violation grows."""
    pull = y @ members
    count, pairs = x @ members, members @ pull / 2
    for _ in range(2 * len(x)):
        signs = 1 - 2 * members
        after = _violation(count + signs * x, pairs + signs * pull)
        i = int(after.argmax())
        if after[i] <= _violation(count, pairs) + 1e-9:
            break
        count, pairs = count + signs[i] * x[i], pairs + signs[i] * pull[i]
        members[i] += signs[i]
        pull += signs[i] * y[i]
    return members, float(_violation(count, pairs))


def find(query: Query, limit: int) -> tuple[Array, Array]:
    x, y = query.x, query.y.copy()
    if query.present is not None:  # a missing product counts as its upper bound
        y = np.where(query.present, y, np.minimum.outer(x, x))
    np.fill_diagonal(y, 0.0)
    used = np.argsort(-x, kind="stable")[: int((x > query.tolerance).sum())]
    found = {}
    for share in _STARTS:
        start = 1.0 * np.isin(range(len(x)), used[: round(share * len(used))])
        members, violation = _improved(x, y, start)
        if members.sum() >= _SMALLEST:
            found[tuple(np.flatnonzero(members))] = violation
    query.shared["count"] = [np.array(members) for members in found]
    violations = np.array(list(found.values()))
    best = most_violated(violations, query.tolerance, limit)
    return best, violations[best]


def build(query: Query, keys: Array) -> Batch:
    n = len(query.y)
    rows, sides = np.zeros((len(keys), n, n)), np.zeros(len(keys))
    for r, key in enumerate(keys.tolist()):
        members = query.shared["count"][key]
        k = np.floor(query.x[members].sum())
        rows[r][np.ix_(members, members)] = -np.tri(len(members)).T
        rows[r, members, members], sides[r] = k, k * (k + 1) / 2
    first = np.array([query.shared["count"][key][0] for key in keys.tolist()], dtype=int)
    return Batch(sparse.csr_array(rows.reshape(len(keys), n * n)), sides, first, first)


FAMILY = Family("count", find, build, needs_row=False)
