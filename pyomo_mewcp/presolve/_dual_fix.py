"""Dual fixing: a variable in no product goes to its better bound, if no constraint locks it."""

from __future__ import annotations

import numpy as np

from ..program import Program
from ._reduction import Reduction


def apply(program: Program) -> Reduction | None:
    n, low, high = program.n, program.low, program.high
    down_locked, up_locked = (locks[:n] for locks in program.locks())
    cost, linear = program.cost[:n], ~program.is_factor & (low < high)
    idle = linear & (cost == 0) & ~down_locked & ~up_locked
    falls = linear & (cost <= 0) & ~down_locked & np.isfinite(low)
    rises = linear & (cost >= 0) & ~up_locked & np.isfinite(high)
    settled = idle | falls | rises
    if not settled.any():
        return None
    values = np.select([idle, falls], [np.clip(0.0, low, high), low], high)
    return Reduction(program.with_fixed(settled, values))
