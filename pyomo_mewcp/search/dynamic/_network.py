"""A binary program as a cost function network: finite-domain variables and their functions.

Such a variable is called a choice here, to tell it from the program's own variables.
An at-most-one set of binaries is one choice, whose value says which member is 1. A binary in no
such set is a set by itself.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from ...data import _rows
from ...data._data import Array, Matrix
from ...program import Program
from ...runtime._deadline import timed
from ._definitions import Definition, find_definitions

#: Pairs of a choice and its value, in the order of the choices.
Assignment = tuple[tuple[int, int], ...]
#: The sum of the numbers whose assignments hold.
Function = dict[Assignment, float]
#: With its lower and upper side.
Constraint = tuple[Function, float, float]

#: The most members of a set, so that a value fits in a byte.
_MOST_MEMBERS = 255


class Network:
    def __init__(self, program: Program) -> None:
        self._program, self._definitions = program, find_definitions(program)
        #: The constraints that neither a set nor a definition stands for.
        self._is_left = np.ones(program.m, dtype=bool)
        is_open = np.ones(len(program.cost), dtype=bool)
        is_open[program.n :] = False
        for definition in self._definitions:
            self._is_left[definition.rows] = is_open[definition.variable] = False
        #: For each choice, the binary that each value sets to 1; or -1 for none.
        self._members: list[list[int]] = []
        for r, members in _at_most_one_sets(program):
            if is_open[members].all():
                self._is_left[r] = is_open[members] = False
                self._members.append([-1] * int(program.lower[r] <= 0) + members.tolist())
        self._members += [[-1, k] for k in np.flatnonzero(is_open).tolist()]
        #: The number of values of each choice.
        self.sizes = np.array([len(members) for members in self._members])

    def scopes(self) -> Matrix:
        """A row for each term of the objective and each constraint, with its choices."""
        program = self._program
        choices = {k: [c] for c, members in enumerate(self._members) for k in members}
        for y, (a, b), _, _ in self._definitions:
            choices[y] = list({*choices[a], *choices[b]})
        lists = [choices[k] for k in range(program.n)]
        starts = np.cumsum([0, *map(len, lists)])
        arrays = np.ones(starts[-1]), np.concatenate(lists), starts
        of_variables = sparse.csr_array(arrays, shape=(program.n, len(self.sizes)))
        first, second = program.column_ends().T
        of_columns = of_variables[first] + of_variables[second]
        of_rows = abs(program.rows[np.flatnonzero(self._is_left)]) @ of_columns
        scopes = sparse.vstack([of_columns[np.flatnonzero(program.cost)], of_rows], format="csr")
        return _rows.with_entries(scopes, np.ones(scopes.nnz))

    def objective(self) -> Function:
        columns = np.flatnonzero(self._program.cost)
        return self._sum(columns, self._program.cost[columns])

    def constraints(self) -> Iterator[Constraint]:
        rows, (lower, upper) = self._program.rows, self._program.widened_sides
        for r in np.flatnonzero(self._is_left).tolist():
            part = slice(rows.indptr[r], rows.indptr[r + 1])
            yield self._sum(rows.indices[part], rows.data[part]), lower[r], upper[r]

    def point(self, values: Array) -> Array:
        """The program's variables, given the value of each choice."""
        x = np.zeros(self._program.n)
        chosen = [members[value] for members, value in zip(self._members, values)]
        x[[k for k in chosen if k >= 0]] = 1.0
        for y, (a, b), cases, _ in self._definitions:
            x[y] = (x[a], x[b]) in cases
        return x

    def _sum(self, columns: Array, weights: Array) -> Function:
        program, expansions = self._program, self._expansions
        total: Function = defaultdict(float)
        for k, weight in timed(zip(columns.tolist(), weights.tolist())):
            if k < program.n:
                expansion = expansions[k]
            else:
                first, second = program.products[k - program.n].tolist()
                expansion = _product(expansions[first], expansions[second])
            for assignment, number in expansion.items():
                total[assignment] += weight * number
        return total

    @cached_property
    def _expansions(self) -> dict[int, Function]:
        """Each of the program's variables as a function of the choices."""
        expansions: dict[int, Function] = {
            k: {((choice, value),): 1.0}
            for choice, members in enumerate(self._members)
            for value, k in enumerate(members)
        }
        for definition in timed(self._definitions):
            expansions[definition.variable] = self._expansion(definition, expansions)
        return expansions

    def _expansion(self, definition: Definition, expansions: dict[int, Function]) -> Function:
        first, second = (
            (self._complement(expansions[k]), expansions[k]) for k in definition.operands
        )
        cases, is_complemented = definition.cases, len(definition.cases) > 2
        if is_complemented:
            cases = [(u, v) for u in (0, 1) for v in (0, 1) if (u, v) not in cases]
        total: Function = defaultdict(float)
        for u, v in cases:
            for assignment, number in _product(first[u], second[v]).items():
                total[assignment] += number
        total = {assignment: number for assignment, number in total.items() if number}
        return self._complement(total) if is_complemented else total

    def _complement(self, function: Function) -> Function:
        """One minus the function, which is 0 or 1."""
        if list(function.values()) == [1.0] and len(only := next(iter(function))) == 1:
            ((choice, value),) = only
            if self.sizes[choice] == 2:
                return {((choice, 1 - value),): 1.0}
        complement = {assignment: -number for assignment, number in function.items()}
        complement[()] = complement.get((), 0.0) + 1.0
        return {assignment: number for assignment, number in complement.items() if number}


def _at_most_one_sets(program: Program) -> Iterator[tuple[int, Array]]:
    """Their constraints and members: those that ask for exactly one first, and then the longest."""
    rows, lengths = program.rows, np.diff(program.rows.indptr)
    is_set = (_rows.row_sums(rows, rows.data == 1) == lengths) & (program.upper == 1)
    is_set &= (lengths > 1) & (lengths <= _MOST_MEMBERS)
    is_set &= (program.lower <= 0) | (program.lower == 1)
    for r in timed(np.lexsort((-lengths, program.lower != 1)).tolist()):
        if is_set[r]:
            yield r, rows.indices[rows.indptr[r] : rows.indptr[r + 1]]


def _product(first: Function, second: Function) -> Function:
    total: Function = defaultdict(float)
    for one, a in first.items():
        for other, b in second.items():
            both = {*one, *other}
            if len(dict(both)) == len(both):  # no choice gets two values
                total[tuple(sorted(both))] += a * b
    return total
