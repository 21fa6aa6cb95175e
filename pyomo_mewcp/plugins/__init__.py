"""The transformations and the `mewcp` solver: options, one call down, and a report. Internal."""

from . import _linearize, _reduce, _solver  # noqa: F401  (they register themselves)
from ._conflict import find_conflict
from ._cuts import Cuts
from ._export import export
from ._tree_cuts import solve_with_tree_cuts

__all__ = ["Cuts", "export", "find_conflict", "solve_with_tree_cuts"]
