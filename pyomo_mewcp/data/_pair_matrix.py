"""Pair weights as a dense symmetric matrix, which is never copied as a whole."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ._data import Array

#: The entries of one block of rows. Temporary arrays of this size stay in the processor's cache.
_BLOCK_ENTRIES = 200_000


def row_blocks(matrix: Array) -> Iterator[slice]:
    height = max(_BLOCK_ENTRIES // max(matrix.shape[1], 1), 1)
    return (slice(start, start + height) for start in range(0, len(matrix), height))


def largest_size(matrix: Array) -> float:
    return float(max(matrix.max(initial=0.0), -matrix.min(initial=0.0)))


class PairMatrix:
    """A dense symmetric matrix of pair weights, which is read in blocks of rows."""

    def __init__(self, weights: Array) -> None:
        #: With a diagonal of zeros. It may be the user's own array, and so is never written to.
        self.weights = weights

    def pair_blocks(self) -> Iterator[Array]:
        """The weights of all pairs, each once and among zeros, in blocks."""
        for rows in row_blocks(self.weights):
            yield np.triu(self.weights[rows, rows], 1)
            yield self.weights[rows, rows.stop :]

    @cached_property
    def sums(self) -> tuple[float, float]:
        """The sum of the negative weights, and that of the positive ones."""
        parts = [(block.clip(max=0).sum(), block.clip(min=0).sum()) for block in self.pair_blocks()]
        return math.fsum(part[0] for part in parts), math.fsum(part[1] for part in parts)

    def value(self, x: Array) -> float:
        """The weight of the pairs that a 0-1 point chooses."""
        chosen = np.flatnonzero(x)
        return math.fsum(float(self.weights[i] @ x) for i in chosen.tolist()) / 2
