"""The pseudo-Boolean competitions' format, with products of any number of literals.

`*` comments, `min: +3 x1 x2 -1 ~x4 ;`, and rows such as `+1 x1 +2 x3 >= 1 ;`.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..data._columns import is_number
from ..problem import Problem
from ._polynomials import Constraint, Polynomial, problem_of
from ._source import Source

_TOKEN = re.compile(r"m(?:in|ax) ?:|[<>]?=|;|[^\s;<>=]+|\S")
_LITERAL = re.compile(r"~?[A-Za-z_][\w\[\]]*")


def declared(source: Source) -> bool:
    """By the competitions' first comment, or by how the first statement starts."""
    if re.search(r"(?m)^[ \t]*\*[ \t]*#variable=", source.text[:1000]):
        return True
    start = " ".join(text[:1000] for _, text in islice(_lines(source), 3)).lstrip()
    if re.match(r"m(in|ax) ?:\s*(;|([-+]?[\d.]+\s+)?~?x\d)", start):
        return True
    objective = re.match(r"m(in|ax) ?:\s*[-+]?[\d.]+\s+~?[A-Za-z_]", start)
    row = re.match(r"[-+]?\d+\s+~?x\d+\s*([-+~x<>=]|\d+\s+~?x)", start) and "=" in source.text
    return bool(objective or row) and ";" in source.text


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    """Without comments, which start with `*` at the start of a line or after a statement."""
    for line, text in source.content():
        if not text.lstrip().startswith("*"):
            yield line, re.sub(r";\s*\*.*", ";", text)


def _statements(source: Source) -> Iterator[tuple[int, list[str]]]:
    tokens: list[str] = []
    for line, text in _lines(source):
        for token in _TOKEN.findall(text):
            if token != ";":
                tokens.append(token)
            elif tokens:
                yield line, tokens
                tokens = []
    if tokens:
        raise source.cut_short("its last statement has no semicolon")


def _polynomial(source: Source, line: int, tokens: list[str], nodes: dict[str, int]) -> Polynomial:
    """Whole numbers are added as integers."""
    terms: Polynomial = defaultdict(int)
    starts = [k for k, token in enumerate(tokens) if not _LITERAL.fullmatch(token)]
    if tokens and starts[:1] != [0]:
        raise source.error(line, f"{tokens[0]!r} has no coefficient")
    for start, end in zip(starts, [*starts[1:], len(tokens)]):
        coefficient, literals = source.exact(tokens[start], line, "a coefficient"), set()
        if end == start + 1:
            raise source.error(line, f"the coefficient {tokens[start]} has no variable")
        for literal in tokens[start + 1 : end]:
            k = nodes.setdefault(literal.lstrip("~"), len(nodes))
            literals.add(~k if literal[0] == "~" else k)
        if not any(~k in literals for k in literals):
            terms[tuple(sorted(literals))] += coefficient
    return terms


def read(source: Source) -> Problem:
    nodes: dict[str, int] = {}
    objective: Polynomial = {}
    constraints: list[Constraint] = []
    maximize = False
    for count, (line, tokens) in enumerate(_statements(source)):
        if tokens[0].endswith(":") and not count:
            objective, maximize = _polynomial(source, line, tokens[1:], nodes), "max" in tokens[0]
            continue
        if len(tokens) < 3 or not tokens[-2].endswith("=") or not is_number(tokens[-1]):
            raise source.error(line, "expected a row that ends in >=, = or <= and a number")
        terms = _polynomial(source, line, tokens[:-2], nodes)
        side = source.exact(tokens[-1], line, "the side")
        lower = -np.inf if tokens[-2] == "<=" else side
        upper = np.inf if tokens[-2] == ">=" else side
        constraints.append(Constraint(terms, lower, upper))
    promised = re.search(r"#constraint= *(\d+)", source.text[:1000])
    if not nodes or (promised and len(constraints) < int(promised[1])):
        raise source.cut_short(f"it has {len(nodes)} variables and only {len(constraints)} rows")

    names = sorted(nodes, key=lambda name: (len(name), name))
    place = {nodes[name]: k for k, name in enumerate(names)}
    place |= {~old: ~new for old, new in place.items()}

    def renumbered(terms: Polynomial) -> Polynomial:
        return {tuple(sorted(place[k] for k in key)): c for key, c in terms.items()}

    constraints = [row._replace(terms=renumbered(row.terms)) for row in constraints]
    return problem_of(names, renumbered(objective), maximize, constraints)
