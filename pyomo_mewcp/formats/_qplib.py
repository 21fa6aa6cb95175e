"""QPLIB files (Furini et al., 2019) with binary variables and linear rows.

A quadratic entry `i j q` adds q x_i x_j / 2, on and off the diagonal.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import islice, pairwise

import numpy as np

from ..problem import Problem
from ._edges import Edges
from ._source import Row, Source

MAX_ROWS = 10_000_000
_KIND = re.compile("[LDCQ][CBMIG][NBLDCQ]", re.IGNORECASE)
_SENSE = re.compile("m(in|ax)imi[sz]e", re.IGNORECASE)
#: The number of lines in which the type and the sense are looked for, comments apart.
_TOP_LINES = 20


def declared(source: Source) -> bool:
    """By a line with the problem's type, and one with its sense under it."""
    words = [fields[0] for _, fields in islice(_Sections(source).rows, _TOP_LINES)]
    return any(_KIND.fullmatch(kind) and _SENSE.fullmatch(sense) for kind, sense in pairwise(words))


class _Sections:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.rows: Iterator[Row] = (
            (line, fields)
            for line, text in source.content()
            if (fields := re.split("[#!%]", text)[0].split())
        )

    def row(self, what: str, width: int = 1) -> Row:
        line, fields = next(self.rows, (0, []))
        if not fields:
            raise self.source.cut_short(f"it ends before {what}")
        if len(fields) < width:
            raise self.source.error(line, f"expected {width} fields for {what}")
        return line, fields

    def count(self, what: str, most: int) -> int:
        line, fields = self.row(f"the number of {what}")
        return self.source.integer(fields[0], line, f"the number of {what}", 0, most)

    def value(self, field: str, line: int, what: str) -> float:
        if "side" not in what:
            return self.source.number(field, line, what)
        try:
            if math.isinf(float(field)):  # the files' own infinity overflows a double
                return float(field)
        except ValueError:
            pass
        return self.source.exact(field, line, what)

    def scalar(self, what: str) -> float:
        line, fields = self.row(what)
        return self.value(fields[0], line, what)

    def entries(self, what: str, *sizes: int) -> Iterator[tuple[int, list[int], str]]:
        for _ in range(self.count(what, math.prod(sizes))):
            line, fields = self.row(f"the last of the {what}", len(sizes) + 1)
            at = [
                self.source.integer(f, line, "the index", 1, s) - 1 for f, s in zip(fields, sizes)
            ]
            yield line, at, fields[len(sizes)]

    def vector(self, what: str, size: int) -> list[float]:
        values = [self.scalar(f"the default of the {what}")] * size
        for line, (k,), field in self.entries(what, size):
            values[k] = self.value(field, line, f"one of the {what}")
        return values


def read(source: Source) -> Problem:
    file = _Sections(source)
    line, fields = file.row("the problem's name")
    while not _KIND.fullmatch(kind := fields[0].upper()):
        line, fields = file.row("the problem's type")
    if kind[1] != "B" or kind[2] not in "NBL":
        raise source.error(
            line, f"the type is {kind}, but only binary variables and linear rows (?BL) are read"
        )
    maximize = file.row("the sense")[1][0].lower().startswith("max")
    line, fields = file.row("the number of variables")
    n = source.sparse_size(fields[0], line)
    m = file.count("constraints", MAX_ROWS) if kind[2] == "L" else 0
    edges, squares = Edges(source), np.zeros(n)
    if kind[0] != "L":
        for line, (i, j), field in file.entries("quadratic terms", n, n):
            if i == j:
                squares[i] += source.number(field, line) / 2
            else:
                edges.add(line, i, j, source.number(field, line) / 2)
    linear = squares + file.vector("linear coefficients", n)
    constant = file.scalar("the objective constant")
    rows: defaultdict[int, dict[int, float]] = defaultdict(dict)
    if kind[2] == "L":
        for line, (r, j), field in file.entries("linear terms", m, n):
            rows[r][j] = rows[r].get(j, 0) + source.exact(field, line, "a coefficient")
    infinity = file.scalar("the value of an infinite side")
    lower: list[float] = []
    upper: list[float] = []
    if kind[2] == "L":
        lower, upper = file.vector("left-hand sides", m), file.vector("right-hand sides", m)
    file.vector("starting values", n)
    if kind[2] == "L":
        file.vector("starting duals", m)
    file.vector("starting bound duals", n)
    nodes: list[Hashable] = list(range(1, n + 1))
    names: set[str] = set()
    for line, (k,), name in file.entries("variable names", n):
        if name in names:
            raise source.error(line, f"the variable name {name!r} is repeated")
        names.add(name)
        nodes[k] = name
    weights, _ = edges.matrices(nodes)
    problem = Problem(
        weights, node_weights=linear, nodes=nodes, maximize=maximize, constant=constant
    )
    lower = [-math.inf if side <= -infinity else side for side in lower]
    upper = [math.inf if side >= infinity else side for side in upper]
    return problem._with_written_rows([(rows.get(r, {}), lower[r], upper[r]) for r in range(m)])
