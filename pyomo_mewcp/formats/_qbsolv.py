"""qbsolv's `.qubo`: `p qubo topology maxNodes nNodes nCouplers`, then lines `i j weight`.

Nodes are numbered from 0, and need not all be used. A line with i = j is a linear term, and each
other is a product. Their sum is minimised. Comments start with `c`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..problem import Problem
from ._source import Row, Source

_HEADER = "p qubo topology maxNodes nNodes nCouplers"


def declared(source: Source) -> bool:
    return bool(re.search(r"(?im)^[ \t]*p[ \t]+qubo([ \t]+\S+){4}", source.text[:1_000_000]))


def _rows(source: Source) -> Iterator[Row]:
    rows = ((line, text.split()) for line, text in source.content())
    return (row for row in rows if row[1][0][0] not in "cC")


def read(source: Source) -> Problem:
    rows = _rows(source)
    top, header = next(rows, (1, []))
    if len(header) != len(_HEADER.split()) or header[0].lower() != "p":
        raise source.error(
            top, f"expected '{_HEADER}'; if it starts with Biq Mac's 'n m', use --format qubo"
        )
    size, linear, couplers = (source.integer(field, top, "a count", 0) for field in header[3:])
    qubo: dict[tuple[int, int], float] = {}
    for line, fields in rows:
        if len(fields) != 3:
            raise source.error(line, "expected 'i j weight'; the line is cut short or damaged")
        i, j = (source.integer(field, line, "the node", 0, size - 1) for field in fields[:2])
        if (i, j) in qubo:
            raise source.error(line, f"a second weight for '{i} {j}'; keep one, or their sum")
        qubo[i, j] = source.number(fields[2], line)
    found = sum(i == j for i, j in qubo)
    source.check_count(top, linear, found, "linear terms")
    source.check_count(top, couplers, len(qubo) - found, "couplers")
    return Problem.from_qubo(qubo, nodes=sorted({node for pair in qubo for node in pair}))
