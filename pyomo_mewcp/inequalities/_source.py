"""A constraint as the families take it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array
from ..data._tolerances import BIG_M, ROUNDING, SMALLEST_ENTRY


@dataclass
class KnapsackRow:
    """One side of a constraint, as `alpha @ x[variables] <= beta`."""

    variables: Array
    alpha: Array
    beta: float
    #: Whether beta may change later, which rules out strengthening.
    mutable: bool = False

    @classmethod
    def of(cls, variables: Array, alpha: Array, beta: float, error: float) -> KnapsackRow | None:
        """A knapsack constraint with a fixed beta that may be `error` too low.

        Returns None if it cannot bind. Its entries are made integers if they can be, so that
        strengthening is exact, and a big M is shrunk.
        """
        row = sparse.csr_array((alpha, np.arange(len(alpha)), [0, len(alpha)]))
        side = beta + error + _rows.allowance(row, np.array([beta]))
        tidy = _rows.tidy_rows(row, np.array([-np.inf]), side)
        alpha, beta = tidy.rows.data, float(tidy.upper[0])
        excess = alpha.clip(0).sum() - beta
        if excess <= 0:
            return None
        if excess * BIG_M < np.abs(alpha).max() and (tidy.whole[0] or excess > SMALLEST_ENTRY):
            alpha = alpha.clip(-excess, excess)
            beta = float(alpha.clip(0).sum() - excess + ROUNDING * len(alpha) * (not tidy.whole[0]))
        return cls(variables, alpha, beta)

    @property
    def is_simple(self) -> bool:
        """Whether it has two variables, or says that at most or at least one is chosen."""
        return len(self.variables) <= 2 or (
            abs(self.beta) == 1 and bool((self.alpha == self.beta).all())
        )
