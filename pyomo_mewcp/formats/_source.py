"""A text file as numbered rows of fields, and the numbers in them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, islice
from typing import TypeVar

from ..data import _exact
from ..data._columns import is_number
from ..data._tolerances import EXACT
from ..problem import MAX_NODES
from ..runtime._text import InputError, logger
from . import _workbook
from ._encoding import decode
from ._file import File
from ._numbers import DecimalMarks
from ._separator import separator
from ._tables import HEAD_ROWS, MARKERS, Table

Row = tuple[int, list[str]]
_Read = TypeVar("_Read")

#: A line that is a comment in every format. `#word` is one too, but in a table it may be a label.
_COMMENT = re.compile(r" *(([#%]|//)(\s|$)|[#%]{2}|```)")
#: A field between spaces, which R puts in quotes.
_SPACED_FIELD = re.compile(r'"((?:[^"\\]|\\.)*)"(?!\S)|(\S+)')
_TAB_SEPARATED = (".tsv", ".tab")
#: A float holds every whole number of this many digits.
_EXACT_DIGITS = 15


class Source:
    """One file. Every reader gets its fields, numbers and messages from here."""

    def __init__(self, file: File, encoding: str | None = None) -> None:
        self.name, self.extension, raw = file
        if _workbook.declared(file):
            raw, encoding = _workbook.as_csv(file).encode(), "utf-8"
            self.delimiter = _workbook.DELIMITER
        self.text = decode(raw, self.name, encoding).replace("\r\n", "\n").replace("\r", "\n")
        if declared := re.match(r'"?sep=(.)"?\n', self.text):  # Excel's own marker
            self.text = self.text[declared.end() - 1 :]
            self.delimiter = declared[1]
        #: Set by the reader of a file that offers a choice of them.
        self.capacities: list[float] = []
        self._marks = DecimalMarks()
        #: The quantities, such as "the weight", that some field gives in either of these ways.
        self._whole: set[str] = set()
        self._with_comma: set[str] = set()
        self._warnings: dict[str, None] = {}
        self._rounded = False
        if not re.search(r"\S", self.text):
            raise self.error(1, "the file is empty")

    def read_with(self, reader: Callable[[Source], _Read]) -> _Read:
        """Run a reader, settle what the marks in its numbers mean, and give its warnings."""
        try:
            found = reader(self)
        except InputError:
            if not self._marks.find_thousands():
                raise
        if self._marks.find_thousands():
            found = reader(self)
        beside_whole = bool(self._whole & self._with_comma)
        if (unresolved := self._marks.unresolved(beside_whole)) is not None:
            line, field = unresolved
            raise self.error(
                line,
                f"{field!r} is ambiguous, as {field[-4]!r} could mark decimals or thousands; "
                "write it without a thousands mark, or with a fourth decimal",
            )
        for warning in self._warnings:
            logger.warning("%s: %s.", self.name, warning)
        return found

    def warn(self, warning: str | None) -> None:
        """Note a warning, if there is one. It is given once, after the file has been read."""
        if warning:
            self._warnings[warning] = None

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}.")

    @property
    def last_line(self) -> int:
        return self.text.rstrip().count("\n") + 1

    def cut_short(self, missing: str) -> InputError:
        return self.error(self.last_line, f"the file is cut short (truncated): {missing}")

    def check_count(self, top: int, promised: int, found: int, what: str) -> None:
        """Refuse a file that has fewer or more of something than its line `top` says."""
        if found < promised:
            raise self.cut_short(
                f"it has {found} of the {promised} {what} that line {top} promises"
            )
        if found > promised:
            raise self.error(top, f"the header promises {promised} {what}, but {found} follow")

    def lines(self) -> Iterator[str]:
        start = 0
        while start < len(self.text):  # a slice at a time, so that no second copy is held
            end = self.text.find("\n", start + 65536) + 1 or len(self.text) + 1
            yield from self.text[start : end - 1].split("\n")
            start = end

    def content(self) -> Iterator[tuple[int, str]]:
        """The numbered lines of a benchmark file that hold anything, without their comments."""
        for line, text in enumerate(self.lines(), 1):
            if "#" in text or "%" in text or "//" in text or "`" in text:
                text = re.split(r"(?<!\S)([#%]|//|```)", text, maxsplit=1)[0]
            if text and not text.isspace():
                yield line, text

    def rows(self) -> Iterator[Row]:
        """The rows of a benchmark file, in which no row starts with a label such as `#1`."""
        if not any(marker in self.text for marker in MARKERS):
            yield from self.cells()
            return
        for line, fields in self.cells():
            if fields[0].startswith(MARKERS):
                continue
            marked = [k for k, field in enumerate(fields) if field.startswith(MARKERS)]
            if marked and self.delimiter is None:
                remark = fields[marked[0]] in MARKERS or not is_number(fields[-1])
                fields = fields[: marked[0]] if remark else fields
            yield line, fields

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))

    @cached_property
    def has_numbers_in_front(self) -> bool:
        """Whether one of the first rows starts with a number, after any empty cells.

        If none does, the rows have labels, and the end of a title need not be sought any further.
        """
        return any(is_number(next(filter(None, fields), "")) for _, fields in self.head)

    @cached_property
    def table(self) -> Table:
        if next(self.cells(), None) is None:
            raise self.error(1, "the file is empty, apart from comments")
        return Table(self)

    @cached_property
    def delimiter(self) -> str | None:
        """None for any white space."""
        lines = (text for text in self.lines() if not _COMMENT.match(text))
        return separator(lines, "\t" if self.extension in _TAB_SEPARATED else None)

    def cells(self) -> Iterator[Row]:
        """The rows that hold anything, with fields trimmed and empty ones at the end dropped."""
        self._marks.usual = "," if self.delimiter == ";" else "."
        spacing = self._spacing_columns
        if not spacing:
            return self._records()
        return (
            (line, [field for k, field in enumerate(fields) if field or k not in spacing])
            for line, fields in self._records()
        )

    @cached_property
    def _spacing_columns(self) -> set[int]:
        rows = [row for _, row in islice(self._records(), HEAD_ROWS) if sum(map(bool, row)) > 1]
        filled = {k for row in rows for k, field in enumerate(row) if field}
        return set(range(max(map(len, rows), default=0))) - filled

    def _records(self) -> Iterator[Row]:
        lines, delimiter = enumerate(self.lines(), 1), self.delimiter
        for line, text in lines:
            marked = "#" in text or "%" in text or "/" in text or "`" in text
            if marked and _COMMENT.match(text):
                continue
            if delimiter is None or '"' not in text:
                fields = self.split(text)
            else:
                texts = chain([text], (more for _, more in lines))
                fields = self._quoted_record(line, texts, delimiter)
            if marked:
                fields = _without_comment(fields)
            while fields and not fields[-1]:
                fields.pop()
            if fields:
                yield line, fields

    def split(self, text: str) -> list[str]:
        """The fields of one line. With a delimiter, quotes are left to `_quoted_record`."""
        if self.delimiter is not None:
            return [field.strip() for field in text.split(self.delimiter)]
        if '"' not in text:
            return text.split()
        return [bare or quoted.strip() for quoted, bare in _SPACED_FIELD.findall(text)]

    def _quoted_record(self, line: int, texts: Iterator[str], delimiter: str) -> list[str]:
        """One row, which takes as many of the lines as its quotes span."""
        ended = (text + "\n" for text in texts)
        try:
            cells = next(csv.reader(ended, delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise self.error(line, f"{error}; look for an open quotation mark") from None
        if cells and cells[-1].endswith("\n") and next(ended, None) is None:
            raise self.error(line, "a quotation mark is never closed")
        return [cell.strip() for cell in cells]

    def number(self, field: str, line: int, what: str = "the weight") -> float:
        """A number of the objective. A whole one that a float cannot hold is warned of."""
        if field.isdecimal() and len(field) <= _EXACT_DIGITS:  # the commonest case
            self._whole.add(what)
            return float(field)
        value = self._finite(field, line, what)
        if not -EXACT < value < EXACT and not self._rounded and "e" not in field.lower():
            exact = self.exact(field, line, what)
            self._rounded = exact != value
            self.warn(_exact.rounding_warning(exact) if self._rounded else None)
        return value

    def exact(self, field: str, line: int, what: str) -> int | float:
        """A number of a constraint. A whole one is an `int`, however large it is."""
        value = self._finite(field, line, what)
        if abs(value) < EXACT:
            return int(value) if value.is_integer() else value
        return _exact.number(self._marks.plain(field, line))

    def _finite(self, field: str, line: int, what: str) -> float:
        if "," in field:
            self._with_comma.add(what)
        elif field.lstrip("-−").isdecimal():
            self._whole.add(what)
        try:
            if math.isfinite(value := self._marks.value(field, line)):
                return value
        except ValueError:
            pass
        if not field:
            raise self.error(line, f"{what} is missing")
        raise self.error(line, f"{what} is {field!r}, which is not a finite number")

    def integer(self, field: str, line: int, what: str, low: int, high: float = math.inf) -> int:
        short = field.isdecimal() and len(field) < 30
        value = int(field) if short else self.exact(field, line, what)
        if value != int(value) or not low <= value <= high:
            span = f"from {low} to {high}" if high < math.inf else f"of {low} or more"
            raise self.error(line, f"{what} is {field}, but must be a whole number {span}")
        return int(value)

    def size(self, field: str, line: int) -> int:
        """A node count, refused at once if it is above the limit."""
        count = self.integer(field, line, "the number of nodes", 0)
        if count > MAX_NODES:
            raise self.error(line, f"{count:,} nodes are more than the limit of {MAX_NODES:,}")
        return count

    def sparse_size(self, field: str, line: int) -> int:
        """The same for a list of edges, which can name no more nodes than it has characters."""
        count = self.integer(field, line, "the number of nodes", 0)
        if count > max(MAX_NODES, len(self.text)):
            raise self.error(
                line,
                f"{count:,} nodes are more than the limit of {MAX_NODES:,}, which only a file that "
                "is long enough to list them may exceed",
            )
        return count


def _without_comment(fields: list[str]) -> list[str]:
    """A row without the comment at its end, or nothing if a spreadsheet has quoted a comment."""
    filled = [field for field in fields if field]
    if len(filled) == 1 and _COMMENT.match(filled[0]):
        return []
    for k, field in enumerate(fields[1:], 1):
        number, marker, _ = field.partition(" #")
        if marker and is_number(number.strip()) and (k > 1 or len(fields) == 2):
            return [*fields[:k], number.strip()]
        after_numbers = k > 2 and is_number(fields[k - 1])
        if (field == "#" and k > 1) or (after_numbers and field.startswith("# ")):
            return fields[:k]
    return fields
