"""The triangle inequalities of the Boolean quadric polytope (Padberg, 1989).

    y_is + y_it - y_st <= x_i
    x_i + x_s + x_t - y_is - y_it - y_st <= 1

They use no constraint. For each pair (s,t) and each of the two forms, only the best i is offered.
"""

from __future__ import annotations

import numpy as np

from ..data._data import Array
from ..runtime._jit import finite_kernel
from ._family import Batch, Family, Query, compress, most_violated, position

#: Stands in for a product that does not exist, so that no inequality that needs it is violated.
_ABSENT = 10.0
#: Coefficients of x_i, y_is, y_it, y_st, x_s and x_t in the two forms.
_FORMS = np.array([[-1, 1, 1, -1, 0, 0], [1, -1, -1, -1, 1, 1]], dtype=float)


@finite_kernel
def _sweep(x: Array, low: Array, high: Array, out: Array) -> None:
    for s in range(len(x)):
        for t in range(s + 1, len(x)):
            if high[s, t] < _ABSENT:
                first = second = -_ABSENT
                for i in range(len(x)):
                    first = max(first, low[s, i] + low[t, i] - x[i])
                    second = max(second, x[i] - high[s, i] - high[t, i])
                out[0, s, t] = first - high[s, t]
                out[1, s, t] = second + x[s] + x[t] - high[s, t] - 1.0


def find(query: Query, limit: int) -> tuple[Array, Array]:
    x, n = query.x.copy(), len(query.y)
    query.shared["triangle"] = True
    usable = ~np.eye(n, dtype=bool) & (True if query.present is None else query.present)
    low, high = np.where(usable, query.y, -_ABSENT), np.where(usable, query.y, _ABSENT)
    violations = np.zeros((2, n, n))
    _sweep.for_size(n)(x, low, high, violations)
    found = most_violated(violations, query.tolerance, 2 * limit)
    form, pair = np.divmod(found, max(n * n, 1))
    s, t = np.divmod(pair, max(n, 1))
    i = np.zeros_like(s)
    for part in np.array_split(np.arange(len(s)), 1 + len(s) * n // 1_000_000) if len(s) else ():
        a, b = s[part], t[part]
        scores = np.where(form[part, None], x - high[a] - high[b], low[a] + low[b] - x)
        i[part] = scores.argmax(axis=1)
    variables = np.where(form, np.sort([i, s, t], axis=0), [i, s, t])  # one key for the second form
    keys = ((form * n + variables[0]) * n + variables[1]) * n + variables[2]
    keep = np.sort(np.unique(keys, return_index=True)[1])[:limit]
    return keys[keep], violations.ravel()[found[keep]]


def build(query: Query, keys: Array) -> Batch:
    n = len(query.y)
    form, i, s, t = np.unravel_index(keys, (2, n, n, n))
    ends = ((i, i), (i, s), (i, t), (s, t), (s, s), (t, t))
    rows = compress(n, np.column_stack([position(n, *end) for end in ends]), _FORMS[form])
    return Batch(rows, form.astype(float), s, t)


FAMILY = Family("triangle", find, build, needs_row=False)
