"""Hold constraints of the form x + y <= 1 as a graph of the pairs that are still allowed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..problem import MAX_NODES
from ..program import Program


def as_graph(program: Program, least: int) -> Program | None:
    """If there are at least `least`, and the others are linear with no negative entry."""
    n, rows = program.n, program.rows
    free = program.integer.all() and (program.low == 0).all() and (program.high == 1).all()
    if program.m < least or n > MAX_NODES or not free or program.graph is not None:
        return None
    if rows.indices.max(initial=0) >= n or rows.data.min(initial=0.0) < 0:
        return None
    is_pair = (np.diff(rows.indptr) == 2) & (program.upper == 1) & (program.lower <= 0)
    first = rows.indptr[:-1][is_pair]
    has_ones = (rows.data[first] == 1) & (rows.data[first + 1] == 1)
    is_pair[is_pair], first = has_ones, first[has_ones]
    if len(first) < least:
        return None
    allowed = ~np.eye(n, dtype=bool)
    i, j = rows.indices[first], rows.indices[first + 1]
    allowed[i, j] = allowed[j, i] = False
    return replace(program.keeping_rows(~is_pair), graph=sparse.csr_array(allowed))
