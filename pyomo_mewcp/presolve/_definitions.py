"""Put what defines a continuous variable in its place, in a program with convex forms.

The variables keep their numbers, and those that are replaced become 0. So the result is a
relaxation, for a search that completes its solutions in the original program. It has the same
optimum unless a wide bound of such a variable matters.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._convex import OBJECTIVE, ConvexForm
from ..data._data import Array, Matrix
from ..program import Program
from ._activity import without_wide


def without_defined_variables(program: Program) -> Program:
    """The program has no products."""
    return _without_names(without_epigraphs(program))


def _singletons(program: Program) -> Array:
    """Which entries are the only ones of continuous variables."""
    uses = np.bincount(program.rows.indices, minlength=program.n)
    return ((uses == 1) & ~program.integer)[program.rows.indices]


def without_epigraphs(program: Program, with_capped: bool = False) -> Program:
    """In `min t` with `q(x) + a @ x - t <= b`, the constraint goes into the objective.

    Only `with_capped` is that done where t has an upper bound that is not wide.
    """
    rows, forms, cost = program.rows, list(program.convex), program.cost.copy()
    curved = np.concatenate([form.variables for form in forms] + [np.zeros(0, dtype=int)])
    push = cost[rows.indices]
    is_bound = _singletons(program) & (push * rows.data > 0) & ~np.isin(rows.indices, curved)
    # Its own bound is dropped, so that should say no more than that the form is positive.
    is_bound &= np.where(push < 0, program.low[rows.indices] <= 0, program.high[rows.indices] >= 0)
    low, high = without_wide(program.low, program.high)
    is_bound &= with_capped | np.isinf(np.where(push < 0, high[rows.indices], low[rows.indices]))
    upper, gone, constant = program.upper.copy(), np.zeros(program.n, dtype=bool), program.constant
    for k, form in enumerate(forms):
        entries = np.arange(rows.indptr[form.row], rows.indptr[form.row + 1])
        if form.row != OBJECTIVE and is_bound[entries].sum() == 1:
            (pivot,) = entries[is_bound[entries]]
            factor = push[pivot] / rows.data[pivot]
            cost[rows.indices[entries]] -= factor * rows.data[entries]
            constant += factor * upper[form.row]
            forms[k], upper[form.row] = form.scaled(factor, OBJECTIVE), np.inf
            gone[rows.indices[pivot]] = True
    moved = replace(program, cost=cost * ~gone, upper=upper, constant=constant, convex=tuple(forms))
    return moved.with_fixed(gone, np.array(0.0))


def _without_names(program: Program) -> Program:
    """A variable with no bounds whose only constraint is an equality, such as a residual."""
    rows, r = program.rows, _rows.row_of(program.rows)
    low, high = without_wide(program.low, program.high)
    is_free = (np.isinf(low) & np.isinf(high))[rows.indices]
    pivots = np.flatnonzero(_singletons(program) & is_free & (program.lower == program.upper)[r])
    pivots = pivots[np.unique(r[pivots], return_index=True)[1]]
    if not len(pivots):
        return program
    gone, count = rows.indices[pivots], len(pivots)
    place = sparse.csr_array((1 / rows.data[pivots], (gone, np.arange(count))), (program.n, count))
    # Every variable is `change @ x + offsets`.
    change = sparse.csr_array(sparse.eye_array(program.n) - place @ rows[r[pivots]])
    change = _rows.with_entries(change, change.data * ~np.isin(change.indices, gone))
    offsets = place @ program.upper[r[pivots]]
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[r[pivots]], upper[r[pivots]] = -np.inf, np.inf
    if any(form.deficit.any() for form in program.convex):
        return program
    return replace(
        program,
        cost=program.cost @ change,
        constant=program.constant + float(program.cost @ offsets),
        lower=lower,
        upper=upper,
        convex=tuple(_substituted(form, change, offsets) for form in program.convex),
    ).with_fixed(np.isin(np.arange(program.n), gone), np.array(0.0))


def _substituted(form: ConvexForm, change: Matrix, offsets: Array) -> ConvexForm:
    everywhere = np.full(len(offsets), np.inf)
    squares = form.as_squares(-everywhere, everywhere)
    lines = sparse.csr_array(squares.lines @ change)
    variables = np.unique(lines.indices)
    moved = lines[:, variables], squares.offsets + squares.lines @ offsets, squares.weights
    found = ConvexForm.of(form.row, variables, moved)
    assert found is not None
    return found
