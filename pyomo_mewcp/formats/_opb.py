"""The pseudo-Boolean competitions' format, with pairs in the objective and linear rows.

`*` comments, `min: +3 x1 x2 -1 ~x4 ;`, and rows such as `+1 x1 +2 x3 >= 1 ;`.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..problem import Problem
from ._source import Source, is_number

#: By the nodes that they multiply.
_Terms = dict[tuple[int, ...], float]
_TOKEN = re.compile(r"m(?:in|ax) ?:|[<>]?=|;|[^\s;<>=]+|\S")
_LITERAL = re.compile(r"~?[A-Za-z_][\w\[\]]*")


def matches(source: Source) -> bool:
    start = r"\*\s*#variable=|m(in|ax) ?:|([-+]\d+ +(~?x\d+ *)+)+[<>]?="
    return bool(re.search(rf"(?m)^[ \t]*({start})", source.text[:100_000]))


def _statements(source: Source) -> Iterator[tuple[int, list[str]]]:
    tokens: list[str] = []
    for line, text in enumerate(source.lines(), 1):
        for token in () if text.lstrip().startswith("*") else _TOKEN.findall(text):
            if token != ";":
                tokens.append(token)
            elif tokens:
                yield line, tokens
                tokens = []
    if tokens:
        raise source.cut_short("its last statement has no semicolon")


def _terms(source: Source, line: int, tokens: list[str], nodes: dict[str, int]) -> _Terms:
    """With the complements multiplied out."""
    terms: defaultdict[tuple[int, ...], float] = defaultdict(float)
    starts = [k for k, token in enumerate(tokens) if not _LITERAL.fullmatch(token)]
    if tokens and starts[:1] != [0]:
        raise source.error(line, f"{tokens[0]!r} has no coefficient")
    for start, end in zip(starts, [*starts[1:], len(tokens)]):
        parts: list[tuple[tuple[int, ...], float]] = [
            ((), source.number(tokens[start], line, "a coefficient"))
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
    sides: list[tuple[float, float]] = []
    maximize, entries = False, []
    for count, (line, tokens) in enumerate(_statements(source)):
        if tokens[0].endswith(":") and not count:
            objective, maximize = _terms(source, line, tokens[1:], nodes), "max" in tokens[0]
            continue
        if len(tokens) < 3 or not tokens[-2].endswith("=") or not is_number(tokens[-1]):
            raise source.error(line, "expected a row that ends in >=, = or <= and a number")
        terms = _terms(source, line, tokens[:-2], nodes)
        if any(len(key) == 2 for key in terms):
            raise source.error(line, "a row holds a product; for that, write a Pyomo model")
        side = source.number(tokens[-1], line, "the side") - terms.pop((), 0.0)
        entries += [(len(sides), k, c) for (k,), c in terms.items()]
        sides.append(
            (-np.inf if tokens[-2] == "<=" else side, np.inf if tokens[-2] == ">=" else side)
        )
    promised = re.search(r"#constraint= *(\d+)", source.text[:1000])
    if not nodes or (promised and len(sides) < int(promised[1])):
        raise source.cut_short(f"it has {len(nodes)} variables and only {len(sides)} rows")
    names = sorted(nodes, key=lambda name: (len(name), name))
    place = np.argsort([nodes[name] for name in names])
    linear, pairs = np.zeros(len(names)), sparse.dok_array((len(names), len(names)))
    for key, c in objective.items():
        if len(key) == 2:
            pairs[tuple(sorted(place[list(key)]))] = c
        elif key:
            linear[place[key[0]]] = c
    row, node, entry = np.array(entries).reshape(-1, 3).T
    rows = sparse.csr_array(
        (entry, (row.astype(int), place[node.astype(int)])), (len(sides), len(names))
    )
    problem = Problem(
        pairs, node_weights=linear, nodes=names, maximize=maximize, constant=objective.get((), 0.0)
    )
    return problem.with_rows(rows, *np.array(sides).reshape(-1, 2).T)
