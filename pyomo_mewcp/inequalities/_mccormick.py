"""The inequalities that define a product, for relaxations that start without all of them.

0 <= y_st,   y_st <= x_s,   y_st <= x_t,   x_s + x_t - 1 <= y_st
"""

from __future__ import annotations

import numpy as np

from ..data._data import Array
from ._family import Batch, Family, Query, compress, most_violated, position

#: Coefficients of x_s, x_t and y_st, and the right-hand side.
_FORMS = np.array([[0, 0, -1, 0], [-1, 0, 1, 0], [0, -1, 1, 0], [1, 1, -1, 1]], dtype=float)


def find(query: Query, limit: int) -> tuple[Array, Array]:
    x, y, n = query.x, query.y, len(query.y)
    violations = np.stack([-y, y - x[:, None], y - x, x[:, None] + x - 1 - y])
    violations *= ~np.tri(n, dtype=bool) & (True if query.present is None else query.present)
    found = most_violated(violations, query.tolerance, limit)
    return found, violations.ravel()[found]


def build(query: Query, keys: Array) -> Batch:
    n = len(query.y)
    form, s, t = np.unravel_index(keys, (4, n, n))
    places = np.column_stack([position(n, s, s), position(n, t, t), position(n, s, t)])
    rows = compress(n, places, _FORMS[form, :3])
    return Batch(rows, _FORMS[form, 3], s, t)


FAMILY = Family("mccormick", find, build, needs_row=False)
