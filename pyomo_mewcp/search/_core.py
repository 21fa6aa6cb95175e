"""The problem in the form that the algorithms share: maximise, with tidy rows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._data import Array
from ..problem import Problem

#: In a vector of fixings, a variable is 0, 1 or this.
FREE = -1


@dataclass(frozen=True)
class Core:
    """Maximise `constant + linear @ x + x @ pairs @ x / 2` with `lower <= A @ x <= upper`.

    A is kept as the three arrays of a CSR matrix, which is what the kernels take.
    """

    constant: float
    linear: Array
    pairs: Array
    starts: Array
    columns: Array
    entries: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, problem: Problem) -> Core:
        sign = 1.0 if problem.maximize else -1.0
        rows = sparse.csr_array(problem.rows, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        entries, lower, upper = tidy_rows(rows, problem.lower, problem.upper)
        return cls(
            sign * problem.constant,
            sign * problem.node_weights,
            np.ascontiguousarray(problem.edge_weights if sign > 0 else -problem.edge_weights),
            rows.indptr.astype(np.int64),
            rows.indices.astype(np.int64),
            entries,
            lower,
            upper,
        )

    @property
    def n(self) -> int:
        return len(self.linear)

    @property
    def m(self) -> int:
        return len(self.lower)

    @cached_property
    def rows(self) -> Any:
        return sparse.csr_array((self.entries, self.columns, self.starts), shape=(self.m, self.n))

    def row(self, r: int) -> Array:
        dense, part = np.zeros(self.n), slice(self.starts[r], self.starts[r + 1])
        dense[self.columns[part]] = self.entries[part]
        return dense

    def value(self, x: Array) -> float:
        return float(self.constant + self.linear @ x + x @ self.pairs @ x / 2)

    def feasible(self, x: Array) -> bool:
        activity = self.rows @ x
        return bool((activity >= self.lower).all() and (activity <= self.upper).all())

    def naive_bound(self) -> float:
        return float(self.constant + self.linear.clip(0).sum() + self.pairs.clip(0).sum() / 2)


def tidy_rows(rows: Any, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Entries and sides for which a 0-1 point is tested by plain comparison.

    A row that is a multiple of whole numbers (of up to six decimals, or all of one size) becomes
    coprime integers with its sides rounded inwards. Any other is scaled to about 1, and widened by
    its rounding error.
    """
    entries = rows.data.astype(float)
    counts = np.diff(rows.indptr)
    filled = np.flatnonzero(counts)
    unit, exact = np.ones(len(counts)), counts == 0
    if len(filled):
        first = rows.indptr[filled]
        largest = np.maximum.reduceat(np.abs(entries), first)
        found, scale = np.zeros(len(filled), dtype=bool), 2.0 ** np.round(np.log2(largest))
        for trial in [10.0**-k for k in range(7)] + [np.minimum.reduceat(np.abs(entries), first)]:
            step = np.broadcast_to(trial, len(filled))
            scaled = entries / np.repeat(step, counts[filled])
            whole = (np.abs(scaled - np.rint(scaled)) <= 4e-16 * np.abs(scaled)) & (abs(scaled) < 1e15)
            new = np.logical_and.reduceat(whole, first) & ~found
            common = np.gcd.reduceat(np.abs(np.rint(scaled * whole)).astype(np.int64), first)
            scale[new] = (step * common)[new]
            if (found := found | new).all():
                break
        unit[filled], exact[filled] = scale, found
    entries /= np.repeat(unit, counts)
    entries = np.where(np.repeat(exact, counts), np.rint(entries), entries)

    def upper_side(side: Array) -> Array:
        size = np.abs(np.nan_to_num(side, posinf=0, neginf=0))
        rounded = np.floor(side + np.minimum(1e-12 * (1 + size), 0.01))
        return np.where(exact, rounded, side + 1e-12 * (size + counts))

    return entries, -upper_side(-lower / unit), upper_side(upper / unit)


def granularity(*weights: Array) -> float:
    """The greatest common divisor of whole weights, or 0 if some weight is fractional."""
    step = 0
    for array in weights:
        values = array[array != 0]
        if (values != np.rint(values)).any() or np.abs(values).sum() >= 2**53:
            return 0.0
        step = math.gcd(step, int(np.gcd.reduce(values.astype(np.int64))))
    return float(step or 1)
