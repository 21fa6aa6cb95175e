"""Find the binaries that their constraints make a function of two others, as in u = a * b.

A long product has been written as a chain of such variables. Putting their functions in their
places gives the polynomial back.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ...data import _rows
from ...program import Program
from ...runtime._deadline import timed

#: A variable that would depend on more binaries than this stays a variable.
_WIDEST = 8
_CASES = list(product((0, 1), repeat=2))

#: A constraint's entries by variable, and its two sides.
_ShortRow = tuple[dict[int, float], float, float]


class Definition(NamedTuple):
    variable: int
    operands: tuple[int, int]
    #: The values of the operands at which the variable is 1.
    cases: list[tuple[int, int]]
    #: The constraints that say so, and say nothing else.
    rows: list[int]


def find_definitions(program: Program) -> list[Definition]:
    """Each comes after the definitions of its operands."""
    candidates = {found.variable: found for found in _candidates(program)}
    users = defaultdict(list)
    for found in candidates.values():
        for operand in found.operands:
            users[operand].append(found.variable)
    waiting = {y: sum(k in candidates for k in own.operands) for y, own in candidates.items()}
    ready = [y for y, count in waiting.items() if not count]
    scopes: dict[int, set[int]] = {}
    definitions = []
    for y in ready:  # the list grows, and those on a cycle never get onto it
        a, b = candidates[y].operands
        if len(scope := scopes.get(a, {a}) | scopes.get(b, {b})) <= _WIDEST:
            scopes[y] = scope
            definitions.append(candidates[y])
        for user in users[y]:
            waiting[user] -= 1
            if not waiting[user]:
                ready.append(user)
    return definitions


def _candidates(program: Program) -> Iterator[Definition]:
    """At most one for each set of three variables."""
    rows, lengths = program.rows, np.diff(program.rows.indptr)
    is_short = (lengths <= 3) & (_rows.row_sums(rows, rows.indices >= program.n) == 0)
    if not (is_short & (lengths == 2)).any() or not (is_short & (lengths == 3)).any():
        return
    starts, columns, entries = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
    lower, upper = (side.tolist() for side in program.widened_sides)
    by_scope: defaultdict[frozenset[int], dict[int, _ShortRow]] = defaultdict(dict)
    for r in timed(np.flatnonzero(is_short).tolist()):
        part = slice(starts[r], starts[r + 1])
        terms = dict(zip(columns[part], entries[part]))
        by_scope[frozenset(terms)][r] = terms, lower[r], upper[r]
    for scope, own in timed(by_scope.items()):
        for y in sorted(scope, reverse=True) if len(scope) == 3 else ():
            a, b = sorted(scope - {y})
            pairs = by_scope.get(frozenset((y, a))), by_scope.get(frozenset((y, b)))
            if pairs[0] and pairs[1] and (found := _defined(y, a, b, own | pairs[0] | pairs[1])):
                yield found
                break


def _defined(y: int, a: int, b: int, rows: dict[int, _ShortRow]) -> Definition | None:
    """If the constraints leave y exactly one value in each case of a and b."""
    cases = []
    for u, v in _CASES:
        allows = [
            all(
                lower <= terms[y] * value + terms.get(a, 0.0) * u + terms.get(b, 0.0) * v <= upper
                for terms, lower, upper in rows.values()
            )
            for value in (0, 1)
        ]
        if allows[0] == allows[1]:
            return None
        if allows[1]:
            cases.append((u, v))
    return Definition(y, (a, b), cases, list(rows))
