"""The largest diagonal that can be taken out of a matrix while it stays positive semidefinite.

What is taken out is separable, so it can be bounded exactly: x * x is x for a binary, and a term
with an on/off switch has its perspective. For a binary the diagonal may be negative, which makes
any matrix convex (Billionnet and Elloumi, 2007).
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from ...data._convex import coupled_blocks
from ...data._data import Array
from ...runtime import _work
from ...state import Steps

#: A block whose least eigenvalue, on a unit diagonal, is below this gives nothing away.
_SINGULAR = 1e-7
#: The share of that eigenvalue that a rough diagonal takes.
_ROUGH_SHARE = 0.95
#: The barrier's weight falls by this factor once Newton's decrement is below 1.
_SHRINK = 0.3
#: It ends when its distance from the optimum is this share of the diagonal's size, or after this
#: many steps.
_ACCURACY, _MOST_STEPS = 0.02, 80
#: On binaries the diagonal is mostly far larger than the gap, so it has to be more accurate. At
#: 0.02 nearly convex QPLIB files stayed open that then took a second.
_BINARY_ACCURACY = 1e-4


def largest_diagonal(
    matrix: Array, binary: Array, deficit: Array, is_rough: bool = False
) -> Steps[Array]:
    """Unless all variables are binary, `matrix + diag(deficit)` is positive semidefinite.

    A rough one comes from the least eigenvalue alone.
    """
    diagonal = matrix.diagonal().copy()
    for block in coupled_blocks(sparse.csr_array(matrix)):
        part, free = matrix[np.ix_(block, block)], binary[block]
        roots = np.sqrt(np.full(len(block), np.abs(part).max()) if free.all() else part.diagonal())
        scaled = part / roots / roots[:, None]
        least = float(linalg.eigvalsh(scaled, subset_by_index=(0, 0))[0])
        yield _work.eigenvalues(len(block))
        if is_rough and least > _SINGULAR:
            diagonal[block] = roots**2 * _ROUGH_SHARE * least
        elif free.all() or least > _SINGULAR:
            start = least - 0.1 * abs(least) - 1e-3 if free.all() else least / 2
            diagonal[block] = roots**2 * (yield from _maximised(scaled, start, free))
        else:
            diagonal[block] = -deficit[block]
    return diagonal


def _maximised(matrix: Array, start: float, free: Array) -> Steps[Array]:
    """Newton's method on `sum(d) / weight + log det(matrix - diag(d)) + sum(log d[~free])`."""
    n = len(matrix)
    diagonal, inverse = np.full(n, start), _inverse(matrix, np.full(n, start))
    if inverse is None:
        return diagonal if free.all() else np.zeros(n)
    weight = 1 / inverse.diagonal().mean()
    for _ in range(_MOST_STEPS):
        push = np.where(free, 0.0, 1 / np.where(free, 1.0, diagonal))
        slope = 1 / weight - inverse.diagonal() + push
        try:
            step = linalg.cho_solve(linalg.cho_factor(inverse**2 + np.diag(push**2)), slope)
        except linalg.LinAlgError:
            break
        decrement, length = float(np.sqrt(max(step @ slope, 0.0))), 1.0
        while True:
            trial = diagonal + length * step
            further = diagonal + 1.2 * length * step  # it keeps away from the boundary
            is_inside = (further[~free] > 0).all() and _factor(matrix, further) is not None
            yield _work.cholesky(n)
            if is_inside and (found := _inverse(matrix, trial)) is not None:
                diagonal, inverse = trial, found
                break
            if (length := length / 2) < 1e-6:
                return diagonal
        yield 4 * _work.cholesky(n)
        if decrement < max(1.0, 0.2 * np.sqrt(n)):
            accuracy = _BINARY_ACCURACY if free.all() else _ACCURACY
            if weight < accuracy * np.abs(diagonal).mean():
                break
            weight *= _SHRINK
    return diagonal


def _factor(matrix: Array, diagonal: Array) -> Array | None:
    """Cholesky's factor of the difference, which shows that it is positive definite."""
    factor, failure = linalg.lapack.dpotrf(matrix - np.diag(diagonal), lower=True)
    return None if failure else factor


def _inverse(matrix: Array, diagonal: Array) -> Array | None:
    if (factor := _factor(matrix, diagonal)) is None:
        return None
    lower = linalg.lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T
