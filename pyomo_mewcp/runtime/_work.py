"""The cost model: deterministic seconds for each step of the algorithms.

Effort is counted with these formulas and never read from a clock, so that a seed repeats exactly.
They approximate one core of a first-generation AMD EPYC. `examples/benchmarks/work.py` prints
the measured seconds per deterministic second; an error of a factor of two does no harm.
"""

from __future__ import annotations

#: One upper plane at one node of the depth-first search.
PLANE = 4e-8
#: One entry of an upper plane in the search on at-most-one sets.
CLASS_ENTRY = 2e-10
#: One entry of a constraint in the search by propagation.
PROPAGATED_ENTRY = 2e-9
#: One variable or entry looked at by a move of the tabu search.
TABU_ENTRY = 2.5e-9
#: Passing a nonzero to a solver through Pyomo, which cannot be interrupted.
LOADED_ENTRY = 3e-5
#: Building one family's cuts from one constraint.
BUILT_BATCH = 1e-3
#: Writing a product and its linking constraints onto a Pyomo model.
WRITTEN_PRODUCT = 5e-5
#: One vector of weights in the search for cliques.
CLIQUE_VECTOR = 5e-9


def clique_step(nodes: int, vectors: int) -> float:
    """One call of the clique search's kernel, in a graph with this number of nodes."""
    return 3e-4 + 5e-9 * nodes + CLIQUE_VECTOR * vectors


#: Setting up a node for the concave relaxation.
CONCAVE_NODE = 4e-4


def eigenvalues(n: int) -> float:
    return 4e-8 * n**2 + 4e-11 * n**3


def cholesky(n: int) -> float:
    return 2e-8 * n**2 + 1e-11 * n**3


def product(n: int, vectors: int = 1) -> float:
    """Multiplying the matrix of pair weights by each of the vectors."""
    return vectors * (2e-5 + 4e-10 * n**2)


def ascent(n: int, steps: int) -> float:
    """The given number of steps of the ascent on the concave form."""
    return 3e-5 + 2e-9 * steps * n


def lagrangian_epoch(n: int, steps: int) -> float:
    return 5e-5 + 6e-10 * steps * n * (n + 40)


#: The typical number of steps that the Lagrangian relaxation takes at the root.
ROOT_STEPS = 500
#: Setting up a node for the Lagrangian relaxation.
LAGRANGIAN_NODE = 2e-4


def leaf(integers: int) -> float:
    """Solving for the nonbinary variables at a leaf, given how many of them are integers."""
    return 5e-3 + 2e-3 * integers


def enumeration_setup(n: int, terms: int) -> float:
    """`terms` counts those of the constraints that are propagated."""
    return 8e-8 * n**2 + (1e-3 + 2e-7 * terms if terms else 0.0)


def full_projection(size: int) -> float:
    """Projecting onto the semidefinite cone by a whole eigendecomposition."""
    return 1e-4 + 1e-7 * size**2 + 5e-11 * size**3


#: The typical cost of the semidefinite relaxation at the root, in full projections.
ROOT_PROJECTIONS = 100


def tracked_projection(size: int, vectors: int) -> float:
    return 1e-4 + 1e-8 * size**2 + 2e-7 * vectors**2


def face_projection(size: int, equalities: int) -> float:
    return 1.5e-10 * equalities * size**2


def semidefinite_round(size: int) -> float:
    """Evaluating the bound and separating, between two runs of projections."""
    return 2e-3 + 1e-7 * size**2


def polygons(size: int) -> float:
    """The search for pentagonal and heptagonal inequalities, and their share in the steps."""
    return 2e-3 + 4e-5 * size + 2e-7 * size**2


#: One call of the convex search's kernel; and the time for which it waits beside the other search,
#: which ends most quick problems within it.
CONVEX_CALL, CONVEX_DELAY = 5e-5, 0.3


def convex_sweep(variables: int, entries: int, matrix_entries: int) -> float:
    """A sweep of coordinate descent, and the bound after it."""
    return 3e-8 * variables + 1e-8 * entries + 1e-10 * matrix_entries


def sweep_in_box(variables: int) -> float:
    return 8e-9 * variables + 3e-11 * variables**2


def convex_leaf(variables: int, entries: int) -> float:
    """Solving for the continuous variables, once the integers are fixed."""
    return 4e-3 + 1e-5 * variables + 2e-6 * entries


def conic_root(entries: int, dense_entries: int) -> float:
    """The continuous relaxation by an interior-point method, and the model of its tangents."""
    return 0.02 + 5e-6 * entries + 2e-8 * dense_entries**1.5


def simplex_iteration(rows: int, model_entries: int, cut_entries: int) -> float:
    """Cuts fill the basis in, so each of their entries counts as five."""
    return 2e-8 * (rows + (model_entries + 5 * cut_entries) / 10)


def probe_iteration(nonzeros: int) -> float:
    """A simplex iteration in a dive, with its share of the overhead of many short solves."""
    return 4e-5 + 1e-8 * nonzeros


def probed_root(nonzeros: int) -> float:
    """The root of a MILP solver on the compact form, with cuts and without heuristics."""
    return 0.05 + 3e-5 * nonzeros


def compact_form(variables: int, entries: int) -> float:
    """Bounding the sums of the compact form, by four LPs for each variable."""
    return variables * (2e-3 + 1e-6 * entries)


def first_cuts(products: int, rows: int, entries: int) -> float:
    """The McCormick LP and a few rounds of cuts, as a forecast."""
    size = rows + 2 * products
    return (
        0.02
        + min(2e-4 * products, 0.15)
        + size / 3 * simplex_iteration(size, entries + 4 * products, 0)
    )


def linear_model(products: int, entries: int) -> float:
    """Building the McCormick model, and presolving it in a MILP solver."""
    return 1e-5 * products + 1e-6 * entries


def tightening(products: int, entries: int) -> float:
    """Setting up the cut loop, in the interpreter."""
    return 3e-5 * products + 1e-5 * entries


def window_separation(nodes: int, cubic: bool) -> float:
    """Separating on one window. RLT cuts take far less than the `cubic` families."""
    return 1e-3 + (4e-6 if cubic else 1e-7) * nodes**2


def sparse_separation(entries: int) -> float:
    return 2e-7 * entries


#: One edge looked at in the search for odd cycles.
CYCLE_ENTRY = 3e-8


def cycle_node(size: int) -> float:
    """Setting up a node for the odd-cycle relaxation."""
    return 1e-3 + 2e-8 * size**2


def cycle_round(swept: int, edges: int) -> float:
    """A round of the odd-cycle relaxation, whose sweeps pass over `swept` entries."""
    return 1e-3 + 2e-9 * swept + 3e-7 * edges


def network(variables: int, products: int, entries: int) -> float:
    """Finding the choices of a program, and which of them share a function."""
    return 2e-3 + 3e-6 * variables + 2e-7 * products + 1e-6 * entries


def elimination_order(neighbours: int, smoothing_steps: int, edges: int) -> float:
    """A greedy order that has looked at so many `neighbours`."""
    return 2e-7 * neighbours + smoothing_steps * (3e-5 + 5e-9 * edges)


def table(terms: int, entries: float) -> float:
    """Summing the terms into a table, or eliminating a choice from it."""
    return 5e-5 + 1e-5 * terms + 3e-9 * entries


def pattern_nodes(nodes: float, rows: int) -> float:
    """Deciding one variable at so many nodes. The `rows` are the objective and the constraints."""
    return 3e-5 + nodes * (5e-8 + 5e-9 * rows)


def pattern_pass(patterns: int, variables: int) -> float:
    """The reduced costs of patterns of a group with so many variables."""
    return 1e-4 + patterns * (3e-9 + 1e-10 * variables)


def sorting(numbers: int) -> float:
    return 3e-7 * numbers


def pattern_lp(iterations: int, entries: int) -> float:
    """A round of the LP that prices the items. Its basis is small."""
    return 2e-3 + 1e-7 * entries + iterations * (5e-6 + 2e-9 * entries)


#: One pattern looked at in the search for an exact cover.
COVER_ENTRY = 3e-9


def cover_step(entries: int, has_solution: bool) -> float:
    """One call of that search. A solution has to be taken through presolve and checked."""
    return 2e-5 + COVER_ENTRY * entries + 2e-3 * has_solution


def presolve(columns: int, entries: int) -> float:
    """Presolving a program most of whose variables are fixed."""
    return 0.02 + 2e-6 * (columns + entries)
