"""A problem's only constraint or its surrogate, with variables complemented to sizes >= 0."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data._data import Array
from ..data._pair_matrix import row_blocks
from ..data._rows import row_sums
from ._bqp import BQP


class Knapsack(NamedTuple):
    """A quadratic knapsack problem with `least <= sizes @ x <= most`, as the kernels take it."""

    constant: float
    linear: Array
    pairs: Array
    sizes: Array
    least: float
    most: float
    flipped: Array

    @classmethod
    def of(cls, bqp: BQP, complement: bool = False) -> Knapsack:
        """Both sides come out finite, so that kernels meet no infinity.

        `complement` negates the constraint, so that a variable stands for leaving its item out.
        """
        if bqp.m != 1 and bqp.surrogate is None:
            none = np.zeros(bqp.n, dtype=bool)
            return cls(
                float(bqp.constant), bqp.linear, bqp.pairs, np.ones(bqp.n), -1.0, float(bqp.n), none
            )
        row, lower, upper = bqp.surrogate or (bqp.row(0), float(bqp.lower[0]), float(bqp.upper[0]))
        if complement:
            row, lower, upper = -row, -upper, -lower
        flipped = row < 0
        constant, linear, pairs = bqp.constant, bqp.linear, bqp.pairs
        if flipped.any():
            signs, shift = np.where(flipped, -1.0, 1.0), float(row @ flipped)
            constant, linear = bqp.value(flipped * 1.0), signs * (linear + pairs @ flipped)
            pairs = pairs * signs
            pairs *= signs[:, None]
            row, lower, upper = np.abs(row), lower - shift, upper - shift
        return cls(
            constant,
            linear,
            pairs,
            row,
            max(lower, -1.0),
            float(min(upper, row.sum() + 1)),
            flipped,
        )

    def point(self, x: Array) -> Array:
        """From the BQP's variables to these, or back."""
        return np.where(self.flipped, 1.0 - x, x)


def is_cardinality(bqp: BQP) -> bool:
    """Whether the only constraint counts the chosen variables."""
    return bqp.is_knapsack and len(bqp.entries) == bqp.n and bool((bqp.entries == 1).all())


def exact_count(bqp: BQP) -> int | None:
    """How many variables are chosen, if a constraint says so."""
    ones = row_sums(bqp.rows, bqp.entries == 1)
    counts = bqp.upper[(ones == bqp.n) & (bqp.lower == bqp.upper)]
    return int(counts[0]) if len(counts) and not bqp.nonbinaries else None


def with_maximal_solutions(bqp: BQP) -> BQP:
    """If adding an item never hurts, some optimum has no room for one more. Require that."""
    if not bqp.is_knapsack or not len(bqp.entries) or bqp.entries.min() < 0:
        return bqp
    for rows in row_blocks(bqp.pairs):
        if (bqp.linear[rows] + bqp.pairs[rows].clip(max=0).sum(axis=1) < 0).any():
            return bqp
    whole = (bqp.entries == np.rint(bqp.entries)).all() and bqp.upper[0] == np.floor(bqp.upper[0])
    full = np.minimum(bqp.upper - bqp.entries.max() + whole, bqp.entries.sum() - 1e-9 * (not whole))
    return replace(bqp, lower=np.maximum(bqp.lower, full))


def count_row(bqp: BQP) -> tuple[Array, float, float] | None:
    """A cardinality constraint that the only constraint implies; None if its sizes are equal."""
    row = bqp.row(0)
    shift, signs = row.clip(max=0).sum(), np.sign(row)
    sizes = np.sort(np.abs(row[row != 0]))
    most = np.searchsorted(np.cumsum(sizes), bqp.upper[0] - shift + 1e-9, side="right")
    fewest = np.searchsorted(np.cumsum(np.append(0, sizes[::-1])), bqp.lower[0] - shift - 1e-9)
    if len(sizes) and sizes[0] == sizes[-1]:
        return None
    return signs, min(fewest, most) + signs.clip(max=0).sum(), most + signs.clip(max=0).sum()
