"""What spreadsheet tables have in common: a title, comments, a header, and rows under it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import TYPE_CHECKING

from ..data import _columns
from ..data._columns import are_row_numbers, is_header, is_number, is_value

if TYPE_CHECKING:
    from ._source import Row, Source

#: The characters that start a comment, and some labels too.
MARKERS = ("#", "%")
#: The number of rows in which the title and the header are looked for.
HEAD_ROWS = 60


class Table:
    """A file's rows from the header on, or from the first row of data if it has no header."""

    def __init__(self, source: Source) -> None:
        self._source = source
        head = list(islice(source.cells(), HEAD_ROWS))
        rows = [fields for _, fields in head]
        counted = [
            row for row in rows if not row[0].startswith(MARKERS) or any(map(is_number, row[1:]))
        ]
        widths = Counter(
            len(row) for row in (counted if len(counted) > 1 else rows) if len(row) > 1
        )
        #: The usual number of fields, which is 0 if no row has more than one.
        self.width = max(widths, key=lambda w: (widths[w], w), default=0)
        self._has_numbers = any(is_number(cell) for row in counted for cell in row[1:])
        labelled = [row for row in rows if any(cell.startswith(MARKERS) for cell in row[1:])]
        #: Labels such as `#python`, from rows in which one stands where no comment starts.
        self._marked_labels = {
            cell
            for row in labelled
            if len(row) >= self.width - 1
            for cell in row
            if cell.startswith(MARKERS)
        }
        head = [row for row in head if not self._is_comment(row[1])] or head
        head = head[self._title_rows([fields for _, fields in head]) :]
        #: The line and the fields of the first row.
        self.top, self.first = head[0]
        if self._has_row_names(head):
            self.first = ["", *self.first]

    def header_in_comment(self, is_wanted: Callable[[list[str]], object]) -> list[str] | None:
        """NumPy and many programs write the names of the columns as the last comment above them."""
        if self.top == 1 or not any(map(is_number, self.first)):
            return None
        above = next(islice(self._source.lines(), self.top - 2, None)).lstrip()
        for text in (above.lstrip("#% "), above) if above.startswith(MARKERS) else ():
            names = self._source.split(text)
            fits = len(set(names)) == len(names) == len(self.first)
            if fits and is_header(names, self._source.delimiter is None) and is_wanted(names):
                return names
        return None

    def take_header_from_comment(self, is_wanted: Callable[[list[str]], object]) -> None:
        """It changes the table, so only a reader that has been chosen asks."""
        if (names := self.header_in_comment(is_wanted)) is not None:
            self.top, self.first = self.top - 1, names

    def rows(self) -> Iterator[Row]:
        """The first row, and those under it."""
        yield self.top, list(self.first)
        yield from self.body()

    def body(self) -> Iterator[Row]:
        for line, fields in self._source.cells():
            if line > self.top and not (fields[0].startswith(MARKERS) and self._is_comment(fields)):
                yield line, fields

    def sample(self, header: bool = True) -> list[list[str]]:
        """The first rows of data, each as long as the first row."""
        width = len(self.first)
        rows = islice(self.body() if header else self.rows(), _columns.sample_rows(width))
        return [(fields + [""] * width)[:width] for _, fields in rows]

    def records(self, header: bool, used: Collection[int | None]) -> Iterator[Row]:
        """All rows of data, each as long as the first row. Other columns than `used` are named."""
        source, width = self._source, len(self.first)
        source.warn(_columns.unused(self.first, used) if header else None)
        marked = bool(self._marked_labels)
        for line, fields in self.body() if header else self.rows():
            if len(fields) > width and not fields[width].startswith("#"):
                raise source.error(
                    line,
                    f"{len(fields)} fields, but line {self.top} has {width}; put a label or a "
                    "number that holds the separator in quotes",
                )
            if not marked and fields[0].startswith(MARKERS) and fields[0][1:2] != " ":
                marked = True
                source.warn(
                    f"{fields[0]!r} on line {line} is read as a label; a comment needs a space "
                    f"after its {fields[0][0]}"
                )
            yield line, fields + [""] * (width - len(fields))
        self._warn_of_comments_like_rows()

    def _is_comment(self, fields: list[str]) -> bool:
        """A row that starts with `#word` is a comment, unless it has the shape of the others."""
        if not fields[0].startswith(MARKERS) or fields[0] in self._marked_labels:
            return False
        if len(fields) >= self.width - 1 and is_header(fields):
            return False
        if self._has_numbers and not any(map(is_value, fields[1:])):
            return True
        if self._source.delimiter is None:
            return len(fields) != self.width
        return len(fields) < min(self.width, 3)

    def _warn_of_comments_like_rows(self) -> None:
        source = self._source
        if source.delimiter is None or not any(marker in source.text for marker in MARKERS):
            return
        rows = {line for line, _ in self.rows()}
        for line, text in enumerate(source.lines(), 1):
            if line in rows or not text.lstrip().startswith(MARKERS):
                continue
            fields = source.split(text)
            holds_data = any(map(is_number, fields[1:])) or (
                line > self.top and not self._has_numbers
            )
            if len(fields) >= self.width and holds_data:
                source.warn(
                    f"line {line} is passed over as a comment; if {fields[0]!r} is a label, put "
                    "it in quotes"
                )
                return

    def _title_rows(self, rows: list[list[str]]) -> int:
        """The number of rows above the table."""
        width, spaced = self.width, self._source.delimiter is None
        named = None  # the last row with well-known names above the data
        for k, fields in enumerate(rows[:-1]):
            if is_header(fields, spaced) and (not spaced or width - len(fields) in (0, 1)):
                named = k
            elif len(fields) >= width and (width == 2 or any(map(is_number, fields))):
                break
        if named is not None and (width > 2 or named == 0 or len(rows[named - 1]) != 2):
            return named
        for k, (fields, below) in enumerate(zip(rows, rows[1:])):
            words = not any(map(is_number, fields[1:]))
            header_below = len(below) >= width and not any(map(is_value, below[1:]))
            if len(fields) == width and is_number(below[0]):  # the weights come first
                header_below = False
            if spaced and words and len(fields) > width and not is_number(fields[0]):
                header_below = True
            above_header = header_below and (len(fields) != width or width > 2)
            above_corner = below[0] == "" and fields[0] and len(fields) < len(below)
            if sum(map(bool, fields)) > 1 and not above_header and not above_corner:
                return k
        return len(rows) - 1

    def _has_row_names(self, head: list[Row]) -> bool:
        """R's write.table starts each row with its name, and gives that column no heading."""
        rows = [fields for _, fields in head[1:]]
        names = [row[0] for row in rows]
        if not rows or (any(map(is_number, self.first)) and names != self.first[: len(names)]):
            return False
        if max(map(len, rows)) != len(self.first) + 1 or len(set(names)) < len(names):
            return False
        if self.width != len(self.first) + 1 or not self.first[0]:
            return False
        quoted = next(islice(self._source.lines(), head[1][0] - 1, None)).startswith('"')
        return quoted or (are_row_numbers(names) and self._source.delimiter != ",")
