"""Collect the edges of a file, so that one listed twice counts once."""

from __future__ import annotations

from array import array
from collections.abc import Hashable, Sequence

import numpy as np

from .._data import Array
from ._source import Source


class Edges:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._ends, self._weights = array("i"), array("d")

    def __len__(self) -> int:
        return len(self._weights)

    def add(self, line: int, i: int, j: int, weight: float) -> None:
        self._ends.extend((line, i, j) if i < j else (line, j, i))
        self._weights.append(weight)

    def matrices(self, nodes: Sequence[Hashable]) -> tuple[Array, Array]:
        """The symmetric weights, and which pairs were listed."""
        line, i, j = np.asarray(self._ends, dtype=np.intc).reshape(-1, 3).T
        given = np.asarray(self._weights)
        for k in np.flatnonzero((i == j) & (given != 0))[:1]:
            raise self._source.error(
                line[k], f"{nodes[i[k]]!r} is paired with itself; give that as a node weight"
            )
        weights = np.zeros((len(nodes), len(nodes)))
        weights[i, j] = given
        for k in np.flatnonzero(weights[i, j] != given)[:1]:
            same = np.flatnonzero((i == i[k]) & (j == j[k]))
            first, other = same[0], same[given[same] != given[same[0]]][0]
            raise self._source.error(
                line[other],
                f"two weights for the edge {nodes[i[k]]!r} - {nodes[j[k]]!r}: {given[other]:.15g} "
                f"here and {given[first]:.15g} on line {line[first]}; keep one",
            )
        weights[j, i] = given
        listed = np.zeros(weights.shape, dtype=bool)
        listed[i, j] = listed[j, i] = i != j
        return weights, listed
