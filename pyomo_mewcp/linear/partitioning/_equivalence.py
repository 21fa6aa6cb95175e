"""Find the groups of a model with a binary for each pair of items.

y_ij says that i and j are in one group, and y_ij + y_jk - y_ik <= 1 makes that transitive, as in
clique partitioning. The objective must be linear. Every other constraint must be about the pairs of
one item, so that it depends only on the group which this item is in. It may have products.

A model may also be written in the complements, which say that two items are apart.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import combinations

import numpy as np

from ...data._data import Array
from ...presolve import Reduction, complemented
from ...program import Program
from ...search import QuadraticRows
from ._groups import MOST_TERMS, Decomposition, Group
from ._sets import MOST_MEMBERS, bit, members

#: With fewer items, the transitivity constraints do not show which pairs share an item.
_FEWEST_ITEMS = 4


def in_terms_of_together(program: Program) -> Reduction:
    """Complement all variables, if it has the size of a pair model but no transitivity."""
    items = _item_count(program)
    if items and not program.has_huge_entry.any() and not _transitivity(program)[0].any():
        return complemented(program, np.ones(program.n, dtype=bool))
    return Reduction(program)


def by_equivalence(program: Program) -> Decomposition | None:
    """None unless every pair has a variable, and every triple its three constraints."""
    if not (items := _item_count(program)):
        return None
    constraints = _constraints(program)
    is_transitivity, triples = _transitivity(program)
    if (variable_of := _pair_variables(items, triples)) is None:
        return None
    others = constraints.keeping(~is_transitivity).binding()
    if (
        items**2 * (1 + len(others.sides)) > MOST_TERMS
        or (others.sides[_is_empty(others)] < 0).any()
    ):
        return None
    pair_of = np.zeros((program.n, 2), dtype=np.int64)
    pair_of[variable_of[np.triu_indices(items, 1)]] = np.transpose(np.triu_indices(items, 1))
    if (owners := _owners(others, pair_of)) is None or program.cost[program.n :].any():
        return None
    owner = owners[others.row]
    first, second = (
        pair_of[factor].sum(axis=1) - owner for factor in (others.first, others.second)
    )
    objective = QuadraticRows(
        np.zeros(program.n, int),
        pair_of[:, 0],
        pair_of[:, 1],
        program.cost[: program.n],
        np.zeros(1),
    )
    in_items = others._replace(first=first, second=second)
    group = Group.of(objective, in_items, bit(np.arange(items)), bit(owners), copies=items)
    return Decomposition(items, [group], partial(_point, program.n, variable_of))


def _item_count(program: Program) -> int:
    """The k with k (k - 1) / 2 variables, if the program could be a pair model; or else 0."""
    items = math.isqrt(2 * program.n) + 1
    fits = math.comb(items, 2) == program.n and _FEWEST_ITEMS <= items <= MOST_MEMBERS
    return items if fits and program.m >= math.comb(items, 3) else 0


def _constraints(program: Program) -> QuadraticRows:
    return QuadraticRows.of(program.rows, *program.widened_sides, program.column_ends())


def _is_empty(constraints: QuadraticRows) -> Array:
    return constraints.totals(np.ones(len(constraints.row))) == 0


def _transitivity(program: Program) -> tuple[Array, Array]:
    """Which constraints are `a + b - c <= 1`, and the a < b and c of each."""
    constraints = _constraints(program)
    row, first, second, entry, sides = constraints
    is_plus, is_minus = ((first == second) & (entry == sign) for sign in (1, -1))
    counts = [constraints.totals(which) for which in (is_plus, is_minus, ~is_plus & ~is_minus)]
    is_found = (counts[0] == 2) & (counts[1] == 1) & (counts[2] == 0) & (sides == 1)
    places = np.flatnonzero(is_found[row])
    places = places[np.lexsort((first[places], is_minus[places], row[places]))]
    return is_found, first[places].reshape(-1, 3)


def _pair_variables(items: int, triples: Array) -> Array | None:
    """The variable of each pair, as a symmetric matrix, if the triples are those of all items.

    Variable 0 is taken to be the pair of the items 0 and 1. Each of its triangles has a further
    item k, with the pairs (0, k) and (1, k). Of those, (0, k) is in a triangle with (0, 2).
    """
    third = {(a, b): c for a, b, c in triples.tolist()}
    third |= {(b, a): c for (a, b), c in third.items()}
    beside = sorted({(min(b, c), max(b, c)) for (a, b), c in third.items() if a == 0})
    if len(beside) != items - 2:
        return None
    reference = beside[0][0]
    of_first = [0, reference, *(b if (reference, b) in third else c for b, c in beside[1:])]
    variable_of = np.zeros((items, items), dtype=np.int64)
    variable_of[0, 1:] = of_first
    for (j, a), (k, b) in combinations(enumerate(of_first, 1), 2):
        variable_of[j, k] = third.get((a, b), 0)
    if len(np.unique(variable_of[np.triu_indices(items, 1)])) < math.comb(items, 2):
        return None
    variable_of += variable_of.T
    pairs = variable_of.tolist()
    expected = {
        (*sorted((pairs[i][j], pairs[j][k])), pairs[i][k])
        for i, k in combinations(range(items), 2)
        for j in range(items)
        if j not in (i, k)
    }
    return variable_of if set(map(tuple, triples.tolist())) == expected else None


def _owners(constraints: QuadraticRows, pair_of: Array) -> Array | None:
    """For each constraint an item that is in all of its pairs, if each has one."""
    sets = bit(pair_of).sum(axis=1)
    shared = np.full(len(constraints.sides), -1, dtype=np.int64)
    np.bitwise_and.at(shared, constraints.row, sets[constraints.first] & sets[constraints.second])
    if not shared.all():
        return None
    return np.array([members(items)[0] for items in shared.tolist()], dtype=np.int64)


def _point(n: int, variable_of: Array, patterns_of: list[list[int]]) -> Array:
    x = np.zeros(n)
    for pattern in patterns_of[0]:
        for i, j in combinations(members(pattern), 2):
            x[variable_of[i, j]] = 1.0
    return x
