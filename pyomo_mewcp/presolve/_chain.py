"""Take the steps in turn, until none finds anything."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..program import Program
from ..runtime._deadline import checkpoint, until
from . import (
    _best_response,
    _big_m,
    _conflicts,
    _constants,
    _dual_bound,
    _dual_fix,
    _epigraph,
    _implied_rows,
    _named,
    _orientation,
    _product_variables,
    _propagation,
    _symmetry,
    _whole_rows,
)
from ._reduction import Infeasible, Reduction

STEPS = (
    _big_m.apply,  # first, since the others would allow for the rounding error of a huge M
    _whole_rows.apply,
    _constants.apply,
    _product_variables.apply,
    _implied_rows.apply,
    _epigraph.apply,
    _named.apply,
    _propagation.apply,
    _conflicts.apply,
    _dual_fix.apply,
)
#: Taken once each, after the others. They suit the search, and not a model that is solved as it is.
FINAL_STEPS = (_best_response.apply, _dual_bound.apply, _orientation.apply, _symmetry.apply)
#: A round costs a pass over the program, and a long chain of rows may yield one link a round.
_ROUNDS = 30


def presolve(program: Program, deadline: float = math.inf) -> Reduction:
    """If the program proves infeasible, the result is one with no variables and a broken row."""
    reduction, idle = Reduction(program), 0
    try:
        with until(deadline):
            for step in STEPS * _ROUNDS:
                checkpoint()
                found = step(reduction.program)
                idle = idle + 1 if found is None else 0
                if found is not None:
                    reduction = reduction.then(found)
                if idle == len(STEPS):
                    break
    except Infeasible:
        return Reduction(_infeasible(program))
    return reduction


def presolve_for_search(program: Program, deadline: float = math.inf) -> Reduction:
    reduction = presolve(program, deadline)
    with until(deadline):
        for step in FINAL_STEPS:
            checkpoint()
            if (found := step(reduction.program)) is not None:
                reduction = reduction.then(found).then(presolve(found.program, deadline))
    return reduction


def _infeasible(program: Program) -> Program:
    none, one = np.zeros(0), np.ones(1)
    empty = {"low": none, "high": none, "cost": none, "integer": none.astype(bool)}
    row = {"rows": sparse.csr_array((1, 0)), "lower": one, "upper": one, "margin": 0 * one}
    return replace(program, products=program.products[:0], **empty, **row)  # type: ignore[arg-type]
