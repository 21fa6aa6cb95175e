"""The results file: JSON Lines, a header and then a row a run, safe against a kill."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from ..runtime._files import PathLike, replacing
from ..runtime._text import InputError

Row = dict[str, Any]
HEADER = {"format": "pyomo-mewcp-results", "version": 1}


def _parse(path: PathLike) -> tuple[list[Row], int]:
    """The rows, and the number of bytes that hold them. A row torn by a kill is left out."""
    try:
        header, *lines = Path(path).read_bytes().splitlines(keepends=True) or [b""]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    mark = _row(header) or {}
    if mark.get("format") != HEADER["format"]:
        raise InputError(f"{path}, line 1: not a results file of pyomo-mewcp; name another file.")
    if mark.get("version") != HEADER["version"]:
        raise InputError(
            f"{path}, line 1: format version {mark.get('version')} is newer than this release "
            "reads; upgrade pyomo-mewcp."
        )
    rows, size = [], len(header)
    for number, line in enumerate(lines, 2):
        row = _row(line)
        if row is not None and "key" in row:
            rows.append(row)
        elif line.strip() and line.endswith(b"\n"):
            raise InputError(f"{path}, line {number}: damaged; delete the line to run it again.")
        elif line.strip():
            break
        size += len(line)
    return rows, size


def _row(line: bytes) -> Row | None:
    try:
        row = json.loads(line)
    except ValueError:
        return None
    return row if isinstance(row, dict) else None


def load(path: PathLike) -> list[Row]:
    """The rows of a results file, in the order in which they finished."""
    return _parse(path)[0]


class Store:
    """A results file that is open for more rows."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        if not self.path.exists() or (self.path.is_file() and not self.path.stat().st_size):
            with replacing(path) as scratch:
                scratch.write_text(json.dumps(HEADER) + "\n")
        rows, size = _parse(path)
        self.rows = {row["key"]: row for row in rows}
        with self.path.open("r+b") as file:
            file.truncate(size)
            file.seek(size - 1)
            if file.read() != b"\n":
                file.write(b"\n")

    def append(self, row: Row) -> None:
        with self.path.open("ab") as file:
            file.write(json.dumps(row, allow_nan=False).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        self.rows[row["key"]] = row
