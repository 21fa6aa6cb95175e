"""Keep one of each set of solutions that differ only by a symmetry.

Interchangeable groups, such as tables or colours, can be numbered in the order in which the items
first use them. And if complementing every binary changes nothing, as in a cut, one can be fixed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array
from ..data._tolerances import SUMMATION
from ..program import Program
from ._automorphisms import Automorphisms
from ._reduction import Reduction, VariableMap

#: Groups are sought if their number times the program's entries is at most this.
_MOST_ENTRIES = 3e6
#: The number of items, per group, that get symmetry-breaking constraints.
_ORDERED = 2


def apply(program: Program) -> Reduction | None:
    if not program.n:
        return None
    if (found := _groups_and_swaps(program)) is not None:
        items, swaps = found
        return _reduction(with_ordered_groups(program, items), partial(_renumbered, items, swaps))
    if _is_self_complementary(program):
        first = int(_weights(program).argmax())
        fixed = program.with_fixed(np.arange(program.n) == first, np.array(0.0))
        return _reduction(fixed, partial(_complemented_if_set, first))
    return None


def _reduction(program: Program, representative: Callable[[Array], Array]) -> Reduction:
    unchanged = VariableMap.affine(np.zeros(program.n), np.ones(program.n))
    return Reduction(program, (replace(unchanged, representative=representative),))


def _complemented_if_set(variable: int, x: Array) -> Array:
    """The point or its complement, whichever has the variable at 0."""
    return 1 - x if x[variable] else x


def _renumbered(items: Array, swaps: list[Array], x: Array) -> Array:
    """The same solution, with its groups in the order in which the items first use them."""
    swaps = [np.arange(len(x)), *swaps]  # each exchanges group 0 with the group of its place
    for group in range(items.shape[1]):
        is_used = x[items[:, group:]] > 0.5
        first_item = np.where(is_used.any(axis=0), is_used.argmax(axis=0), len(items))
        earliest = group + int(first_item.argmin())
        if earliest != group:
            x = x[swaps[group]][swaps[earliest]][swaps[group]]
    return x


def _weights(program: Program) -> Array:
    return np.bincount(
        program.products.ravel(), np.repeat(np.abs(program.cost[program.n :]), 2), program.n
    )


def _is_self_complementary(program: Program) -> bool:
    n, rows, cost = program.n, program.rows, program.cost
    if not (program.binary & (program.low < program.high)).all() or (rows.indices >= n).any():
        return False
    if not (_rows.is_whole(rows.data).all() and np.isfinite([program.lower, program.upper]).all()):
        return False
    ends = np.append(np.arange(n), program.products.ravel())
    terms = np.append(cost[:n], np.repeat(cost[n:] / 2, 2))
    error = SUMMATION * np.bincount(ends, np.abs(terms) * ~_rows.is_whole(2 * terms))
    level = (np.abs(np.bincount(ends, terms)) <= error).all()
    return bool(level and (program.lower + program.upper == _rows.row_sums(rows, rows.data)).all())


def interchangeable_groups(program: Program) -> Array | None:
    """For each item its binary in each group, if groups are interchangeable. At most one is 1."""
    found = _groups_and_swaps(program)
    return None if found is None else found[0]


def _groups_and_swaps(program: Program) -> tuple[Array, list[Array]] | None:
    """Also, for each later group, the permutation of the variables that swaps it with the first."""
    rows, lengths = program.rows, np.diff(program.rows.indptr)
    unit = (rows.data == 1) & np.pad(program.binary, (0, len(program.products)))[rows.indices]
    classes = np.flatnonzero(
        (_rows.row_sums(rows, unit) == lengths) & (lengths > 1) & (program.upper == 1)
    )
    entries = rows.nnz + program.products.size
    if not len(classes) or 2 * entries > _MOST_ENTRIES:
        return None
    automorphisms = Automorphisms(program)
    members = rows[classes].tocoo()
    colours = np.unique(automorphisms.colours[members.col], return_inverse=True)[1]
    _, part, sizes = np.unique(
        members.row.astype(np.int64) * len(colours) + colours,
        return_inverse=True,
        return_counts=True,
    )
    first = members.col[part == sizes.argmax()].astype(int)
    if len(first) < 2 or len(first) * entries > _MOST_ENTRIES:
        return None
    swaps = automorphisms.swaps(first)
    if swaps is None:
        return None
    items = np.column_stack([members.col, *(swap[members.col] for swap in swaps)])
    regular = sizes[part] >= len(first)
    for k, swap in enumerate(swaps, 1):
        groups = np.arange(len(first))
        groups[[0, k]] = k, 0
        regular &= (swap[items] == items[:, groups]).all(axis=1) & (items[:, k] != items[:, 0])
        within = members.row.astype(np.int64) * program.n
        regular &= np.isin(within + items[:, k], within + members.col)
    items = items[regular]
    items = items[np.unique(items.min(axis=1), return_index=True)[1]]
    if not len(items):
        return None
    heaviest_first = np.argsort(-_weights(program)[items[:, 0]], kind="stable")
    return items[heaviest_first], [swap[: program.n] for swap in swaps]


def with_ordered_groups(program: Program, items: Array) -> Program:
    """An item may open a group only if an earlier item is in the group before it."""
    groups = items.shape[1]
    late = np.zeros(program.n, dtype=bool)
    late[items[np.triu_indices(len(items), 1, groups)]] = True
    pairs = [
        (i, g)
        for i in range(2, min(len(items), _ORDERED * groups))
        for g in range(2, min(i + 1, groups))
    ]
    rows = sparse.lil_array((len(pairs), program.n))
    for r, (i, g) in enumerate(pairs):
        rows[r, items[i, g]], rows[r, items[g - 1 : i, g - 1]] = 1.0, -1.0
    return program.with_fixed(late & (program.low == 0), np.array(0.0)).with_rows(
        rows.tocsr(), -np.inf, 0.0
    )
