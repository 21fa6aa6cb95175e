"""`mewcp.cuts`: add valid inequalities to a model as it stands."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.core import Objective, TransformationFactory

from .. import _data
from .._data import logger
from ..inequalities._registry import chosen_families
from ..inequalities._structure import Rows
from ..modeling import _records
from ..modeling._arrays import ModelArrays
from ..modeling._extraction import NotQuadratic, extract
from ..modeling._reading import Reading
from ..modeling._recognition import recognise
from ..modeling._writing import write_cuts
from ..routes._loop import TIGHT, Loop, LoopSettings, RootRelaxation
from ..search._auto import find_initial_solution
from ..search._bqp import BQP
from ..search._state import SolveState
from ..search.bounds._contract import Subproblem
from ..search.bounds.lagrangian._bound import Lagrangian
from ..solvers._choice import Solver
from ._linearize import Rewriter, remove_cuts
from ._report import CutsReport
from ._transformation import Reversible, options

#: With more products than this, even the first LP is worth sparing.
_LARGE = 2000


@TransformationFactory.register("mewcp.cuts", doc="Add cutting planes for products of binaries.")
class Cuts(Reversible):
    """Linearise if needed, then tighten the linear relaxation with valid inequalities.

    No feasible 0-1 point is lost, so the objective may change afterwards. The cuts are ordinary
    constraints, in a block ``mewcp_cuts`` beside the row that they came from. It returns a
    :class:`CutsReport`.

    Parameters
    ----------
    solver
        For the LPs: a name or a Pyomo solver object. ``highs`` by default.
    families
        Exactly these, from ``st``, ``mixed``, ``reverse``, ``rlt`` and ``triangle``. By default
        all, each as far as it pays.
    strengthen
        Tighten the paper's inequalities, except for a row with mutable data. On by default.
    exhaustive
        Go on until nothing is violated.
    max_rounds, time_limit
        Limits on the loop; the time is in seconds.
    targets
        The blocks or constraints whose rows are used.
    tee
        Print a line a round.
    """

    CONFIG = options(
        solver="highs",
        families=None,
        strengthen=True,
        exhaustive=False,
        max_rounds=None,
        time_limit=None,
        targets=None,
        tee=False,
    )

    def undo(self, model: Any) -> None:
        """Remove all cuts, and the products that were added for their sake."""
        remove_cuts(model)

    def _transform(self, model: Any, **settings: Any) -> CutsReport:
        started = time.monotonic()
        plan, solver, targets = (
            _plan(started, settings),
            Solver(settings["solver"]),
            settings["targets"],
        )
        _records.target_filter(model, targets)
        if model.parent_block() is not None and not any(True for _ in _objectives(model)):
            model, targets = model.model(), model if targets is None else targets
        wanted = _records.target_filter(model, targets)
        reading = Reading(model)
        arrays = ModelArrays(reading, recognise(reading))
        report = CutsReport(found=arrays.found, skipped=arrays.skipped)
        if settings["tee"]:
            plan.on_round = lambda done: print(done._signed(reading.sign), flush=True)
        root = None
        if not arrays.exact and not arrays.hand:
            report.skipped.append("no global row or objective has a product of two binaries")
        elif len(reading.objectives) != 1:
            report.skipped.append(
                "cuts are chosen for one active objective, and there is none or several"
            )
        else:
            root = tighten(arrays, wanted, solver, plan)
        with _records.transaction() as on_failure:
            rewriter = Rewriter(reading, arrays.hand, on_failure)
            report.skipped += rewriter.rewrite(lambda part: True).skipped
            if root is not None:
                write_cuts(arrays, root.cuts, rewriter, on_failure)
                _describe(report, root, reading)
                solver.release(model)
        if root is None:
            logger.warning(
                "mewcp.cuts found nothing to strengthen: %s.", "; ".join(report.skipped[-3:])
            )
        report.seconds = time.monotonic() - started
        return report


def _objectives(model: Any) -> Any:
    return model.component_data_objects(Objective, active=True)


def _plan(started: float, settings: dict[str, Any]) -> LoopSettings:
    families, rounds = settings["families"], settings["max_rounds"]
    return LoopSettings(
        families=chosen_families(families),
        strengthen=bool(settings["strengthen"]),
        exhaustive=bool(settings["exhaustive"]),
        only_while_paying=families is None and not settings["exhaustive"],
        max_rounds=math.inf if rounds is None else _data.whole("max_rounds", rounds, 0),
        deadline=_data.deadline_after(started, settings["time_limit"]),
    )


def tighten(
    arrays: ModelArrays, wanted: Callable[[Any], bool], solver: Solver, plan: LoopSettings
) -> RootRelaxation:
    """Run the loop on the arrays. A good solution, if one can be had, tells it when to stop."""
    state = None
    if not plan.exhaustive:
        with suppress(NotQuadratic):
            state = SolveState(BQP.of(extract(arrays.reading, arrays.hand).problem), plan.deadline)
            find_initial_solution(state, state.bqp)
    if state is not None and state.incumbent is not None:
        plan.value, plan.target = (
            state.primal_bound,
            state.primal_bound + 1e-7 * abs(state.primal_bound),
        )
        bqp = state.bqp
        if plan.only_while_paying and bqp.m <= 1 and np.count_nonzero(bqp.pairs) > 2 * _LARGE:
            bound = (
                Lagrangian(0, row_products=False)
                .evaluate(Subproblem(bqp, state, state.offer))
                .bound
            )
            if bound - state.primal_bound < TIGHT * abs(state.primal_bound - bqp.constant):
                arrays.skipped.append(
                    f"all cuts: a quick bound on the relaxation is already within {TIGHT:.0%} of a "
                    "solution; name the families to get them anyway, or try mewcp.reduce"
                )
                return RootRelaxation(
                    Rows.none(len(arrays.model.cost)), bound, bound, "does not pay"
                )
    structure = arrays.structure(wanted)
    return Loop(arrays.model, structure, solver, plan).run()


def _describe(report: CutsReport, root: RootRelaxation, reading: Reading) -> None:
    report.stop_reason, report.cuts = root.stop_reason, dict(Counter(root.cuts.family))
    report.rounds = [done._signed(reading.sign) for done in root.rounds if done.number]
    if not any(part is reading.objectives[0] for part in reading.nonlinear):
        report.initial_bound, report.bound = (
            None if bound == math.inf else reading.sign * bound + 0.0
            for bound in (root.initial_bound, root.bound)
        )
