"""Find and verify permutations of the variables that leave a program as it is.

Columns and rows are coloured by their data, and then again and again by their neighbours' colours.
Two colourings that start from different marked variables suggest a permutation.
"""

from __future__ import annotations

from collections import Counter
from functools import cached_property

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..program import Program
from ..runtime._deadline import checkpoint, timed

#: The most rounds of colour refinement, even if the colours have not settled.
_ROUNDS = 12
#: A constraint's columns, entries and sides.
_Row = tuple[bytes, bytes, float, float]


def _mixed(numbers: Array) -> Array:
    """A hash of each, by the finaliser of SplitMix64."""
    numbers = (numbers ^ (numbers >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    numbers = (numbers ^ (numbers >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return numbers ^ (numbers >> np.uint64(31))


def _hashed(*parts: Array) -> Array:
    total = np.ones(len(parts[0]), np.uint64)
    for part in parts:
        total = _mixed(total + (part + 0.0).view(np.uint64))
    return total


class Automorphisms:
    """Proposes permutations by colour refinement, and verifies each exactly."""

    def __init__(self, program: Program) -> None:
        self._program, rows, width = program, program.rows, len(program.cost)
        one = np.append(rows.indices, program.products.ravel())
        other = np.append(width + _rows.row_of(rows), np.repeat(np.arange(program.n, width), 2))
        self._ends = np.append(one, other), np.append(other, one)
        self._labels = np.tile(_hashed(np.append(rows.data, np.zeros(program.products.size))), 2)
        is_product = np.arange(width) >= program.n
        columns = _hashed(program.cost, *program.column_bounds, program.integer_columns, is_product)
        #: The colours of the columns, and then of the rows. No automorphism changes one.
        self.colours = self._refined(np.append(columns, _hashed(program.lower, program.upper)))

    def _refined(self, colours: Array) -> Array:
        count = 0
        for _ in range(_ROUNDS):
            checkpoint()
            seen = np.zeros_like(colours)
            np.add.at(seen, self._ends[0], _mixed(colours[self._ends[1]] + self._labels))
            colours = _mixed(_mixed(colours) + seen)
            before, count = count, len(np.unique(colours))
            if count == before:
                break
        return colours

    def _ranking(self, marked: Array) -> Array:
        colours = self.colours.copy()
        colours[marked] += np.arange(1, len(marked) + 1, dtype=np.uint64)
        return np.argsort(self._refined(colours)[: len(self._program.cost)], kind="stable")

    def swaps(self, variables: Array) -> list[Array] | None:
        """For each variable but the first, an automorphism that swaps just those two of them."""
        ranking, found = self._ranking(variables), []
        for k in range(1, len(variables)):
            swapped, image = variables.copy(), np.empty_like(ranking)
            swapped[[0, k]] = variables[[k, 0]]
            image[ranking] = self._ranking(swapped)
            if not (np.array_equal(image[variables], swapped) and self._holds(image)):
                return None
            found.append(image)
        return found

    def _holds(self, image: Array) -> bool:
        program, n = self._program, self._program.n
        if (image[:n] >= n).any():
            return False
        data = (program.cost, *program.column_bounds, program.integer_columns)
        if not all(np.array_equal(part[image], part) for part in data):
            return False
        moved, there = np.sort(image[program.products]), np.sort(program.products[image[n:] - n])
        return np.array_equal(moved, there) and self._rows(image) == self._own_rows

    @cached_property
    def _own_rows(self) -> Counter[_Row]:
        return self._rows(np.arange(len(self._program.cost)))

    def _rows(self, image: Array) -> Counter[_Row]:
        program, rows = self._program, self._program.rows
        order = np.lexsort((image[rows.indices], _rows.row_of(rows)))
        columns, entries = image[rows.indices][order], rows.data[order]
        parts = map(slice, rows.indptr[:-1].tolist(), rows.indptr[1:].tolist())
        return Counter(
            (columns[part].tobytes(), entries[part].tobytes(), lower, upper)
            for part, lower, upper in timed(
                zip(parts, program.lower.tolist(), program.upper.tolist())
            )
        )
