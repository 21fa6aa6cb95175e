"""A text file as numbered rows of fields, and the numbers in them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

from .._data import InputError
from .._files import PathLike
from ..problem import MAX_NODES
from ._encoding import decode

Row = tuple[int, list[str]]

_NUMERIC = re.compile(r"[-+−]?(\d[\d.,'’ \u00a0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "infinity", "-", "?"}
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{}]\d{{3}})+"
#: A number whose mark can only be a decimal one, since it does not stand before three digits.
_DECIMAL = r"(?:(?:\d+{0}\d{{1,2}}|\d+{0}\d{{4,}}|(?:0|\d{{4,}}|[\d{1}]+{1}\d{{3}}){0}\d+))"


def is_number(field: str) -> bool:
    return _NUMERIC.fullmatch(field) is not None


def is_missing(field: str) -> bool:
    return field.lower() in _MISSING


class Source:
    """One file. Every reader gets its fields, numbers and error messages from here."""

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.name = str(path)
        try:
            raw = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror}.") from None
        self.text = decode(raw, self.name, encoding).replace("\r\n", "\n").replace("\r", "\n")
        declared = re.match(r'"?sep=(.)"?\n', self.text)
        if declared:  # Excel's own marker
            self.text = self.text[declared.end() - 1 :]
        self.delimiter = declared[1] if declared else self._delimiter()
        self._blank: list[int] = []
        table = [fields for _, fields in islice(self.rows(), 60) if sum(map(bool, fields)) > 1]
        width = max(map(len, table), default=0)
        self._blank = [k for k in range(width)[::-1] if not any(any(f[k : k + 1]) for f in table)]
        self.head = list(islice(self.rows(), 60))
        if not self.head:
            raise self.error(1, "the file is empty")
        self._points_only = self.delimiter != ";" and "," not in self._decimal_marks

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}.")

    @property
    def last_line(self) -> int:
        return self.text.rstrip().count("\n") + 1

    def cut_short(self, missing: str) -> InputError:
        return self.error(self.last_line, f"the file is cut short (truncated): {missing}")

    def lines(self) -> Iterator[str]:
        start = 0
        while start < len(self.text):  # a slice at a time, so that no second copy is held
            end = self.text.find("\n", start + 65536) + 1 or len(self.text) + 1
            yield from self.text[start : end - 1].split("\n")
            start = end

    def rows(self) -> Iterator[Row]:
        """The rows that hold anything, with fields trimmed and empty ones at the end dropped."""
        if self.delimiter is None:
            yield from ((k, f) for k, line in enumerate(self.lines(), 1) if (f := line.split()))
            return
        ended = (line + "\n" for line in self.lines())
        reader = csv.reader(ended, delimiter=self.delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                fields = [cell.strip() for cell in cells]
                for k in self._blank:  # columns that are there only as spacing
                    if fields[k : k + 1] == [""]:
                        del fields[k]
                while fields and not fields[-1]:
                    fields.pop()
                if cells and cells[-1].endswith("\n"):
                    raise self.error(line, "a quotation mark is never closed")
                if fields:
                    yield line, fields
                line = reader.line_num + 1
        except csv.Error as error:
            raise self.error(line, f"{error}; look for an open quotation mark") from None

    def number(self, field: str, line: int, what: str = "the weight") -> float:
        if self._points_only and "_" not in field:
            try:
                if math.isfinite(value := float(field)):
                    return value
            except ValueError:
                pass
        if not field:
            raise self.error(line, f"{what} is missing")
        try:
            if is_number(field) and math.isfinite(value := float(self._plain(field, line))):
                return value
        except InputError:
            raise
        except ValueError:
            pass
        raise self.error(line, f"{what} is {field!r}, which is not a finite number")

    def integer(self, field: str, line: int, what: str, low: int, high: float = math.inf) -> int:
        short = field.isdecimal() and len(field) < 30
        value = int(field) if short else self.number(field, line, what)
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

    def _plain(self, field: str, line: int) -> str:
        """The number with no thousands marks and with a decimal point."""
        text = field.replace("−", "-")
        if re.fullmatch(_GROUPED.format("'’ \u00a0\u202f") + r"([.,]\d+)?", text):
            return re.sub("['’ \u00a0\u202f]", "", text).replace(",", ".")
        for group, point in (".,", ",."):
            if re.fullmatch(_GROUPED.format(group) + rf"[{point}]\d+", text):
                return text.replace(group, "").replace(point, ".")
            if re.fullmatch(_GROUPED.format(group), text):
                marks = self._decimal_marks or {",": "", ";": ","}.get(self.delimiter or ",", "")
                if text.count(group) > 1 or self._decimal_marks == point:
                    return text.replace(group, "")
                if marks != group:
                    raise self.error(
                        line,
                        f"{field!r} is ambiguous, as {group!r} could mark decimals or thousands; "
                        "write it without a thousands mark, or with a fourth decimal",
                    )
        return text.replace(",", ".")

    @cached_property
    def _decimal_marks(self) -> str:
        """The decimal marks that some number in the file leaves no doubt about."""
        if (
            self.delimiter != ";"
            and ("," not in self.text or '"' not in self.text)
            and (self.delimiter == "," or "," not in self.text)
        ):
            return "."
        edge = re.escape(self.delimiter or " \t")
        found = ""
        for mark, other in (".,", ",."):
            quoted = self.delimiter == "," and mark == ","
            before, after = ('"', '"') if quoted else (f'[{edge}"] *', f' *(?:[{edge}"]|$)')
            body = _DECIMAL.format(re.escape(mark), re.escape(other))
            if re.search(rf"{before}[-+]?{body}(?:[eE][-+]?\d+)?{after}", self.text, re.MULTILINE):
                found += mark
        return found

    def _delimiter(self) -> str | None:
        filled = (line for line in self.lines() if line.strip(' \t,;"') and line[0] not in "#%")
        sample = [re.sub(r'"[^"]*"', "q", line) for line in islice(filled, 40)]
        body = sample[len(sample) // 3 :]  # past any title
        spaced = sum(bool(re.fullmatch(r"\s*\d+ +\d+ +[-+]?\d+,\d+\s*", line)) for line in body)
        for mark in "\t;|,":
            if 2 * sum(mark in line.strip(" ") for line in body) > len(body) >= 2 * spaced:
                mixed = mark == "\t" and all(re.fullmatch(r"[-+.\d\s]*\d +\d.*", b) for b in body)
                return None if mixed else mark
        return None
