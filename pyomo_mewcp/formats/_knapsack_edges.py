"""A quadratic knapsack as a list of edges.

`n m int` or `n m float`; m lines `i j profit`, from 0, of which those with i = j are linear; a line
of the n sizes; a line of budgets, each of which makes one instance.
"""

from __future__ import annotations

import re
from itertools import islice

from ..problem import Problem
from ._edges import Edges
from ._source import Source
from ._triples import body

_HEADER = re.compile(r"\s*\d+[\s,;]+\d+[\s,;]+(int|float)[\s,;]*$", re.IGNORECASE)


def declared(source: Source) -> bool:
    return bool(_HEADER.match(next(source.content(), (1, ""))[1]))


def read(source: Source) -> Problem:
    rows = body(source)
    top, header = next(rows, (1, []))
    if len(header) != 3:
        raise source.error(top, "expected the header 'n m int' or 'n m float'")
    n = source.sparse_size(header[0], top)
    count = source.integer(header[1], top, "the number of profits", 0, n * n)
    linear: dict[int, float] = {}
    edges, found = Edges(source), 0
    for line, fields in islice(rows, count):
        if len(fields) != 3:
            raise source.error(line, f"expected 'i j profit' on each of {count} lines")
        i, j = (source.integer(field, line, "the item", 0, n - 1) for field in fields[:2])
        profit, found = source.number(fields[2], line, "the profit"), found + 1
        if i != j:
            edges.add(line, i, j, profit)
        elif linear.setdefault(i, profit) != profit:
            raise source.error(line, f"two profits for the item {i}; keep one")
    source.check_count(top, count, found, "profits")
    rest = list(islice(rows, 3))
    if len(rest) < 2:
        raise source.cut_short("it must end with a line of sizes and a line of budgets")
    (size_line, sizes), (budget_line, budgets) = rest[:2]
    if len(sizes) != n or len(rest) > 2:
        raise source.error(
            size_line, f"after {count} profits, expected {n} sizes and one line of budgets"
        )
    source.capacities = [source.exact(field, budget_line, "a budget") for field in budgets]
    return Problem(
        edges.matrices(range(n))[0],
        node_weights=linear,
        alpha=[source.exact(field, size_line, "a size") for field in sizes],
        beta=source.capacities[0],
        nodes=range(n),
    )
