"""QAPLIB: n, a matrix A, and a matrix B. The sum of A[i][j] B[p(i)][p(j)] is minimised.

The node (i, k) puts facility i at location k.
"""

from __future__ import annotations

from itertools import dropwhile, islice, product
from math import isqrt

import numpy as np
from scipy import sparse

from ..problem import MAX_NODES, Problem
from ._source import Source, is_number


def _fields(source: Source, most: int) -> list[tuple[int, str]]:
    """The first so many under any title, each with its line."""
    rows = dropwhile(lambda row: not is_number(row[1][0]), source.rows())
    return list(islice(((line, field) for line, fields in rows for field in fields), most))


def matches(source: Source) -> bool:
    """By its two whole first rows, where a knapsack has a shorter second one, or by its length."""
    rows = [fields for _, fields in dropwhile(lambda row: not is_number(row[1][0]), source.head)]
    if len(rows) < 3 or len(rows[0]) != 1 or not rows[0][0].isdecimal() or len(rows[0][0]) > 9:
        return False
    n = int(rows[0][0])
    if len(rows[1]) == len(rows[2]) == n > 1:
        return True
    if not 1 < n <= isqrt(MAX_NODES):
        return False
    fields = _fields(source, 2 + 2 * n * n)
    return len(fields) == 1 + 2 * n * n and all(is_number(field) for _, field in fields)


def read(source: Source) -> Problem:
    ((top, size),) = _fields(source, 1) or [(1, "")]
    n = source.integer(size, top, "the number of facilities", 1, isqrt(MAX_NODES))
    fields = _fields(source, 2 + 2 * n * n)[1:]
    if len(fields) < 2 * n * n:
        raise source.cut_short(
            f"it has {len(fields)} of the {2 * n * n} entries of its two matrices"
        )
    if len(fields) > 2 * n * n:
        raise source.error(fields[-1][0], f"more than the {2 * n * n} entries of two matrices")
    a, b = np.array([source.number(field, line, "an entry") for line, field in fields]).reshape(
        2, n, n
    )
    weights = np.kron(a * (1 - np.eye(n)), b * (1 - np.eye(n)))
    weights += weights.T.copy()
    own, labels = np.outer(a.diagonal(), b.diagonal()).ravel(), product(range(1, n + 1), repeat=2)
    once = sparse.vstack(
        [sparse.kron(np.eye(n), np.ones((1, n))), sparse.kron(np.ones((1, n)), np.eye(n))]
    )
    problem = Problem(weights, node_weights=own, nodes=list(labels), maximize=False).with_rows(
        once, 1, 1
    )
    problem._is_assignment = True
    return problem
