"""The `mewcp` solver: the whole job in one call, with the model left as it was."""

from __future__ import annotations

import io
import math
import time
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigValue
from pyomo.core.staleflag import StaleFlagManager

from .. import _data
from .._data import InputError
from .._version import __version__
from ..inequalities._registry import chosen_families
from ..modeling._arrays import ModelArrays
from ..modeling._extraction import Extraction, NotQuadratic, extract, require_plain
from ..modeling._reading import Reading
from ..modeling._recognition import recognise
from ..routes._loop import LoopSettings
from ..routes._solve import METHODS, solve
from ..solvers import _api
from ..solvers._choice import Solver
from ..solvers._results import ClassicSolve, Snapshot, conclude, now
from ..solvers._session import Goal, Outcome
from ._cuts import tighten

_Ended = _api.TerminationCondition
_ENDINGS = {
    "optimal": _Ended.convergenceCriteriaSatisfied,
    "infeasible": _Ended.provenInfeasible,
    "unbounded": _Ended.infeasibleOrUnbounded,
    "time_limit": _Ended.maxTimeLimit,
    "interrupted": _Ended.interrupted,
}
_OPTIONS = {
    "method": "auto",
    "solver": "highs",
    "seed": 0,
    "families": None,
    "strengthen": True,
    "reduce": True,
}
#: The status, the values, the objective and the bound.
_Answer = tuple[str, ComponentMap | None, float | None, float | None]


class _Log(io.StringIO):
    """Keeps what is written, and passes it on."""

    def __init__(self, streams: list[Any]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            stream.flush()
        return super().write(text)


class MewcpSolver(_api.SolverBase):
    """Solve a model that is linear but for products of binaries.

    If the model is binary quadratic with linear rows, linearised or not, it goes to :func:`solve`.
    Any other gets the cut loop and then the MILP solver. The options are those of :func:`solve`:
    `method`, `solver`, `time_limit`, `threads`, `seed`, `families`, `strengthen` and `reduce`.
    """

    CONFIG = _api.SolverConfig()
    for _name, _default in _OPTIONS.items():
        CONFIG.declare(_name, ConfigValue(default=_default, domain=lambda given: given))

    def available(self) -> Any:
        return _api.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split("."))

    def solve(self, model: Any, **keywords: Any) -> Any:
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
        _data.choice("method", settings["method"], METHODS)
        settings["threads"] = settings["threads"] or 1
        deadline = _data.deadline_after(started, settings.pop("time_limit"))
        log, results = _Log(config.tee), _api.Results()
        reading = Reading(model)
        _require_milp(reading)
        hand = recognise(reading)
        try:
            answer = _quadratic(
                extract(reading, hand), deadline, log if config.tee else False, settings
            )
        except NotQuadratic as reason:
            print(f"Taking the MILP route, since {reason}", file=log)
            answer = _mixed(ModelArrays(reading, hand), deadline, log, settings)
        status, values, objective, bound = answer
        results.termination_condition, results.solver_log = _ENDINGS[status], log.getvalue()
        if reading.objectives:
            results.incumbent_objective, results.objective_bound = objective, bound
        results.solution_loader = Snapshot(model, values)
        StaleFlagManager.mark_all_as_stale()
        return conclude(self, config, results, stamp)


def _require_milp(reading: Reading) -> None:
    try:
        require_plain(reading)
    except NotQuadratic as reason:
        raise _api.IncompatibleModelError(
            f"The mewcp solver cannot take this model: {reason}."
        ) from None
    if len(reading.objectives) > 1:
        raise _api.IncompatibleModelError(
            "The mewcp solver takes one objective; deactivate the others."
        )
    for part in reading.nonlinear:
        raise _api.IncompatibleModelError(
            f"{part.name} has terms that are neither linear nor products of two binaries. Apply "
            "mewcp.cuts, and then use a solver that takes them."
        )


def _quadratic(found: Extraction, deadline: float, tee: Any, settings: dict[str, Any]) -> _Answer:
    seconds = max(deadline - time.monotonic(), 0.0)
    result = solve(found.problem, time_limit=seconds, tee=tee, **settings)
    values = None
    if result.objective is not None:
        values = found.values(np.isin(found.problem.nodes, result.selected).astype(float))  # type: ignore[arg-type]
    return result.status, values, result.objective, result.bound


def _mixed(arrays: ModelArrays, deadline: float, log: Any, settings: dict[str, Any]) -> _Answer:
    solver, sign, best = Solver(settings["solver"]), arrays.reading.sign, Outcome("interrupted")

    def take(values: Any, bound: float, nodes: int) -> None:
        best.values = best.values if values is None else values
        best.bound = min(best.bound, bound)

    model = arrays.model
    try:
        if settings["method"] != "plain" and (arrays.exact or arrays.hand):
            given = settings["families"]
            plan = LoopSettings(chosen_families(given), settings["strengthen"])
            plan.only_while_paying, plan.deadline = given is None, (time.monotonic() + deadline) / 2
            plan.on_round = lambda done: print(done._signed(sign), file=log)
            root = tighten(arrays, lambda part: True, solver, plan)
            model, best.bound = (
                arrays.model.with_rows(root.cuts.matrix, -math.inf, root.cuts.sides),
                root.bound,
            )
        whole = not (model.cost % 1).any()  # then a relative gap could hide a whole unit
        goal = Goal(1e-7 * whole, 0.0 if whole else 5e-7, threads=settings["threads"])
        outcome = solver.optimise(model, goal, deadline, take)
        take(outcome.values, outcome.bound, 0)
        best.status = "time_limit" if outcome.status == "limit" else outcome.status
    except KeyboardInterrupt:
        pass
    bound = sign * best.bound if math.isfinite(best.bound) and best.status != "infeasible" else None
    if best.values is None:
        return best.status, None, None, bound
    point = np.where(model.integer, np.rint(best.values), best.values)
    value = float(model.offset + model.cost @ point)
    if best.status == "optimal" and best.bound - value > 1e-6 * max(
        abs(value), np.abs(model.cost).max(initial=0.0)
    ):
        best.status = "time_limit"  # the solver stopped at a gap of the user's own
    variables = arrays.reading.variables
    values = ComponentMap((v, x + 0.0) for v, x in zip(variables, point.tolist()) if not v.fixed)
    return best.status, values, sign * value, bound


class _ClassicMewcp(ClassicSolve, MewcpSolver):
    pass


_api.SolverFactory.register("mewcp", doc="Models with products of binaries")(
    MewcpSolver, _ClassicMewcp
)
