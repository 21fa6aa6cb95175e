"""The constraints beside a graph, such as a limit on a clique's size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...data import _rows
from ...data._data import Array, Matrix
from ...program import Program
from .._bqp import binary_rows


class Capacities(NamedTuple):
    #: The columns are the graph's nodes.
    rows: Matrix
    lower: Array
    upper: Array

    @classmethod
    def of(cls, program: Program, variables: Array) -> Capacities | None:
        """None if the graph says all. `variables` has the variable of each node."""
        if program.graph is None or not program.m:
            return None
        rows, lower, upper = binary_rows(program)
        return cls(rows[:, variables], lower, upper)

    @classmethod
    def none(cls, n: int) -> Capacities:
        return cls(sparse.csr_array((0, n)), np.zeros(0), np.zeros(0))

    def among_first(self, count: int) -> Capacities:
        return self._replace(rows=self.rows[:, :count])

    def left_by(self, chosen: Array, candidates: Array) -> tuple[Array, int]:
        """Which candidates fit beside the chosen nodes, and how many of them at most together."""
        rows, n = self.rows, self.rows.shape[1]
        room = self.upper - rows @ np.bincount(chosen, minlength=n)
        room -= rows.minimum(0) @ np.bincount(candidates, minlength=n)  # negative sizes make room
        too_large = rows.indices[rows.data > room[_rows.row_of(rows)]]
        fitting = ~np.isin(candidates, too_large) & (room >= 0).all()
        longest = int(np.diff(rows.indptr).argmax())
        part = slice(rows.indptr[longest], rows.indptr[longest + 1])
        sizes = np.bincount(rows.indices[part], rows.data[part], n)[candidates[fitting]]
        return fitting, int((np.cumsum(np.sort(sizes.clip(0))) <= room[longest]).sum())
