"""Collect the edges of a file, so that one listed twice counts once."""

from __future__ import annotations

from array import array
from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from ..data._data import Matrix
from ..data._symmetric import differ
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

    def matrices(self, nodes: Sequence[Hashable]) -> tuple[Matrix, Matrix]:
        """The symmetric weights, and which pairs were listed."""
        line, i, j = np.asarray(self._ends, dtype=np.intc).reshape(-1, 3).T
        given, n = np.asarray(self._weights), len(nodes)
        for k in np.flatnonzero((i == j) & (given != 0))[:1]:
            raise self._source.error(
                line[k], f"{nodes[i[k]]!r} is paired with itself; give that as a node weight"
            )
        _, once, same = np.unique(
            i.astype(np.int64) * n + j, return_index=True, return_inverse=True
        )
        for k in np.flatnonzero(differ(given[once[same]], given))[:1]:
            first = once[same[k]]
            raise self._source.error(
                line[k],
                f"two weights for the edge {nodes[i[k]]!r} - {nodes[j[k]]!r}: {given[k]:.15g} "
                f"here and {given[first]:.15g} on line {line[first]}; keep one",
            )
        once = once[i[once] != j[once]]
        weights, listed = (
            sparse.csr_array((entries, (i[once], j[once])), shape=(n, n))
            for entries in (given[once], np.ones(len(once), dtype=bool))
        )
        return weights + weights.T, listed + listed.T
