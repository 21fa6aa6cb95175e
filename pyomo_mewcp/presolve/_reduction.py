"""What a presolve step returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .._data import Array
from ..program import Program


class Infeasible(Exception):
    """A step has proved that there is no feasible point."""


@dataclass(frozen=True)
class Reduction:
    program: Program
    #: The ways back, in the order in which the steps were taken.
    inverses: tuple[Callable[[Array], Array], ...] = ()
    #: The ways there, for the steps of presolve that change the variables.
    forwards: tuple[Callable[[Array], Array], ...] = ()

    def image(self, x: Array) -> Array:
        """A point as one of `program`. It need not be feasible there."""
        for forward in self.forwards:
            x = forward(x)
        return x

    def postsolve(self, x: Array) -> Array:
        """A point of `program` as one of the program that it was made from."""
        for invert in reversed(self.inverses):
            x = invert(x)
        return x

    def then(self, later: Reduction) -> Reduction:
        return Reduction(
            later.program, self.inverses + later.inverses, self.forwards + later.forwards
        )
