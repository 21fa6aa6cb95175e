"""Between the variables of a program and those of the search, which lie between 0 and 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data._data import Array
from ..program import Program


class Scaling(NamedTuple):
    """The order and the affine map that take a program's variables to those of the search."""

    #: The program's variable at each place of the search: the binaries come first.
    order: Array
    #: Each variable is its offset plus its scale times its value in the search.
    offset: Array
    scale: Array

    @classmethod
    def of(cls, program: Program) -> Scaling:
        binary = program.binary
        order = np.argsort(~binary, kind="stable")
        return cls(
            order,
            np.where(binary, 0.0, program.low),
            np.where(binary, 1.0, program.high - program.low),
        )

    def to_program(self, point: Array) -> Array:
        x = np.empty(len(point))
        x[self.order] = point
        return self.offset + self.scale * x

    def to_search(self, x: Array) -> Array:
        return ((x - self.offset) / np.where(self.scale > 0, self.scale, 1.0))[self.order]
