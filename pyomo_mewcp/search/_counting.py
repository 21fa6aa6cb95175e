"""Branch on how many nodes are chosen.

A relaxation mixes solutions of two sizes, and fixing nodes one by one does little against that.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..data._data import Array
from ._bqp import BQP, Surrogate

#: A count must be at least so far from a whole number, and its row must hold this share of nodes.
_FRACTIONAL, _LONG = 0.05, 0.5
#: The least and the most.
Count = tuple[float, float]


def _members(bqp: BQP) -> Array:
    """The binaries of the longest row."""
    terms, members = bqp.terms, np.zeros(bqp.n, dtype=bool)
    longest = terms.row == np.bincount(terms.row, minlength=1).argmax()
    members[terms.first[longest]] = members[terms.second[longest]] = True
    return np.flatnonzero(members[: bqp.binaries])


def split_by_count(bqp: BQP, x: Array, gap: float) -> list[Count]:
    """The problem in parts, by the count of the longest row's nodes at the relaxation's point.

    There are none if that is whole, or if the relative `gap` is more than one node could explain.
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
