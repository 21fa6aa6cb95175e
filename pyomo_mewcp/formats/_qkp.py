"""The quadratic knapsack layout of Billionnet and Soutif.

A title; n; the n linear profits; the upper triangle, a row a line; 0 for <= or 1 for =; the
capacity; the n weights; free text. Some collections put the best known value after the triangle.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain, dropwhile, islice

import numpy as np

from ..data._columns import is_number, is_value
from ..data._data import Owned
from ..problem import Problem
from . import _triangle
from ._source import Row, Source


def _start(source: Source) -> int | None:
    """The line that holds n."""
    for k, (line, fields) in enumerate(source.head[:6]):
        after = [row for _, row in source.head[k + 1 : k + 3]]
        if len(fields) == 1 and fields[0].isdecimal():
            if after and not is_number(after[0][0]):
                continue
            if len(after) == 2 and len(after[0]) == 1 < len(after[1]) and fields[0] != "1":
                continue  # a title that is a number
            return line
        if len(fields) > 1 and all(map(is_value, fields)):
            break
    return None


def matches(source: Source) -> bool:
    """A lower triangle starts with one number too, but then its rows grow."""
    if (start := _start(source)) is None or _triangle.matches(source):
        return False
    return [len(fields) for line, fields in source.head if line >= start][:3] != [1, 2, 3]


def read(source: Source) -> Problem:
    start = _start(source)
    if start is None:
        raise source.error(1, "expected a title, then the number of items")
    rows: Iterator[Row] = dropwhile(lambda row: row[0] < start, source.rows())
    n = source.size(next(rows)[1][0], start)

    def take(count: int, what: str, number: Callable[..., float] = source.number) -> list[float]:
        values: list[float] = []
        while len(values) < count:  # a long row may be wrapped
            line, fields = next(rows, (0, []))
            if not fields:
                raise source.cut_short(f"it ends in {what}")
            values += [number(field, line, f"a value in {what}") for field in fields]
            if len(values) > count:
                raise source.error(line, f"expected {count} values for {what}, found {len(values)}")
            if what == "the sense" and values[0] not in (0, 1):
                raise source.error(line, "the sense must be 0 for <= or 1 for =")
        return values

    profits = take(n, "the linear profits")
    weights = np.zeros((n, n))
    for i in range(n - 1):
        weights[i, i + 1 :] = weights[i + 1 :, i] = take(n - 1 - i, f"row {i + 1} of the triangle")
    after = list(islice(rows, 4))
    with_value = [len(fields) > 1 for _, fields in after] == [False, False, False, True] and n > 1
    rows = chain(after[with_value:], rows)
    sense = "==" if take(1, "the sense")[0] else "<="
    beta = take(1, "the capacity", source.exact)[0]
    alpha = take(n, "the item weights", source.exact)
    return Problem(
        Owned(weights),
        node_weights=profits,
        alpha=alpha,
        beta=beta,
        sense=sense,
        nodes=range(1, n + 1),
    )
