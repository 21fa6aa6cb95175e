"""A square table of pair weights, with or without labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import islice

import numpy as np

from .._data import InputError
from ..problem import Problem
from ._source import Row, Source, is_number
from ._tables import after_header, column, is_value, table

#: So many rows and columns are looked at to tell whether a table is symmetric.
_CORNER = 5


def _labels_first(source: Source) -> Iterator[Row]:
    """The table, with the labels of its rows in front if they stand elsewhere or are left out."""
    top, header = next(table(source))
    first = next(after_header(source), (top, []))[1]
    words = [k for k, cell in enumerate(first) if not is_value(cell)]
    if len(words) == 1 and (k := words[0]) and first[k] in header:
        for line, row in table(source):
            row = row + [""] * (k + 1 - len(row))
            yield line, [row[k], *row[:k], *row[k + 1 :]]
    elif all(header) and not any(map(is_number, header)) and _is_symmetric(source, 0):
        for label, (line, row) in zip(["", *header], table(source)):
            yield line, [label, *row]
    else:
        yield from table(source)


def _is_symmetric(source: Source, skipped: int) -> bool:
    """Whether the numbers under the header are square, and their first rows mirror each other."""
    n = len(next(table(source))[1]) - skipped
    corner = [row[skipped:][:_CORNER] for _, row in islice(after_header(source), _CORNER)]
    return (
        n > 2
        and corner == [list(cells) for cells in zip(*corner)]
        and all(is_number(cell) for row in corner for cell in row)
        and len({row[k] for k, row in enumerate(corner)}) == 1
        and sum(1 for _ in after_header(source)) == n
    )


def matches(source: Source) -> bool:
    rows = [[field.casefold() for field in row] for _, row in islice(_labels_first(source), 5)]
    header, firsts = rows[0], [fields[0] for fields in rows[1:]]
    if firsts and not header[0] and all(map(is_value, rows[1][1:])):
        return True
    if len(header) > 3 and not any(map(is_number, header)):
        mostly_agree = 2 * len(set(firsts) & set(header)) > len(firsts) > 1
        if (mostly_agree and all(map(is_value, rows[1][1:]))) or _is_symmetric(source, 1):
            return True  # even if a label differs, which `read` will then name
    if not firsts or not set(firsts) <= set(header):
        return len(header) > 3 and all(map(is_number, header))
    if len(header) > 3 and None in (column(header, "source|from"), column(header, "target|to")):
        return True
    named = not all(map(is_number, header)) and all(map(is_value, rows[1][1:]))
    return named and firsts in (header, header[1:])


def read(source: Source) -> Problem:
    rows = _labels_first(source)
    top, header = next(rows)
    first = next(islice(_labels_first(source), 1, None), (top, [""]))[1]
    labelled = not all(map(is_number, header)) or len(first) > len(header)
    if not labelled and header[1:] == [str(k) for k in range(1, len(header))] and first[0] == "1":
        raise source.error(
            top, "ambiguous: labels or weights? If labels, leave the first cell empty"
        )
    nodes: list[Hashable] = list(range(1, len(header) + 1))
    if labelled:
        firsts = [row[0] for _, row in islice(_labels_first(source), 1, None)]
        folded = {label.casefold(): label for label in firsts}
        typed = folded | {label: label for label in firsts}  # the header may be in another case
        header = [typed.get(label) or folded.get(label.casefold(), label) for label in header]
        nodes = list(header[header[0] not in firsts or header[0] in header[1:] :])
    else:
        rows = ((line, [k, *row]) for k, (line, row) in enumerate(table(source), 1))  # type: ignore[list-item]
    n = source.size(str(len(nodes)), top)
    position = {node: k for k, node in enumerate(nodes)}
    if len(position) < n or "" in position:
        repeated = Counter(nodes).most_common(1)[0][0]
        raise source.error(top, f"a label is empty, or {repeated!r} is repeated")
    weights = np.full((n, n), np.nan)
    lines = np.zeros(n, dtype=int)
    for line, (label, *cells) in rows:
        if label not in position or lines[position[label]]:
            unmatched = [node for node in nodes if labelled and node not in firsts]
            hint = f"; the column {unmatched[0]!r} has no row" if unmatched else ""
            raise source.error(line, f"the row {label!r} is repeated, or has no column{hint}")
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
