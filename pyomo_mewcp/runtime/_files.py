"""Write a file so that a failure leaves the old one as it was."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._text import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has ended well."""
    target = Path(path)
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".mewcp-") as folder:
            scratch = Path(folder) / target.name
            yield scratch
            os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}.") from None
