"""The one door out: every answer is put into the program as the user gave it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..data._data import Array
from ..data._tolerances import BOUND_NOISE, OPTIMALITY
from ..linear import corners
from ..presolve import Reduction
from ..program import Program
from ..runtime._deadline import until
from ..runtime._text import logger
from ..state import Parts, SolveState

#: Each presolve step may have added the rounding error of the data to a row once more.
_LENIENCY = 64.0


@dataclass(frozen=True)
class Answer:
    #: As in `Result`, or ``unbounded``.
    status: str
    x: Array | None
    #: In the user's sense, with the constant.
    objective: float | None
    bound: float | None


def start(
    program: Program, presolved: Reduction, deadline: float, seed: int, parts: Parts | None = None
) -> SolveState:
    """The state for what presolve has left of the program, less its constant."""
    shift = presolved.program.constant
    left = replace(presolved.program, constant=program.constant + shift)
    return SolveState(left, deadline, seed, shift, parts)


def checked_point(program: Program, presolved: Reduction, incumbent: Array) -> Array | None:
    """The incumbent as a point of the program, if it is feasible there."""
    x = program.nearest(presolved.postsolve(incumbent))
    with until(math.inf):
        return None if len(program.violated(x, _LENIENCY)) else x


def check(
    program: Program, presolved: Reduction, state: SolveState, known: Array | None = None
) -> Answer:
    """`presolved` and `state` are as `start` has made them. `known` is the user's own solution."""
    x, obstacle, shift = None, state.obstacle, state.gap.shift
    value, bound = -math.inf, shift + state.dual_bound
    if state.incumbent is not None:
        x = checked_point(program, presolved, state.incumbent)
        if x is None:
            obstacle = "the solution that was found violates a constraint"
        else:
            value = program.value(x)
            if shift + state.primal_bound - value > _doubt(program, x, value):
                obstacle = "the solution is worth less than was computed"
            else:
                bound = value + (state.dual_bound - state.primal_bound)
    points = [*corners(program), *([] if known is None else [known])]
    for point in points if (program.low <= program.high).all() else ():
        worth = program.value(point)
        if worth > value and (point is known or not len(program.violated(point, 1, False))):
            x, value = point, worth
            if worth > bound + _doubt(program, point, worth):
                obstacle = "a simple point is better than the bound"
                bound = program.naive_bound()
    status = status_of(state, obstacle, x is not None)
    if status == "unproved":
        logger.warning("The result is not proved: %s.", obstacle)
    if x is None:
        return Answer(
            status, None, None, program.users_value(bound) if math.isfinite(bound) else None
        )
    objective = program.sign * program.value(x, program.constant) + 0.0
    gap = max(bound - value, 0.0)
    return Answer(status, x, objective, objective + program.sign * gap if gap < math.inf else None)


def _doubt(program: Program, x: Array, value: float) -> float:
    """How far two ways of computing the value may differ."""
    size = float(np.abs(program.cost) @ np.abs(program.columns(x)))
    size += sum(form.size(x) for form in program.objective_forms)
    return OPTIMALITY * abs(value) + BOUND_NOISE * (size + program.total_weight)


def status_of(state: SolveState, obstacle: str, found: bool) -> str:
    if state.unbounded:
        return "unbounded"
    if obstacle:
        return "unproved"
    if state.proved:
        return "optimal" if found else "infeasible"
    if state.is_within_gap():
        return "gap_reached"
    return "interrupted" if state.interrupted else "time_limit"
