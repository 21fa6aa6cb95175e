"""Decide which quadratic terms of a model are kept as convex forms, and multiply out the rest.

A convex term in continuous variables has no linear form, so it is kept. One in general integers is
kept unless the model has other products, which suit binary expansions better. A square of a sum of
binaries is multiplied out, and is remembered beside its products.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..data._convex import MOST_COUPLED, OBJECTIVE, ConvexForm, factorised
from ..data._data import Array
from ..data._tolerances import MOST_VALUES, SUMMATION, WIDE_RANGE
from ..runtime._deadline import timed
from ._names import Names
from ._polynomial import Expander, Key, Square, Terms, put
from ._row import Row
from ._variables import Variables, present_bounds

#: When a square is completed, a difference below this share of its terms is rounding error.
_CANCELLED = 1e-11


@dataclass
class Quadratic:
    """The objective or a constraint, with its squares still apart from its other terms."""

    terms: Terms
    squares: list[Square]
    #: 1 if lower values are better for it, -1 if higher ones are, and 0 if it has two sides.
    direction: int
    row: Row | None = None
    #: What has been taken out of it, times the direction; and the squares that have been
    #: remembered.
    form: ConvexForm | None = None
    remembered: ConvexForm | None = None


def multiply_out(expander: Expander, terms: Terms, squares: Iterable[Square]) -> None:
    for square in timed(squares):
        for key, coefficient in expander.times(square.base, square.base).items():
            put(terms, key, square.scaled(coefficient))


class Curvature:
    """It works on a frozen model, whose coefficients are numbers."""

    def __init__(self, variables: Variables, expander: Expander, rows: list[Row]) -> None:
        self._variables, self._expander = variables, expander
        self._names = Names(variables, rows, lambda k: variables.binary[k] or self._is_constant(k))
        self._is_curved_known: dict[int, bool] = {}

    def settle(self, parts: list[Quadratic]) -> None:
        """Afterwards each part's `terms` and `form` together are all of it."""
        found = [(part, *self._widest_convex_part(part)) for part in parts]
        kept = {k for _, form, _, _ in found if form is not None for k in form.variables.tolist()}
        has_products = any(
            squares or any(len(key) > 1 and self._is_product(key) for key in terms)
            for _, _, terms, squares in found
        )
        keeps_forms = not has_products or not all(map(self._has_few_values, kept))
        for part, form, terms, squares in found:
            if form is not None and keeps_forms:
                part.form = form
                part.terms.clear()
                part.terms.update(terms)
                part.squares = squares
            convex = [square for square in part.squares if self._is_convex(square, part)]
            if convex := [square for square in convex if not self._has_curved(square.base)]:
                part.remembered = _form(convex, {}, part.direction)
            multiply_out(self._expander, part.terms, part.squares)

    def _widest_convex_part(self, part: Quadratic) -> tuple[ConvexForm | None, Terms, list[Square]]:
        """A variable that names a sum of binaries may belong to one matrix with curved ones."""
        pairs = [key for key in part.terms if len(key) == 2]
        variables = {k for key in pairs for k in key if not self._variables.is_literal(k)}
        curved = set(filter(self._is_curved, variables))
        names = {k for k in variables - curved if not self._is_constant(k)}
        if names and any(not (names.isdisjoint(key) or curved.isdisjoint(key)) for key in pairs):
            self._is_curved_known |= dict.fromkeys(names, True)
            form, terms, squares = self._convex_part(part)
            self._is_curved_known |= dict.fromkeys(names, False)
            if form is not None and not form.deficit.any():
                return form, terms, squares
        return self._convex_part(part)

    def _convex_part(self, part: Quadratic) -> tuple[ConvexForm | None, Terms, list[Square]]:
        """Its convex form, if it has one, and the terms and squares that are left beside that."""
        kept: list[Square] = []
        others: list[Square] = []
        terms = dict(part.terms) if part.squares else part.terms
        for square in part.squares:
            if not self._has_curved(square.base):
                others.append(square)
            elif self._is_convex(square, part) and len(square.base) > 1:
                kept.append(square)
            else:
                multiply_out(self._expander, terms, [square])
        for _ in range(2):
            curved = {key[0] for key in terms if len(key) == 2 and key[0] == key[1] and terms[key]}
            curved = set(filter(self._is_curved, curved))
            if not part.direction or not (kept or curved):
                break
            pairs: Terms = {
                key: c
                for key, c in terms.items()
                if len(key) == 2 and key[0] in curved and key[1] in curved
            }
            rest = {key: c for key, c in terms.items() if key not in pairs}
            in_squares = {k for square in kept for key in square.base for k in key}
            is_apart = (
                not any(self._joins(key, curved | in_squares) for key in rest) if kept else True
            )
            if is_apart and (form := _form(kept, pairs, part.direction)) is not None:
                return *self._with_squares_completed(form, rest, part.direction), others
            if not kept:
                break
            multiply_out(self._expander, terms, kept)  # their sum with the matrix may be convex
            kept = []
        return None, part.terms, part.squares

    def _with_squares_completed(
        self, form: ConvexForm, rest: Terms, direction: int
    ) -> tuple[ConvexForm, Terms]:
        """Take products of its variables with binaries into its squares, if one needs that.

        With no bound on x, the product in `x * x + 2 * x * z` has no linear form, and with a wide
        one it has a useless one. But the whole is `(x + z) ** 2 - z`. What is left over has only
        products of binaries.
        """
        own = {k: j for j, k in enumerate(form.variables.tolist()) if self._is_curved(k)}
        is_literal = self._variables.is_literal
        mixed: list[tuple[Key, int, int]] = [
            (key, z, x)
            for key, c in rest.items()
            if len(key) == 2 and c
            for z, x in (key, key[::-1])
            if x in own and is_literal(z)
        ]
        ends = [present_bounds(self._variables.variable(x)) for x in {x for _, _, x in mixed}]
        if (np.abs(ends) < WIDE_RANGE).all() or form.deficit.any() or len(own) > MOST_COUPLED:
            return form, rest
        left, binaries = dict(rest), sorted({max(z, ~z) for _, z, _ in mixed})
        places = {z: j for j, z in enumerate(binaries)}
        halves = np.zeros((len(form.variables), len(binaries)))
        for key, z, x in mixed:
            halves[own[x], places[max(z, ~z)]] += direction * left.pop(key) / (-2 if z < 0 else 2)
            if z < 0:
                put(left, (x,), rest[key])
        factors, sizes = factorised(form.matrix)
        lines = sparse.vstack([form.lines, factors]).toarray()
        offsets, weights = np.append(form.offsets, 0 * sizes), np.append(form.weights, sizes)
        curved = list(own.values())
        shifts = _shifts(lines[:, curved], weights, halves[curved])
        if shifts is None:
            return form, rest
        squares = []
        for line, shift, offset, weight in zip(lines, shifts, offsets, direction * weights):
            base: Terms = {(k,): c for k, c in zip(form.variables.tolist(), line.tolist()) if c}
            for z, c in zip(binaries, shift.tolist()):
                put(base, (z,), c)
            squares.append(Square(base | {(): offset}, weight, 1, None, 1))
        others = [j for j, k in enumerate(form.variables.tolist()) if k not in own]
        keys = [(), *((k,) for k in [*form.variables[others].tolist(), *binaries])]
        factors = np.column_stack([2 * offsets, 2 * lines[:, others], shifts])
        added: Terms = {}
        for z, row in zip(binaries, (direction * (shifts.T * weights) @ factors).tolist()):
            for key, c in self._expander.times({(z,): 1}, _summed(keys, row)).items():
                put(added, key, c)
        noise = _CANCELLED * max(map(abs, added.values()), default=0.0)
        for key, c in added.items():
            put(left, key, -c)
            left[key] = left[key] if abs(left[key]) > noise else 0
        completed = _form(squares, {}, direction)
        return (form, rest) if completed is None else (completed, left)

    def _joins(self, key: tuple[int, ...], among: set[int]) -> bool:
        return len(key) == 2 and all(k in among and self._is_curved(k) for k in key)

    def _is_convex(self, square: Square, part: Quadratic) -> bool:
        return part.direction * square.weight > 0

    def _has_curved(self, terms: Terms) -> bool:
        return any(self._is_curved(k) for key in terms for k in key)

    def _is_curved(self, k: int) -> bool:
        """Whether its square is more than a product of binaries."""
        if k not in self._is_curved_known:
            is_literal = self._variables.is_literal(k)
            self._is_curved_known[k] = not is_literal and self._names.resolved({(k,): 1}) is None
        return self._is_curved_known[k]

    def _is_product(self, key: tuple[int, ...]) -> bool:
        return sum(k < 0 or not self._is_constant(k) for k in key) > 1

    def _is_constant(self, k: int) -> bool:
        variable = self._variables.own(k)
        return variable is not None and self._variables.constant(variable) is not None

    def _has_few_values(self, k: int) -> bool:
        if not self._is_curved(k):
            return True
        variable = self._variables.variable(k)
        low, high = present_bounds(variable)
        return not variable.is_continuous() and high - low < MOST_VALUES


def _summed(keys: list[Key], coefficients: list[float]) -> Terms:
    terms: Terms = {}
    for key, coefficient in zip(keys, coefficients):
        put(terms, key, coefficient)
    return terms


def _shifts(lines: Array, weights: Array, halves: Array) -> Array | None:
    """A matrix S with `lines.T @ diag(weights) @ S == halves`, if there is one."""
    system = lines.T * np.sqrt(weights)
    sizes = np.linalg.norm(system, axis=1, keepdims=True)
    if not sizes.all():
        return None
    system, sides = system / sizes, halves / sizes
    found = np.linalg.lstsq(system, sides, rcond=None)[0]
    if np.abs(system @ found - sides).max() > _CANCELLED * np.abs(sides).max():
        return None
    found[np.abs(found) < SUMMATION * np.abs(found).max(axis=0)] = 0.0
    return found / np.sqrt(weights)[:, None]


def _form(squares: list[Square], pairs: Terms, direction: int) -> ConvexForm | None:
    lengths = [len(square.base) - (() in square.base) for square in squares]
    columns = np.array([key[0] for square in squares for key in square.base if key], dtype=int)
    entries = np.array([c for square in squares for key, c in square.base.items() if key], float)
    ends = np.array(list(pairs), dtype=int).reshape(-1, 2)
    halves = direction * np.array(list(pairs.values()), dtype=float) / 2
    offsets = np.array([square.base.get((), 0) for square in squares], dtype=float)
    weights = direction * np.array([square.weight for square in squares], dtype=float)
    if not all(np.isfinite(numbers).all() for numbers in (entries, halves, offsets, weights)):
        return None  # such a coefficient is named when the terms are multiplied out
    variables = np.union1d(columns, ends)
    size, starts = len(variables), np.cumsum([0, *lengths])
    lines = sparse.csr_array(
        (entries, np.searchsorted(variables, columns), starts), shape=(len(squares), size)
    )
    lines.sort_indices()
    lines.eliminate_zeros()
    upper = sparse.csr_array((halves, tuple(np.searchsorted(variables, ends).T)), (size, size))
    return ConvexForm.of(OBJECTIVE, variables, (lines, offsets, weights), upper + upper.T)
