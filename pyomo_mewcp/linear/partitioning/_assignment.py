"""Find the groups of a model with a binary for each item and group.

An item is a constraint `sum(x) == 1` or `sum(x) <= 1`. A group is a set of variables that the
products and the other constraints tie together.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from ...data import _rows
from ...data._data import Array
from ...presolve import connected_variables
from ...program import Program
from ...search import QuadraticRows
from ._groups import MOST_TERMS, Decomposition, Group
from ._sets import MOST_MEMBERS, bit, members


def by_assignment(program: Program) -> Decomposition | None:
    """None unless there are several groups, and they and the items are few enough."""
    rows, n = program.rows, program.n
    is_item = _is_choice(program)
    labels = connected_variables(program.keeping_rows(~is_item))
    group_of_entry = labels[program.column_ends()[rows.indices, 0]]
    first, last = _rows.row_extremes(rows, group_of_entry)
    is_item &= first < last  # a choice within one group is a constraint of that group
    sizes = np.bincount(labels)
    if (
        not 0 < is_item.sum() <= MOST_MEMBERS
        or len(sizes) > MOST_MEMBERS
        or sizes.max() > MOST_MEMBERS
    ):
        return None
    if _rows.row_sums(rows, rows.data != 0)[~is_item].min(initial=1) == 0:
        return None  # an empty constraint belongs to no group
    covers = bit(np.arange(is_item.sum())) @ rows[np.flatnonzero(is_item)][:, :n].astype(np.int64)
    groups: dict[tuple[bytes, ...], Group] = {}
    variables_of: dict[tuple[bytes, ...], list[Array]] = {}
    room = MOST_TERMS
    for label in range(len(sizes)):
        variables = np.flatnonzero(labels == label)
        variables = variables[np.argsort(covers[variables], kind="stable")]
        objective, constraints = _terms(program, variables, ~is_item & (first == label))
        constraints = _with_conflicts_in_one(constraints, covers[variables])
        if (room := room - len(variables) ** 2 * (1 + len(constraints.sides))) < 0:
            return None
        group = Group.of(objective, constraints, covers[variables])
        key = group.covers.tobytes(), group.sides.tobytes(), group.terms.tobytes()
        variables_of.setdefault(key, []).append(variables)
        groups[key] = group._replace(copies=len(variables_of[key]))
    optional = np.flatnonzero(program.widened_sides[0][is_item] <= 0)
    every = [*groups.values(), *([_left_out(optional)] if len(optional) else [])]
    return Decomposition(int(is_item.sum()), every, partial(_point, n, list(variables_of.values())))


def _is_choice(program: Program) -> Array:
    """The constraints that choose one of several variables, or at most one."""
    rows, (lower, upper) = program.rows, program.widened_sides
    others = _rows.row_sums(rows, (rows.data != 1) | (rows.indices >= program.n))
    return (others == 0) & (np.floor(upper) == 1) & (lower <= 1)


def _terms(program: Program, variables: Array, is_own: Array) -> tuple[QuadraticRows, ...]:
    """A group's objective and constraints, with its variables numbered from 0."""
    place = np.full(program.n, -1)
    place[variables] = np.arange(len(variables))
    ends, own = place[program.column_ends()], np.flatnonzero(is_own)
    cost = sparse.csr_array((program.cost * (ends[:, 0] >= 0))[None, :])
    lower, upper = program.widened_sides
    return (
        QuadraticRows.of(cost, np.full(1, -np.inf), np.zeros(1), ends),
        QuadraticRows.of(program.rows[own], lower[own], upper[own], ends),
    )


def _with_conflicts_in_one(constraints: QuadraticRows, covers: Array) -> QuadraticRows:
    """One constraint says that the products of all conflicting pairs add up to 0.

    It stands for each `x + y <= 1`, of which there may be hundreds. Two variables that cover the
    same item are in conflict too.
    """
    row, first, second, entry, sides = constraints
    is_unit = (first == second) & (entry == 1)
    is_conflict = (constraints.totals(is_unit) == 2) & (constraints.totals(~is_unit) == 0)
    is_conflict &= sides == 1
    places = np.flatnonzero(is_conflict[row])
    listed = first[places[np.argsort(row[places], kind="stable")]].reshape(-1, 2)
    pairs = np.vstack([listed, np.argwhere(np.triu(covers[:, None] & covers, 1))])
    if not len(pairs):
        return constraints
    count, (one, other) = len(pairs), pairs.T
    merged = QuadraticRows(np.zeros(count, int), one, other, np.ones(count), np.zeros(1))
    return constraints.keeping(~is_conflict).joined(merged)


def _left_out(items: Array) -> Group:
    """Slack columns: a dummy group with a copy for each optional item. Each covers at most one."""
    count = len(items)
    terms = np.zeros((count, count, 2))
    terms[:, :, 1] = np.eye(count)
    return Group(terms, np.ones(1), np.zeros(1, np.int64), bit(items), count)


def _point(n: int, variables_of: list[list[Array]], patterns_of: list[list[int]]) -> Array:
    """The items that are left out come last, and have no variables."""
    x = np.zeros(n)
    for copies, patterns in zip(variables_of, patterns_of):
        for variables, pattern in zip(copies, patterns):
            x[variables[members(pattern)]] = 1.0
    return x
