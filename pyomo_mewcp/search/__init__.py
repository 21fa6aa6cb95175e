"""Branch and bound, its heuristics and its fixing, and the state of a solve. Internal."""

from ._auto import (
    Search,
    can_search,
    first_bound_cost,
    has_dense_view,
    is_worth_bounding,
    prepared,
    search,
)
from ._bqp import BQP, FREE
from ._exhaustive import is_small, settle_if_small
from ._fixing import propagate
from ._knapsack import is_cardinality
from ._reduction import quick_bound, reduce
from ._state import SolveState
from .cliques._graph import is_clique_problem
from .cliques._search import CliqueSearch
from .heuristics import find_initial_solution

__all__ = [
    "BQP",
    "FREE",
    "CliqueSearch",
    "SolveState",
    "can_search",
    "find_initial_solution",
    "first_bound_cost",
    "is_worth_bounding",
    "has_dense_view",
    "is_cardinality",
    "is_clique_problem",
    "is_small",
    "Search",
    "prepared",
    "propagate",
    "quick_bound",
    "reduce",
    "search",
    "settle_if_small",
]
