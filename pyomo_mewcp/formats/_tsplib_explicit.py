"""The distances that a TSPLIB file lists after `EDGE_WEIGHT_SECTION`, wrapped anywhere."""

from __future__ import annotations

from array import array
from collections.abc import Iterable

import numpy as np

from ..data._data import Owned
from ..problem import Problem
from ._source import Source
from ._square import symmetric

#: By EDGE_WEIGHT_FORMAT, the columns that are listed for row i of n. The columns of one triangle
#: are the rows of the other.
LAYOUTS = {
    "FULL_MATRIX": lambda i, n: range(n),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda i, n: range(i + 1, n)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda i, n: range(i)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), lambda i, n: range(i, n)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), lambda i, n: range(i + 1)),
}


def read(
    source: Source, top: int, section: Iterable[tuple[int, str]], layout: str, n: int
) -> Problem:
    """`top` is the line that gives n."""
    entries, lines = array("d"), array("i")
    for line, text in section:
        fields = text.split()
        entries.extend(source.number(field, line, "a distance") for field in fields)
        lines.extend([line] * len(fields))
    columns = [LAYOUTS[layout](i, n) for i in range(n)]
    source.check_count(top, sum(map(len, columns)), len(entries), "distances")
    weights, row_lines, start = np.zeros((n, n)), [], 0
    for i, listed in enumerate(columns):
        weights[i, listed.start : listed.stop] = entries[start : start + len(listed)]
        row_lines.append(lines[start] if listed else top)
        start += len(listed)
    np.fill_diagonal(weights, 0.0)  # some files have a large number there, to forbid a loop
    nodes = range(1, n + 1)
    return Problem(Owned(symmetric(source, nodes, weights, row_lines)), nodes=nodes)
