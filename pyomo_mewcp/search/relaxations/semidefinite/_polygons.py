"""Pentagonal and heptagonal inequalities, found by local search.

An odd number k of signs cannot add up to 0. So for any k entries of z, each with a sign b, the sum
of b_i b_j Z_ij over their pairs is at least (1 - k) / 2. With k = 3 these are the triangles.
"""

from __future__ import annotations

import numpy as np

from ....data._data import Array
from ....runtime._jit import finite_kernel
from ..._random import draw
from .._cuts import SignCuts

#: The least violation that counts.
_VIOLATION = 0.02
#: The most passes over a polygon's corners.
_PASSES = 6
#: The local searches in a round, per variable.
_TRIES = 8
#: For each number of corners, the most new cuts in a round, per variable.
_MOST = {5: 2, 7: 1}


@finite_kernel
def _descend(gram: Array, rng: Array, corners: Array, signs: Array, totals: Array) -> None:
    """From random corners, replace each in turn by the best variable, until none changes."""
    size, (tries, k) = len(gram), corners.shape
    pull, allowed = np.empty(size, np.float32), np.ones(size, np.float32)
    for t in range(tries):
        for i in range(size):
            pull[i], allowed[i] = 0.0, 1.0
        placed = unchanged = 0
        for step in range(_PASSES * k):
            c = step % k
            old = corners[t, c] if placed == k else -1
            if old >= 0:
                allowed[old], sign = 1.0, signs[t, c]
                for i in range(size):
                    pull[i] -= sign * gram[old, i]
            top, new = np.float32(0.0), draw(rng, size)
            if step >= 2:
                for i in range(size):
                    top = max(top, abs(pull[i]) * allowed[i])
            while not allowed[new] or abs(pull[new]) < top:
                new = new + 1 if new + 1 < size else 0
            sign = np.float32(-1.0 if pull[new] > 0 else 1.0)
            corners[t, c], signs[t, c], allowed[new] = new, sign, 0.0
            for i in range(size):
                pull[i] += sign * gram[new, i]
            placed, unchanged = min(placed + 1, k), unchanged + 1 if new == old else 0
            if unchanged >= k - 1:
                break
        totals[t] = 0.0
        for c in range(k):
            for d in range(c):
                totals[t] += signs[t, c] * signs[t, d] * gram[corners[t, c], corners[t, d]]


def polygons(gram: Array, binaries: int, random: np.random.Generator) -> list[SignCuts]:
    """The most violated cuts found. Only binaries and the last entry are +-1, and so corners."""
    candidates = np.append(np.arange(binaries), len(gram) - 1)
    return [_with_corners(k, gram, candidates, random) for k in _MOST if k <= len(candidates)]


def _with_corners(k: int, gram: Array, candidates: Array, random: np.random.Generator) -> SignCuts:
    tries, limit = _TRIES * len(candidates), _MOST[k] * len(candidates)
    corners, signs = np.zeros((tries, k), np.int64), np.zeros((tries, k), np.float32)
    totals, among = np.zeros(tries), gram[np.ix_(candidates, candidates)].astype(np.float32)
    _descend(among, random.integers(2**62, size=1), corners, signs, totals)
    side = (k - 1) / 2
    distinct = np.unique(random.integers(2**56, size=len(candidates))[corners].sum(axis=1), True)[1]
    violated = distinct[totals[distinct] < -side - _VIOLATION]
    best = violated[np.argsort(totals[violated], kind="stable")[:limit]]
    (a, b), corners, signs = (
        np.triu_indices(k, 1),
        candidates[corners[best]],
        signs[best].astype(float),
    )
    terms = corners[:, a].ravel(), corners[:, b].ravel(), -(signs[:, a] * signs[:, b]).ravel()
    row = np.repeat(np.arange(len(best)), len(a))
    return SignCuts.of_signs(len(gram) - 1, row, *terms, np.full(len(best), side))
