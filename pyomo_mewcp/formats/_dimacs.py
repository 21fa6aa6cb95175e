"""DIMACS graphs: the heaviest clique, or the largest if the file has no weights.

`c` comments, `p edge n m`, `e u v [weight]`, `n v weight`. Two nodes with no edge between them
cannot both be chosen. A node with no `n` line weighs 1, except in a file that weighs only its
edges. The lines `d`, `v` and `x` tell how a graph was generated, and are passed over.
Some published files count each edge twice in m, and list it once.
"""

from __future__ import annotations

import re

from ..data._data import Matrix
from ..problem import Problem
from ._edges import Edges
from ._source import Source

#: The dimension and metric, a node's coordinates, and a parameter of a geometric graph.
_GENERATOR_LINES = ("d", "v", "x")


def declared(source: Source) -> bool:
    return bool(re.search(r"(?im)^[ \t]*p[ \t]+(edges?|col|clq)[ \t]+\d", source.text[:1_000_000]))


def read(source: Source) -> Problem:
    n = promised = top = width = 0
    edges = Edges(source)
    node_weights: dict[int, float] = {}
    kind = ""
    for line, text in source.content():
        fields = text.split()
        if fields[0][0] in "cC" or (not top and len(fields[0]) > 1):
            continue
        kind = fields[0].lower()
        if kind == "p" and not top and len(fields) == 4:
            n, top = source.sparse_size(fields[2], line), line
            promised = source.integer(fields[3], line, "the number of edges", 0, n * n)
        elif kind == "e" and top and len(fields) in (3, 4):
            if len(fields) != (width := width or len(fields)):
                raise source.error(line, "some edges have a weight and some have none")
            u, v = (source.integer(field, line, "the node", 1, n) for field in fields[1:3])
            edges.add(line, u - 1, v - 1, source.number(fields[3], line) if width == 4 else 0.0)
        elif kind == "n" and top and len(fields) == 3:
            v = source.integer(fields[1], line, "the node", 1, n)
            weight = source.number(fields[2], line)
            if node_weights.setdefault(v, weight) != weight:
                raise source.error(line, f"two weights for the node {v}; keep one")
        elif kind not in _GENERATOR_LINES:
            raise source.error(
                line, "expected 'p edge n m' once, then 'e u v [weight]' or 'n v weight'"
            )
    if not top:
        raise source.cut_short("it has no line 'p edge n m'")
    nodes = range(1, n + 1)
    weights, listed = edges.matrices(nodes)
    if len(edges) < promised:
        _accept_doubled_count(source, top, promised, len(edges), listed)
    elif promised not in (len(edges), listed.nnz // 2):
        raise source.error(top, f"the header promises {promised} edges, but {len(edges)} follow")
    given = len(node_weights)
    if kind == "n" and 2 < given < n and list(node_weights) == list(range(1, given + 1)):
        source.warn(
            f"the node weights stop at node {given} of {n}, so the rest weigh 1; the file may be "
            "cut short"
        )
    if node_weights or width != 4:
        node_weights = dict.fromkeys(nodes, 1.0) | node_weights
    problem = Problem(weights, node_weights=node_weights, nodes=nodes)
    problem._ask_for_a_clique(listed)
    return problem


def _accept_doubled_count(
    source: Source, top: int, promised: int, found: int, listed: Matrix
) -> None:
    """Fewer edges than promised are a cut-short file, unless the header counts each one twice."""
    n = listed.shape[0]
    doubled = promised == 2 * found == listed.nnz
    if doubled and promised > n * (n - 1) // 2:
        return
    if not doubled or not listed[[n - 1]].nnz:  # it does not get as far as its last node
        raise source.cut_short(f"it has {found} of the {promised} edges of line {top}")
    source.warn(
        f"it has half of the {promised} edges of line {top}, which is taken to count each edge "
        "twice; otherwise the file is cut short"
    )
