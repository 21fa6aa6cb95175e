"""Take the steps in turn, until none finds anything."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ..program import Program
from ..runtime._deadline import checkpoint, until
from ..state import Parts
from . import (
    _best_response,
    _big_m,
    _conflicts,
    _constants,
    _dual_bound,
    _dual_fix,
    _epigraph,
    _implied_knapsacks,
    _implied_rows,
    _indicators,
    _named,
    _orientation,
    _product_variables,
    _propagation,
    _symmetry,
    _whole_rows,
)
from ._reduction import Infeasible, Reduction
from ._squares import carried
from ._units import in_own_units

Step = Callable[[Program], Reduction | None]
#: By the names of their switches.
STEPS: dict[str, Step] = {
    "big_m": _big_m.apply,  # first, since the others would allow for the rounding error of a huge M
    "whole_rows": _whole_rows.apply,
    "constants": _constants.apply,
    "product_variables": _product_variables.apply,
    "implied_rows": _implied_rows.apply,
    "epigraph": _epigraph.apply,
    "substitution": _named.apply,
    "propagation": _propagation.apply,
    "conflicts": _conflicts.apply,
    "dual_fixing": _dual_fix.apply,
}
#: Taken once each, after the others. They suit the search, and not a model that is solved as it is.
FINAL_STEPS: dict[str, Step] = {
    "indicators": _indicators.apply,
    "elimination": _best_response.apply,
    "dual_bounds": _dual_bound.apply,
    "complementing": _orientation.apply,
    "implied_knapsacks": _implied_knapsacks.apply,
    "symmetry": _symmetry.apply,
}
#: The most rounds over all steps. Each costs a pass over the program, and a long chain of
#: constraints could otherwise take a round for each.
_ROUNDS = 30


def presolve(
    program: Program,
    deadline: float = math.inf,
    parts: Parts | None = None,
    steps: dict[str, Step] = STEPS,
) -> Reduction:
    """An infeasible program is reduced to one with no variables and one violated constraint."""
    reduction, idle, parts = Reduction(replace(program, squares=())), 0, parts or Parts()
    if program.convex:
        return in_own_units(reduction.program)
    try:
        with until(deadline):
            for name in list(steps) * _ROUNDS:
                found = _take(name, steps[name], reduction.program, parts)
                idle = idle + 1 if found is None else 0
                if found is not None:
                    reduction = reduction.then(found)
                if idle == len(steps):
                    break
    except Infeasible:
        return Reduction(_infeasible(program))
    return reduction


def presolve_for_search(
    program: Program, deadline: float = math.inf, parts: Parts | None = None
) -> Reduction:
    parts = parts or Parts()
    reduction = presolve(program, deadline, parts)
    with until(deadline):
        for name, step in () if program.convex else FINAL_STEPS.items():
            if (found := _take(name, step, reduction.program, parts)) is not None:
                reduction = reduction.then(found).then(presolve(found.program, deadline, parts))
    if program.squares and reduction.program.n:
        with until(math.inf):
            squares = carried(program.squares, reduction)
        return replace(reduction, program=replace(reduction.program, squares=squares))
    return reduction


def presolve_keeping_solutions(program: Program, deadline: float, parts: Parts) -> Reduction:
    """Every feasible value of the integer variables is kept, with its best objective value."""
    steps = {name: step for name, step in STEPS.items() if name != "dual_fixing"}
    steps["product_variables"] = partial(_product_variables.apply, keeps_solutions=True)
    reduction = presolve(program, deadline, parts, steps)
    with until(deadline):
        if not program.convex:
            found = _take("complementing", _orientation.apply, reduction.program, parts)
            if found is not None:
                return reduction.then(found).then(presolve(found.program, deadline, parts, steps))
    return reduction


def presolve_keeping_groups(program: Program, deadline: float, parts: Parts) -> Reduction:
    """Only the steps that undo modelling devices, such as big Ms and linearised products.

    The other steps would hide the groups, by fixing variables, linking groups or ordering them.
    """
    names = "big_m", "whole_rows", "constants", "product_variables", "epigraph"
    steps = {name: STEPS[name] for name in names}
    steps["substitution"] = partial(_named.apply, keeps_choices=True)
    steps["indicators"] = _indicators.apply
    return presolve(program, deadline, parts, steps)


def _take(name: str, step: Step, program: Program, parts: Parts) -> Reduction | None:
    checkpoint()
    if not parts.is_on(name):
        return None
    with parts.running(name) as counters:
        found = step(program)
        counters.successes += found is not None
    return found


def _infeasible(program: Program) -> Program:
    none, one = np.zeros(0), np.ones(1)
    empty = {"low": none, "high": none, "cost": none, "integer": none.astype(bool)}
    row = {"rows": sparse.csr_array((1, 0)), "lower": one, "upper": one, "margin": 0 * one}
    return replace(program, products=program.products[:0], squares=(), **empty, **row)  # type: ignore[arg-type]
