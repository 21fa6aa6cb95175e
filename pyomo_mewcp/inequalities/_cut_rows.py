"""Cuts on the columns of a linear model."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array, Matrix
from ..data._tolerances import CUT_VIOLATION, SMALLEST_CUT_ENTRY

#: The source of a cut that needs no constraint.
NO_ROW = -1


@dataclass
class Rows:
    """Cuts `matrix @ v <= sides`, each with 1 as its largest coefficient."""

    matrix: Matrix
    sides: Array
    family: Array
    #: The position of the source, or `NO_ROW`.
    source: Array
    #: For each unit that beta grows, the right side grows by `factors @ (1, x_s, x_t, y_st)`.
    factors: Array
    #: The columns of x_s, x_t and y_st.
    columns: Array

    @classmethod
    def none(cls, width: int) -> Rows:
        empty = np.zeros(0), np.zeros(0, dtype=object), np.zeros(0, dtype=int)
        return cls(sparse.csr_array((0, width)), *empty, np.zeros((0, 4)), np.zeros((0, 3), int))

    @classmethod
    def violated(
        cls,
        matrix: Matrix,
        sides: Array,
        family: str,
        source: int | Array,
        factors: Array,
        columns: Array,
        values: Array | None,
    ) -> Rows:
        """Scale and clean the cuts, and keep those that the point violates, if one is given."""
        count, counts = len(sides), np.diff(matrix.indptr)
        scale = abs(matrix).max(axis=1).toarray().ravel()
        usable = scale > 0
        scale[~usable] = 1.0
        matrix.data /= np.repeat(scale, counts)
        # Solvers drop tiny coefficients, so do it here, where the right side can make up for it.
        tiny, row_of = np.abs(matrix.data) < SMALLEST_CUT_ENTRY, np.repeat(np.arange(count), counts)
        sides = sides / scale - np.bincount(row_of, matrix.data.clip(max=0) * tiny, count)
        matrix.data[tiny] = 0.0
        matrix.eliminate_zeros()
        names, origin = np.full(count, family, dtype=object), np.full(count, source)
        rows = cls(matrix, sides, names, origin, factors / scale[:, None], columns)
        if values is not None:
            usable &= matrix @ values - sides > CUT_VIOLATION
        return rows[np.flatnonzero(usable)]

    @classmethod
    def lasting(cls, matrix: Matrix, sides: Array, family: str) -> Rows:
        """Cuts that depend on no mutable beta, and belong to no single constraint's block."""
        count = len(sides)
        names, origin = np.full(count, family, dtype=object), np.full(count, NO_ROW)
        return cls(matrix, sides, names, origin, np.zeros((count, 4)), np.zeros((count, 3), int))

    def in_units(self, units: Array) -> Rows:
        """The same cuts for columns that are divided by `units`."""
        entries = self.matrix.data * units[self.matrix.indices]
        scale = _rows.row_extremes(self.matrix, entries)[1]
        matrix = _rows.with_entries(self.matrix, entries / scale[_rows.row_of(self.matrix)])
        return replace(
            self, matrix=matrix, sides=self.sides / scale, factors=self.factors / scale[:, None]
        )

    def widened(self, width: int) -> Rows:
        """The same cuts on a model that has gained columns."""
        arrays = self.matrix.data, self.matrix.indices, self.matrix.indptr
        return replace(self, matrix=sparse.csr_array(arrays, shape=(len(self), width)))

    def __len__(self) -> int:
        return len(self.sides)

    def __getitem__(self, which: Array) -> Rows:
        return Rows(*(getattr(self, field.name)[which] for field in fields(self)))

    def joined(self, others: list[Rows]) -> Rows:
        parts = [self, *others]
        return Rows(
            sparse.vstack([part.matrix for part in parts], format="csr"),
            *(
                np.concatenate([getattr(p, field.name) for p in parts])
                for field in fields(self)[1:]
            ),
        )
