"""Matrix Market: a banner, a line of sizes, and the entries of a sparse or a dense matrix.

SciPy reads it. But SciPy takes `1,5` for 1 and passes over surplus fields, so it is given the lines
only after they have been checked and their numbers written plainly.
"""

from __future__ import annotations

import inspect
import io
import re
from typing import Any

from scipy import sparse

from ..data._data import Owned
from ..problem import Problem
from ._edges import Edges
from ._source import Source
from ._square import DIAGONAL_IGNORED, symmetric

#: It may follow other comments. The Network Repository writes it with one percent sign.
_BANNER = re.compile(r"(?:[ \t]*(?:[#%].*)?\n){0,999}?[ \t]*%%? ?MatrixMarket(.*)", re.IGNORECASE)
_KIND = re.compile(r"matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric)")


def declared(source: Source) -> bool:
    return bool(_BANNER.match(source.text))


def read(source: Source) -> Problem:
    if not (banner := _BANNER.match(source.text)):
        raise source.error(1, "expected the banner '%%MatrixMarket matrix ...'")
    words = " ".join(banner[1].lower().split()[:4])
    if not (kind := _KIND.fullmatch(words)):
        raise source.error(
            banner[0].count("\n") + 1,
            f"a Matrix Market {words!r} is not read; save a real matrix, general or symmetric",
        )
    layout, field, symmetry = kind.groups()
    return _dense(source, symmetry) if layout == "array" else _sparse(source, field)


def _sizes(source: Source, names: str) -> tuple[int, list[str]]:
    """The line of sizes, and its fields."""
    top, text = next(source.content(), (source.last_line, ""))
    sizes = text.split()
    if len(sizes) != len(names.split()):
        raise source.error(top, f"expected the sizes '{names}'")
    if sizes[0] != sizes[1]:
        raise source.error(
            top, f"the matrix is {sizes[0]} by {sizes[1]}; give it a row and a column for each node"
        )
    source.integer(sizes[0], top, "the number of rows", 1)  # SciPy crashes on an empty array
    return top, sizes


def _entries(source: Source, top: int, names: str, n: int, count: int) -> tuple[list[int], str]:
    """The number of each entry's line, and all of them as plain text."""
    lines, plain, width = [], io.StringIO(), len(names.split())
    for line, text in source.content():
        if line <= top:
            continue
        if len(fields := text.split()) != width:
            raise source.error(line, f"expected '{names}'; the line is cut short or damaged")
        weight = source.number(fields.pop(), line) if names.endswith("weight") else 1
        print(*(source.integer(end, line, "the node", 1, n) for end in fields), weight, file=plain)
        lines.append(line)
    source.check_count(top, count, len(lines), "entries")
    return lines, plain.getvalue()


def _matrix(kind: str, sizes: str, entries: str) -> Any:
    from scipy.io import mmread  # slow to import

    # New releases of SciPy warn if the kind of result is not named, and old ones lack the argument.
    as_array = {"spmatrix": False} if "spmatrix" in inspect.signature(mmread).parameters else {}
    return mmread(io.StringIO(f"%%MatrixMarket matrix {kind}\n{sizes}\n{entries}"), **as_array)


def _dense(source: Source, symmetry: str) -> Problem:
    top, sizes = _sizes(source, "rows columns")
    n = source.size(sizes[0], top)
    count = n * n if symmetry == "general" else n * (n + 1) // 2
    _, entries = _entries(source, top, "weight", n, count)
    weights = _matrix(f"array real {symmetry}", f"{n} {n}", entries)
    nodes = range(1, n + 1)
    return Problem(Owned(symmetric(source, nodes, weights, [top] * n)), nodes=nodes)


def _sparse(source: Source, field: str) -> Problem:
    """A symmetric file is read as a general one, so that a pair in both triangles counts once."""
    top, sizes = _sizes(source, "rows columns entries")
    n = source.sparse_size(sizes[0], top)
    count = source.integer(sizes[2], top, "the number of entries", 0)
    lines, entries = _entries(source, top, "i j" if field == "pattern" else "i j weight", n, count)
    matrix = _matrix("coordinate real general", f"{n} {n} {count}", entries)
    if field != "pattern" and sparse.csr_array(matrix).nnz < count:
        source.warn("an entry is listed twice, and counts once; SciPy would add the two")
    edges = Edges(source)
    for line, i, j, weight in zip(lines, matrix.row, matrix.col, matrix.data):
        if weight and i == j:
            source.warn(DIAGONAL_IGNORED)
        elif weight:
            edges.add(line, i, j, weight)
    nodes = range(1, n + 1)
    return Problem(edges.matrices(nodes)[0], nodes=nodes)
