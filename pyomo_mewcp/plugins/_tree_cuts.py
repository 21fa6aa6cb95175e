"""The separators as cuts in a solver's own tree: Gurobi's, or SCIP's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from pyomo.core.base.block import BlockData

from ..data._data import Array
from ..inequalities import FAMILIES, Rows, chosen_families, select
from ..linear import Formulation
from ..modeling import Survey, SymbolicModel, records
from ..runtime._text import InputError
from ..runtime._threads import quiet_numpy
from ..solvers import Solver, tree_solver

#: The most cuts of one family at one node. The solver filters them again, and each that it keeps
#: slows its LP.
_CUTS = 20
#: The most constraints from which cuts are sought at one node.
_ROWS = 20
#: The most calls that are passed over after one that found few cuts.
_LONGEST_REST = 200


@quiet_numpy()
def solve_with_tree_cuts(
    model: BlockData,
    solver: Any = "gurobi_persistent",
    *,
    families: str | Iterable[str] | None = None,
    **keywords: Any,
) -> tuple[Any, dict[str, int]]:
    """Solve a linearised model on Gurobi or SCIP, and separate cuts at the nodes of its tree.

    `solver` is Gurobi's persistent interface of either generation, or ``scip_persistent``. The
    other keywords go to its ``solve``. Nothing is added to the model. In the compact form there
    are no pairs to cut on.

    Returns
    -------
    The solver's results, and the number of cuts that it was offered, by family.
    """
    limits = dict.fromkeys(chosen_families(families), _CUTS)
    backend = Solver(solver).object
    solve = tree_solver(backend)
    survey = Survey(SymbolicModel(model))
    exact = [product for product in survey.stand_ins if product.exact]
    compact = any(map(records.compact_meanings, records.added_blocks(model, records.PRODUCTS)))
    if survey.columns.of_pair or not (exact or compact):
        raise InputError(
            "Cuts in the tree need variables that equal the products; apply mewcp.cuts first."
        )
    relaxation = Formulation(survey.columns.program(), survey.binary, exact)
    knapsacks = survey.knapsacks(lambda part: True, relaxation.factors)
    structure = relaxation.structure([knapsack.source for knapsack in knapsacks])
    if families is None and relaxation.is_sparse:  # a constraint's cuts would be dense, and weak
        limits = {name: limit for name, limit in limits.items() if not FAMILIES[name].needs_row}
    offered: Counter[str] = Counter()

    rest = resting = 0

    def separate(values: Array) -> Rows:
        """Each time that it finds little, it rests for twice as many calls."""
        nonlocal rest, resting
        if (resting := resting - 1) >= 0:
            return Rows.none(len(values))
        cuts = select(structure.separate(values, limits, True, _ROWS), values, limits)
        rest = resting = 0 if len(cuts) >= _CUTS else min(2 * rest + 1, _LONGEST_REST)
        offered.update(cuts.family.tolist())
        return cuts

    variables = [survey.symbolic.variables.variable(k) for k in range(len(survey.binary))]
    return solve(backend, model, variables, separate, keywords), dict(offered)
