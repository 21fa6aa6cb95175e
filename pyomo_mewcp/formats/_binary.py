"""Name a file that is no text for what it is."""

from __future__ import annotations

import re

_AS_CSV, _UNPACK = "save the table as CSV", "unpack it first"
_AS_XLSX = "save the table as .xlsx or CSV"
_IN_PYTHON = "load it in Python and pass it to solve, or save it as CSV"
#: How the file starts, what it is, and the remedy. The first that matches is taken.
_SIGNATURES = (
    (rb"PK\x03\x04.*xl/workbook", "an Excel workbook of a kind that is not read", _AS_XLSX),
    (rb"PK\x03\x04.{0,99}opendocument\.spreadsheet", "an OpenDocument workbook", _AS_XLSX),
    (rb"PK\x03\x04.*word/document", "a Word document", _AS_CSV),
    (rb"PK\x03\x04.{26,99}\.npy", "a NumPy archive (npz)", _IN_PYTHON),
    (rb"PK(\x03\x04|\x05\x06)", "a ZIP archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook, or another Office file", _AS_XLSX),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"BZh\d1AY&SY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ\x00", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{256}\x00ustar", "a tar archive", _UNPACK),
    (rb"\x93NUMPY", "a NumPy array (npy)", _IN_PYTHON),
    (rb"\x80[\x02-\x05]", "a Python pickle", _IN_PYTHON),
    (rb"PAR1[\x00-\x08\x15]", "a Parquet table", _IN_PYTHON),
    (rb"ARROW1\x00", "an Arrow (Feather) table", _IN_PYTHON),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _IN_PYTHON),
    (rb"\x89HDF", "an HDF5 file", _IN_PYTHON),
    (rb"(RDX\d\n)?X\n\x00\x00", "an R data file", _AS_CSV),
    (rb"SQLite format 3\x00", "an SQLite database", _AS_CSV),
    (rb"%PDF-\d", "a PDF document", _AS_CSV),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,20}\x00", "an image", _AS_CSV),
)


def binary_kind(raw: bytes) -> str | None:
    """The cause and the remedy, if the file has a known signature."""
    for signature, kind, remedy in _SIGNATURES:
        if re.match(signature, raw, re.DOTALL):
            return f"this is {kind}, and not a text file; {remedy}"
    return None
