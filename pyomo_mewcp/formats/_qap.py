"""QAPLIB: n, a matrix A, and a matrix B. The sum of A[i][j] B[p(i)][p(j)] is minimised.

The node (i, k) puts facility i at location k. Many files give the best known value beside n.
"""

from __future__ import annotations

from itertools import dropwhile, islice, product
from math import isqrt

import numpy as np
from scipy import sparse

from ..data._columns import is_number
from ..data._data import Owned
from ..problem import MAX_NODES, Problem
from . import _biq_mac
from ._source import Source
from ._triples import body


def _entries(source: Source, most: int) -> list[tuple[int, str]]:
    """The first fields after n and any value beside it, each with its line."""
    fields = ((line, field) for line, row in body(source) for field in row)
    skipped = 2 if len(next(body(source))[1]) == 2 else 1
    return list(islice(fields, skipped, skipped + most))


def matches(source: Source) -> bool:
    """By its two whole first rows, where a knapsack has a shorter second one, or by its length."""
    rows = [fields for _, fields in dropwhile(lambda row: not is_number(row[1][0]), source.head)]
    if len(rows) < 3 or len(rows[0]) > 2 or not rows[0][0].isdecimal() or len(rows[0][0]) > 9:
        return False
    n, with_value = int(rows[0][0]), len(rows[0]) == 2
    whole_rows = len(rows[1]) == len(rows[2]) == n > 1
    if whole_rows and (not with_value or n > 3):
        return True
    if with_value and len(rows[1]) <= 3:  # a list of edges has such short rows too
        zero_diagonal = whole_rows and rows[1][0] == rows[2][1] == "0"
        if not zero_diagonal or _biq_mac.has_layout(source):
            return False
    if not 1 < n <= isqrt(MAX_NODES):
        return False
    fields = _entries(source, 1 + 2 * n * n)
    return len(fields) == 2 * n * n and all(is_number(field) for _, field in fields)


def read(source: Source) -> Problem:
    top, (size, *_) = next(body(source), (1, [""]))
    n = source.integer(size, top, "the number of facilities", 1, isqrt(MAX_NODES))
    fields = _entries(source, 1 + 2 * n * n)
    if len(fields) == n * n:
        raise source.error(
            top,
            "one matrix follows, and a QAPLIB file has two; if it is not cut short but holds the "
            "weights of pairs, delete this line",
        )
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
    for start in range(0, n * n, n):  # plus its transpose, with no second matrix
        rows = slice(start, start + n)
        weights[rows, start:] += weights[start:, rows].T
        weights[start:, rows] = weights[rows, start:].T
    own, labels = np.outer(a.diagonal(), b.diagonal()).ravel(), product(range(1, n + 1), repeat=2)
    once = sparse.vstack(
        [
            sparse.kron(sparse.eye_array(n), np.ones((1, n))),
            sparse.kron(np.ones((1, n)), sparse.eye_array(n)),
        ]
    )
    problem = Problem(
        Owned(weights), node_weights=own, nodes=list(labels), maximize=False
    ).with_rows(once, 1, 1)
    problem._is_assignment = True
    return problem
