"""Small steps that simplify a program and keep an optimum, each with a way back. Internal.

A step is a function from a program to a `Reduction`, or to None if it finds nothing to do. A new
one is a file and a line in `_chain.py`.
"""

from ._activity import implied_bounds, without_wide
from ._binary_forms import multiplied_out
from ._chain import (
    FINAL_STEPS,
    STEPS,
    presolve,
    presolve_for_search,
    presolve_keeping_groups,
    presolve_keeping_solutions,
)
from ._cliques import Conflicts
from ._components import Component, components, connected_variables
from ._definitions import without_defined_variables, without_epigraphs
from ._graph import as_graph
from ._objective_bound import without_dominated_costs
from ._orientation import complemented
from ._recognition import ProductVariable, find_products, for_cuts
from ._reduction import Reduction
from ._scaling import scaled_for_solver
from ._squares import with_squares_kept
from ._switches import Switches, find_switches
from ._symmetry import interchangeable_groups, with_ordered_groups
from ._units import with_units

__all__ = [
    "FINAL_STEPS",
    "STEPS",
    "Component",
    "Conflicts",
    "ProductVariable",
    "Reduction",
    "Switches",
    "as_graph",
    "complemented",
    "components",
    "connected_variables",
    "find_products",
    "find_switches",
    "for_cuts",
    "implied_bounds",
    "interchangeable_groups",
    "multiplied_out",
    "presolve",
    "presolve_for_search",
    "presolve_keeping_groups",
    "presolve_keeping_solutions",
    "scaled_for_solver",
    "with_ordered_groups",
    "with_squares_kept",
    "with_units",
    "without_defined_variables",
    "without_dominated_costs",
    "without_epigraphs",
    "without_wide",
]
