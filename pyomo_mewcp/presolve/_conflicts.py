"""Constraints over products that only say "not both" become linear.

A product that its constraint leaves no room for is 0, and its factors are in conflict. A constraint
over two binaries and their product is enumerated, and each case that it rules out gets a
constraint.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..program import Program, short_rows
from ._activity import entry_bounds, tightest
from ._reduction import Reduction


def apply(program: Program) -> Reduction | None:
    if not (program.rows.indices >= program.n).any():
        return None
    reduced = _enumerated(program) or _without_zero_products(program)
    return None if reduced is None else Reduction(reduced)


def _excluding(program: Program, pairs: Array, u: int, v: int) -> Program:
    """The program with a constraint for each pair that forbids it the values (u, v)."""
    rows = short_rows(list(pairs.T), [2 * u - 1, 2 * v - 1], len(program.cost))
    return program.with_rows(rows, -np.inf, u + v - 1)


def _enumerated(program: Program) -> Program | None:
    rows, n, r = program.rows, program.n, _rows.row_of(program.rows)
    is_product = rows.indices >= n
    which = np.zeros(program.m, dtype=int)
    which[r[is_product]] = rows.indices[is_product] - n
    pairs = program.products[which]
    places = rows.indices == pairs[r, 0], rows.indices == pairs[r, 1], rows.indices == n + which[r]
    chosen = _rows.row_sums(rows, ~np.any(places, axis=0)) == 0
    chosen &= (_rows.row_sums(rows, is_product) == 1) & program.binary[pairs[:, 1]]
    if not chosen.any():
        return None
    a, b, c = (_rows.row_sums(rows, rows.data * place) for place in places)
    lower, upper = program.widened_sides
    reduced = program.keeping_rows(~chosen)
    for u, v in product((0, 1), repeat=2):
        activity = a * u + b * v + c * u * v
        fails = chosen & ((activity < lower) | (activity > upper))
        reduced = _excluding(reduced, pairs[fails], u, v)
    return reduced


def _without_zero_products(program: Program) -> Program | None:
    zero = program.binary_columns & (tightest(program, *entry_bounds(program))[1] < 1)
    zero[: program.n] = False
    if not zero.any():
        return None
    columns, gone = np.flatnonzero(~zero), zero[program.n :]
    reduced = replace(
        program,
        products=program.products[~gone],
        cost=program.cost[columns],
        rows=program.rows[:, columns],
    )
    return _excluding(reduced, program.products[gone], 1, 1)
