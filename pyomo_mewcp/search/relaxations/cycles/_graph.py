"""A problem with no constraints as a signed graph: maximise `constant + weights @ z`.

An edge's z is 1 if its ends agree and -1 if they differ. The last node stands for being chosen.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....data._data import Array
from ....runtime._jit import finite_kernel
from ..._bqp import BQP


class SignedGraph(NamedTuple):
    size: int
    constant: float
    #: Each edge's place in the upper triangle of a matrix, in ascending order.
    places: Array
    weights: Array

    @classmethod
    def of(cls, bqp: BQP, places: Array) -> SignedGraph:
        """With the edges that have a weight, and those at the given places."""
        n, totals = bqp.n, bqp.pairs.sum(axis=1)
        weights = np.zeros((n + 1, n + 1))
        weights[:n, :n], weights[:n, n] = np.triu(bqp.pairs) / 4, bqp.linear / 2 + totals / 4
        places = np.union1d(np.flatnonzero(weights), places)
        constant = bqp.constant + bqp.linear.sum() / 2 + totals.sum() / 8
        return cls(n + 1, float(constant), places, weights.ravel()[places])

    @property
    def ends(self) -> tuple[Array, Array]:
        return np.divmod(self.places, self.size)

    def neighbours(self, edges: Array) -> tuple[Array, Array, Array]:
        """Over the given edges: where each node's list starts, its neighbours, and the edges."""
        first, second = (end[edges] for end in self.ends)
        where = np.append(first, second), np.append(second, first)
        lists = sparse.csr_array((np.tile(edges, 2) + 1, where), shape=(self.size, self.size))
        return lists.indptr.astype(np.int64), lists.indices.astype(np.int64), lists.data - 1

    def spread(self, leanings: Array) -> tuple[Array, Array]:
        """The solution that follows the edges' strongest leanings, and each node's strength.

        A node's strength is the weakest leaning on its way to the last node in a heaviest spanning
        tree. Whatever gives it the other value goes against a leaning that is at least so strong.
        """
        signs, strengths = np.ones(self.size), np.zeros(self.size)
        _grow_tree(self.neighbours(np.arange(len(leanings))), leanings, signs, strengths)
        return 1.0 * (signs[:-1] > 0), strengths[:-1]


@finite_kernel
def _grow_tree(
    neighbours: tuple[Array, Array, Array], leanings: Array, signs: Array, strengths: Array
) -> None:
    (starts, others, edges), size = neighbours, len(signs)
    pull, done = np.zeros(size), np.zeros(size)
    node, strengths[-1] = size - 1, 1e300
    for _ in range(size):
        done[node] = 1.0
        for k in range(starts[node], starts[node + 1]):
            other, leaning = others[k], leanings[edges[k]]
            if not done[other] and abs(leaning) > pull[other]:
                pull[other], strengths[other] = abs(leaning), min(abs(leaning), strengths[node])
                signs[other] = signs[node] if leaning > 0 else -signs[node]
        top = -1.0
        for other in range(size):
            if not done[other] and pull[other] > top:
                node, top = other, pull[other]
