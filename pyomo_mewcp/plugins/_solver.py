"""The `mewcp` solver: the whole job in one call, with the model left as it was."""

from __future__ import annotations

import io
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import IO, Any

from pyomo.common.config import ConfigValue
from pyomo.core import Objective
from pyomo.core.base.block import BlockData
from pyomo.core.staleflag import StaleFlagManager

from .._version import __version__
from ..modeling import FrozenModel, find_flaw, has_lost_solutions, read_once
from ..runtime._deadline import GRACE
from ..runtime._text import InputError, logger, printable
from ..runtime._threads import quiet_numpy
from ..solvers import ClassicSolve, RankedSnapshot, Snapshot, api, conclude, now
from ..solving import (
    WHY_INFEASIBLE,
    Answer,
    Found,
    Options,
    Solution,
    Solved,
    checked_callback,
    solve_and_rank,
)

_Ended = api.TerminationCondition
_ENDINGS = {
    "optimal": _Ended.convergenceCriteriaSatisfied,
    "gap_reached": _Ended.convergenceCriteriaSatisfied,
    "infeasible": _Ended.provenInfeasible,
    "unbounded": _Ended.infeasibleOrUnbounded,
    "time_limit": _Ended.maxTimeLimit,
    "interrupted": _Ended.interrupted,
    "unproved": _Ended.unknown,
}
#: So many solutions are checked in the model even after the time limit. Others are then dropped.
_ALWAYS_CHECKED = 10
_OPTIONS = {
    "method": "auto",
    "solver": "highs",
    "scheduler": None,
    "seed": 0,
    "families": None,
    "strengthen": True,
    "reduce": True,
    "rel_gap": None,
    "abs_gap": None,
    "solutions": 1,
    "without": (),
    "on_solution": None,
    "warmstart": False,
}


class _Log(io.StringIO):
    """Keeps what is written, and passes it on."""

    def __init__(self, streams: list[IO[str]]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            stream.flush()
        return super().write(text)


class MewcpSolver(api.SolverBase):
    """Solve a model that is linear but for convex quadratic terms, and products of integers.

    The options are those of :func:`solve`: `method`, `solver`, `time_limit`, `threads`,
    `scheduler`, `seed`, `rel_gap`, `abs_gap`, `solutions`, `families`, `strengthen`, `reduce`,
    `without` and `on_solution`. With `warmstart` it starts from the variables' values.
    """

    CONFIG = api.SolverConfig()
    for _name, _default in _OPTIONS.items():
        CONFIG.declare(_name, ConfigValue(default=_default, domain=lambda given: given))

    def available(self) -> Any:
        return api.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split("."))

    def solve(self, model: BlockData, **keywords: Any) -> Any:
        stamp, started = now(), time.monotonic()
        config = self.config(value=keywords, preserve_implicit=True)
        settings = {name: config[name] for name in (*_OPTIONS, "time_limit", "threads")}
        for name, setting in config.solver_options.items():
            if name not in settings:
                raise InputError(
                    f"Unknown option {name!r}; choose from {', '.join(settings)}. Options of the "
                    "MILP solver go on a solver object, passed as solver."
                )
            settings[name] = setting
        settings["threads"] = settings["threads"] or 1
        warmstart, on_solution = settings.pop("warmstart"), settings.pop("on_solution")
        checked_callback(on_solution)
        options = Options.checked(started, **settings)
        log, results = _Log(config.tee), api.Results()
        stream = log if config.tee else None
        answer, solutions, solved = _solved(model, options, stream, warmstart, on_solution)
        results.extra_info.status = answer.status
        if solved is not None:
            results.extra_info.method, results.extra_info.nodes = solved.method, solved.nodes
            counters = ConfigValue(dict(solved.state.parts.counters), domain=lambda given: given)
            results.extra_info.declare("parts", counters)
        results.termination_condition, results.solver_log = _ENDINGS[answer.status], log.getvalue()
        if next(model.component_data_objects(Objective, active=True), None) is not None:
            results.incumbent_objective, results.objective_bound = answer.objective, answer.bound
        results.extra_info.declare("solutions", ConfigValue(domain=lambda given: given))
        results.extra_info.solutions = solutions
        values = [solution.values for solution in solutions]
        if options.solutions > 1 and values:
            results.solution_loader = RankedSnapshot(model, values)
        else:
            results.solution_loader = Snapshot(model, values[0] if values else None)
        if answer.status == "infeasible":
            results.extra_info.hint = WHY_INFEASIBLE
        StaleFlagManager.mark_all_as_stale()
        return conclude(self, config, results, stamp)


@quiet_numpy()
def _solved(
    model: BlockData,
    options: Options,
    log: IO[str] | None,
    warmstart: bool,
    on_solution: Callable[[Solution], object] | None,
) -> tuple[Answer, list[Solution], Solved | None]:
    """The answer, and its solutions."""
    is_ranked = options.solutions > 1
    frozen = read_once(model, options.deadline, convex=True, keeps_solutions=is_ranked)
    if frozen is None:
        logger.warning("The time limit was spent on reading the model; give a longer one.")
        return Answer("time_limit", None, None, None), [], None
    symbolic, columns, program = frozen
    if reason := symbolic.unread():
        raise api.IncompatibleModelError(
            f"The mewcp solver cannot take this model: {printable(reason)}."
        )
    if is_ranked and has_lost_solutions(model):
        logger.warning(
            "mewcp.reduce, or mewcp.cuts with symmetry, has ruled out solutions of this model, so "
            "the list lacks them; undo it first."
        )
    given = columns.present_values() if warmstart else None
    callback = None if on_solution is None else partial(_pass_on, frozen, on_solution)
    distinct = columns.users_integers() if is_ranked else program.integer
    solved, found = solve_and_rank(program, options, distinct, log, given, callback)
    solutions: list[Solution] = []
    for each in found:
        if len(solutions) > _ALWAYS_CHECKED and time.monotonic() > options.deadline + GRACE:
            return replace(solved.answer, status="time_limit"), solutions, solved
        if isinstance(checked := _checked(frozen, each), str):
            logger.warning("The result is not proved: the solution that was found %s.", checked)
            return Answer("unproved", None, None, None), [], solved
        solutions.append(checked)
    return solved.answer, solutions, solved


def _checked(frozen: FrozenModel, found: Found) -> Solution | str:
    """The solution in the model's variables, or its flaw there."""
    symbolic, columns, program = frozen
    values = columns.values(found.x)
    if flaw := find_flaw(symbolic.model, values, found.objective, program.value_error(found.x)):
        return flaw
    values.update(columns.fixed_values())
    selected = [v for v, number in values.items() if v.is_binary() and round(number) == 1]
    return Solution(found.objective, selected, values, found.bound, found.seconds, found.source)


def _pass_on(
    frozen: FrozenModel, on_solution: Callable[[Solution], object], found: Found
) -> object:
    solution = _checked(frozen, found)
    return isinstance(solution, Solution) and on_solution(solution)


class _ClassicMewcp(ClassicSolve, MewcpSolver):
    def warm_start_capable(self) -> bool:
        return True


api.SolverFactory.register("mewcp", doc="Models with products of binaries")(
    MewcpSolver, _ClassicMewcp
)
