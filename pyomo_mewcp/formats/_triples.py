"""The two layouts that list `i j weight` under a line of counts.

`mdp` (MDPLIB): `n m`, then every pair, with nodes from 0. `kcluster` (CEDRIC): `n k m`, then m
edges, with nodes from 1 and half of each weight. Both choose an exact number of nodes.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import dropwhile

from ..data._columns import is_number
from ..problem import Problem
from ._edges import Edges
from ._source import Row, Source


def body(source: Source) -> Iterator[Row]:
    return dropwhile(lambda row: not is_number(row[1][0]), source.rows())


def _counts(source: Source, width: int) -> list[list[str]]:
    """The first rows, if the file opens with `width` whole numbers under nothing but a title."""
    rows = [fields for _, fields in source.head]
    start = next((k for k, fields in enumerate(rows[:4]) if is_number(fields[0])), None)
    if start is None or (start and source.delimiter and len(rows[start - 1]) > 1):
        return []
    fits = len(rows[start]) == width and all(field.isdecimal() for field in rows[start])
    return rows[start:] if fits else []


def matches_mdp(source: Source) -> bool:
    rows = _counts(source, 2)
    if len(rows) == 1:
        return source.delimiter is None
    return bool(rows) and len(rows[1]) == 3 and rows[1][0].isdecimal()


def matches_kcluster(source: Source) -> bool:
    rows = _counts(source, 3)
    if not rows or (len(rows) == 1 and source.delimiter is not None):
        return False
    halves = [row[2].replace(",", ".").rstrip("0") == "0.5" for row in rows[1:] if len(row) == 3]
    n, k, m = map(float, rows[0])
    inside = all(f.isdecimal() and 1 <= float(f) <= n for row in rows[1:] for f in row[:2])
    counted = sum(1 for _ in body(source)) == m + 1
    cut_short = source.delimiter in (None, "\t") and inside and k <= n
    mostly_halves = 2 * sum(halves) >= len(halves) and all(len(row) <= 3 for row in rows[:2])
    if mostly_halves and (counted or cut_short):
        return True
    top = next(body(source))[0]
    if source.delimiter is None and counted and inside and k == n:
        raise source.error(
            top,
            "this looks like the size of a sparse matrix, as in a Matrix Market file without its "
            "banner; to read the rest as an edge list, put 'source target weight' in its place",
        )
    if source.delimiter is None and counted and inside and k < n:
        raise source.error(
            top,
            "ambiguous: this could be the 'n k m' of a k-cluster file or the first edge of a "
            "list; use --format kcluster, or put 'source target weight' above a list",
        )
    return False


def _read(source: Source, header: str, first: int, factor: float) -> Problem:
    rows = body(source)
    top, counts = next(rows, (1, []))
    if len(counts) != len(header.split()):
        raise source.error(top, f"expected the header '{header}'")
    n = source.size(counts[0], top)
    chosen = source.integer(counts[1], top, "the number of nodes to choose", 0)
    expected = n * (n - 1) // 2
    if len(counts) == 3:
        expected = source.integer(counts[2], top, "the number of edges", 0, n * n)
    edges, last = Edges(source), n - 1 + first
    for line, fields in rows:
        if len(fields) != 3:
            raise source.error(line, "expected 'i j weight'; the line is cut short or damaged")
        i = source.integer(fields[0], line, "the node", first, last)
        j = source.integer(fields[1], line, "the node", first, last)
        edges.add(line, i - first, j - first, factor * source.number(fields[2], line))
    nodes = range(first, n + first)
    found = len(edges)
    if found >= expected:
        weights, listed = edges.matrices(nodes)
        if found > expected or len(counts) == 2:
            found = listed.nnz // 2
    if found < expected:
        raise source.cut_short(f"it has {found} of the {expected} pairs that line {top} promises")
    if found > expected:
        raise source.error(top, f"the header promises {expected} edges, but {found} follow")
    return Problem(weights, beta=chosen, sense="==", nodes=nodes)


def read_mdp(source: Source) -> Problem:
    return _read(source, "n m", first=0, factor=1.0)


def read_kcluster(source: Source) -> Problem:
    return _read(source, "n k m", first=1, factor=2.0)
