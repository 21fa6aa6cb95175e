"""The tree, its relaxations, the heuristics, and the engines that they make. Internal."""

from ._bqp import BQP, FREE
from ._engines import Exhaustive, LocalSearch, RankingSearch, TreeSearch
from ._exhaustive import is_small
from ._explorer import Explorer, Report
from ._knapsack import is_cardinality
from ._reduction import is_worth_bounding, reduce
from ._space import SearchSpace, can_search, has_dense_view
from ._terms import QuadraticRows
from ._tree import Tree
from .cliques._graph import is_clique_problem
from .cliques._search import CliqueSearch
from .convex._diagonal import largest_diagonal
from .convex._search import ConvexSearch
from .dynamic._search import DynamicProgramming
from .heuristics import HEURISTICS, SparseSearch, find_initial_solution, improve_incumbent
from .propagation._search import PropagationSearch
from .relaxations import RELAXATIONS

#: The switches of the special cases.
SPECIAL_CASES = (
    "depth_first",
    "surrogate",
    "polygons",
    "slack_constraints",
    "count_branching",
    "maximal_solutions",
    "rounding",
)

__all__ = [
    "BQP",
    "FREE",
    "HEURISTICS",
    "RELAXATIONS",
    "SPECIAL_CASES",
    "CliqueSearch",
    "ConvexSearch",
    "DynamicProgramming",
    "Exhaustive",
    "Explorer",
    "LocalSearch",
    "PropagationSearch",
    "QuadraticRows",
    "RankingSearch",
    "Report",
    "SearchSpace",
    "SparseSearch",
    "Tree",
    "TreeSearch",
    "can_search",
    "find_initial_solution",
    "has_dense_view",
    "improve_incumbent",
    "is_cardinality",
    "is_clique_problem",
    "is_small",
    "is_worth_bounding",
    "largest_diagonal",
    "reduce",
]
