"""Branch and bound, its heuristics and its fixing, and the state of a solve. Internal."""

from ._auto import can_search, has_dense_view, is_sparse, prepared, search
from ._bqp import BQP, FREE
from ._fixing import propagate
from ._knapsack import is_cardinality
from ._reduction import quick_bound, reduce
from ._state import SolveState
from .heuristics import find_initial_solution

__all__ = [
    "BQP",
    "FREE",
    "SolveState",
    "can_search",
    "find_initial_solution",
    "has_dense_view",
    "is_cardinality",
    "is_sparse",
    "prepared",
    "propagate",
    "quick_bound",
    "reduce",
    "search",
]
