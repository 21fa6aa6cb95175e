"""A file's bytes, unpacked if they are compressed."""

from __future__ import annotations

import importlib
import io
import re
from pathlib import Path
from typing import NamedTuple

from ..runtime._files import PathLike
from ..runtime._text import InputError

#: The most bytes that a file may unpack to. A matrix of 10,000 nodes takes 0.8 GB as floats.
MAX_UNPACKED = 10**9


class _Compression(NamedTuple):
    name: str
    signature: bytes
    extension: str
    #: It is imported only when needed, since Python can be built without it.
    module: str


_COMPRESSIONS = (
    _Compression("gzip", rb"\x1f\x8b", ".gz", "gzip"),
    _Compression("bzip2", rb"BZh\d(1AY&SY|\x17rE8P)", ".bz2", "bz2"),
    _Compression("xz", rb"\xfd7zXZ\x00", ".xz", "lzma"),
)


class File(NamedTuple):
    name: str
    #: In lower case, and without that of a compression.
    extension: str
    raw: bytes


def load(path: PathLike) -> File:
    name, inner = str(path), Path(path)
    try:
        raw = inner.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from None
    if any(inner.suffix.lower() == known.extension for known in _COMPRESSIONS):
        inner = inner.with_suffix("")
    for known in _COMPRESSIONS:
        if re.match(known.signature, raw):
            return File(name, inner.suffix.lower(), _unpacked(name, raw, known))
    return File(name, inner.suffix.lower(), raw)


def too_large(name: str, remedy: str) -> InputError:
    return InputError(
        f"{name}: it unpacks to more than the limit of {MAX_UNPACKED:,} bytes; {remedy}."
    )


def _unpacked(name: str, raw: bytes, compression: _Compression) -> bytes:
    try:
        with importlib.import_module(compression.module).open(io.BytesIO(raw)) as stream:
            size = stream.seek(MAX_UNPACKED + 1)  # this measures it, and keeps nothing in memory
            if size <= MAX_UNPACKED:
                stream.seek(0)
                return stream.read()
    except ImportError:
        raise InputError(
            f"{name}: this Python cannot open {compression.name} files; unpack it first."
        ) from None
    except Exception as error:  # each library has errors of its own
        raise InputError(
            f"{name}: this {compression.name} file is cut short or damaged ({error}); get it again."
        ) from None
    raise too_large(name, "unpack it first")
