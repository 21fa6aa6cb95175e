"""Measure the continuous variables of a program with convex forms in units of their own size.

An interior-point method's tolerances are absolute below 1, so on variables in the millions it ends
early with a wrong bound. The units make the terms of each function alike, by least squares on their
logarithms (Curtis and Reid, 1972). They are powers of two, so nothing is rounded.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._convex import OBJECTIVE
from ..data._data import Array
from ..data._tolerances import INFINITE
from ..program import Program
from ._reduction import Reduction, VariableMap
from ._switches import implied_bounds

#: The units stay as they are if all are within this many powers of two of 1.
_FINE = 4
#: How much a linear inequality counts beside an equality, and a limit on one continuous variable,
#: which may be a big M.
_INEQUALITY, _LIMIT = 0.3, 1e-3
#: The pull of each unit towards 1, which decides where nothing else does.
_PULL = 1e-6
#: Each fit but the first gives less weight to the terms that the last has left far from the others.
_FITS, _MOST_ITERATIONS = 3, 100
#: Bounds that are this many times as wide as those that the constraints imply are narrowed.
_WIDE = 1e3


def in_own_units(program: Program) -> Reduction:
    program = _without_wide_bounds(program)
    exponents = np.rint(_exponents(program)) if not program.integer.all() else np.zeros(0)
    if not (np.abs(exponents) > _FINE).any():
        return Reduction(program)
    units = 2.0**exponents
    columns = units[program.column_ends()[:, 1]]
    low, high = (np.where(abs(b) < INFINITE, b / units, b) for b in (program.low, program.high))
    scaled = replace(
        program,
        low=low,
        high=high,
        cost=program.cost * columns,
        rows=_rows.with_entries(program.rows, program.rows.data * columns[program.rows.indices]),
        convex=tuple(form.in_units(units) for form in program.convex),
    )
    return Reduction(scaled, (VariableMap.affine(np.zeros(program.n), units),))


def _without_wide_bounds(program: Program) -> Program:
    """A bound such as 1e9 says nothing of a variable's size if the constraints keep it near 1."""
    extent = np.maximum(-program.low, program.high)
    if not (~program.integer & (extent > _WIDE)).any():
        return program
    low, high = implied_bounds(program)
    implied = np.maximum(-low, high)
    is_wide = ~program.integer & (implied > 0) & (extent > _WIDE * implied)
    return replace(
        program,
        low=np.where(is_wide, np.maximum(program.low, -2 * implied), program.low),
        high=np.where(is_wide, np.minimum(program.high, 2 * implied), program.high),
    )


def _exponents(program: Program) -> Array:
    """The unknowns are the logarithms of the units, and then those of the functions' sizes."""
    from scipy.sparse.linalg import cg  # slow to import

    functions, variables, powers, sizes, weights = _terms(program)
    count, width = len(sizes), program.n + program.m + 1
    terms, logarithms = np.arange(count), np.log2(sizes)
    entries = np.append(powers * ~program.integer[variables], -np.ones(count))
    places = np.tile(terms, 2), np.append(variables, program.n + functions)
    system = sparse.csr_array((entries, places), shape=(count, width))
    extent = np.maximum(-program.low, program.high)
    is_bounded = (extent > 0) & (extent < INFINITE) & ~program.integer
    limits = np.log2(np.where(is_bounded, extent, 1.0))
    pulls = np.pad(_PULL + _LIMIT * is_bounded, (0, program.m + 1))
    found, trust = np.zeros(width), weights
    for _ in range(_FITS):
        weighted = system.T @ sparse.diags_array(trust)
        normal = weighted @ system + sparse.diags_array(pulls)
        side = pulls * np.pad(limits, (0, program.m + 1)) - weighted @ logarithms
        diagonal = normal.diagonal()
        jacobi = sparse.diags_array(1 / np.where(diagonal > 0, diagonal, 1.0))
        found = cg(normal, side, found, maxiter=_MOST_ITERATIONS, M=jacobi)[0]
        trust = weights / np.maximum(np.abs(system @ found + logarithms) / _FINE, 1.0)
    exponents = np.minimum(found[: program.n], np.where(is_bounded, limits, np.inf))
    return np.where(program.integer | ~np.isfinite(exponents), 0.0, exponents)


def _terms(program: Program) -> tuple[Array, ...]:
    """Each term's function, variable, power, coefficient and weight. The objective comes last."""
    m, ends = program.m, program.column_ends()[:, 1]
    rows = sparse.vstack([program.rows, sparse.csr_array(program.cost[None, :])], format="csr")
    origin = program.nearest(np.zeros(program.n)) * program.integer
    sides = np.abs(
        np.array([program.lower, program.upper]) - program.rows @ program.columns(origin)
    )
    constants = np.append(np.where(sides < INFINITE, sides, 0.0).max(axis=0), 0.0)
    has_one = _rows.row_sums(rows, ~program.integer_columns[rows.indices]) <= 1
    weights = np.where(has_one[:m], _LIMIT, _INEQUALITY)
    weights = np.append(np.where(program.lower == program.upper, 1.0, weights), 1.0)
    parts = [(_rows.row_of(rows), ends[rows.indices], np.ones(rows.nnz), np.abs(rows.data))]
    for form in program.convex:
        r, count = m if form.row == OBJECTIVE else form.row, len(form.variables)
        parts.append((np.full(count, r), form.variables, np.full(count, 2.0), form.curvatures))
        constants[r] += abs(form.value(origin))
        weights[r] = 1.0
    counts = np.bincount(np.concatenate([part[0] for part in parts]), minlength=m + 1)
    parts.append((np.arange(m + 1), np.zeros(m + 1, dtype=int), np.zeros(m + 1), constants))
    functions, variables, powers, sizes = map(np.concatenate, zip(*parts))
    # A constant counts as much as all other terms of its function together.
    shares = weights[functions] * np.where(powers > 0, 1, counts[functions])
    return tuple(array[sizes > 0] for array in (functions, variables, powers, sizes, shares))
