"""Split a program into parts that share no constraint and no product."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array
from ..program import Program
from ..runtime._deadline import checkpoint

#: Components with at most this many variables, or with no product, stay together as one part.
_TINY = 6


class Component(NamedTuple):
    variables: Array
    #: It has no constant.
    program: Program


def components(program: Program) -> list[Component]:
    """The smallest first; or none, if there would be only one."""
    n, rows, labels = program.n, program.rows, _labels(program)
    if not labels.any():
        return []
    by_column = labels[program.column_ends()[:, 0]]
    by_row = np.zeros(program.m, dtype=int)
    by_row[_rows.row_of(rows)] = by_column[rows.indices]
    # Sorted by part, the matrix is block diagonal, so cutting a part out takes time in proportion
    # to its own size.
    count, parts = labels.max() + 1, []
    row_groups, column_groups = _groups(by_row, count), _groups(by_column, count)
    blocks = rows[np.concatenate(row_groups)][:, np.concatenate(column_groups)]
    top = left = 0
    for columns, own_rows in zip(column_groups, row_groups):
        checkpoint()
        variables, bottom, right = columns[columns < n], top + len(own_rows), left + len(columns)
        part = replace(
            program,
            low=program.low[variables],
            high=program.high[variables],
            integer=program.integer[variables],
            products=np.searchsorted(variables, program.products[columns[columns >= n] - n]),
            cost=program.cost[columns],
            rows=blocks[top:bottom, left:right],
            lower=program.lower[own_rows],
            upper=program.upper[own_rows],
            margin=program.margin[own_rows],
            constant=0.0,
            squares=(),
        )
        parts.append(Component(variables, part))
        top, left = bottom, right
    return sorted(parts, key=lambda part: len(part.variables))


def _labels(program: Program) -> Array:
    """Each variable's part, numbered from 0."""
    n, rows = program.n, program.rows
    if n <= _TINY or np.diff(rows.indptr).max(initial=0) == rows.shape[1]:
        return np.zeros(n, dtype=int)
    labels = connected_variables(program)
    apart = (np.bincount(labels) > _TINY) & (np.bincount(labels, program.is_factor) > 0)
    return np.unique(np.where(apart[labels], labels, -1), return_inverse=True)[1]


def connected_variables(program: Program) -> Array:
    """A label for each variable, from 0. Those in one product or constraint have the same."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    n, rows, (first, second) = program.n, program.rows, program.products.T
    ends = (
        np.append(first, program.column_ends()[rows.indices, 0]),
        np.append(second, n + _rows.row_of(rows)),
    )
    links = sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(n + program.m,) * 2)
    return np.unique(connected_components(links, directed=False)[1][:n], return_inverse=True)[1]


def _groups(labels: Array, count: int) -> list[Array]:
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])
