"""One triangle of a matrix with no labels, and with nothing in the other half.

Its rows grow or shrink by one number each. Whether they include the diagonal shows in the zeros
there, or in the empty cells that stand for it.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import dropwhile, islice, pairwise

from ..data._columns import is_nothing, is_number
from ..data._data import Owned
from ..problem import Problem
from ._source import Row, Source
from ._square import filled


def _rows(source: Source) -> Iterator[Row]:
    """The rows under any title, without the empty cells in front."""
    rows = ((line, list(dropwhile("".__eq__, fields))) for line, fields in source.rows())
    return dropwhile(lambda row: not is_number(row[1][0]), rows)


def matches(source: Source) -> bool:
    head = [fields for _, fields in islice(_rows(source), 3)]
    steps = {len(below) - len(above) for above, below in pairwise(head)}
    if steps not in ({1}, {-1}) or not all(is_number(cell) for row in head for cell in row):
        return False
    top = next(_rows(source))[0]
    if any(line < top and len(fields) >= len(head[0]) > 1 for line, fields in source.head):
        return False  # it has a header
    lengths = [len(fields) for _, fields in _rows(source)]
    growing = list(range(1, len(lengths) + 1))
    if lengths == growing:
        return len(lengths) > 2 or _has_empty_diagonal(source, top, len(lengths))
    second = next(fields for line, fields in source.rows() if line > top)
    is_padded_square = not second[0] and len(_cells(source, top)) == len(lengths)
    return lengths == growing[::-1] and not is_padded_square


def _cells(source: Source, line: int) -> list[str]:
    """The cells of a line, with all the empty ones."""
    return source.split(next(islice(source.lines(), line - 1, None), ""))


def _has_empty_diagonal(source: Source, top: int, count: int) -> bool:
    """Whether the rows have one more cell than the longest of them has numbers."""
    return len(_cells(source, top)) == count + 1


def read(source: Source) -> Problem:
    top, first = next(_rows(source))
    is_lower = len(first) == 1
    edge = {line: fields[-1 if is_lower else 0] for line, fields in _rows(source)}
    count, last = len(edge), max(edge)
    has_zeros = all(map(is_nothing, edge.values()))
    if _has_empty_diagonal(source, top, count):
        # An empty column may be a margin. Then no empty row belongs to the matrix either.
        outer = _cells(source, max(top - 1, 1) if is_lower else last + 1)
        with_diagonal = has_zeros and outer != [""] * (count + 1)
    elif has_zeros or set(edge.values()) == {"1"}:
        with_diagonal = True
    else:
        raise source.error(
            top, "ambiguous: a triangle with or without its diagonal? Write 0 on the diagonal"
        )
    n = count if with_diagonal else count + 1
    nodes: list[Hashable] = list(range(1, n + 1))

    def rows() -> Iterator[tuple[int, Hashable, list[str]]]:
        if not with_diagonal:
            yield top, 1 if is_lower else n, []
        start = 2 if is_lower and not with_diagonal else 1
        for node, (line, fields) in enumerate(_rows(source), start):
            yield line, node, fields if is_lower else [""] * (n - len(fields)) + fields

    return Problem(Owned(filled(source, top, nodes, rows())), nodes=nodes)
