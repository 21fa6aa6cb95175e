"""The edge list that networkx writes by default: `a b {'weight': 4}`.

networkx is not required, and its own reader fails on the NumPy numbers that it writes. So the
attributes are parsed here, as Python, and are never run.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator

from ..data import _columns
from ..problem import Problem
from ._edges import Edges
from ._source import Source
from ._tables import MARKERS

#: The two ends, and the attributes.
_EDGE = re.compile(r"""([^{]*)[\s,;|](\{\s*(?:['"].*)?\})(?:\s*|\s+#.*)""")
#: A node between spaces. Those of a grid are tuples, which hold spaces.
_NODE = re.compile(r"\([^()]*\)(?!\S)|\S+")
#: The types that are written around their value, as in `np.float64(4.0)`.
_WRAPPER = re.compile(r"np\.(float|u?int|str_)\d*|Decimal")


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    """Those that are no comment. `#python java {}` is an edge."""
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        is_marked = text.startswith((*MARKERS, "//"))
        starts_with_label = bool(re.match(r"[#%]\w", text) and _EDGE.fullmatch(text))
        if text and (starts_with_label or not is_marked):
            yield line, text


def declared(source: Source) -> bool:
    return bool(_EDGE.fullmatch(next(_lines(source), (1, ""))[1]))


def read(source: Source) -> Problem:
    rows = [(line, *_edge(source, line, text)) for line, text in _lines(source)]
    names = list(dict.fromkeys(name for _, _, attributes in rows for name in attributes))
    weight = _weight_name(source, names)
    position: dict[str, int] = {}
    edges = Edges(source)
    for line, ends, attributes in rows:
        i, j = (position.setdefault(end, len(position)) for end in ends)
        if weight is not None and weight in attributes:
            edges.add(line, i, j, source.number(attributes[weight], line))
        else:
            edges.add(line, i, j, float(i != j))
            source.warn(weight and f"the edges that have no {weight!r} weigh 1")
    if not edges:
        raise source.error(1, "the file is empty, apart from comments")
    if marked := next((label for label in position if label.startswith(MARKERS)), None):
        source.warn(f"{marked!r} is read as a label; a comment needs a space after its {marked[0]}")
    source.warn(_columns.look_alikes(position))
    return Problem(edges.matrices(list(position))[0], nodes=position)


def _weight_name(source: Source, names: list[str]) -> str | None:
    """The attribute that a table would take for its column of weights."""
    column = _columns.column(names, *_columns.WEIGHT)
    if others := [repr(name) for k, name in enumerate(names) if k != column]:
        unweighted = ", and each edge weighs 1" if column is None else ""
        source.warn(f"these attributes are not used{unweighted}: {', '.join(others)}")
    return None if column is None else names[column]


def _edge(source: Source, line: int, text: str) -> tuple[list[str], dict[str, str]]:
    edge = _EDGE.fullmatch(text)
    if edge is None or (attributes := _attributes(edge[2])) is None:
        raise source.error(line, "expected \"a b {'weight': 4}\"; the line is cut short or damaged")
    delimiter = text[edge.end(1)]
    ends = [end.strip() for end in edge[1].split(delimiter)] if delimiter != " " else []
    if len(ends) != 2 or not all(ends):
        ends = _NODE.findall(edge[1])
    if len(ends) != 2:
        raise source.error(
            line,
            "expected two nodes before the attributes; if labels hold spaces, write the file with "
            "delimiter='\\t'",
        )
    return ends, attributes


def _attributes(text: str) -> dict[str, str] | None:
    """The names and values as text, or None if it is no dictionary."""
    try:
        parsed = ast.parse(text, mode="eval").body
        if not isinstance(parsed, ast.Dict):
            return None
        return {
            _text(name): _text(value) for name, value in zip(parsed.keys, parsed.values) if name
        }
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _text(node: ast.expr) -> str:
    if isinstance(node, ast.Call) and node.args and _WRAPPER.fullmatch(ast.unparse(node.func)):
        node = node.args[0]
    return str(node.value) if isinstance(node, ast.Constant) else ast.unparse(node)
