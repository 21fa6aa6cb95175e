"""What a presolve step returns: a smaller program, and the way back from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array, Matrix
from ..program import Program


class Infeasible(Exception):
    """A step has proved that there is no feasible point."""


@dataclass(frozen=True)
class VariableMap:
    """How the variables before a step follow from those after it.

    A variable that is kept equals its offset plus `scale` times its new value. One that is removed
    equals its offset plus its line of `definitions` times the kept variables and their `products`.

    The map is data and not a function, so the same entries say what a variable is worth and what
    it depends on. No step has to say the second, and so none can get it wrong.
    """

    offsets: Array
    kept: Array
    removed: Array
    #: Its columns are the variables before the step, and then the `products`.
    definitions: Matrix
    products: Array
    scale: Array | float = 1.0
    #: Whether a removed variable is instead 1 where that sum is positive, and 0 elsewhere.
    are_indicators: bool = False
    #: For a step that breaks a symmetry: it turns a solution into the copy that the step keeps.
    representative: Callable[[Array], Array] | None = None

    @classmethod
    def affine(cls, offsets: Array, scale: Array) -> VariableMap:
        """The map of a step that keeps every variable."""
        n, none = len(offsets), np.zeros(0, dtype=int)
        return cls(offsets, np.arange(n), none, sparse.csr_array((0, n)), none.reshape(0, 2), scale)

    def forward(self, x: Array) -> Array:
        if self.representative is not None:
            x = self.representative(x)
        return (x - self.offsets)[self.kept] / self.scale

    def backward(self, x: Array) -> Array:
        before = self.offsets.astype(float)
        before[self.kept] += self.scale * x
        first, second = self.products.T
        before[self.removed] += self.definitions @ np.append(before, before[first] * before[second])
        if self.are_indicators:
            before[self.removed] = before[self.removed] > 0
        return before

    def determined(self, known: Array) -> Array:
        before = np.zeros(len(self.offsets), dtype=bool)
        before[self.kept] = known
        columns = np.append(before, before[self.products].all(axis=1))
        unknown = _rows.row_sums(self.definitions, ~columns[self.definitions.indices])
        before[self.removed] = unknown == 0
        return before


@dataclass(frozen=True)
class Reduction:
    """A presolved program, with the maps between its points and those of the original."""

    program: Program
    #: One for each step that has changed the variables, in the order of the steps.
    maps: tuple[VariableMap, ...] = ()

    def image(self, x: Array) -> Array:
        """A point as one of `program`. Check it there, since a step may have ruled it out."""
        for step in self.maps:
            x = step.forward(x)
        return x

    def postsolve(self, x: Array) -> Array:
        """A point of `program` as one of the program that it was made from."""
        for step in reversed(self.maps):
            x = step.backward(x)
        return x

    def determined(self, known: Array) -> Array:
        """The original variables whose values follow from those of `program` in the mask."""
        for step in reversed(self.maps):
            known = step.determined(known)
        return known

    def then(self, later: Reduction) -> Reduction:
        return Reduction(later.program, self.maps + later.maps)
