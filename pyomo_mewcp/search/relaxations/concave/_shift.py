"""A bound on the largest eigenvalue of the pair weights, on the plane where x sums to 0.

A large matrix gets an estimate from a Krylov space, and a Cholesky factorisation proves it. That is
a tenth of the work of all eigenvalues, and it can be stopped between two panels.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....data._data import Array
from ....data._tolerances import BOUND_NOISE, ROUNDING
from ....runtime import _work

#: The most variables for which all eigenvalues are computed.
EXACT_VARIABLES = 500
#: The fewest variables for which the stiffness is worth the margin that it adds to the shift.
MANY_VARIABLES = 100
#: The most variables for which it is computed, since the inversion cannot be interrupted.
_MOST_INVERTED = 3000
#: The dimension of the Krylov space in which the largest eigenvalue is estimated.
_KRYLOV_STEPS = 60
#: The columns that are factorised between two looks at the clock.
_PANEL = 256
#: The first shift that is tried exceeds the estimate by this share of it.
_MARGIN = 0.02
#: The factor by which that margin grows after each failed factorisation.
_GROWTH = 8.0
#: The least margin, as a share of the weights' norm.
_LEAST_MARGIN = 1e-9
#: The relative error allowed for in the inverse: far more than it has at the least margin.
_INVERSE_ERROR = 1e-3


class Shift(NamedTuple):
    """A bound on the largest eigenvalue, which holds for every subset of the variables too."""

    value: float
    #: For each variable: d'(value I - C)d is at least this times d_i^2, on the plane.
    stiffness: Array


def concave_shift(pairs: Array, should_stop: Callable[[], bool]) -> tuple[Shift, float]:
    """The shift for these weights, and the deterministic time that finding it took."""
    n, size = len(pairs), float(np.linalg.norm(pairs))
    if n <= EXACT_VARIABLES:
        estimate, work = float(np.linalg.eigvalsh(_centred(pairs, size))[-1]), _work.eigenvalues(n)
    else:
        estimate, work = max(_estimate(pairs, should_stop), 0.0), _work.product(n, _KRYLOV_STEPS)
    margin = _MARGIN * abs(estimate) + _LEAST_MARGIN * size
    while n >= MANY_VARIABLES and estimate + margin < size and not should_stop():
        matrix = _centred(pairs, size)
        matrix *= -1
        matrix.flat[:: n + 1] += estimate + margin
        error, work = n * ROUNDING * abs(matrix.trace()), work + _work.cholesky(n)
        if _factorise(matrix, should_stop):
            value = float(estimate + margin + error + BOUND_NOISE * size)
            return Shift(value, _stiffness(matrix)), work
        del matrix  # before the next one is made
        margin = max(_GROWTH * margin, 1e-6 * size)
    largest = estimate if n <= EXACT_VARIABLES else size
    return Shift(largest + BOUND_NOISE * size, np.zeros(n)), work


def _stiffness(factor: Array) -> Array:
    """One over the diagonal of the inverse, from the Cholesky factor in the lower triangle."""
    from scipy.linalg.lapack import dtrtri  # slow to import

    if len(factor) > _MOST_INVERTED:
        return np.zeros(len(factor))
    inverse = dtrtri(np.tril(factor).T, overwrite_c=True)[0]
    return (1 - _INVERSE_ERROR) / np.einsum("ij,ij->i", inverse, inverse)


def _centred(pairs: Array, size: float) -> Array:
    """The weights projected onto the plane, with the lowest eigenvalue for its normal."""
    means = pairs.mean(axis=1)
    centred = pairs - means
    centred -= means[:, None] - (means.mean() - size / len(pairs))
    return centred


def _estimate(pairs: Array, should_stop: Callable[[], bool]) -> float:
    """An estimate of the largest eigenvalue on the plane, from below."""
    n = len(pairs)
    basis, images = np.full((1, n), n**-0.5), []
    vector = np.random.default_rng(0).normal(size=n)
    for _ in range(_KRYLOV_STEPS):
        before = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - (basis @ vector) @ basis
        if (length := np.linalg.norm(vector)) <= 1e-10 * before:
            break
        basis = np.vstack([basis, vector / length])
        images.append(vector := pairs @ basis[-1])
        if should_stop():
            break
    return float(np.linalg.eigvalsh(basis[1:] @ np.transpose(images))[-1])


def _factorise(matrix: Array, should_stop: Callable[[], bool]) -> bool:
    """Cholesky in place. False if the matrix is not definite, or there was no time to find out."""
    from scipy.linalg import solve_triangular  # slow to import

    for start in range(0, len(matrix), _PANEL):
        end = start + _PANEL
        panel = matrix[start:, start:end]
        panel -= matrix[start:, :start] @ matrix[start:end, :start].T
        try:
            corner = panel[:_PANEL] = np.linalg.cholesky(panel[:_PANEL])
        except np.linalg.LinAlgError:
            return False
        if end < len(matrix):
            below = panel[_PANEL:]
            below[:] = solve_triangular(corner, below.T, lower=True, check_finite=False).T
        if should_stop():
            return False
    return True
