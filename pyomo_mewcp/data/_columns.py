"""What the columns of a table hold, told from their names. Files and pandas tables share this.

A table is seen here as text: its header, and a sample of its rows, each as long as the header.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from ._data import Array

Header = Sequence[str]
Sample = Sequence[Sequence[str]]

#: The most rows, and the most cells, that are looked at to tell what a column holds.
_SAMPLE_ROWS, _SAMPLE_CELLS = 5000, 200_000
#: The number of rows and columns that are looked at to tell whether a table is a matrix.
CORNER = 5
#: The relative difference between two cells that rounding to single precision can explain.
_ROUNDING = 4e-6

# A column's possible names, from the exact one to the loosest synonym.
WEIGHT = (
    "weight",
    "(edge|node)?weights?",
    "(edge|node)?(values?|distance|dist|profit|score|similarity|w)",
)
SIZE = ("size", "alpha|cost")
LABEL = "node|label|name|id|item"
_PLACE = LABEL + "|city|town|place|site|station|location|point|depot"
_PLACE_WEIGHT = ("weight", "value|profit|score")
_LATITUDE = ("latitude", "lat(itude)?(deg(rees)?|dd)?", ".*latitude.*|.*lat|lat.")
_LONGITUDE = (
    "longitude",
    "(lon(g|gitude)?|lng)(deg(rees)?|dd)?",
    ".*longitude.*|.*(long?|lng)|(long?|lng).",
)
#: The ways of naming a set of coordinates. Of a table that has several, the first is taken.
_COORDINATES = (
    "[xyz]",
    "[xyz](coord(inate)?)?",
    r"x\d+",
    r"(coord(inate)?|dim)\d+",
    "(east|north)ing",
    "(east|north)(ing)?",
)
_FROM = "source|from|origin|start|src|tail|first|u|i|a"
_TO = "target|to|destination|end|dst|dest|head|second|v|j|b"
_EXACT_ENDS = (("source", "target"), ("from", "to"))
_LOOSE_ENDS = (
    (_FROM, _TO),
    ("(from|source)[a-z]+", "(to|target)[a-z]+"),
    ("[a-z]+1", "[a-z]+2"),
    (_FROM + "|[a-z]+[1a]|(from|source)[a-z]+", _TO + "|[a-z]+[2b]|(to|target)[a-z]+"),
)
#: Two names that leave no doubt: the usual words, or one word twice, as in `city_a,city_b`.
_ENDS = re.compile(
    r"(source|from|origin|start|src|tail)\w* (target|to|destination|end|dst|dest|head)\w*"
    r"|u v|i j|first second|parent child|child parent|\w+ neighbou?r"
    r"|(?P<stem>\w*)[1a] (?P=stem)[2b]|level0 level1"
)
#: Names of things that are measured, which no node is.
_MEASURE = (
    r"[xyz]\d?|lat(itude)?|lon(g|gitude)?|lng|(east|north)ing|"
    r"(weight|value|size|cost|price|profit|score|volume|mass|demand|capacity)s?\d?"
)
_ROW_NUMBER = "|index|id|no|nr|row(id|names?)?"
#: The heading that R gives to the row names of a file that it has read and written again.
_R_ROW_NAMES = "X"
_NO_WEIGHT = LABEL + "|" + _ROW_NUMBER + "|edgeid|key|type|date|(note|comment|remark)s?"
_WELL_KNOWN = "source|target|from|to|weight|size|node|name|id|[xyz]|lat|lon|latitude|longitude"
_SUMMARIES = "total|grandtotal|sum|average|mean"

#: The marks between thousands that are never decimal marks: apostrophes and spaces.
THOUSANDS_MARKS = "'’ \u00a0\u202f"
_NUMERIC = re.compile(rf"[-+−]?(\d[\d.,{THOUSANDS_MARKS}]*|[.,]\d+)([eE][-+]?\d+)?")
#: How people, spreadsheets, R and NumPy write a cell that has no value, in lower case.
BLANK = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—"}
_MISSING = BLANK | {"inf", "-inf", "infinity", "?"}


class UnclearColumns(ValueError):
    """The columns cannot be told apart. The caller adds where the table is."""


def sample_rows(width: int) -> int:
    return min(_SAMPLE_ROWS, _SAMPLE_CELLS // (width + 1) + 1)


def is_number(field: str) -> bool:
    return _NUMERIC.fullmatch(field) is not None


def is_missing(field: str) -> bool:
    return field.lower() in _MISSING


def is_value(field: str) -> bool:
    return is_number(field) or is_missing(field)


def is_text(cells: Collection[str]) -> bool:
    """Whether the cells hold words and no number."""
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))


def are_row_numbers(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def plain_name(name: str) -> str:
    """A column's name in lower case, without its unit, remark, spaces and punctuation.

    It is empty for the names that pandas and R make up for a column that has none.
    """
    made_up = r"^unnamed: \d+$|^\.\.\.\d+$"
    return re.sub(made_up + r"|\([^()]*\)|\[[^\[\]]*\]$|(?<=\w) # .*|[\W_]", "", name.lower())


def as_r_heading(label: str) -> str:
    """How R spells a label at the head of a column: `101` as `X101`, `New York` as `New.York`."""
    return re.sub(r"[^\w.]", ".", label if label[:1].isalpha() else "X" + label)


def is_summary(label: Hashable) -> bool:
    return bool(re.fullmatch(_SUMMARIES, plain_name(str(label))))


def _is_index(name: str, cells: Sequence[str]) -> bool:
    """Whether a column numbers the rows. `NO` may be a measurement, so its numbers must ascend."""
    if plain_name(name) in ("no", "nr") and not is_text(cells):
        return all(map(str.isdecimal, cells)) and list(cells) == sorted(set(cells), key=float)
    return bool(re.fullmatch(_ROW_NUMBER, plain_name(name)))


def _counts_rows(rows: Sample) -> bool:
    """Whether the first column holds row numbers, under whatever name."""
    return len(rows) > 2 and are_row_numbers([row[0] for row in rows])


def is_label(name: str) -> bool:
    """Whether a column of this name holds the names of the rows."""
    return bool(re.fullmatch(_PLACE, plain_name(name)))


def is_header(fields: Header, spaced: bool = False) -> bool:
    """Whether a row has two or more of the best-known names, and no number.

    If its fields are `spaced`, most must be such names, since it may be a sentence.
    """
    known = {name for name in map(plain_name, fields) if re.fullmatch(_WELL_KNOWN, name)}
    enough = len(known) > 1 and (not spaced or 2 * len(known) >= len(fields))
    return enough and not any(map(is_number, fields))


def matching(header: Header, *patterns: str) -> list[int]:
    """The columns that match the first of the patterns that any column matches."""
    names = [plain_name(name) for name in header]
    for pattern in patterns:
        if found := [k for k, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return found
    return []


def column(header: Header, *patterns: str) -> int | None:
    """The one column that matches best. A bare name beats the same name with a unit."""
    found = matching(header, *patterns)
    bare = [k for k in found if header[k].lower() == plain_name(header[k])]
    best = found if len(found) == 1 else bare
    return best[0] if len(best) == 1 else None


def unused(header: Header, used: Collection[int | None]) -> str | None:
    """A warning that names the other columns. A first one without a name only numbers the rows."""
    names = [
        repr(name) if name else f"column {k + 1}"
        for k, name in enumerate(header)
        if k not in used and (k or plain_name(name))
    ]
    return f"these columns are not used: {', '.join(names)}" if names else None


def look_alikes(labels: Iterable[Hashable]) -> str | None:
    """A warning if two labels may be meant as one, or one label may have been two."""
    spellings: dict[str, Hashable] = {}
    for label in labels:
        text = normalize("NFKC", str(label)).casefold().strip()
        if re.fullmatch(r"\d(\.\d+)?e\+(1[1-9]|[2-9]\d)", text):
            return f"the label {label!r} looks like a long number that has lost its last digits"
        other = spellings.setdefault(re.sub(r"\.0?$", "", text), label)
        if other != label:
            return f"{other!r} and {label!r} are read as two nodes"
    return None


class EdgeColumns(NamedTuple):
    source: int
    target: int
    weight: int | None


def exact_ends(header: Header) -> tuple[int, int] | None:
    """The columns `source` and `target`, or `from` and `to`."""
    return _ends(header, _EXACT_ENDS)


def named_ends(header: Header) -> tuple[int, int] | None:
    return _ends(header, _EXACT_ENDS + _LOOSE_ENDS)


def heads_edges(names: Header, labels: Collection[str]) -> bool:
    """Whether two words can only be the headings over these labels, and not two more of them."""
    if labels and all(map(is_number, labels)):
        return True
    first, second = map(plain_name, names)
    stem = first.rstrip("0123456789")
    is_like_a_label = len(first) < 2 or any(plain_name(label).startswith(stem) for label in labels)
    return bool(_ENDS.fullmatch(f"{first} {second}")) and not is_like_a_label


def numbered_columns(header: Header) -> EdgeColumns | None:
    """Those that pandas heads 0, 1 and perhaps 2, after any row numbers."""
    start = 0 if plain_name(header[0]) else 1
    if list(header[start:]) == ["0", "1"]:
        return EdgeColumns(start, start + 1, None)
    if list(header[start:]) == ["0", "1", "2"]:
        return EdgeColumns(start, start + 1, start + 2)
    return None


def _ends(header: Header, pairs: Iterable[tuple[str, str]]) -> tuple[int, int] | None:
    for first, second in pairs:
        source, target = column(header, first), column(header, second)
        if source is not None and target is not None and source != target:
            return source, target
    return None


def edge_columns(header: Header, rows: Sample) -> EdgeColumns:
    ends, weight = named_ends(header), column(header, *WEIGHT)
    named = [k for k, name in enumerate(header) if name and (k or plain_name(name))]
    if ends is not None and weight is not None:
        return EdgeColumns(*ends, weight)
    if ends is not None:
        others = [k for k in named if k not in ends]
        quantities = [k for k in others if not re.fullmatch(_NO_WEIGHT, plain_name(header[k]))]
        if 0 in quantities and (header[0] == _R_ROW_NAMES or _counts_rows(rows)):
            quantities.remove(0)
        if len(quantities) == 1:
            return EdgeColumns(*ends, quantities[0])
        if not quantities and (not others or exact_ends(header)):
            return EdgeColumns(*ends, None)
    if len(named) == 3:
        weight = named[2] if weight is None else weight
        source, target = (k for k in named if k != weight)
        return EdgeColumns(source, target, weight)
    raise UnclearColumns("ambiguous columns; name three of them source, target and weight")


def refuse_other_tables(header: Header | None, rows: Sample, columns: EdgeColumns) -> None:
    """Refuse a table that evidently has a row for each thing, and not for each pair."""
    if header is not None and exact_ends(header):
        return
    u, v, w = columns
    ends = [row[u] for row in rows if row[u] and row[v]], [r[v] for r in rows if r[u] and r[v]]
    doubt = _doubt(ends, [plain_name(header[k]) for k in (u, v)] if header else [])
    if header and w is not None and re.fullmatch(LABEL, plain_name(header[w])):
        doubt = f"the column {header[w]!r} holds no weights"
    if doubt:
        raise UnclearColumns(
            f"this does not look like an edge list: {doubt}. If it has a row for each pair, head "
            "its columns source, target and weight, and if it has one for each place, name, x and "
            "y. The nodes' own weights and sizes go beside an edge list, as --nodes"
        )


def _doubt(ends: tuple[list[str], list[str]], names: list[str]) -> str:
    """Why the two columns would not hold the ends of edges, if there is a reason."""
    labels = set(ends[0]), set(ends[1])
    numeric = [bool(side) and all(map(is_number, side)) for side in labels]
    shared = len(labels[0] & labels[1])
    for k, side in enumerate(labels):
        quantities = [label for label in ends[k] if re.search(r"^[-−]|[.,]\d*[1-9]", label)]
        if numeric[k] and quantities and 3 * shared < len(side):
            return f"{quantities[0]!r} is an amount and not a node"
        if numeric[k] and names and re.fullmatch(_MEASURE, names[k]):
            return f"the column {names[k]!r} holds amounts and not nodes"
    a_row_each = len(labels[0]) >= 0.8 * len(ends[0]) > 1
    if _ENDS.fullmatch(" ".join(names)) or not a_row_each:
        return ""
    if numeric[1] and not any(map(is_number, labels[0])):
        return f"it gives a number, such as {ends[1][0]!r}, where the second node would be"
    if names and (not shared or (numeric[1] and re.fullmatch(LABEL, names[0]))):
        return f"it has one row for each {names[0]!r}"
    return ""


class PlaceColumns(NamedTuple):
    #: On the globe they are the latitude and the longitude, in that order.
    coordinates: list[int]
    globe: bool = False
    name: int | None = None
    size: int | None = None
    weight: int | None = None

    @property
    def used(self) -> set[int | None]:
        return {*self.coordinates, self.name, self.size, self.weight}


def named_places(header: Header, rows: Sample) -> PlaceColumns | None:
    """What the header says, if it names two or more coordinates."""
    degrees = [
        k for k in (column(header, *_LATITUDE), column(header, *_LONGITUDE)) if k is not None
    ]
    coordinates = degrees if len(degrees) == 2 else _named_coordinates(header)
    if len(coordinates) < 2:
        return None
    size, weight = column(header, *SIZE), column(header, *_PLACE_WEIGHT)
    name = _name_column(header, rows, {*coordinates, size, weight})
    return PlaceColumns(coordinates, len(degrees) == 2, name, size, weight)


def _named_coordinates(header: Header) -> list[int]:
    """One column for each axis. Of two with one name, `x` beats `X`, and otherwise the first."""
    for pattern in _COORDINATES:
        axes: dict[str, int] = {}
        for k in matching(header, pattern):
            name = plain_name(header[k])
            if name not in axes or header[k] == name:
                axes[name] = k
        if len(axes) > 1:
            return sorted(axes.values())
    return []


def names_coordinates(header: Header) -> bool:
    return named_places(header, []) is not None


def no_coordinates(header: Header, columns: PlaceColumns) -> str | None:
    """A warning if a size or a weight stands among measurements, of which it might be one."""
    names = [repr(header[k]) for k in (columns.size, columns.weight) if k is not None]
    if not names or names_coordinates(header):
        return None
    return f"read as the points' own sizes or weights, and not as coordinates: {', '.join(names)}"


def place_columns(header: Header, rows: Sample) -> PlaceColumns:
    """For a table that is known to hold places.

    Unless the header names the coordinates, they are all the numbers that have no other meaning.
    """
    if (named := named_places(header, rows)) is not None:
        return named
    size, weight = column(header, "size"), column(header, "weight")
    name = _name_column(header, rows, {size, weight})
    indices = [k for k in range(len(header)) if _is_index(header[k], [row[k] for row in rows])]
    labels = {*matching(header, LABEL), *indices, name, size, weight}
    if header[0] == _R_ROW_NAMES and _counts_rows(rows):
        labels.add(0)
    coordinates = [
        k for k in range(len(header)) if k not in labels and not is_text([row[k] for row in rows])
    ]
    if not coordinates:
        raise UnclearColumns("no column holds coordinates; name them x and y")
    return PlaceColumns(coordinates, False, name, size, weight)


def _name_column(header: Header, rows: Sample, taken: Collection[int | None]) -> int | None:
    """The column that names the places: by its heading, then by holding words that all differ."""
    others = [k for k in range(len(header)) if k not in taken]
    named = [k for k in others if is_label(header[k])]
    named.sort(key=lambda k: plain_name(header[k]) != "name")
    index = [k for k in others if _is_index(header[k], [row[k] for row in rows])]
    words = [k for k in others if sum(not is_value(row[k]) for row in rows) > len(rows) / 2]
    ranked = [k for k in named + index if k in words] + named + index + words
    distinct = [k for k in ranked if len({row[k] for row in rows} - {""}) == len(rows)]
    return next(iter(distinct + named), None)


def holds_places(header: Header, rows: Sample) -> bool:
    """Whether it names coordinates, and could not be a matrix with such labels or an edge list."""
    if (columns := named_places(header, rows)) is None:
        return False
    names = [plain_name(name) for name in header]
    coordinates = [names[k] for k in columns.coordinates]
    others = [name for k, name in enumerate(names[:100]) if name not in coordinates][:10]
    if any(
        _ENDS.fullmatch(f"{a} {b}") or _ENDS.fullmatch(f"{b} {a}")
        for a, b in combinations(others, 2)
    ):
        return False
    if all(plain_name(row[0]) in names for row in rows[:20]):
        return False
    if sorted(coordinates) != ["x", "y", "z"] and _is_square_of_weights(header, rows):
        return False
    could_be_ends = coordinates == ["x1", "x2"] or (len(coordinates) == 2 and columns.name is None)
    if could_be_ends and columns.weight is not None and not columns.globe:  # as in x,y,weight
        return False
    return any(is_number(row[k]) for row in rows for k in columns.coordinates)


def _is_square_of_weights(header: Header, rows: Sample) -> bool:
    skipped = 0 if plain_name(header[0]) else 1
    n = len(header) - skipped
    is_square = n > 2 and len(rows) == min(n, sample_rows(len(header)))
    return is_square and is_matrix_corner([row[skipped:][:CORNER] for row in rows[:CORNER]])


def is_matrix_corner(corner: Sample) -> bool:
    """Whether a square of cells is symmetric, is a triangle, or has only 0 on its diagonal.

    A small one may be so by chance, so it must be both: symmetric with one value on its diagonal,
    or a triangle with 0 there.
    """
    if not all(is_value(cell) for row in corner for cell in row):
        return False
    pairs = [(corner[i][j], corner[j][i]) for i, j in combinations(range(len(corner)), 2)]
    diagonal = [row[k] for k, row in enumerate(corner)]
    is_large = len(corner) > 3
    if all(is_number(a) and _agree(a, b) for a, b in pairs):
        return is_large or all(_agree(cell, diagonal[0]) for cell in diagonal)
    is_triangle = any(all(map(is_nothing, side)) for side in zip(*pairs))
    is_hollow = all(map(is_nothing, diagonal))
    return (is_triangle or is_hollow) if is_large else (is_triangle and is_hollow)


def _agree(one: str, other: str) -> bool:
    """Whether two cells are the same, or are numbers that differ only by rounding."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in (one, other)]
    except ValueError:
        return one == other
    return one == other or math.isclose(*numbers, rel_tol=_ROUNDING)


def heads_no_weights(name: str, cells: Collection[str]) -> bool:
    """Whether a column of a matrix that has no row is something else than a node's weights."""
    other = re.fullmatch(f"{_NO_WEIGHT}|{_SUMMARIES}|size|weight", plain_name(name))
    return bool(other) or is_text(cells)


def ends_in_totals(nodes: Sequence[Hashable], matrix: Callable[[], Array]) -> bool:
    """Whether the last column of a matrix is the sum of the others, as in a pivot table."""
    if len(nodes) < 3 or not (is_summary(nodes[-1]) or nodes[-1] == "All"):
        return False
    weights = matrix()
    return bool(np.allclose(weights[:-1, :-1].sum(axis=1), weights[:-1, -1], rtol=1e-3))


def is_nothing(cell: str) -> bool:
    """Whether a cell is blank or 0."""
    return is_missing(cell) or bool(re.fullmatch(r"0([.,]0*)?([eE]\+0+)?", cell))
