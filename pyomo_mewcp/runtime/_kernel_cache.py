"""Numba's cache, made so that whatever goes wrong with it costs only the caching.

Importing this module imports Numba.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import tempfile
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from ._text import logger


def enable(dispatcher: Any) -> None:
    """Numba tries the package's folder and the user's cache; after those, a private one in /tmp."""
    config: Any = numba.config
    try:
        dispatcher._cache = _Cache(dispatcher.py_func)
    except (RuntimeError, OSError):
        saved = config.CACHE_DIR
        with suppress(RuntimeError, OSError, AttributeError):
            folder = os.path.join(tempfile.gettempdir(), f"pyomo-mewcp-{os.getuid()}")
            os.makedirs(folder, mode=0o700, exist_ok=True)
            if (found := os.lstat(folder)).st_uid == os.getuid() and not found.st_mode & 0o077:
                config.CACHE_DIR = folder
                dispatcher._cache = _Cache(dispatcher.py_func)
        config.CACHE_DIR = saved


class _Cache(FunctionCache):
    """An entry that cannot be loaded is compiled again, and one that cannot be saved is not."""

    _warned = False

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise any error
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            if not _Cache._warned:
                _Cache._warned = True
                logger.warning(
                    "Kernels cannot be cached in %s (%s), so the next run compiles them again. "
                    "Set NUMBA_CACHE_DIR to a folder that can be written.",
                    self.cache_path,
                    error.strerror,
                )


class _CheckedFiles:
    """A kernel's index and data files, with a checksum and its own key in each entry.

    Numba would run machine code in which a byte has changed. And it writes the index first, so
    after a failed write the index can point to the code for other types of argument.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        if (entry := self._files.load(key)) is None:
            return None
        checksum, packed = entry
        if hashlib.sha256(packed).digest() != checksum:
            return None
        own_key, data = pickle.loads(packed)
        return data if own_key == key else None

    def save(self, key: Any, data: Any) -> None:
        packed = dumps((key, data))
        entry = hashlib.sha256(packed).digest(), packed
        try:
            self._files.save(key, entry)
        except Exception:  # Numba adds only to an index that it can read, so start a new one
            self._files.flush()
            self._files.save(key, entry)

    def flush(self) -> None:
        self._files.flush()
