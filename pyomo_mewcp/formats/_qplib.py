"""QPLIB files (Furini et al., 2019).

A quadratic entry `i j q` adds q x_i x_j / 2, on and off the diagonal.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import islice, pairwise

import numpy as np

from ..data._convex import OBJECTIVE
from ..problem import Problem
from ._builder import Builder
from ._edges import Edges
from ._source import Row, Source

MAX_ROWS = 10_000_000
#: The codes of the variables' types.
_CONTINUOUS, _INTEGER, _BINARY = range(3)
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
        if "side" not in what and "bounds" not in what:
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

    def types(self, size: int) -> list[int]:
        def code(field: str, line: int) -> int:
            return self.source.integer(field, line, "a variable's type", _CONTINUOUS, _BINARY)

        line, fields = self.row("the default type")
        codes = [code(fields[0], line)] * size
        for line, (k,), field in self.entries("variable types", size):
            codes[k] = code(field, line)
        return codes


def read(source: Source) -> Problem:
    file = _Sections(source)
    kind, sense = "", file.row("the problem's name")[1][0]
    while not (_KIND.fullmatch(kind) and sense.lower().startswith(("min", "max"))):
        kind, sense = sense.upper(), file.row("a type such as QBL, with the sense under it")[1][0]
    maximize = sense.lower().startswith("max")
    line, fields = file.row("the number of variables")
    n = source.sparse_size(fields[0], line)
    m = file.count("constraints", MAX_ROWS) if _has_constraints(kind) else 0
    is_choice_of_nodes = kind[1] == "B" and kind[2] in "NBL"
    return (_binary_and_linear if is_choice_of_nodes else _general)(file, kind, maximize, n, m)


def _has_constraints(kind: str) -> bool:
    """The type's last letter is N for no constraints, and B for bounds alone."""
    return kind[2] not in "NB"


def _binary_and_linear(file: _Sections, kind: str, maximize: bool, n: int, m: int) -> Problem:
    source = file.source
    edges, squares = Edges(source), np.zeros(n)
    pairs: dict[tuple[int, int], tuple[int, float]] = {}
    if kind[0] != "L":
        for line, (i, j), field in file.entries("quadratic terms", n, n):
            if i == j:
                squares[i] += source.number(field, line) / 2
            else:
                earlier = pairs.get(pair := (min(i, j), max(i, j)), (line, 0.0))[1]
                pairs[pair] = line, earlier + source.number(field, line) / 2
    for (i, j), (line, weight) in pairs.items():
        edges.add(line, i, j, weight)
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
    nodes = _variable_names(file, kind, n, m)
    weights, _ = edges.matrices(nodes)
    problem = Problem(
        weights, node_weights=linear, nodes=nodes, maximize=maximize, constant=constant
    )
    lower = [-math.inf if side <= -infinity else side for side in lower]
    upper = [math.inf if side >= infinity else side for side in upper]
    return problem._with_written_rows([(rows.get(r, {}), lower[r], upper[r]) for r in range(m)])


def _general(file: _Sections, kind: str, maximize: bool, n: int, m: int) -> Problem:
    source, has_rows = file.source, _has_constraints(kind)
    model = Builder(source)
    model.maximize = maximize
    if kind[0] != "L":
        for line, (i, j), field in file.entries("quadratic terms", n, n):
            model.add_product(OBJECTIVE, i, j, source.number(field, line) / 2)
    for j, cost in enumerate(file.vector("linear coefficients", n)):
        model.linear[OBJECTIVE, j] = cost
    model.constant = file.scalar("the objective constant")
    if kind[2] not in "NBL":
        for line, (r, i, j), field in file.entries("quadratic terms of constraints", m, n, n):
            model.add_product(r, i, j, source.number(field, line, "a coefficient") / 2)
    if has_rows:
        for line, (r, j), field in file.entries("linear terms", m, n):
            model.linear[r, j] += source.number(field, line, "a coefficient")
    infinity = file.scalar("the value of an infinite side")

    def limits(what: str, size: int) -> list[float]:
        given = file.vector(what, size)
        return [float(v) if abs(v) < infinity else math.inf if v > 0 else -math.inf for v in given]

    if has_rows:
        model.lower, model.upper = limits("left-hand sides", m), limits("right-hand sides", m)
    low, high, types = [0.0] * n, [1.0] * n, [_CONTINUOUS if kind[1] == "C" else _INTEGER] * n
    if kind[1] != "B":
        low, high = limits("lower bounds", n), limits("upper bounds", n)
    if kind[1] in "MG":
        types = file.types(n)
    for j, code in enumerate(types):
        model.low[j] = max(low[j], 0.0) if code == _BINARY else low[j]
        model.high[j] = min(high[j], 1.0) if code == _BINARY else high[j]
    model.integer = {j for j, code in enumerate(types) if code != _CONTINUOUS}
    model.variables = {name: j for j, name in enumerate(_variable_names(file, kind, n, m))}
    model.row_names = [f"constraint {r + 1}" for r in range(m)]
    if has_rows:
        for _, (r,), name in file.entries("constraint names", m):
            model.row_names[r] = name
    return model.problem()


def _variable_names(file: _Sections, kind: str, n: int, m: int) -> list[Hashable]:
    """A variable with no name has its number. The starting point before them is passed over."""
    file.vector("starting values", n)
    if _has_constraints(kind):
        file.vector("starting duals", m)
    file.vector("starting bound duals", n)
    nodes: list[Hashable] = list(range(1, n + 1))
    names: set[str] = set()
    for line, (k,), name in file.entries("variable names", n):
        if name in names:
            raise file.source.error(line, f"the variable name {name!r} is repeated")
        names.add(name)
        nodes[k] = name
    return nodes
