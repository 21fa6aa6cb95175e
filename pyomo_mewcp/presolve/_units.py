"""Measure the continuous variables of a program with convex forms in units of their own size.

An interior-point method's tolerances are absolute below 1, so on variables in the millions it ends
early with a wrong bound. The units make the terms of each function alike, by least squares on their
logarithms (Curtis and Reid, 1972). They are powers of two, so nothing is rounded.

A limit that 0 satisfies, be it a bound, a big M or a constraint's side, may be far too generous.
So it can only make a unit smaller. A unit that is too large would loosen every tolerance.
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
from ._activity import implied_bounds
from ._definitions import without_epigraphs
from ._reduction import Reduction, VariableMap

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
    program = _without_wide_bounds(_with_infinities(program))
    exponents = np.rint(_exponents(program)) if not program.integer.all() else np.zeros(0)
    if not (np.abs(exponents) > _FINE).any():
        return Reduction(program)
    units = 2.0**exponents
    return Reduction(with_units(program, units), (VariableMap.affine(np.zeros(program.n), units),))


def with_units(program: Program, units: Array) -> Program:
    """In terms of its variables divided by their units."""
    columns = units[program.column_ends()[:, 1]]
    return replace(
        program,
        low=program.low / units,
        high=program.high / units,
        cost=program.cost * columns,
        rows=_rows.with_entries(program.rows, program.rows.data * columns[program.rows.indices]),
        convex=tuple(form.in_units(units) for form in program.convex),
    )


def _with_infinities(program: Program) -> Program:
    """In other units, the size of a bound no longer tells whether it stands for infinity."""
    low = np.where((program.low <= -INFINITE) & ~program.is_factor, -np.inf, program.low)
    high = np.where((program.high >= INFINITE) & ~program.is_factor, np.inf, program.high)
    return replace(program, low=low, high=high)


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

    functions, variables, powers, sizes, weights, is_room = _terms(program)
    count, width = len(sizes), program.n + program.m + 1
    terms, logarithms = np.arange(count), np.log2(sizes)
    entries = np.append(powers * ~program.integer[variables], -np.ones(count))
    places = np.tile(terms, 2), np.append(variables, program.n + functions)
    system = sparse.csr_array((entries, places), shape=(count, width))
    extent = np.maximum(-program.low, program.high)
    most = np.where(extent > 0, extent, np.inf)
    least = np.abs(program.nearest(np.zeros(program.n)))
    targets = np.log2(np.clip(1.0, least, most)) * ~program.integer
    pulls = np.pad(_PULL + _LIMIT * (targets != 0), (0, program.m + 1))
    found, trust = np.zeros(width), weights * ~is_room
    for _ in range(_FITS):
        weighted = system.T @ sparse.diags_array(trust)
        normal = weighted @ system + sparse.diags_array(pulls)
        side = pulls * np.pad(targets, (0, program.m + 1)) - weighted @ logarithms
        diagonal = normal.diagonal()
        jacobi = sparse.diags_array(1 / np.where(diagonal > 0, diagonal, 1.0))
        found = cg(normal, side, found, maxiter=_MOST_ITERATIONS, M=jacobi)[0]
        excess = system @ found + logarithms
        trust = weights * ~(is_room & (excess > 0)) / np.maximum(np.abs(excess) / _FINE, 1.0)
    exponents = np.minimum(found[: program.n], np.log2(most))
    return np.where(program.integer | ~np.isfinite(exponents), 0.0, exponents)


def _is_pushed(program: Program) -> bool:
    """Whether only constraints keep the objective from taking some continuous variable far away.

    If so, a convex constraint is taken to be tight, and its side gives the size of its variables.
    """
    n = program.n
    linear = replace(
        program, products=program.products[:0], cost=program.cost[:n], rows=program.rows[:, :n]
    )
    program = without_epigraphs(linear)
    cost = program.cost
    is_pushed = ~program.integer & np.where(
        cost > 0, program.high > 0, (cost < 0) & (program.low < 0)
    )
    for form in program.objective_forms:
        is_pushed[form.variables] = False
    return bool(is_pushed.any())


def _terms(program: Program) -> tuple[Array, ...]:
    """Each term's function, variable, power, coefficient and weight. The objective comes last.

    The last array tells which terms only give the continuous ones room that they may not need.
    """
    m, ends = program.m, program.column_ends()[:, 1]
    rows = sparse.vstack([program.rows, sparse.csr_array(program.cost[None, :])], format="csr")
    origin = program.nearest(np.zeros(program.n)) * program.integer
    sides = np.array([program.lower, program.upper]) - program.rows @ program.columns(origin)
    sizes = np.where(np.abs(sides) < INFINITE, np.abs(sides), 0.0).max(axis=0)
    needed = np.append(np.maximum(sides[0], -sides[1]).clip(0), 0.0)
    is_whole, r = program.integer_columns[rows.indices], _rows.row_of(rows)
    has_one = _rows.row_sums(rows, ~is_whole) <= 1
    weights = np.where(has_one[:m], _LIMIT, _INEQUALITY)
    weights = np.append(np.where(program.lower == program.upper, 1.0, weights), 1.0)
    may_idle, is_pushed = np.append(program.lower < program.upper, False), _is_pushed(program)
    parts = [(r, ends[rows.indices], np.ones(rows.nnz), np.abs(rows.data))]
    for form in program.convex:
        row, count = m if form.row == OBJECTIVE else form.row, len(form.variables)
        parts.append((np.full(count, row), form.variables, np.full(count, 2.0), form.curvatures))
        needed[row] += abs(form.value(origin))
        weights[row] = 1.0
        may_idle[row] &= not is_pushed
    rises, falls = (np.append(np.isinf(side), False)[r] for side in (program.upper, program.lower))
    is_big_m = may_idle[r] & is_whole & np.where(rows.data > 0, rises, falls)
    counts = np.bincount(np.concatenate([part[0] for part in parts]), minlength=m + 1)
    is_room = np.append(is_big_m, np.zeros(counts.sum() - rows.nnz + m + 1, dtype=bool))
    is_room = np.append(is_room, may_idle)
    for constants in (needed, np.append(sizes * (sides[0] <= 0) * (sides[1] >= 0), 0.0)):
        parts.append((np.arange(m + 1), np.zeros(m + 1, dtype=int), np.zeros(m + 1), constants))
    functions, variables, powers, sizes = map(np.concatenate, zip(*parts))
    # A constant counts as much as all other terms of its function together.
    shares = weights[functions] * np.where(powers > 0, 1, counts[functions])
    arrays = functions, variables, powers, sizes, shares, is_room
    return tuple(array[sizes > 0] for array in arrays)
