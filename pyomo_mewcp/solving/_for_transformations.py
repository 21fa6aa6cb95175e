"""What the transformations ask of the search: a first solution, or fixings."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import search
from ..data._data import Array
from ..data._tolerances import AIM
from ..linear import LoopSettings, LpLeaves, feasible_start
from ..presolve import presolve_for_search
from ..program import Program
from ..runtime._deadline import GRACE, until
from ..runtime._threads import one_blas_thread
from ..search import BQP, SearchSpace
from ..state import finish
from ._check import check, start

#: The further deterministic seconds of local search if trees are to be sampled. A solution that is
#: 3% short was seen to make their estimates five times too large.
_FOR_A_CUTOFF = 0.06


@dataclass(frozen=True)
class Start:
    """A heuristic solution, which has been checked."""

    x: Array
    objective: float
    #: Whether the search takes the program, and is the better tool for it.
    suits_search: bool


def find_start(program: Program, settings: LoopSettings) -> Start | None:
    """Seek a good solution, and tell the loop of it, so that it knows when to stop."""
    presolved = presolve_for_search(replace(program, constant=0.0), settings.deadline)
    state, left = start(program, presolved, settings.deadline, seed=0), presolved.program
    if state.should_stop():
        return None
    space, is_dense = SearchSpace(state, LpLeaves(state)), search.has_dense_view(left)
    with one_blas_thread(), until(settings.deadline + GRACE):
        if is_dense:
            finish(search.find_initial_solution(space))
            if settings.only_while_paying and not search.is_small(left):
                finish(search.improve_incumbent(space, _FOR_A_CUTOFF))
        elif search.SparseSearch.accepts(state):
            finish(search.SparseSearch(state).find_initial_solution())
    with until(math.inf):
        answer = check(program, presolved, state)
    if answer.x is None or answer.objective is None:
        return None
    return _told(program, answer.x, is_dense and search.is_worth_bounding(left), settings)


def given_start(program: Program, given: Array, settings: LoopSettings) -> Start | None:
    """The same for a solution that is known, but for the values that are NaN."""
    x = feasible_start(replace(program, constant=0.0), given, settings.deadline)
    return None if x is None else _told(program, x, False, settings)


def _told(program: Program, x: Array, suits_search: bool, settings: LoopSettings) -> Start:
    value = settings.value = program.value(x)
    size = min(abs(value), abs(value + program.constant))
    enough = value + AIM * size + program.value_error(x)
    settings.is_enough = lambda bound: bound <= enough
    return Start(x, program.sign * program.value(x, program.constant) + 0.0, suits_search)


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
    presolved = presolve_for_search(
        replace(program, constant=0.0), (time.monotonic() + deadline) / 2
    )
    left = presolved.program
    if not BQP.accepts(left):
        raise NotReducible("it has no binaries, or other variables with no bounds")
    if not search.has_dense_view(left):
        raise NotReducible("it is too large and sparse for the bounds")
    state = start(program, presolved, deadline, seed)
    fixings = np.full(left.n, search.FREE)
    with one_blas_thread(), until(deadline + GRACE):
        if search.is_small(left):
            finish(search.Exhaustive(state).steps())
        else:
            space = SearchSpace(state, LpLeaves(state))
            finish(search.find_initial_solution(space))
            fixings = finish(search.reduce(space))
    for note in state.notes:
        say(note)
    answer = check(program, presolved, state)
    if answer.x is None or state.incumbent is None or answer.status == "unproved":
        raise NotReducible(
            "it is infeasible" if answer.status == "infeasible" else "no solution was found"
        )
    # Every better solution agrees with all the fixings. Those that the solution in hand agrees
    # with therefore keep an optimum either way.
    agreed = ((fixings == state.incumbent) & left.binary) | state.proved
    settled = presolved.determined(agreed) & (presolved.postsolve(state.incumbent) == answer.x)
    return Fixings(answer.x, answer.objective, answer.bound, settled)
