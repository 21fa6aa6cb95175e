"""Branch on how many variables are chosen.

A relaxation mixes solutions of two sizes, and fixing variables one by one does little against that.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..data._data import Array
from ._bqp import BQP, Surrogate

#: The least distance of the count from an integer at which it is branched on.
_FRACTIONAL = 0.05
#: The least share of the binaries that the counted constraint must contain.
_LONG = 0.5
#: A lower and an upper bound on the number of selected items.
Count = tuple[float, float]


def _members(bqp: BQP) -> Array:
    """The binaries of the longest constraint."""
    terms, members = bqp.terms, np.zeros(bqp.n, dtype=bool)
    longest = terms.row == np.bincount(terms.row, minlength=1).argmax()
    members[terms.first[longest]] = members[terms.second[longest]] = True
    return np.flatnonzero(members[: bqp.binaries])


def split_by_count(bqp: BQP, x: Array, gap: float) -> list[Count]:
    """Ranges for the number of selected items in the longest constraint, around its value at x.

    There are none if that value is nearly an integer, or if the relative `gap` is more than an
    average item's contribution.
    """
    if bqp.is_knapsack or not len(bqp.terms.sides):
        return []
    members = _members(bqp)
    count = float(x[members].sum())
    if len(members) < _LONG * bqp.binaries or abs(count - round(count)) < _FRACTIONAL:
        return []
    if gap * count > 1:
        return []
    k = math.floor(count)
    return [(-np.inf, k - 1), (k, k), (k + 1, k + 1), (k + 2, np.inf)]


def with_count(bqp: BQP, count: Count) -> BQP:
    members, (lower, upper) = _members(bqp), count
    only = Surrogate(bqp.row(0), bqp.lower[0], bqp.upper[0]) if bqp.m == 1 else None
    return replace(
        bqp,
        starts=np.append(bqp.starts, bqp.starts[-1] + len(members)),
        columns=np.append(bqp.columns, members),
        entries=np.append(bqp.entries, np.ones(len(members))),
        lower=np.append(bqp.lower, lower),
        upper=np.append(bqp.upper, upper),
        surrogate=bqp.surrogate or only,
    )
