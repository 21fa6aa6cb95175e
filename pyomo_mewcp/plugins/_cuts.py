"""`mewcp.cuts`: add valid inequalities to a model as it stands."""

from __future__ import annotations

import math
import time
from collections import Counter
from dataclasses import replace
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Objective, TransformationFactory
from pyomo.core.base.block import BlockData

from ..data import _data
from ..inequalities import chosen_families
from ..linear import LoopSettings, RootRelaxation
from ..modeling import (
    COMPACT,
    MCCORMICK,
    STEPS,
    Cutting,
    CutWriter,
    Rewriter,
    SquareWriter,
    Survey,
    SymbolicModel,
    Wanted,
    break_symmetry,
    find_flaw,
    read_once,
    records,
    remove_cuts,
    restate_compact,
    restore_products,
    rests_on_rows,
    with_squares,
)
from ..runtime._text import logger
from ..solvers import Solver
from ..solving import find_start
from ._linearize import Linearize
from ._report import CutsReport, bounding_notes
from ._transformation import Reversible, options

#: With more than this share of the objective still open, the report points to the search.
_OPEN = 0.1
#: The heuristic works on the squares multiplied out, if that gives fewer terms than this.
_MOST_MULTIPLIED = 500_000


@TransformationFactory.register("mewcp.cuts", doc="Add cutting planes for products of binaries.")
class Cuts(Reversible):
    """Linearise if needed, then tighten the linear relaxation with valid inequalities.

    No feasible 0-1 point is lost, so the objective may change afterwards. The cuts are ordinary
    constraints, in a block ``mewcp_cuts`` beside the constraint that they came from. It returns a
    :class:`CutsReport`.

    Parameters
    ----------
    solver
        For the LPs: a name or a Pyomo solver object. ``highs`` by default.
    families
        Exactly these, from ``st``, ``mixed``, ``reverse``, ``rlt``, ``triangle``, ``odd_cycle``
        and ``count``. By default all, each as far as it pays; and then it also drops the products
        that the constraints make 0, multiplies the equalities, keeps squares of sums as such, and
        takes the form on which the MILP is estimated to be quickest.
    strengthen
        Tighten the paper's inequalities, except for a constraint with mutable data. On by default.
    exhaustive
        Go on until nothing is violated.
    max_rounds, time_limit
        Limits on the loop, and on the whole call in seconds. The model is linearised in any case.
    targets
        The blocks or constraints from which cuts are derived.
    symmetry
        Allow constraints that order interchangeable groups. They remove solutions, but no value of
        the present objective, so undo them before you change it or the data.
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
        symmetry=False,
        tee=False,
    )

    def undo(self, model: BlockData) -> None:
        """Remove all cuts, and the products that were added for their sake.

        If its form rested on its constraints or had squares, it gets that of `mewcp.linearize`.
        So it stays linear, but for the square of a continuous variable that names a sum.
        """
        remove_cuts(model)
        if rests_on_rows(model):
            restore_products(model)
            Linearize().apply_to(model)

    def _transform(self, model: BlockData, **given: Any) -> CutsReport:
        started, targets = time.monotonic(), given["targets"]
        settings, solver = _settings(started, given), Solver(given["solver"])
        records.target_filter(model, targets)
        objectives = model.component_data_objects(Objective, active=True)
        if model.parent_block() is not None and next(objectives, None) is None:
            model, targets = model.model(), model if targets is None else targets
        wanted = records.target_filter(model, targets)
        with records.transaction() as on_failure:
            report = _apply(model, wanted, solver, settings, given, on_failure)
        report.seconds = time.monotonic() - started
        return report


def _apply(
    model: BlockData,
    wanted: Wanted,
    solver: Solver,
    settings: LoopSettings,
    given: dict[str, Any],
    on_failure: records.OnFailure,
) -> CutsReport:
    if not settings.only_while_paying:
        restate_compact(model, on_failure)
    symbolic, found, known, has_steps = _prepared(model, wanted, settings, given, on_failure)
    cutting = Cutting(symbolic, wanted, choosing=settings.only_while_paying)
    survey, chosen, root = cutting.survey, cutting.tightening, None
    survey.found += found
    survey.describe_products()
    report = CutsReport(found=survey.found, skipped=survey.skipped)
    if given["tee"]:
        settings.on_round = lambda done: print(done._of(cutting.program), flush=True)
    if not (cutting.has_products or has_steps):
        report.skipped.append("no global constraint or objective has a product of two binaries")
    elif len(survey.symbolic.objectives) != 1:
        report.skipped.append(
            "cuts are chosen for one active objective, and there is none or several"
        )
    else:
        root = cutting.run(solver, settings, known)
    solution = _checked_solution(cutting)
    rewriter = Rewriter(survey, on_failure, chosen.shares, chosen.conflicts, chosen.multiplied)
    rewriter.rewrite(lambda part: True)
    if rewriter.dropped or chosen.shares is not None or chosen.multiplied:
        rewriter.rest_on_rows()
    if root is not None:
        writer = CutWriter(survey, chosen.formulation, rewriter, on_failure)
        writer.write_cliques(chosen.cliques)
        writer.write(root.cuts, cutting.knapsacks)
        solver.release(model)
    _describe(report, root, cutting, rewriter, solution)
    if root is None:
        logger.warning(
            "mewcp.cuts found nothing to strengthen: %s.", "; ".join(report.skipped[-3:])
        )
    return report


def _prepared(
    model: BlockData,
    wanted: Wanted,
    settings: LoopSettings,
    given: dict[str, Any],
    on_failure: records.OnFailure,
) -> tuple[SymbolicModel, list[str], ComponentMap | None, bool]:
    """Order the groups and rewrite the squares, as far as that is asked for, and read the model.

    Also returns lines for the report, a solution if one was sought, and whether there are steps.
    """
    groups = break_symmetry(SymbolicModel(model), on_failure) if given["symmetry"] else 0
    symbolic = SymbolicModel(model, squares_apart=settings.only_while_paying)
    lengths = [len(square.base) for part in symbolic.quadratics for square in part.squares]
    found, known, has_steps = [], None, False
    if settings.only_while_paying and lengths:
        squares = SquareWriter(Survey(symbolic), wanted, on_failure)
        if squares and len(symbolic.objectives) == 1:
            if sum(length**2 for length in lengths) < _MOST_MULTIPLIED:
                known = _solution_as_written(model, settings)
            squares.write(settings.deadline)
            known = None if known is None else with_squares(model, known)
            found, has_steps = _squares_found(squares), squares.with_steps > 0
        symbolic = SymbolicModel(model)
    if given["symmetry"] and not groups and (groups := break_symmetry(symbolic, on_failure)):
        symbolic = SymbolicModel(model)  # the square of a variable can be read only now
    if given["symmetry"]:
        ordered = f"{groups} interchangeable groups, which are now ordered"
        found.append(ordered if groups else "no interchangeable groups")
    return symbolic, found, known, has_steps


def _solution_as_written(model: BlockData, settings: LoopSettings) -> ComponentMap | None:
    """The heuristics do better on squares than on their linear forms."""
    frozen = read_once(model, settings.deadline)
    if frozen is None or frozen.symbolic.unread():
        return None
    start = find_start(frozen.program, replace(settings))
    return None if start is None else frozen.columns.values(start.x)


def _squares_found(squares: SquareWriter) -> list[str]:
    counts = {"written in steps, with no products": squares.with_steps}
    counts["bounded by tangents"] = squares.with_tangents
    return [f"{count:,} squares of sums, {how}" for how, count in counts.items() if count]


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


def _checked_solution(cutting: Cutting) -> ComponentMap | None:
    """The heuristic's solution, if it holds in the model as the user gave it."""
    start, symbolic = cutting.start, cutting.survey.symbolic
    if start is None or symbolic.unread():
        return None
    solution = cutting.survey.columns.values(start.x)
    error = cutting.program.value_error(start.x)
    if flaw := find_flaw(symbolic.model, solution, start.objective, error):
        logger.warning("mewcp.cuts reports no solution, since the one that it found %s.", flaw)
        return None
    return solution


def _describe(
    report: CutsReport,
    root: RootRelaxation | None,
    cutting: Cutting,
    rewriter: Rewriter,
    solution: ComponentMap | None,
) -> None:
    program, symbolic, start = cutting.program, cutting.survey.symbolic, cutting.start
    chosen = cutting.tightening
    report.skipped += map(str, rewriter.refusals)
    report.notes += bounding_notes(rewriter)
    if rewriter.dropped:
        report.found.append(f"{len(rewriter.dropped):,} products that the constraints make 0")
    if root is None:
        return
    report.form, report.form_reason = (
        MCCORMICK if chosen.shares is None else COMPACT,
        chosen.reason,
    )
    report.stop_reason, report.cuts = root.stop_reason, dict(Counter(root.cuts.family))
    if not cutting.has_products:
        report.form, report.form_reason = STEPS, "no products are left"
    if chosen.cliques:
        report.cuts["clique"] = len(chosen.cliques)
    if chosen.multiplied:
        report.cuts["equality"] = len(chosen.multiplied.equalities)
    report.rounds = [done._of(program) for done in root.rounds if done.number]
    if not any(refusal.owner is symbolic.objectives[0] for refusal in symbolic.refusals):
        report.initial_bound, report.bound = (
            None if bound == math.inf else program.users_value(bound)
            for bound in (root.initial_bound, root.bound)
        )
    if start is not None and solution is not None:
        report.objective, report._model = start.objective, symbolic.model
        report.solution = solution
        report.solution.update(rewriter.values(start.x))
        value = program.value(start.x)
        if start.suits_search and root.bound - value > _OPEN * max(
            abs(value), abs(start.objective)
        ):
            report.notes.append("much of the gap is left; SolverFactory('mewcp') suits this model")
