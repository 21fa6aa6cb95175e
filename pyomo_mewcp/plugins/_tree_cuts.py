"""The separators as user cuts in the tree of Gurobi, which alone takes them through Pyomo."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList

from .._data import InputError
from ..inequalities import chosen_families, select
from ..modeling import Survey, SymbolicModel, records
from ..routes import Relaxation
from ..solvers import Solver, api, row_sums

#: Cuts of one family at one node. Gurobi filters them again, and each costs it an LP row.
_CUTS = 20
#: Every node up to this one is separated, and after it one in so many.
_EARLY, _EVERY = 200, 50


def solve_with_tree_cuts(
    model: Any,
    solver: Any = "gurobi_persistent",
    *,
    families: str | Iterable[str] | None = None,
    **keywords: Any,
) -> tuple[Any, dict[str, int]]:
    """Solve a linearised model on Gurobi, and separate cuts at the nodes of its tree.

    `solver` is Gurobi's persistent interface of either generation, and the other keywords go to its
    ``solve``. Nothing is added to the model. In the compact form there are no pairs to cut on.

    Returns
    -------
    The solver's results, and the number of cuts that it was offered, by family.
    """
    limits = dict.fromkeys(chosen_families(families), _CUTS)
    gurobi = Solver(solver).object
    if not hasattr(gurobi, "cbCut"):
        raise InputError(
            "Only gurobi_persistent takes cuts in its tree; use mewcp.cuts with others."
        )
    from gurobipy import GRB

    survey = Survey(SymbolicModel(model))
    exact = [product for product in survey.stand_ins if product.exact]
    variables = [survey.symbolic.variables.variable(k) for k in range(len(survey.binary))]
    compact = any(map(records.compact_meanings, records.added_blocks(model, records.PRODUCTS)))
    if survey.columns.of_pair or not (exact or compact):
        raise InputError(
            "Cuts in the tree need variables that equal the products; apply mewcp.cuts first."
        )
    relaxation = Relaxation(survey.columns.program(), survey.binary, exact)
    knapsacks = survey.knapsacks(lambda part: True, relaxation.factors)
    structure = relaxation.structure([knapsack.source for knapsack in knapsacks])
    free = [variable for variable in variables if not variable.fixed]
    before = [variable.value for variable in free]
    offered: Counter[str] = Counter()
    failures: list[BaseException] = []

    def offer() -> None:
        gurobi.cbGetNodeRel(free)
        values = np.array([variable.value for variable in variables], dtype=float)
        for variable, value in zip(free, before):
            variable.set_value(value, skip_validation=True)
        cuts = select(structure.separate(values, limits, True, most_rows=20), values, limits)
        scratch = ConcreteModel()
        scratch.cuts = ConstraintList()
        for family, body, side in zip(cuts.family, row_sums(variables, cuts.matrix), cuts.sides):
            if not body.is_fixed():
                gurobi.cbCut(scratch.cuts.add(body <= float(side)))
                offered[family] += 1

    def callback(_model: Any, _solver: Any, where: int) -> None:
        if (
            where == GRB.Callback.MIPNODE
            and gurobi.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL
        ):
            node = gurobi.cbGet(GRB.Callback.MIPNODE_NODCNT)
            if node <= _EARLY or node % _EVERY == 0:
                try:
                    offer()
                except BaseException as error:  # Gurobi would swallow it
                    failures.append(error)
                    gurobi._solver_model.terminate()
        if theirs is not None:
            theirs(_model, _solver, where)

    theirs = gurobi._callback_func
    gurobi.set_instance(model)
    gurobi.set_gurobi_param("PreCrush", 1)
    gurobi.set_callback(callback)
    try:
        with api.interfaces():
            results = gurobi.solve(model, **keywords)
    finally:
        gurobi.set_callback(theirs)
        for error in failures[:1]:
            raise error
    return results, dict(offered)
