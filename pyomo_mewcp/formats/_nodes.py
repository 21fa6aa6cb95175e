"""A second table, with a weight or a size for each node."""

from __future__ import annotations

from collections.abc import Set

from ..data import _columns
from ..data._columns import LABEL, SIZE, WEIGHT, column, is_value
from ._source import Source


def read_nodes(source: Source, known: Set[str]) -> tuple[dict[str, float], dict[str, float]]:
    """The weights and the sizes by label, from the columns `node`, `weight` and `size`.

    `known` are the labels that the problem has so far.
    """
    source.table.take_header_from_comment(lambda names: _columns.matching(names, LABEL))
    table, first = source.table, source.table.first
    header = _columns.is_header(first) or not any(map(is_value, first[1:]))
    label, size = 0, 2 if len(first) > 2 else None
    weight: int | None = 1
    if header:
        weight, size = column(first, *WEIGHT), column(first, *SIZE)
        label = _label_column(source, known, (weight, size))
    if len(first) < 2 or (weight is None and size is None) or (not header and len(first) > 3):
        raise source.error(table.top, "name the columns node, and weight or size or both")
    weights: dict[str, float] = {}
    sizes: dict[str, float] = {}
    wanted = (("weight", weight, weights, source.number), ("size", size, sizes, source.exact))
    for line, fields in table.records(header, (label, weight, size)):
        node = fields[label]
        if not node:
            raise source.error(line, "the node is missing")
        if node not in known and _columns.is_summary(node):
            raise source.error(line, f"{node!r} is no node; delete the row")
        for what, at, values, number in wanted:
            if at is not None:
                value = number(fields[at], line, f"the {what}")
                if values.setdefault(node, value) != value:
                    raise source.error(line, f"two {what}s for the node {node!r}")
    if not weights and not sizes:
        raise source.cut_short("it has a header and no nodes")
    return weights, sizes


def _label_column(source: Source, known: Set[str], taken: tuple[int | None, ...]) -> int:
    """The column `node`, or else the one that has the most known labels."""
    header, rows = source.table.first, source.table.sample()
    if (exact := column(header, "node")) is not None:
        return exact
    others = [k for k in range(len(header)) if k not in taken]
    named = _columns.matching(header, LABEL)
    others = named or [k for k in others if _columns.plain_name(header[k])][:1] + others[:1]
    return max(others, key=lambda k: len({row[k] for row in rows} & known), default=0)
