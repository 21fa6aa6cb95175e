"""A problem with at most one row, with variables complemented until no size is negative."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._data import Array
from ._core import Core


@dataclass(frozen=True)
class Knapsack:
    constant: float
    linear: Array
    pairs: Array
    sizes: Array
    least: float
    most: float
    flipped: Array

    @classmethod
    def of(cls, core: Core, complement: bool = False) -> Knapsack:
        """Both sides come out finite, so that kernels meet no infinity.

        `complement` turns the row round, so that a variable stands for leaving its node out.
        """
        if core.m == 0:
            none = np.zeros(core.n, dtype=bool)
            return cls(core.constant, core.linear, core.pairs, np.ones(core.n), -1.0, core.n, none)
        row, lower, upper = core.row(0), float(core.lower[0]), float(core.upper[0])
        if complement:
            row, lower, upper = -row, -upper, -lower
        flipped = row < 0
        constant, linear, pairs = core.constant, core.linear, core.pairs
        if flipped.any():
            signs, shift = np.where(flipped, -1.0, 1.0), float(row @ flipped)
            constant, linear = core.value(flipped * 1.0), signs * (linear + pairs @ flipped)
            pairs = pairs * np.outer(signs, signs)
            row, lower, upper = np.abs(row), lower - shift, upper - shift
        return cls(
            constant, linear, pairs, row, max(lower, -1.0), min(upper, row.sum() + 1), flipped
        )

    def point(self, x: Array) -> Array:
        """From the core's variables to these, or back."""
        return np.where(self.flipped, 1.0 - x, x)


def is_cardinality(core: Core) -> bool:
    """Whether the only row counts the chosen nodes."""
    return core.m == 1 and len(core.entries) == core.n and bool((core.entries == 1).all())


def filled(core: Core) -> Core:
    """Where one more node never hurts, some optimum leaves no room for one: ask for that."""
    if core.m != 1 or not len(core.entries) or core.entries.min() < 0:
        return core
    if (core.linear + core.pairs.clip(max=0).sum(axis=1) < 0).any():
        return core
    whole = (core.entries == np.rint(core.entries)).all() and core.upper[0] == np.floor(
        core.upper[0]
    )
    full = np.minimum(
        core.upper - core.entries.max() + whole, core.entries.sum() - 1e-9 * (not whole)
    )
    return replace(core, lower=np.maximum(core.lower, full))


def count_row(core: Core) -> tuple[Array, float, float] | None:
    """The fewest and the most nodes that a single row of unequal sizes allows, as a row."""
    row = core.row(0)
    shift, signs = row.clip(max=0).sum(), np.sign(row)
    sizes = np.sort(np.abs(row[row != 0]))
    most = np.searchsorted(np.cumsum(sizes), core.upper[0] - shift + 1e-9, side="right")
    fewest = np.searchsorted(np.cumsum(np.append(0, sizes[::-1])), core.lower[0] - shift - 1e-9)
    if len(sizes) and sizes[0] == sizes[-1]:
        return None
    return signs, min(fewest, most) + signs.clip(max=0).sum(), most + signs.clip(max=0).sum()
