"""What every family of inequalities is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from ..data._data import Array, Matrix


@dataclass
class Query:
    """A point to separate, and one constraint `alpha @ x <= beta` for the families that use one."""

    #: The products, symmetric, with x on the diagonal.
    y: Array
    alpha: Array
    beta: float
    strengthen: bool = False
    #: The least violation that counts, for a constraint whose largest coefficient is 1.
    tolerance: float = 1e-9
    #: Which products exist, if not all do.
    present: Array | None = None
    #: Which pairs are never chosen together, and each variable's at-most-one set.
    conflicts: tuple[Array, Array] | None = None
    threads: int = 1
    #: Work that several families share.
    shared: dict[str, Any] = field(default_factory=dict)

    @property
    def x(self) -> Array:
        return self.y.diagonal()

    @property
    def threshold(self) -> float:
        return self.tolerance * float(np.abs(self.alpha).max(initial=0.0)) + 1e-14 * abs(self.beta)


@dataclass
class Batch:
    """Inequalities `rows @ y.ravel() <= sides`, on the diagonal and upper triangle of y."""

    rows: Matrix
    sides: Array
    s: Array
    t: Array
    #: For a cut from the constraint times `f0 + f1 x_s + f2 x_t + f3 x_s x_t`, the four f. Unless
    #: it is strengthened, beta enters the cut only as beta times that factor, on the right.
    factors: Array | None = None
    #: For the paper's families, the set of each variable, as a position in `SETS`.
    sets: Array | None = None

    def __len__(self) -> int:
        return len(self.sides)


@dataclass(frozen=True)
class Family:
    """A family of inequalities: how to find violated ones, and how to build them."""

    name: str
    #: The keys and violations of the most violated inequalities, in that order, up to a limit.
    find: Callable[[Query, int], tuple[Array, Array]]
    #: The coefficients for some of those keys.
    build: Callable[[Query, Array], Batch]
    needs_row: bool

    def separate(self, query: Query, limit: int) -> Batch:
        return self.build(query, self.find(query, limit)[0])


def most_violated(violations: Array, threshold: float, limit: int) -> Array:
    """Flat positions of the largest entries above the threshold, the largest first."""
    flat = violations.ravel()
    if 0 < 40 * limit < len(flat):  # a sample's top entries show how high the answer must lie
        threshold = max(threshold, np.nextafter(np.partition(flat[::17], -limit)[-limit], -np.inf))
    found = np.flatnonzero(flat > threshold)
    if 0 < limit < len(found):
        found = np.sort(found[np.argpartition(-flat[found], limit - 1)[:limit]])
    return found[np.argsort(-flat[found], kind="stable")][:limit]


def position(n: int, i: Any, j: Any) -> Array:
    """Where y_ij, or x_i if i = j, stands in a batch's rows."""
    return np.minimum(i, j).astype(np.int64) * n + np.maximum(i, j)


def compress(n: int, positions: Array, entries: Array) -> Matrix:
    """A CSR matrix from two arrays that have one line for each row. Zeros are dropped."""
    keep = entries != 0
    starts = np.concatenate([[0], np.cumsum(keep.sum(axis=1))])
    return sparse.csr_array((entries[keep], positions[keep], starts), shape=(len(entries), n * n))
