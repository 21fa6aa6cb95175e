"""Spreadsheet tables: edge lists, labelled matrices, and lists of nodes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import dropwhile, islice
from unicodedata import normalize

import numpy as np

from .._data import InputError, logger
from ..problem import MAX_NODES, Problem
from ._edges import Edges
from ._source import Row, Source, is_missing, is_number

_FROM = r"source|from|origin|start|src|tail|first|u|i|a|[a-z]+(1|a)|(from|source)[a-z]+"
_TO = r"target|to|destination|end|dst|dest|head|second|v|j|b|[a-z]+(2|b)|(to|target)[a-z]+"
_WEIGHT = r"(edge|node)?(weights?|values?|distance|dist|profit|score|similarity|w)"
_SIZE = r"size|alpha|cost"
_LABEL = r"node|label|name|id|item"


def _column(header: list[str], pattern: str) -> int | None:
    names = [re.sub(r"\(.*\)|[\W_]", "", name.lower()) for name in header]
    found = [k for k, name in enumerate(names) if re.fullmatch(pattern, name)]
    return found[0] if len(found) == 1 else None


def _is_value(field: str) -> bool:
    return is_number(field) or is_missing(field)


def _table(source: Source) -> Iterator[Row]:
    """The rows from the header on, or from the first data row: whatever is above is a title."""
    head = [row for row in source.head if not re.match(r"[#%](\s|$)", row[1][0])] or source.head
    widths = Counter(len(fields) for _, fields in head if len(fields) > 1)
    if not widths:
        raise source.error(
            head[0][0], "not a known layout: expected an edge list, a matrix or a benchmark file"
        )
    width = max(widths, key=lambda w: (widths[w], w))
    start = 0
    for k, (_, fields) in enumerate(head[:-1]):
        below = head[k + 1][1]
        words = not any(map(is_number, fields[1:]))
        header_below = len(below) >= width and not any(map(_is_value, below[1:]))
        if source.delimiter is None and words and len(fields) > width and not is_number(fields[0]):
            header_below = True
        above_header = header_below and (len(fields) != width or width > 2)
        above_corner = below[0] == "" and fields[0] and len(fields) < len(below)
        if sum(map(bool, fields)) > 1 and not above_header and not above_corner:
            break
        start = k + 1
    rows = dropwhile(lambda row: row[0] < head[start][0], source.rows())
    return (row for row in rows if len(row[1]) == width or not re.match(r"[#%]\s", row[1][0]))


def matches_matrix(source: Source) -> bool:
    rows = [[field.casefold() for field in fields] for _, fields in islice(_table(source), 5)]
    header, firsts = rows[0], [fields[0] for fields in rows[1:]]
    if firsts and not header[0] and all(map(_is_value, rows[1][1:])):
        return True
    if not firsts or not set(firsts) <= set(header):
        return len(header) > 3 and all(map(is_number, header))
    if len(header) > 3 and None in (_column(header, "source|from"), _column(header, "target|to")):
        return True
    named = not all(map(is_number, header)) and all(map(_is_value, rows[1][1:]))
    return named and firsts in (header, header[1:])


def read_matrix(source: Source) -> Problem:
    rows = _table(source)
    top, header = next(rows)
    first = next(_after_header(source), (top, [""]))[1]
    labelled = not all(map(is_number, header)) or len(first) > len(header)
    if not labelled and header[1:] == [str(k) for k in range(1, len(header))] and first[0] == "1":
        raise source.error(
            top, "ambiguous: labels or weights? If labels, leave the first cell empty"
        )
    nodes: list[Hashable] = list(range(1, len(header) + 1))
    if labelled:
        firsts = [row[0] for _, row in _after_header(source)]
        folded = {label.casefold(): label for label in firsts}
        typed = folded | {label: label for label in firsts}  # the header may be in another case
        header = [typed.get(label) or folded.get(label.casefold(), label) for label in header]
        nodes = list(header[header[0] not in firsts or header[0] in header[1:] :])
    else:
        rows = ((line, [k, *row]) for k, (line, row) in enumerate(_table(source), 1))  # type: ignore[list-item]
    n = source.size(str(len(nodes)), top)
    position = {node: k for k, node in enumerate(nodes)}
    if len(position) < n or "" in position:
        repeated = Counter(nodes).most_common(1)[0][0]
        raise source.error(top, f"a label is empty, or {repeated!r} is repeated")
    weights = np.full((n, n), np.nan)
    lines = np.zeros(n, dtype=int)
    for line, (label, *cells) in rows:
        if label not in position or lines[position[label]]:
            raise source.error(line, f"the row {label!r} is repeated, or has no column")
        if len(cells) > n:
            raise source.error(line, f"{len(cells)} values for {n} columns")
        i = position[label]
        lines[i] = line
        weights[i, : len(cells)] = [
            source.number(cell, line) if cell and (j != i or is_number(cell)) else np.nan
            for j, cell in enumerate(cells)
        ]
    if not lines.all():
        raise source.cut_short(f"it has no row for {nodes[int(np.argmin(lines))]!r}")
    blank = np.isnan(weights)
    weights[blank] = 0.0
    needed = ~np.eye(n, dtype=bool)
    for side in (np.tri(n, k=-1, dtype=bool), ~np.tri(n, dtype=bool)):
        if not weights[side].any() and not blank[side.T].all():
            needed = side.T
    for i, j in np.argwhere(blank & needed)[:1]:
        raise source.error(lines[i], f"the weight for {nodes[j]!r} is missing; write 0 for none")
    try:
        return Problem(weights, nodes=nodes)
    except InputError:
        i, j = np.argwhere(np.tril(~np.isclose(weights, weights.T, rtol=1e-9, atol=0)))[0]
        raise source.error(
            lines[i],
            f"two weights for the edge {nodes[i]!r} - {nodes[j]!r}: {weights[i, j]:.15g} here and "
            f"{weights[j, i]:.15g} on line {lines[j]}; make the matrix symmetric or triangular",
        ) from None


def _after_header(source: Source) -> Iterator[Row]:
    return islice(_table(source), 1, None)


def _edge_columns(source: Source) -> tuple[bool, int, int, int | None]:
    """Whether there is a header, and the columns of the two ends and of the weight."""
    top, first = next(_table(source))
    u, v, w = (_column(first, pattern) for pattern in (_FROM, _TO, _WEIGHT))
    if (
        len(first) > 2
        and any(map(is_number, first[2:]))
        or is_missing(first[-1])
        and len(first) > 2
    ):
        if len(first) > 3:
            raise source.error(top, "more than three columns; name them source, target and weight")
        return False, 0, 1, 2
    ends = (end for _, row in _after_header(source) for end in row[:2])
    if None in (u, v, w) and any(end in first[:2] for end in ends):  # a header names no node
        return False, 0, 1, 2 if len(first) > 2 else None
    if len(first) == 2:
        if u is None or v is None:
            raise source.error(top, "ambiguous: a header or an edge? Put 'source,target' first")
        return True, u, v, None
    others = [k for k, name in enumerate(first) if name and k not in (u, v, w)]
    if w is None and len(others) == 1 and u is not None and v is not None:
        w = others[0]
    elif len(others) + (u is not None) + (v is not None) + (w is not None) == 3:
        named = [k for k, name in enumerate(first) if name]
        w = named[2] if w is None else w
        u, v = (k for k in named if k != w)
    if u is None or v is None or w is None:
        raise source.error(top, "ambiguous columns; name three of them source, target and weight")
    return True, u, v, w


def read_edges(source: Source) -> Problem:
    header, u, v, w = _edge_columns(source)
    top, first = next(_table(source))
    position: dict[str, int] = {}
    edges = Edges(source)
    for line, fields in islice(_table(source), header, None):
        if len(fields) > len(first):
            raise source.error(
                line,
                f"{len(fields)} fields, but line {top} has {len(first)}; put a label or a number "
                "that holds the separator in quotes",
            )
        fields += [""] * (len(first) - len(fields))
        if not fields[u] or not fields[v]:
            raise source.error(line, "a node is missing; the line is cut short or damaged")
        i = position.setdefault(fields[u], len(position))
        j = position.setdefault(fields[v], len(position))
        if len(position) > MAX_NODES:
            raise source.error(line, f"more nodes than the limit of {MAX_NODES:,}")
        edges.add(line, i, j, float(i != j) if w is None else source.number(fields[w], line))
    if not edges:
        raise source.cut_short("it has a header and no edges")
    spellings: dict[str, str] = {}
    for label in position:
        other = spellings.setdefault(normalize("NFKC", label).casefold().rstrip("."), label)
        if other != label:
            logger.warning("%s: %r and %r are read as two nodes.", source.name, other, label)
            break
    return Problem(edges.matrices(list(position))[0], nodes=position)


def read_nodes(source: Source) -> tuple[dict[str, float], dict[str, float]]:
    """The weights and the sizes by label, from the columns `node`, `weight` and `size`."""
    top, first = next(_table(source))
    header = not any(map(_is_value, first[1:]))
    label, columns = 0, [1 if len(first) > 1 else None, 2 if len(first) > 2 else None]
    if header:
        label = _column(first, _LABEL) or 0
        columns = [_column(first, _WEIGHT), _column(first, _SIZE)]
    if columns == [None, None] or (not header and len(first) > 3):
        raise source.error(top, "name the columns node, and weight or size or both")
    found: tuple[dict[str, float], dict[str, float]] = ({}, {})
    for line, fields in islice(_table(source), header, None):
        if len(fields) > len(first):
            raise source.error(line, f"{len(fields)} fields, but line {top} has {len(first)}")
        fields += [""] * (len(first) - len(fields))
        for what, column, values in zip(("weight", "size"), columns, found):
            if column is not None:
                value = source.number(fields[column], line, f"the {what}")
                if values.setdefault(fields[label], value) != value:
                    raise source.error(line, f"two {what}s for the node {fields[label]!r}")
    if not any(found):
        raise source.cut_short("it has a header and no nodes")
    return found
