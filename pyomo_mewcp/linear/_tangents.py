"""A linear relaxation of a program with convex forms: each square is bounded by tangents.

A square s^2 gets a variable t. Where s takes whole values, the chord between two of them is exact
at both. Where a binary z switches s off, the tangents are those of the perspective s^2 / z
(Frangioni and Gentile, 2006):

    t >= 2 p s - p^2        t >= (2 k + 1) s - k (k + 1)        t >= 2 p s - p^2 z
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._convex import OBJECTIVE, ConvexForm, SumOfSquares, factorised
from ..data._data import Array, Matrix
from ..data._tolerances import ROW_RANGE
from ..presolve import Switches, find_switches, implied_bounds, without_wide
from ..program import Program, short_rows, widened
from ..search import largest_diagonal
from ..state import finish
from ._formulation import mccormick

#: The most variables of a form from which a diagonal is taken out for the perspective.
_MOST_SPLIT = 400
#: A sum gets chords if its typical size is at most this many of its steps.
_MOST_STEPS = 1000
#: The first chords reach this many steps to each side of the relaxation's value.
_FIRST_CHORDS = 40
#: The first tangents lie at these distances from that value, in units of the sum's typical size.
_FIRST_TANGENTS = (-2.0, -1.0, -0.5, -0.2, 0.0, 0.2, 0.5, 1.0, 2.0)
#: Beyond this point or below its inverse, a tangent's coefficients would differ too much.
_WIDEST, _WIDEST_PERSPECTIVE = 1e5, 300.0
#: A tangent is added if a square is above its variable by this much, in those units.
_VIOLATION = 1e-9


def whole_steps(lines: Matrix, integer: Array) -> Array:
    """For each sum the number of which it is always a whole multiple, or 0."""
    units, whole = _rows.row_units(lines.indptr, lines.data)
    return units * (whole & (_rows.row_sums(lines, ~integer[lines.indices]) == 0))


class Tangents:
    """Its model has the program's columns, then the sums, and then their squares."""

    def __init__(self, program: Program, reference: Array) -> None:
        """The `reference` is the optimum of the continuous relaxation, which sets the units."""
        low, high = implied_bounds(program)
        switches = find_switches(replace(program, low=low, high=high))
        parts = [_squares(form, program, low, high, switches) for form in program.convex]
        lines = sparse.vstack([part.lines for part in parts], format="csr")
        lines.eliminate_zeros()
        offsets, weights = (np.concatenate(arrays) for arrays in zip(*(p[1:3] for p in parts)))
        owners = np.repeat(np.arange(len(parts)), [len(part.weights) for part in parts])
        first = np.append(lines.indices, 0)[lines.indptr[:-1]]
        is_single = (np.diff(lines.indptr) == 1) & (offsets == 0)
        self._switch = np.where(is_single, switches.binary[first], -1)
        self._lines, self._offsets = lines, offsets
        sizes = _typical_sizes(np.abs(self._levels(reference)), weights, owners)
        steps = whole_steps(lines, program.integer)
        self._has_chords = (steps > 0) & (sizes < _MOST_STEPS * steps)
        units = np.where(self._has_chords, steps, sizes)
        self._lines = _rows.with_entries(lines, lines.data / units[_rows.row_of(lines)])
        self._lines.data = np.where(
            self._has_chords[_rows.row_of(lines)], np.rint(self._lines.data), self._lines.data
        )
        self._offsets, self._n = offsets / units, program.n
        #: What the model's objective lacks of the program's.
        self.constant = program.constant - sum(
            part.constant for form, part in zip(program.convex, parts) if form.row == OBJECTIVE
        )
        self.model = self._model(program, parts, weights * units**2, owners, low, high)
        self.model = _without_far_bounds(self.model, program, reference)
        self._known: set[tuple[int, float]] = set()
        self._add_first(reference, switches, first)

    def _model(
        self,
        program: Program,
        parts: list[SumOfSquares],
        weights: Array,
        owners: Array,
        low: Array,
        high: Array,
    ) -> Program:
        model, count = mccormick(replace(program, convex=(), constant=0.0)), len(weights)
        self._sums = model.n + np.arange(count)
        self._squares, width = self._sums + count, model.n + 2 * count
        cost, upper = np.pad(model.cost, (0, 2 * count)), model.upper.copy()
        added = sparse.lil_array((model.m, width))
        for k, (form, part) in enumerate(zip(program.convex, parts)):
            line = np.pad(part.linear, (0, width - program.n))
            line[self._squares[owners == k]] = weights[owners == k]
            if form.row == OBJECTIVE:
                cost -= line
            else:
                added[form.row, np.flatnonzero(line)] = line[line != 0]
                upper[form.row] -= part.constant
        lines, extent = self._lines, np.maximum(-low, high)[self._lines.indices]
        largest = _rows.row_extremes(lines)[1].clip(1.0)[_rows.row_of(lines)]
        tiny = (np.abs(lines.data) * ROW_RANGE < 2 * largest) & (extent < ROW_RANGE)
        error = _rows.row_sums(lines, np.abs(lines.data) * np.where(tiny, extent, 0.0))
        sums = widened(_rows.with_entries(lines, lines.data * ~tiny), width)
        model = replace(
            model,
            low=np.concatenate([model.low, np.full(count, -np.inf), np.zeros(count)]),
            high=np.append(model.high, np.full(2 * count, np.inf)),
            integer=np.concatenate([model.integer, self._has_chords, np.zeros(count, dtype=bool)]),
            cost=cost,
            rows=sparse.csr_array(widened(model.rows, width) + added),
            upper=upper,
        )
        # A sum with chords leaves out its offset, so that it is whole.
        self._inner = np.where(self._has_chords, self._offsets, 0.0)
        side = self._inner - self._offsets
        return model.with_rows(
            sums - short_rows([self._sums], [1.0], width), side - error, side + error
        )

    def _levels(self, x: Array) -> Array:
        """Each sum at a point of the program. One with a switch is divided by that."""
        on = np.where(self._switch >= 0, x[self._switch], 1.0)
        return np.where(on > 1e-6, (self._lines @ x + self._offsets) / on.clip(1e-6), 0.0)

    def _add_first(self, reference: Array, switches: Switches, first: Array) -> None:
        levels, everything = self._levels(reference), np.arange(len(self._offsets))
        chords, tangents = everything[self._has_chords], everything[~self._has_chords]
        offsets = np.arange(-_FIRST_CHORDS, _FIRST_CHORDS + 1)
        terms = np.append(chords.repeat(len(offsets)), tangents.repeat(len(_FIRST_TANGENTS)))
        points = np.append(levels[chords, None] + offsets, levels[tangents, None] + _FIRST_TANGENTS)
        # A single variable's tangents need go no further than its bounds.
        entries = np.append(self._lines.data, 1.0)[self._lines.indptr[:-1]]
        ends = np.sort([switches.low[first] * entries, switches.high[first] * entries], axis=0)
        ends = np.where(
            np.diff(self._lines.indptr) == 1, ends + self._offsets, [[-np.inf], [np.inf]]
        )
        self._add(terms, points.clip(ends[0, terms], ends[1, terms]))

    def add_at(self, x: Array) -> int:
        """Make the model exact at a point of the program. Returns the number of new tangents."""
        return self._add(np.arange(len(self._offsets)), self._levels(x))

    def add_violated(self, values: Array) -> int:
        """Cut off a point of the model, where one of its squares is too small."""
        levels = self._levels(x := values[: self._n])
        exact = levels**2 * np.where(self._switch >= 0, x[self._switch], 1.0)
        short = np.flatnonzero(exact - values[self._squares] > _VIOLATION * (1 + exact))
        return self._add(short, levels[short])

    def _add(self, terms: Array, points: Array) -> int:
        is_chord, is_switched = self._has_chords[terms], self._switch[terms] >= 0
        widest = np.where(is_switched, _WIDEST_PERSPECTIVE, _WIDEST)
        steps = np.floor(points - self._inner[terms] + 1e-6) + self._inner[terms]
        points = np.where(is_chord, steps, points.round(7)).clip(-widest, widest)
        is_useful = np.where(is_chord, np.abs(points) < widest, np.abs(points) * widest > 1)
        keys = zip(terms[is_useful].tolist(), points[is_useful].tolist())
        new = [key for key in dict.fromkeys(keys) if key not in self._known]
        if not new:
            return 0
        self._known.update(new)
        terms, points = np.array([k for k, _ in new]), np.array([p for _, p in new])
        others, switch = points + self._has_chords[terms], self._switch[terms]
        slopes, heights = points + others, points * others
        tiny = np.abs(slopes) * _WIDEST < 1  # a chord that is level but for rounding
        columns = [self._sums[terms], self._squares[terms], switch.clip(0)]
        rows = short_rows(columns, [slopes * ~tiny, -1.0, -heights * (switch >= 0)], self.model.n)
        sides = np.where(
            tiny,
            np.maximum(-(points**2), -(others**2)),
            heights * (switch < 0) - slopes * self._inner[terms],
        )
        self.model = self.model.with_rows(rows, -np.inf, sides)
        return len(new)


def _without_far_bounds(model: Program, program: Program, reference: Array) -> Program:
    """A MILP solver puts variables at such bounds, where it loses its digits, or overflows."""
    low, high = model.low.copy(), model.high.copy()
    low[: program.n], high[: program.n] = without_wide(program.low, program.high, reference)
    return replace(model, low=low, high=high)


def _squares(
    form: ConvexForm, program: Program, low: Array, high: Array, switches: Switches
) -> SumOfSquares:
    """Where variables have switches, as much as possible goes into their own squares."""
    own, squares = form.variables, form.as_squares(low, high)
    is_separable = (np.diff(squares.lines.indptr) <= 1).all() and not squares.offsets.any()
    has_switch = (switches.binary[own] >= 0).any()
    if is_separable or not has_switch or len(own) > _MOST_SPLIT or form.deficit.any():
        return squares
    matrix, linear, constant = form.expanded()
    diagonal = finish(largest_diagonal(matrix, np.zeros(len(own), dtype=bool), form.deficit))
    if not diagonal.any():
        return squares
    rest = factorised(sparse.csr_array(matrix - np.diag(diagonal)))
    single = factorised(sparse.diags_array(diagonal, format="csr"))
    lines = sparse.vstack([rest[0], single[0]], format="csr")
    lines = sparse.csr_array(
        (lines.data, own[lines.indices], lines.indptr), (lines.shape[0], program.n)
    )
    weights = np.append(rest[1], single[1])
    return SumOfSquares(lines, 0 * weights, weights, np.bincount(own, linear, program.n), constant)


def _typical_sizes(levels: Array, weights: Array, owners: Array) -> Array:
    """Each sum's own size, or that at which it would be an average term of its form."""
    average = np.bincount(owners, weights * levels**2) / np.bincount(owners).clip(1)
    usual = np.sqrt(
        np.where(average > 1e-12 * np.bincount(owners, weights), average, 0.0)[owners] / weights
    )
    sizes = np.maximum(levels, usual)
    return np.where(usual > 0, sizes, 1.0)
