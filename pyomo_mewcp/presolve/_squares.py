"""Carry the modeller's squares through presolve, and put them back in the place of their products.

A function equals its rest plus the squares whatever those are, so nothing rests on their fitting
it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._convex import OBJECTIVE, ConvexForm
from ..data._data import Array, Matrix
from ..data._tolerances import SUMMATION
from ..program import Program, widened
from ._reduction import Reduction, VariableMap
from ._substitution import with_products


def carried(squares: tuple[ConvexForm, ...], reduction: Reduction) -> tuple[ConvexForm, ...]:
    """The squares in the reduced program's variables, as far as they are linear in its binaries."""
    found = []
    for form in squares:
        width = len(reduction.maps[0].offsets) if reduction.maps else reduction.program.n
        arrays = form.lines.data, form.variables[form.lines.indices], form.lines.indptr
        lines = sparse.csr_array(arrays, shape=(len(form.weights), width))
        offsets, usable = form.offsets, np.ones(len(form.weights), dtype=bool)
        for step in reduction.maps:
            change, is_linear = _as_matrix(step)
            usable &= abs(lines) @ ~is_linear == 0
            lines, offsets = lines @ change, offsets + lines @ step.backward(0.0 * step.kept)
        usable &= (abs(lines) @ ~reduction.program.binary == 0) & (np.diff(lines.indptr) > 0)
        if usable.any():
            lines = lines[np.flatnonzero(usable)]
            variables = np.unique(lines.indices)
            kept = lines[:, variables], offsets[usable], form.weights[usable]
            found.append(ConvexForm.of(form.row, variables, kept))
    return tuple(form for form in found if form is not None)


def _as_matrix(step: VariableMap) -> tuple[Matrix, Array]:
    """How the old variables change with the new ones, and which of them do so linearly."""
    before, after = len(step.offsets), len(step.kept)
    scale = np.broadcast_to(step.scale, after).astype(float)
    kept = sparse.csr_array((scale, (step.kept, np.arange(after))), shape=(before, after))
    count, definitions = len(step.removed), step.definitions
    place = sparse.csr_array((np.ones(count), (step.removed, np.arange(count))), (before, count))
    has_products = _rows.row_sums(definitions, definitions.indices >= before) > 0
    is_linear = np.ones(before, dtype=bool)
    is_linear[step.removed] = ~has_products & (not step.are_indicators)
    return kept + place @ definitions[:, :before] @ kept, is_linear


def with_squares_kept(program: Program) -> Program:
    """The same program, with convex forms in the place of the products of its `squares`."""
    forms: list[ConvexForm] = []
    for form in program.squares:
        program, expansion, constant = expansion_of(program, form)
        if form.row == OBJECTIVE:
            cost = _less(program.cost, -expansion)
            program = replace(program, cost=cost, constant=program.constant + constant)
            forms.append(form)
        elif (match := _matching_row(program, expansion, {f.row for f in forms})) is not None:
            program = _without_expansion(program, *match, expansion, constant)
            forms.append(form.scaled(abs(match[1]), match[0]))
    used = (program.cost != 0) | (
        np.bincount(program.rows.indices, minlength=len(program.cost)) > 0
    )
    used[: program.n] = True
    return replace(
        program,
        products=program.products[used[program.n :]],
        cost=program.cost[used],
        rows=program.rows[:, np.flatnonzero(used)],
        convex=tuple(forms),
        squares=(),
    )


def expansion_of(program: Program, form: ConvexForm) -> tuple[Program, Array, float]:
    """The form on the columns of the program, which gains the products that it lacks."""
    gram = sparse.csr_array(form.lines.T @ sparse.diags_array(form.weights) @ form.lines)
    upper = sparse.triu(gram, 1, format="coo")
    program, columns = with_products(program, form.variables[np.column_stack(upper.coords)])
    expansion = np.zeros(len(program.cost))
    expansion[columns] = 2 * upper.data
    expansion[form.variables] += gram.diagonal() + 2 * (form.weights * form.offsets) @ form.lines
    return program, expansion, float(form.weights @ form.offsets**2)


def _less(entries: Array, expansion: Array) -> Array:
    """What is left of them. A difference that is only rounding error is 0."""
    left = entries - expansion
    scale = np.abs(expansion[expansion != 0]).mean() if expansion.any() else 0.0
    is_noise = (expansion != 0) & (np.abs(left) <= SUMMATION * np.maximum(np.abs(expansion), scale))
    return np.where(is_noise, 0.0, left)


def _matching_row(program: Program, expansion: Array, taken: set[int]) -> tuple[int, float] | None:
    """The constraint whose products are most like those of the expansion, and its multiple."""
    n, rows = program.n, program.rows[:, program.n :]
    alike = rows @ expansion[n:] / np.sqrt(_rows.row_sums(rows, rows.data**2)).clip(1e-300)
    alike *= np.where(alike > 0, np.isinf(program.lower), np.isinf(program.upper))
    alike[list(taken - {OBJECTIVE})] = 0.0
    if not alike.any():
        return None
    row = rows[[r := int(np.abs(alike).argmax())]]
    shared = expansion[n + row.indices] != 0
    factor = float(np.median(row.data[shared] / expansion[n + row.indices][shared]))
    return (r, factor) if factor * alike[r] > 0 else None


def _without_expansion(
    program: Program, r: int, factor: float, expansion: Array, constant: float
) -> Program:
    """The constraint is turned round if need be, so that it has only an upper side."""
    sign, rows = np.sign(factor), widened(program.rows, len(program.cost))
    left = _less(sign * rows[[r]].toarray()[0], abs(factor) * expansion)
    rows = sparse.vstack([rows[:r], sparse.csr_array(left[None, :]), rows[r + 1 :]], format="csr")
    lower, upper = program.lower.copy(), program.upper.copy()
    side = sign * program.widened_sides[int(sign > 0)][r]
    lower[r], upper[r] = -np.inf, side + abs(factor) * constant
    return replace(program, rows=rows, lower=lower, upper=upper)
