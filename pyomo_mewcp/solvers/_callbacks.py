"""Hand cuts to a solver at the nodes of its tree. Each solver has its own way."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from ..data._data import Array
from ..inequalities import Rows
from ..runtime._text import InputError
from . import _api
from ._adapters import row_sums

#: From the values of the variables at a node to the cuts that they violate.
Separate = Callable[[Array], Rows]
TreeSolver = Callable[[Any, BlockData, list[VarData], Separate, dict[str, Any]], Any]
#: On Gurobi every node up to this one is separated, and after it one in this many.
_EARLY, _EVERY = 200, 50
#: On SCIP the nodes at every so-manyth depth are, and before its own separators.
_DEPTHS, _PRIORITY = 1, 100_000


def tree_solver(solver: Any) -> TreeSolver:
    if hasattr(solver, "cbCut"):
        return _on_gurobi
    if "scip" in type(solver).__name__.lower() + str(getattr(solver, "name", "")) and hasattr(
        solver, "set_instance"
    ):
        return _on_scip
    raise InputError(
        "Only gurobi_persistent and scip_persistent take cuts in their trees; use mewcp.cuts with "
        "others."
    )


def _on_gurobi(
    gurobi: Any,
    model: BlockData,
    variables: list[VarData],
    separate: Separate,
    keywords: dict[str, Any],
) -> Any:
    from gurobipy import GRB

    free = [variable for variable in variables if not variable.fixed]
    before = [variable.value for variable in free]
    failures: list[BaseException] = []

    def offer() -> None:
        gurobi.cbGetNodeRel(free)
        values = np.array([variable.value for variable in variables], dtype=float)
        for variable, value in zip(free, before):
            variable.set_value(value, skip_validation=True)
        cuts, scratch = separate(values), ConcreteModel()
        scratch.cuts = ConstraintList()
        for body, side in zip(row_sums(variables, cuts.matrix), cuts.sides):
            if not body.is_fixed():
                gurobi.cbCut(scratch.cuts.add(body <= float(side)))

    def callback(_model: Any, _solver: Any, where: int) -> None:
        at_node = where == GRB.Callback.MIPNODE
        if at_node and gurobi.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL:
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
    with _api.interfaces():
        gurobi.set_instance(model)
        gurobi.set_gurobi_param("PreCrush", 1)
        gurobi.set_callback(callback)
        try:
            return gurobi.solve(model, **keywords)
        finally:
            gurobi.set_callback(theirs)
            if failures:
                raise failures[0]


def _on_scip(
    solver: Any,
    model: BlockData,
    variables: list[VarData],
    separate: Separate,
    keywords: dict[str, Any],
) -> Any:
    from pyscipopt import SCIP_RESULT, Sepa

    failures: list[BaseException] = []

    class Separator(Sepa):
        def sepaexeclp(self) -> dict[str, Any]:
            try:
                return {"result": self.offer()}
            except BaseException as error:  # SCIP would report only that a plugin failed
                failures.append(error)
                scip.interruptSolve()
                return {"result": SCIP_RESULT.DIDNOTRUN}

        def offer(self) -> Any:
            pairs = zip(variables, columns)
            values = [v.value or 0.0 if c is None else scip.getSolVal(None, c) for v, c in pairs]
            cuts = separate(np.array(values, dtype=float))
            for k, side in enumerate(cuts.sides.tolist()):
                part = slice(cuts.matrix.indptr[k], cuts.matrix.indptr[k + 1])
                terms = list(
                    zip(cuts.matrix.indices[part].tolist(), cuts.matrix.data[part].tolist())
                )
                side -= sum(a * values[j] for j, a in terms if columns[j] is None)
                row = scip.createEmptyRowSepa(self, "mewcp", lhs=None, rhs=side, local=False)
                scip.cacheRowExtensions(row)
                for j, a in terms:
                    if columns[j] is not None:
                        scip.addVarToRow(row, scip.getTransformedVar(columns[j]), a)
                scip.flushRowExtensions(row)
                infeasible = scip.addCut(row)
                scip.releaseRow(row)
                if infeasible:
                    return SCIP_RESULT.CUTOFF
            return SCIP_RESULT.SEPARATED if len(cuts) else SCIP_RESULT.DIDNOTFIND

    with _api.interfaces():
        solver.set_instance(model)
        scip, known = solver._solver_model, solver._pyomo_var_to_solver_var_map
        columns = [None if variable.fixed else known.get(variable) for variable in variables]
        scip.includeSepa(Separator(), "mewcp", "products of binaries", _PRIORITY, _DEPTHS, 1.0)
        try:
            return solver.solve(model, **keywords)
        finally:
            scip.setParam("separating/mewcp/freq", -1)  # a plugin cannot be taken out again
            if failures:
                raise failures[0]
