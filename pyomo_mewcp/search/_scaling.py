"""Between the variables of a program and the nodes of the search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data._data import Array
from ..program import Program


class Scaling(NamedTuple):
    #: The variable of each node: the binaries first.
    order: Array
    #: Each variable is its offset plus its scale times its node.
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

    def variables(self, nodes: Array) -> Array:
        x = np.empty(len(nodes))
        x[self.order] = nodes
        return self.offset + self.scale * x

    def nodes(self, x: Array) -> Array:
        return ((x - self.offset) / np.where(self.scale > 0, self.scale, 1.0))[self.order]
