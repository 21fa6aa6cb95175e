"""Good solutions quickly: tabu search by flips or exchanges, and annealing for groups.

From the empty set the first moves are the greedy ones. The effort is counted in steps and not read
from a clock, so a seed repeats exactly.
"""

from ._improve import find_initial_solution, improve, improve_clique

__all__ = ["find_initial_solution", "improve", "improve_clique"]
