"""Good solutions quickly: tabu search by flips or exchanges, and annealing for groups.

From the empty set the first moves are the greedy ones. The effort is counted in steps and not read
from a clock, so a seed repeats exactly.
"""

from ._improve import (
    HEURISTICS,
    SparseSearch,
    find_initial_solution,
    improve,
    improve_clique,
    improve_incumbent,
)

__all__ = [
    "HEURISTICS",
    "SparseSearch",
    "find_initial_solution",
    "improve",
    "improve_clique",
    "improve_incumbent",
]
