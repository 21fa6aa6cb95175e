"""A square table of pair weights, with or without labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import islice

from ..data import _columns
from ..data._columns import CORNER, are_row_numbers, is_number, is_value
from ..data._data import Owned
from ..problem import Problem
from . import _triangle
from ._source import Row, Source
from ._square import filled


def _labels_first(source: Source) -> Iterator[Row]:
    """The table, with the labels of its rows in front if they stand elsewhere or are left out."""
    table, header = source.table, source.table.first
    names, first = set(header), next(table.body(), (0, []))[1]
    k = next((k for k, cell in enumerate(first) if not is_value(cell) and cell in names), 0)
    numbered = len(header) > 2 and are_row_numbers(header)
    is_an_edge = len(header) <= 3 and not any(map(is_value, first[:2]))
    if k and not is_an_edge:
        for line, row in table.rows():
            row = row + [""] * (k + 1 - len(row))
            yield line, [row[k], *row[:k], *row[k + 1 :]]
    elif all(header) and (numbered or not any(map(is_number, header))) and _is_square(source, 0):
        for label, (line, row) in zip(["", *header], table.rows()):
            yield line, [label, *row]
    elif _has_numbered_rows(source):
        for label, (line, row) in zip(header, table.rows()):
            yield line, [label, *row[1:]]
    else:
        yield from table.rows()


def _has_numbered_rows(source: Source) -> bool:
    """pandas and R number the rows of a matrix that has labels on its columns only."""
    header = source.table.first
    if _columns.plain_name(header[0]) or any(map(is_number, header)) or not _is_square(source, 1):
        return False
    firsts = [row[0] for _, row in source.table.body()]
    return are_row_numbers(firsts) and list(map(_columns.as_r_heading, firsts)) != header[1:]


def _is_square(source: Source, skipped: int) -> bool:
    """Whether the numbers under the header are square, and start as a matrix of weights does."""
    table = source.table
    n = len(table.first) - skipped
    size = min(n, CORNER)
    corner = [(row[skipped:] + [""] * size)[:size] for _, row in islice(table.body(), size)]
    return (
        n > 2
        and len(corner) == size
        and _columns.is_matrix_corner(corner)
        and sum(1 for _ in table.body()) == n
    )


def matches(source: Source) -> bool:
    if _triangle.matches(source):
        return True
    rows = [[field.casefold() for field in row] for _, row in islice(_labels_first(source), 5)]
    header, firsts = rows[0], [fields[0] for fields in rows[1:]]
    if not source.table.width:
        return False
    if len(rows) == len(header) <= 3 and all(map(is_value, header)):  # or else a few edges
        corner = [(row + [""] * 3)[: len(rows)] for row in rows]
        if header[0] and _columns.is_nothing(header[0]) and _columns.is_matrix_corner(corner):
            return True
    if firsts and not header[0] and all(map(is_value, rows[1][1:])):
        # The first column holds the labels of a matrix, or the row numbers of an edge list.
        if set(firsts) <= set(header) or _is_square(source, 1):
            return True
        has_edge_columns = len(header) in (3, 4) and all(map(str.isdecimal, firsts))
        return not has_edge_columns and not _columns.named_ends(header)
    if len(header) > 3 and not any(map(is_number, header)):
        mostly_agree = 2 * len(set(firsts) & set(header)) > len(firsts) > 1
        if (mostly_agree and all(map(is_value, rows[1][1:]))) or _is_square(source, 1):
            return True  # even if a label differs, which `read` will then name
    if not firsts or not set(firsts) <= set(header):
        return len(header) > 3 and all(map(is_number, header[1:])) and is_value(header[0])
    if len(header) > 3 and not _columns.exact_ends(header):
        return True
    named = not all(map(is_number, header)) and all(map(is_value, rows[1][1:]))
    return named and firsts in (header, header[1:])


def read(source: Source) -> Problem:
    if _triangle.matches(source):
        return _triangle.read(source)
    (top, header), *below = islice(_labels_first(source), 2)
    first = below[0][1] if below else [""]
    if _has_labels(source, header, first):
        labels, skipped = _column_labels(source, header)
        if len(labels) == 3 and _columns.names_coordinates(labels):
            source.warn("read as a matrix; if its rows are places, head the columns x, y and z")
        nodes: list[Hashable] = [label for k, label in enumerate(labels) if k not in skipped]
        rows = (
            (line, row[0], [cell for k, cell in enumerate(row[1:]) if k not in skipped])
            for line, row in islice(_labels_first(source), 1, None)
        )
        return Problem(Owned(filled(source, top, nodes, rows)), nodes=nodes)
    if header[1:] == [str(k) for k in range(1, len(header))] and first[0] == "1":
        raise source.error(
            top, "ambiguous: labels or weights? If labels, leave the first cell empty"
        )
    numbered = ((line, k, row) for k, (line, row) in enumerate(source.table.rows(), 1))
    nodes = list(range(1, len(header) + 1))
    return Problem(Owned(filled(source, top, nodes, numbered)), nodes=nodes)


def _has_labels(source: Source, header: list[str], first: list[str]) -> bool:
    """A symmetric matrix with no number on its diagonal looks like one with numbers as labels."""
    if len(first) > len(header):
        return True
    if all(map(is_number, header)):
        return False
    if are_row_numbers(header[1:]) or 2 * sum(map(is_number, header[1:])) < len(header):
        return True
    blank_diagonal = first[1:2] == header[:1]
    if blank_diagonal and header[0]:
        return False
    if not all(map(str.isdecimal, header[1:])) or blank_diagonal:
        source.warn(
            "the first row and column are read as labels; if they are weights, put 0 in the "
            "first cell, and a number in each of the others"
        )
    return True


def _column_labels(source: Source, header: list[str]) -> tuple[list[str], set[int]]:
    """The headings over the cells, spelled as the rows are, and which of them head no weights."""
    firsts = dict.fromkeys(row[0] for _, row in islice(_labels_first(source), 1, None))
    folded = {_columns.as_r_heading(label).casefold(): label for label in firsts}
    folded |= {label.casefold(): label for label in firsts}  # the header may be in another case
    labels = [name if name in firsts else folded.get(name.casefold(), name) for name in header]
    has_corner = labels[0] not in firsts or labels[0] in labels[1:]
    labels = labels[has_corner:]
    rows = [row[1:] for _, row in islice(_labels_first(source), 1, CORNER + 1)]
    skipped = {
        k
        for k, label in enumerate(labels)
        if label not in firsts
        and _columns.heads_no_weights(label, [row[k] for row in rows if k < len(row)])
    }
    names = ["", *labels]
    used = {k + 1 for k, label in enumerate(labels) if k not in skipped or not (k or label)}
    source.warn(_columns.unused(names, used))
    return labels, skipped
