"""A variable whose bounds meet is a constant."""

from __future__ import annotations

import numpy as np

from ..program import Program
from ._reduction import Infeasible, Reduction
from ._substitution import substitute


def apply(program: Program) -> Reduction | None:
    if (program.low > program.high).any():
        raise Infeasible
    gone = np.flatnonzero(program.low == program.high)
    return substitute(program, gone, program.low[gone]) if len(gone) else None
