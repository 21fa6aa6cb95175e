"""Multiply out convex forms whose variables are binaries, or only name sums of binaries.

The program is then an ordinary one, which the other steps and all engines take.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._convex import OBJECTIVE, ConvexForm
from ..data._data import Array, Matrix
from ..data._tolerances import SUMMATION
from ..program import Program
from ._squares import expansion_of

#: The most products that this may give.
_MOST_PRODUCTS = 200_000


def multiplied_out(program: Program) -> Program:
    """The same variables with no convex form; or the program as it is, if a form has others."""
    change, offsets, is_known = _meanings(program)
    if not all(
        is_known[form.variables].all() and not form.deficit.any() for form in program.convex
    ):
        return program
    everywhere, hints = np.full(program.n, np.inf), []
    for form in program.convex:
        squares = form.as_squares(-everywhere, everywhere)
        lines = sparse.csr_array(squares.lines @ change)
        variables = np.unique(lines.indices)
        if min((np.diff(lines.indptr) ** 2).sum(), len(variables) ** 2) > 2 * _MOST_PRODUCTS:
            return program
        moved = lines[:, variables], squares.offsets + squares.lines @ offsets, squares.weights
        hints.append(ConvexForm.of(form.row, variables, moved))
    ordinary = replace(program, convex=(), squares=(*program.squares, *filter(None, hints)))
    for hint in filter(None, hints):
        ordinary = _with_expansion(ordinary, hint)
    return ordinary


def _meanings(program: Program) -> tuple[Matrix, Array, Array]:
    """Each variable as `change @ x + offsets` in the binaries, and which have such a meaning."""
    n, rows, r = program.n, program.rows, _rows.row_of(program.rows)
    is_other = ~np.pad(program.binary, (0, len(program.products)))[rows.indices]
    defines = (program.lower == program.upper) & (_rows.row_sums(rows, is_other) == 1)
    pivots = np.flatnonzero(is_other & defines[r] & (rows.indices < n))
    named, first = np.unique(rows.indices[pivots], return_index=True)
    pivots, count = pivots[first], len(named)
    place = sparse.csr_array((1 / rows.data[pivots], (named, np.arange(count))), shape=(n, count))
    rest = _rows.with_entries(rows, rows.data * ~is_other)[r[pivots]][:, :n]
    change = sparse.diags_array(1.0 * program.binary, format="csr") - place @ rest
    return change, place @ program.upper[r[pivots]], program.binary | np.isin(np.arange(n), named)


def _with_expansion(program: Program, form: ConvexForm) -> Program:
    program, expansion, constant = expansion_of(program, form)
    if form.row == OBJECTIVE:
        return replace(program, cost=program.cost - expansion, constant=program.constant - constant)
    own, columns = np.arange(program.m) == form.row, np.flatnonzero(expansion)
    where = np.full(len(columns), form.row), columns
    added = sparse.csr_array((expansion[columns], where), shape=program.rows.shape)
    return replace(
        program,
        rows=program.rows + added,
        upper=program.upper - constant * own,
        margin=program.margin + SUMMATION * (constant + np.abs(expansion).sum()) * own,
    )
