"""The pseudo-Boolean competitions' format, with pairs in the objective and linear rows.

`*` comments, `min: +3 x1 x2 -1 ~x4 ;`, and rows such as `+1 x1 +2 x3 >= 1 ;`.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..data._columns import is_number
from ..data._exact import Written
from ..problem import Problem
from ._source import Source

#: By the nodes that they multiply.
_Terms = dict[tuple[int, ...], float]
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


def _terms(source: Source, line: int, tokens: list[str], nodes: dict[str, int]) -> _Terms:
    """With the complements multiplied out. Whole numbers are added as integers."""
    terms: defaultdict[tuple[int, ...], float] = defaultdict(int)
    starts = [k for k, token in enumerate(tokens) if not _LITERAL.fullmatch(token)]
    if tokens and starts[:1] != [0]:
        raise source.error(line, f"{tokens[0]!r} has no coefficient")
    for start, end in zip(starts, [*starts[1:], len(tokens)]):
        parts: list[tuple[tuple[int, ...], float]] = [
            ((), source.exact(tokens[start], line, "a coefficient"))
        ]
        literals = dict.fromkeys(tokens[start + 1 : end])
        if not 1 <= len(literals) <= 2:
            raise source.error(
                line,
                f"a term has {len(literals)} variables, and only one or two are read; "
                "for more, write a Pyomo model",
            )
        for literal in literals:
            k = nodes.setdefault(literal.lstrip("~"), len(nodes))
            times = [(tuple(sorted({*key, k})), c) for key, c in parts]
            parts = parts + [(key, -c) for key, c in times] if literal[0] == "~" else times
        for key, c in parts:
            terms[key] += c
    return terms


def read(source: Source) -> Problem:
    nodes: dict[str, int] = {}
    objective: _Terms = {}
    rows: list[Written] = []
    maximize = False
    for count, (line, tokens) in enumerate(_statements(source)):
        if tokens[0].endswith(":") and not count:
            objective, maximize = _terms(source, line, tokens[1:], nodes), "max" in tokens[0]
            continue
        if len(tokens) < 3 or not tokens[-2].endswith("=") or not is_number(tokens[-1]):
            raise source.error(line, "expected a row that ends in >=, = or <= and a number")
        terms = _terms(source, line, tokens[:-2], nodes)
        if any(len(key) == 2 for key in terms):
            raise source.error(line, "a row holds a product; for that, write a Pyomo model")
        side = source.exact(tokens[-1], line, "the side") - terms.pop((), 0)
        lower, upper = (
            -np.inf if tokens[-2] == "<=" else side,
            np.inf if tokens[-2] == ">=" else side,
        )
        rows.append(({k: c for (k,), c in terms.items()}, lower, upper))
    promised = re.search(r"#constraint= *(\d+)", source.text[:1000])
    if not nodes or (promised and len(rows) < int(promised[1])):
        raise source.cut_short(f"it has {len(nodes)} variables and only {len(rows)} rows")
    met, names = list(nodes), sorted(nodes, key=lambda name: (len(name), name))
    problem = Problem(
        {(met[key[0]], met[key[1]]): c for key, c in objective.items() if len(key) == 2},
        node_weights={met[key[0]]: c for key, c in objective.items() if len(key) == 1},
        nodes=names,
        maximize=maximize,
        constant=objective.get((), 0.0),
    )
    place = {nodes[name]: k for k, name in enumerate(names)}
    return problem._with_written_rows(
        [({place[k]: c for k, c in row.items()}, lower, upper) for row, lower, upper in rows]
    )
