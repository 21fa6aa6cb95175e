"""The continuous relaxation of a program with convex forms, solved as accurately as it can be."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from ..data._convex import OBJECTIVE
from ..data._data import Array
from ..data._tolerances import CONTINUOUS
from ..presolve import without_epigraphs
from ..program import Program
from ..solvers import Outcome, solve_convex
from ._formulation import mccormick

#: How often a matrix that is indefinite by rounding is made convex anew, to suit the last solution.
_REFITS = 3


def solve_continuous(program: Program, seconds: float) -> Outcome:
    """Its values are those of the program's variables, and its bound lacks the constant."""
    model = mccormick(program, all_links=True)
    deadline = time.monotonic() + seconds
    outcome, before = _solved(model, deadline), None
    for _ in range(_REFITS if any(form.deficit.any() for form in model.convex) else 0):
        if (x := outcome.values) is None:
            break
        at_bound = np.minimum(x - model.low, model.high - x) <= CONTINUOUS * (1 + np.abs(x))
        if before is not None and (at_bound == before).all():
            break
        forms = tuple(
            form.with_deficit_on(at_bound, model.low, model.high) for form in model.convex
        )
        found, before = _solved(replace(model, convex=forms), deadline), at_bound
        if found.values is not None:
            outcome = replace(found, bound=min(found.bound, outcome.bound))
    if outcome.values is not None:
        outcome.values = outcome.values[: program.n]
    return outcome


def _solved(model: Program, deadline: float) -> Outcome:
    """A form is resolved to more digits in the objective than in a cone, above all near 0."""
    moved = without_epigraphs(replace(model, constant=0.0), with_capped=True)
    shift, moved = moved.constant, replace(moved, constant=moved.constant + model.constant)
    if len(moved.objective_forms) > len(model.objective_forms):
        outcome = solve_convex(moved, deadline - time.monotonic())
        if outcome.status == "infeasible":
            return outcome
        if outcome.values is not None:
            x = _with_epigraphs(model, moved, outcome.values)
            if ((model.low <= x) & (x <= model.high)).all():
                return Outcome("optimal", x, outcome.bound + shift)
    return solve_convex(model, deadline - time.monotonic())


def _with_epigraphs(model: Program, moved: Program, point: Array) -> Array:
    """Each variable that has been taken out makes its constraint tight."""
    x, is_gone = point.copy(), (moved.low == moved.high) & (model.low < model.high)
    for form, after in zip(model.convex, moved.convex):
        if form.row != OBJECTIVE and after.row == OBJECTIVE:
            line = model.rows[[form.row]].toarray()[0]
            (own,) = np.flatnonzero(is_gone & (line != 0))
            x[own] = (model.upper[form.row] - line @ point - form.value(point)) / line[own]
    return x
