"""`mewcp.cuts`: add valid inequalities to a model as it stands."""

from __future__ import annotations

import math
import time
from collections import Counter
from typing import Any

from pyomo.core import Objective, TransformationFactory
from pyomo.core.base.block import BlockData

from .. import _data, _work
from .._data import logger
from ..inequalities import Rows, chosen_families
from ..modeling import (
    CutWriter,
    Knapsack,
    Rewriter,
    Survey,
    SymbolicModel,
    Wanted,
    records,
    remove_cuts,
)
from ..program import Program
from ..routes import TIGHT, Loop, LoopSettings, Relaxation, RootRelaxation, aim_at_solution
from ..solvers import Solver
from ._report import CutsReport, bounding_notes
from ._transformation import Reversible, options

#: A model ends with at most so many times the products that it came with.
_GROWTH = 3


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
        Limits on the loop, and on the whole call in seconds. The model is linearised in any case.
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

    def undo(self, model: BlockData) -> None:
        """Remove all cuts, and the products that were added for their sake."""
        remove_cuts(model)

    def _transform(self, model: BlockData, **given: Any) -> CutsReport:
        started, targets = time.monotonic(), given["targets"]
        settings, solver = _settings(started, given), Solver(given["solver"])
        records.target_filter(model, targets)
        objectives = model.component_data_objects(Objective, active=True)
        if model.parent_block() is not None and next(objectives, None) is None:
            model, targets = model.model(), model if targets is None else targets
        wanted = records.target_filter(model, targets)
        survey = Survey(SymbolicModel(model))
        program = survey.columns.program()
        relaxation = Relaxation(program, survey.binary, survey.stand_ins, survey.detachable)
        survey.describe_products()
        report = CutsReport(found=survey.found, skipped=survey.skipped)
        settings.deadline -= _work.WRITTEN_PRODUCT * len(program.products)
        if given["tee"]:
            settings.on_round = lambda done: print(done._of(program), flush=True)
        root, knapsacks = None, []
        if not relaxation.column_of:
            report.skipped.append("no global row or objective has a product of two binaries")
        elif len(survey.symbolic.objectives) != 1:
            report.skipped.append(
                "cuts are chosen for one active objective, and there is none or several"
            )
        else:
            knapsacks = survey.knapsacks(wanted, relaxation.factors)
            root = _cut(survey, program, relaxation, knapsacks, wanted, solver, settings)
        with records.transaction() as on_failure:
            rewriter = Rewriter(survey, on_failure)
            rewriter.rewrite(lambda part: True)
            report.skipped += map(str, rewriter.refusals)
            report.notes += bounding_notes(rewriter)
            if root is not None:
                CutWriter(survey, relaxation, rewriter, on_failure).write(root.cuts, knapsacks)
                _describe(report, root, program, survey.symbolic)
                solver.release(model)
        if root is None:
            logger.warning(
                "mewcp.cuts found nothing to strengthen: %s.", "; ".join(report.skipped[-3:])
            )
        report.seconds = time.monotonic() - started
        return report


def _settings(started: float, given: dict[str, Any]) -> LoopSettings:
    families, rounds = given["families"], given["max_rounds"]
    return LoopSettings(
        families=chosen_families(families),
        strengthen=bool(given["strengthen"]),
        exhaustive=bool(given["exhaustive"]),
        only_while_paying=families is None and not given["exhaustive"],
        estimate_first=True,
        max_rounds=math.inf if rounds is None else _data.whole("max_rounds", rounds, 0),
        deadline=_data.deadline_after(started, given["time_limit"]),
    )


def _cut(
    survey: Survey,
    program: Program,
    relaxation: Relaxation,
    knapsacks: list[Knapsack],
    wanted: Wanted,
    solver: Solver,
    settings: LoopSettings,
) -> RootRelaxation:
    none = Rows.none(len(program.cost))
    if not settings.exhaustive and (bound := aim_at_solution(program, settings)) is not None:
        survey.skipped.append(
            f"all cuts: a quick bound on the relaxation is already within {TIGHT:.0%} of a "
            "solution; name the families to get them anyway, or try mewcp.reduce"
        )
        return RootRelaxation(none, bound, bound, "does not pay")
    if time.monotonic() >= settings.deadline:
        return RootRelaxation(none, stop_reason="time limit")
    sources = [knapsack.source for knapsack in knapsacks]
    own = len(program.products) + len(
        {p.pair for p in survey.stand_ins if not survey.came_with_cuts(p)}
    )
    room = _GROWTH * own - len(relaxation.column_of) - len(relaxation.tied())
    groups = [sorted(source.nodes.tolist()) for source in sources]
    relaxation.complete(groups or [sorted(relaxation.factors)], room)
    structure = relaxation.structure(sources)
    targeted = {k for group in groups for k in group}
    variables = [survey.symbolic.variables.own(k) for k in structure.nodes]
    structure.open[:] = [
        k in targeted or x is None or wanted(x) for k, x in zip(structure.nodes, variables)
    ]
    return Loop(relaxation.model(all_links=True), structure, solver, settings).run()


def _describe(
    report: CutsReport, root: RootRelaxation, program: Program, symbolic: SymbolicModel
) -> None:
    report.stop_reason, report.cuts = root.stop_reason, dict(Counter(root.cuts.family))
    report.rounds = [done._of(program) for done in root.rounds if done.number]
    if not any(refusal.owner is symbolic.objectives[0] for refusal in symbolic.refusals):
        report.initial_bound, report.bound = (
            None if bound == math.inf else program.users_value(bound)
            for bound in (root.initial_bound, root.bound)
        )
