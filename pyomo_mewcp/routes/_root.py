"""What the transformations ask of the routes: cuts for a program, or fixings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import search
from .._data import Array
from .._threads import one_blas_thread
from .._tolerances import AIM
from ..presolve import presolve
from ..program import Program
from ..search import BQP, SolveState
from ._check import check, start
from ._loop import TIGHT, LoopSettings

#: With more products than this, even the first LP is worth sparing.
_LARGE = 2000


def aim_at_solution(program: Program, settings: LoopSettings) -> float | None:
    """Seek a good solution, which tells the loop when to stop.

    Returns a bound if that is already so close that no cuts would pay.
    """
    presolved = presolve(replace(program, constant=0.0), settings.deadline)
    left, bqp = presolved.program, None
    state = SolveState(left, settings.deadline)
    if not BQP.accepts(left) or state.should_stop():
        return None
    if search.has_dense_view(left):
        bqp = BQP.of(left)
    search.find_initial_solution(state, bqp)
    if state.incumbent is None:
        return None
    value = settings.value = left.constant + state.primal_bound
    settings.is_enough = lambda bound: bound <= value + AIM * abs(state.primal_bound)
    if settings.only_while_paying and bqp is not None and len(left.products) > _LARGE:
        bound = search.quick_bound(state, bqp)
        if bound - state.primal_bound < TIGHT * abs(state.primal_bound):
            return left.constant + bound
    return None


class NotReducible(Exception):
    """The message says why."""


@dataclass(frozen=True)
class Fixings:
    #: A good solution, its objective, and a bound.
    x: Array
    objective: float | None
    bound: float | None
    #: The variables that can be fixed at their values in it, with an optimum kept.
    settled: Array


def find_fixings(
    program: Program, deadline: float, seed: int, say: Callable[[str], None]
) -> Fixings:
    presolved = presolve(replace(program, constant=0.0))
    left = presolved.program
    if not BQP.accepts(left):
        raise NotReducible("it has variables that are not binary, or products in its rows")
    if not search.has_dense_view(left):
        raise NotReducible("it is too large and sparse for the bounds")
    state = start(program, presolved, deadline, seed)
    state.say = say
    with one_blas_thread:
        fixings = search.reduce(state, search.prepared(state))
    answer = check(program, presolved, state)
    if answer.x is None or state.incumbent is None or answer.status == "unproved":
        raise NotReducible(
            "it is infeasible" if answer.status == "infeasible" else "no solution was found"
        )
    # Every better solution agrees with all the fixings. Those that the solution in hand agrees
    # with therefore keep an optimum either way.
    agreed = np.where((fixings == state.incumbent) | state.proved, state.incumbent, np.nan)
    return Fixings(
        answer.x, answer.objective, answer.bound, presolved.postsolve(agreed) == answer.x
    )
