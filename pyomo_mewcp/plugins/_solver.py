"""The `mewcp` solver: the whole job in one call, with the model left as it was."""

from __future__ import annotations

import io
import time
from typing import IO, Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigValue
from pyomo.core import Objective
from pyomo.core.base.block import BlockData
from pyomo.core.staleflag import StaleFlagManager

from .._version import __version__
from ..modeling import find_flaw, read_once
from ..routes import Answer, Options, solve_program
from ..runtime._text import InputError, logger, printable
from ..runtime._threads import quiet_numpy
from ..solvers import ClassicSolve, Snapshot, api, conclude, now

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
    """Solve a model that is linear but for products that have an exact linear form.

    The options are those of :func:`solve`: `method`, `solver`, `time_limit`, `threads`,
    `scheduler`, `seed`, `rel_gap`, `abs_gap`, `families`, `strengthen` and `reduce`. With
    `warmstart` it starts from the variables' values.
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
        warmstart = settings.pop("warmstart")
        options = Options.checked(started, **settings)
        log, results = _Log(config.tee), api.Results()
        answer, values = _solved(model, options, log if config.tee else None, warmstart)
        results.extra_info.status = answer.status
        results.termination_condition, results.solver_log = _ENDINGS[answer.status], log.getvalue()
        if next(model.component_data_objects(Objective, active=True), None) is not None:
            results.incumbent_objective, results.objective_bound = answer.objective, answer.bound
        results.solution_loader = Snapshot(model, values)
        StaleFlagManager.mark_all_as_stale()
        return conclude(self, config, results, stamp)


@quiet_numpy()
def _solved(
    model: BlockData, options: Options, log: IO[str] | None, warmstart: bool
) -> tuple[Answer, ComponentMap | None]:
    """The answer, and the values of its solution."""
    frozen = read_once(model, options.deadline)
    if frozen is None:
        logger.warning("The time limit was spent on reading the model; give a longer one.")
        return Answer("time_limit", None, None, None), None
    symbolic, columns, program = frozen
    if reason := symbolic.unread():
        raise api.IncompatibleModelError(
            f"The mewcp solver cannot take this model: {printable(reason)}."
        )
    given = columns.present_values() if warmstart else None
    answer = solve_program(program, options, log, given).answer
    if answer.x is None:
        return answer, None
    values = columns.values(answer.x)
    if flaw := find_flaw(model, values, answer.objective):
        logger.warning("The result is not proved: the solution that was found %s.", flaw)
        return Answer("unproved", None, None, None), None
    values.update(columns.fixed_values())
    return answer, values


class _ClassicMewcp(ClassicSolve, MewcpSolver):
    def warm_start_capable(self) -> bool:
        return True


api.SolverFactory.register("mewcp", doc="Models with products of binaries")(
    MewcpSolver, _ClassicMewcp
)
