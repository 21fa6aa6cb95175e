"""A second table, with a weight or a size for each node."""

from __future__ import annotations

from itertools import islice

from ._source import Source
from ._tables import LABEL, WEIGHT, column, is_value, table

SIZE = r"size|alpha|cost"


def read_nodes(source: Source) -> tuple[dict[str, float], dict[str, float]]:
    """The weights and the sizes by label, from the columns `node`, `weight` and `size`."""
    top, first = next(table(source))
    header = not any(map(is_value, first[1:]))
    label, columns = 0, [1 if len(first) > 1 else None, 2 if len(first) > 2 else None]
    if header:
        label = column(first, LABEL) or 0
        columns = [column(first, WEIGHT), column(first, SIZE)]
    if columns == [None, None] or (not header and len(first) > 3):
        raise source.error(top, "name the columns node, and weight or size or both")
    found: tuple[dict[str, float], dict[str, float]] = ({}, {})
    for line, fields in islice(table(source), header, None):
        if len(fields) > len(first):
            raise source.error(line, f"{len(fields)} fields, but line {top} has {len(first)}")
        fields += [""] * (len(first) - len(fields))
        for what, at, values in zip(("weight", "size"), columns, found):
            if at is not None:
                value = source.number(fields[at], line, f"the {what}")
                if values.setdefault(fields[label], value) != value:
                    raise source.error(line, f"two {what}s for the node {fields[label]!r}")
    if not any(found):
        raise source.cut_short("it has a header and no nodes")
    return found
