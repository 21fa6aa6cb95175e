"""Capacitated dispersion: n, the capacity, the n sizes, and a full matrix of distances.

The sum of the distances is maximised, and the sizes add up to at most the capacity.
"""

from __future__ import annotations

from collections.abc import Hashable
from itertools import islice

from ..data._columns import is_nothing
from ..data._data import Owned
from ..problem import Problem
from ._source import Source
from ._square import filled
from ._triples import body


def matches(source: Source) -> bool:
    """A knapsack whose title is a number starts alike, but has a shorter fourth row."""
    if not source.has_numbers_in_front:
        return False
    rows = [fields for _, fields in islice(body(source), 4)]
    if len(rows) < 4 or len(rows[1]) != 1:
        return False
    n = len(rows[2])
    if n < 2 or rows[0] != [str(n)] or len(rows[3]) != n:
        return False
    return is_nothing(rows[3][0]) or sum(1 for _ in body(source)) == n + 3


def read(source: Source) -> Problem:
    rows = body(source)
    head = list(islice(rows, 3))
    if len(head) < 3:
        raise source.cut_short("it must start with n, the capacity and the sizes, a line each")
    (top, count), (capacity_line, capacity), (size_line, sizes) = head
    n = source.size(count[0], top)
    if (len(count), len(capacity), len(sizes)) != (1, 1, n):
        raise source.error(top, "expected n, the capacity and the n sizes, a line each")
    nodes: list[Hashable] = list(range(1, n + 1))
    numbered = ((line, node, cells) for node, (line, cells) in enumerate(rows, 1))
    return Problem(
        Owned(filled(source, top, nodes, numbered)),
        alpha=[source.exact(field, size_line, "a size") for field in sizes],
        beta=source.exact(capacity[0], capacity_line, "the capacity"),
        nodes=nodes,
    )
