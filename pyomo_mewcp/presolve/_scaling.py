"""Bring a linear model's numbers to the size at which a solver's absolute tolerances are small.

Its columns keep their places, and binaries and their products keep their units. The objective's
constant becomes what the fixed columns add, which is not for the solver to see.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..data._tolerances import INFINITE, SMALLEST_ENTRY
from ..program import Program
from ._reduction import Reduction, VariableMap

#: Entries and units within this factor of 1 are left as they are.
_FINE = 2.0**10
#: The largest size that an entry may have after scaling.
_LARGEST_ENTRY = 2.0**20
#: The most passes in which units spread between continuous columns that share constraints only with
#: each other.
_PASSES = 4


def scaled_for_solver(model: Program) -> Reduction:
    fixed = model.low == model.high
    constant = math.fsum((model.cost[fixed] * model.low[fixed]).tolist())
    units = _column_units(model)
    rows = _rows.with_entries(model.rows, model.rows.data * units[model.rows.indices])
    smallest, largest = _rows.row_extremes(rows)
    middle = np.maximum(np.sqrt(smallest) * np.sqrt(largest), largest / _LARGEST_ENTRY)
    fine = (smallest >= 1 / _FINE) & (largest <= _LARGEST_ENTRY)
    row_units = np.where(fine, 1.0, _power_of_two(middle))
    rows.data /= row_units[_rows.row_of(rows)]
    margin = model.margin * (model.margin > SMALLEST_ENTRY * largest) * model.integer_rows
    scaled = replace(
        model,
        low=model.low / units,
        high=model.high / units,
        cost=model.cost * units * ~fixed,
        rows=rows,
        lower=(model.lower - margin) / row_units,
        upper=(model.upper + margin) / row_units,
        margin=model.margin / row_units,
        constant=constant,
    )
    return Reduction(_without_tiny_entries(scaled), (VariableMap.affine(np.zeros(model.n), units),))


def _power_of_two(numbers: Array) -> Array:
    return 2.0 ** np.round(np.log2(numbers))


def _column_units(model: Program) -> Array:
    """For each continuous column, the unit nearest to 1 that a constraint or bound suggests.

    A constraint suggests the unit in which the column's entry is as large as the constraint's side
    or its entries of known unit.
    """
    rows, r = model.rows, _rows.row_of(model.rows)
    units, known = np.ones(model.n), model.integer | ((model.low == 0) & (model.high == 1))
    if known.all():
        return units
    side = _finite_size(model.lower, model.upper)
    extent = _finite_size(model.low, model.high)
    for last in [False] * _PASSES + [True]:
        sizes = np.abs(rows.data) * (units * known)[rows.indices]
        anchor = np.maximum(_rows.row_extremes(rows, sizes)[1], side)[r]
        use = np.flatnonzero((anchor > 0) & ~known[rows.indices])
        least, most = np.full(model.n, np.inf), np.zeros(model.n)
        np.minimum.at(least, rows.indices[use], anchor[use] / np.abs(rows.data[use]))
        np.maximum.at(most, rows.indices[use], anchor[use] / np.abs(rows.data[use]))
        new = ~known & ((most > 0) | (last & (extent > 0)))
        bounded = new & (extent > 0)
        least[bounded] = np.minimum(least, extent)[bounded]
        most[bounded] = np.minimum(np.where(most > 0, most, extent), extent)[bounded]
        units[new] = _power_of_two(np.clip(1.0, least[new], most[new]))
        known = known | new
    return np.where((units > _FINE) | (units < 1 / _FINE), units, 1.0)


def _finite_size(*sides: Array) -> Array:
    sizes = np.abs(sides)
    return np.where(sizes < INFINITE, sizes, 0.0).max(axis=0)


def _without_tiny_entries(model: Program) -> Program:
    """Drop what the solver would, and widen the sides by all that it could have added."""
    rows = model.rows
    extent = np.maximum(np.abs(model.low), np.abs(model.high))[rows.indices]
    tiny = (np.abs(rows.data) < SMALLEST_ENTRY) & np.isfinite(extent)
    if not tiny.any():
        return model
    lost = _rows.row_sums(rows, np.abs(rows.data) * np.where(tiny, extent, 0.0))
    rows = _rows.with_entries(rows, rows.data * ~tiny)
    return replace(model, rows=rows, lower=model.lower - lost, upper=model.upper + lost)
