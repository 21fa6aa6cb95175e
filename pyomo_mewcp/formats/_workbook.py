"""An Excel workbook (.xlsx or .xlsm) as CSV, so that every kind of table can be read from one.

Line k of the text is row k of the sheet.
"""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from ..runtime._text import InputError, logger
from . import _file
from ._file import File

DELIMITER = ","


def declared(file: File) -> bool:
    return file.raw.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in file.raw


def as_csv(file: File) -> str:
    """The first visible sheet that holds a table."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{file.name}: reading an Excel workbook needs openpyxl; pip install openpyxl, or save "
            "the table as CSV."
        ) from None

    def opened(data_only: bool) -> Any:
        stream = io.BytesIO(file.raw)
        return closing(openpyxl.load_workbook(stream, read_only=True, data_only=data_only))

    try:
        with zipfile.ZipFile(io.BytesIO(file.raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _file.MAX_UNPACKED:
                raise _file.too_large(file.name, "save the table as CSV")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it would not keep
            with opened(data_only=True) as values, opened(data_only=False) as formulas:
                return _first_sheet(file.name, values, formulas)
    except InputError:
        raise
    except Exception as error:  # a damaged archive or its XML can raise any error
        raise InputError(
            f"{file.name}: this Excel workbook is cut short or damaged ({error}); save it again."
        ) from None


def _first_sheet(name: str, values: Any, formulas: Any) -> str:
    visible = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible"]
    titles = [
        title
        for title in visible
        if any(sum(map(bool, row)) > 1 for row in _rows(name, values, formulas, title))
    ]
    if not titles:
        raise InputError(f"{name}: every visible sheet is empty, or has only one column.")
    if len(titles) > 1:
        others = ", ".join(map(repr, titles[1:]))
        logger.warning("%s: the sheet %r is read, and not %s.", name, titles[0], others)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
    for row in _rows(name, values, formulas, titles[0]):
        writer.writerow(row)
        if text.tell() > _file.MAX_UNPACKED:  # a workbook stores a repeated text only once
            raise _file.too_large(name, "save the table as CSV")
    return text.getvalue()


def _rows(name: str, values: Any, formulas: Any, title: str) -> Iterator[list[str]]:
    sheets = values[title], formulas[title]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table
    for cells, written in zip(*(sheet.iter_rows() for sheet in sheets)):
        for cell, formula in zip(cells, written):
            if formula.data_type == "f" and cell.value is None and cell.data_type != "str":
                raise InputError(
                    f"{name}: the formula in cell {formula.coordinate} has no stored value; open "
                    "the workbook in a spreadsheet program, and save it."
                )
        yield [_text(cell.value) for cell in cells]


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", str(value)):
        return f"{value}0"  # with a fourth decimal, its point cannot be taken to mark thousands
    return " ".join(str(value).splitlines())
