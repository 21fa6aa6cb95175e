"""Project a slowly changing matrix onto the semidefinite cone.

While few eigenvalues are positive, the last eigenvectors and one Krylov step span nearly the same
space as the new ones, at a fraction of a full decomposition's cost. An inexact projection can only
slow the iteration: bounds never rely on it.
"""

from __future__ import annotations

import numpy as np

from ....data._data import Array
from ....runtime import _work

#: The eigenvectors that are tracked beyond those with positive eigenvalues: at least this number,
#: and this share of all. With fewer, the iteration on a large matrix can drift away.
_SPARE, _SPARE_SHARE = 5, 0.05
#: The most steps between two full decompositions.
_REFRESH = 15
#: Tracking stops paying when the tracked vectors are this share of all.
_SHARE = 0.25


class Cone:
    """Projects one matrix after another, and reuses the eigenvectors of the last."""

    def __init__(self) -> None:
        self._basis: Array | None = None
        self._age, self._work = 0, 0.0

    def project(self, matrix: Array) -> Array:
        size, basis = len(matrix), self._basis
        self._age += 1
        if basis is None or self._age >= _REFRESH:
            values, vectors = np.linalg.eigh(matrix)
            self._age, self._work = 0, self._work + _work.full_projection(size)
        else:
            space = np.linalg.qr(np.hstack([basis, matrix @ basis]))[0]
            values, vectors = np.linalg.eigh(space.T @ matrix @ space)
            vectors = space @ vectors
            self._work += _work.tracked_projection(size, space.shape[1])
        rank, spare = int((values > 1e-9).sum()), max(_SPARE, int(_SPARE_SHARE * size))
        tracked = rank + spare <= min(_SHARE * size, len(values)) and size > 40
        self._basis = vectors[:, -rank - spare :] if tracked else None
        factor = vectors[:, len(values) - rank :] * np.sqrt(values[len(values) - rank :])
        return factor @ factor.T.copy()

    def spent(self) -> float:
        """Deterministic seconds since the last call."""
        work, self._work = self._work, 0.0
        return work
