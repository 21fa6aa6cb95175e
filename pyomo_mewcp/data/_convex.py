"""A convex quadratic function, as a modeller writes it: weighted squares of sums, and a matrix."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ._data import Array, Matrix
from ._tolerances import BOUND_NOISE, NEARLY_CONVEX

#: The `row` of a form that belongs to the objective.
OBJECTIVE = -1
#: The most variables that a matrix may couple. Its eigenvalues then take about ten seconds.
MOST_COUPLED = 5000
#: On a unit diagonal, an eigenvalue of this size is safely above 0.
_DEFINITE = 1e-7


class SumOfSquares(NamedTuple):
    """`sum(weights * (lines @ x + offsets) ** 2) + linear @ x + constant`, with weights above 0."""

    lines: Matrix
    offsets: Array
    weights: Array
    linear: Array
    constant: float


@dataclass(frozen=True)
class ConvexForm:
    """`sum(weights * (lines @ x + offsets) ** 2) + x @ matrix @ x`, on some of the variables.

    It is subtracted from the objective, or added to a constraint that has only an upper side.
    """

    row: int
    #: The program's variables that are the columns of `lines` and of the symmetric `matrix`.
    variables: Array
    lines: Matrix
    offsets: Array
    weights: Array
    matrix: Matrix
    #: What has to be added to the matrix's diagonal to make it positive semidefinite. It is 0
    #: unless the user's data has been rounded.
    deficit: Array

    @classmethod
    def of(
        cls,
        row: int,
        variables: Array,
        squares: tuple[Matrix, Array, Array] | None = None,
        matrix: Matrix | None = None,
    ) -> ConvexForm | None:
        """`squares` has the lines, offsets and weights. None if the matrix is not convex."""
        size = len(variables)
        lines, offsets, weights = squares or (sparse.csr_array((0, size)), np.zeros(0), np.zeros(0))
        matrix = sparse.csr_array((size, size) if matrix is None else matrix, dtype=float)
        deficit = _deficit(matrix)
        if deficit is None:
            return None
        return cls(row, variables, lines, offsets, weights, matrix, deficit)

    def value(self, x: Array) -> float:
        """`x` has all of the program's variables."""
        own = x[self.variables]
        sums = self.lines @ own + self.offsets
        return float(self.weights @ sums**2 + own @ (self.matrix @ own))

    def size(self, x: Array) -> float:
        """What the rounding error of the value is relative to."""
        own = x[self.variables]
        sums, sizes = self.lines @ own + self.offsets, abs(self.lines) @ np.abs(own)
        squares = self.weights @ (np.abs(sums) * (sizes + np.abs(self.offsets)))
        return float(2 * squares + np.abs(own) @ (abs(self.matrix) @ np.abs(own)))

    def least(self, low: Array, high: Array) -> float:
        """A lower bound within the program's bounds."""
        short = self.deficit > 0
        extent = np.maximum(-low, high)[self.variables[short]]
        return -float(self.deficit[short] @ extent**2)

    @cached_property
    def curvatures(self) -> Array:
        """The coefficient of each variable's own square."""
        return self.matrix.diagonal() + self.weights @ (self.lines * self.lines)

    def expanded(self) -> tuple[Array, Array, float]:
        """A dense Q, c and k such that it equals `x @ Q @ x + c @ x + k` on its variables."""
        lines = self.lines
        if lines.nnz > lines.shape[0] * lines.shape[1] / 20:
            lines = lines.toarray()
        gram = (lines.T * self.weights) @ lines
        linear = 2 * (self.weights * self.offsets) @ self.lines
        return self.matrix.toarray() + gram, linear, float(self.weights @ self.offsets**2)

    def scaled(self, factor: float, row: int) -> ConvexForm:
        weights, matrix, deficit = (factor * a for a in (self.weights, self.matrix, self.deficit))
        return replace(self, row=row, weights=weights, matrix=matrix, deficit=deficit)

    def in_units(self, units: Array) -> ConvexForm:
        """As a function of the program's variables divided by their units."""
        own = sparse.diags_array(units[self.variables], format="csr")
        deficit = self.deficit * units[self.variables] ** 2
        return replace(
            self, lines=self.lines @ own, matrix=own @ self.matrix @ own, deficit=deficit
        )

    def with_deficit_on(self, chosen: Array, low: Array, high: Array) -> ConvexForm:
        """If possible, only the `chosen` of the program's variables have a deficit.

        A secant is exact at a bound, so it costs nothing at a point where those are at theirs.
        """
        deficit, is_free = np.zeros(len(self.deficit)), (low < high)[self.variables]
        for block in coupled_blocks(self.matrix):
            block = block[is_free[block]]
            if not self.deficit[block].any():
                continue
            scaled, roots = with_unit_diagonal(self.matrix[block][:, block].toarray())
            outer = chosen[self.variables[block]]
            values, vectors = np.linalg.eigh(scaled[~outer][:, ~outer])
            if not outer.any() or values.min(initial=1.0) < _DEFINITE:
                return self
            across = scaled[outer][:, ~outer] @ vectors / np.sqrt(values)
            least = np.linalg.eigvalsh(scaled[outer][:, outer] - across @ across.T)[0]
            deficit[block] = max(_DEFINITE - least, 0.0) * outer * roots**2
        return replace(self, deficit=deficit)

    def as_squares(self, low: Array, high: Array) -> SumOfSquares:
        """On all of the program's variables. Those whose bounds meet are taken as constants.

        It is exact but for a deficit, whose concave terms are replaced by their secants.
        """
        is_free = (low < high)[self.variables]
        free, fixed = np.flatnonzero(is_free), np.where(is_free, 0.0, low[self.variables])
        matrix, pull = self.matrix[free][:, free], self.matrix @ fixed
        deficit = self.deficit[free]
        if deficit.any() and (smaller := _deficit(matrix)) is not None:
            # A part of the matrix is often definite.
            deficit = deficit if smaller[deficit == 0].any() else smaller
        factors, weights = factorised(matrix + sparse.diags_array(deficit, format="csr"))
        lines = sparse.vstack([self.lines[:, free], factors], format="csr")
        lines.eliminate_zeros()
        places = self.variables[free]
        lines = sparse.csr_array(
            (lines.data, places[lines.indices], lines.indptr), shape=(lines.shape[0], len(low))
        )
        linear, short = np.zeros(len(low)), places[deficit > 0]
        linear[places] = 2 * pull[free]
        constant = float(fixed @ pull)
        if np.isfinite(high[short] - low[short]).all():
            linear[short] -= deficit[deficit > 0] * (low[short] + high[short])
            constant += float(deficit[deficit > 0] @ (low[short] * high[short]))
        else:
            constant = -math.inf
        offsets = np.append(self.offsets + self.lines @ fixed, np.zeros(len(weights)))
        return SumOfSquares(lines, offsets, np.append(self.weights, weights), linear, constant)


def coupled_blocks(matrix: Matrix) -> Iterator[Array]:
    """The sets of two or more variables that a symmetric matrix couples."""
    if np.count_nonzero(matrix.diagonal()) == matrix.count_nonzero():
        return
    from scipy.sparse.csgraph import connected_components  # slow to import

    labels = connected_components(sparse.csr_matrix(matrix), directed=False)[1]
    order = np.argsort(labels, kind="stable")
    for block in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if len(block) > 1:
            yield block


def with_unit_diagonal(block: Array) -> tuple[Array, Array]:
    """The matrix scaled on both sides, and the square roots of its diagonal."""
    roots = np.sqrt(block.diagonal())
    return block / roots / roots[:, None], roots


def factorised(matrix: Matrix) -> tuple[Matrix, Array]:
    """Lines and positive weights whose squares add up to a positive semidefinite matrix's form."""
    size, alone = matrix.shape[0], matrix.diagonal().copy()
    lines, weights = [], []
    for block in coupled_blocks(matrix):
        scaled, roots = with_unit_diagonal(matrix[block][:, block].toarray())
        values, vectors = np.linalg.eigh(scaled)
        kept = values > BOUND_NOISE * values[-1] / 10
        entries = (vectors[:, kept] * roots[:, None]).T
        arrays = entries.ravel(), np.tile(block, len(entries))
        starts = len(block) * np.arange(len(entries) + 1)
        lines.append(sparse.csr_array((*arrays, starts), shape=(len(entries), size)))
        weights.append(values[kept])
        alone[block] = 0.0
    lines.append(sparse.eye_array(max(size, 1), format="csr")[np.flatnonzero(alone > 0)][:, :size])
    return sparse.vstack(lines, format="csr"), np.concatenate([*weights, alone[alone > 0]])


def _deficit(matrix: Matrix) -> Array | None:
    """None if the matrix is further from positive semidefinite than rounded data explains."""
    diagonal, deficit = matrix.diagonal(), np.zeros(matrix.shape[0])
    if (diagonal < 0).any():
        return None
    for block in coupled_blocks(matrix):
        if len(block) > MOST_COUPLED or not diagonal[block].all():
            return None
        values = np.linalg.eigvalsh(with_unit_diagonal(matrix[block][:, block].toarray())[0])
        if values[0] < -NEARLY_CONVEX * values[-1]:
            return None
        if values[0] < -BOUND_NOISE * values[-1]:
            deficit[block] = -values[0] * diagonal[block]
    return deficit
