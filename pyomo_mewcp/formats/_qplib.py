"""QPLIB files (Furini et al., 2019) with binary variables and linear rows.

A quadratic entry `i j q` adds q x_i x_j / 2, on and off the diagonal.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator

import numpy as np
from scipy import sparse

from .._data import Array
from ..problem import Problem
from ._edges import Edges
from ._source import Row, Source

MAX_ROWS = 10_000_000
_KIND = re.compile(r"(?im)^\s*[LDCQ][CBMIG][NBLDCQ]\b.*\n\s*(minimi[sz]e|maximi[sz]e)\b")


def matches(source: Source) -> bool:
    return bool(_KIND.search(source.text[:5000]))


class _Sections:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.rows: Iterator[Row] = (
            (line, fields)
            for line, text in enumerate(source.lines(), 1)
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
        try:  # the files' own infinity overflows a double
            if "side" in what and not np.isnan(float(field)):
                return float(field)
        except ValueError:
            pass
        return self.source.number(field, line, what)

    def scalar(self, what: str) -> float:
        line, fields = self.row(what)
        return self.value(fields[0], line, what)

    def entries(self, what: str, *sizes: int) -> Iterator[tuple[int, list[int], str]]:
        for _ in range(self.count(what, int(np.prod(sizes)))):
            line, fields = self.row(f"the last of the {what}", len(sizes) + 1)
            at = [
                self.source.integer(f, line, "the index", 1, s) - 1 for f, s in zip(fields, sizes)
            ]
            yield line, at, fields[len(sizes)]

    def vector(self, what: str, size: int) -> Array:
        values = np.full(size, self.scalar(f"the default of the {what}"))
        for line, (k,), field in self.entries(what, size):
            values[k] = self.value(field, line, f"one of the {what}")
        return values


def read(source: Source) -> Problem:
    file = _Sections(source)
    line, fields = file.row("the problem's name")
    while not re.fullmatch("[LDCQ][CBMIG][NBLDCQ]", kind := fields[0].upper()):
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
    linear = file.vector("linear coefficients", n) + squares
    constant = file.scalar("the objective constant")
    rows = sparse.dok_array((m, n))
    if kind[2] == "L":
        for line, (r, j), field in file.entries("linear terms", m, n):
            rows[r, j] += source.number(field, line)
    infinity = file.scalar("the value of an infinite side")
    lower = upper = np.zeros(0)
    if kind[2] == "L":
        lower, upper = file.vector("left-hand sides", m), file.vector("right-hand sides", m)
    file.vector("starting values", n)
    if kind[2] == "L":
        file.vector("starting duals", m)
    file.vector("starting bound duals", n)
    nodes: list[Hashable] = list(range(1, n + 1))
    for line, (k,), name in file.entries("variable names", n):
        if name in nodes:
            raise source.error(line, f"the variable name {name!r} is repeated")
        nodes[k] = name
    weights, _ = edges.matrices(nodes)
    problem = Problem(
        weights, node_weights=linear, nodes=nodes, maximize=maximize, constant=constant
    )
    return problem.with_rows(
        rows,
        np.where(lower <= -infinity, -np.inf, lower),
        np.where(upper >= infinity, np.inf, upper),
    )
