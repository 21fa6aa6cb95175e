"""Numba's cache, made so that whatever goes wrong with it costs only the caching.

Importing this module imports Numba.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import tempfile
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from ._text import logger
from ._threads import paused_gc

_ADVICE = "Set NUMBA_CACHE_DIR to a folder that can be written."
#: While it is true, a kernel that is not in the cache raises `NotCached` and is not compiled.
only_loading: ContextVar[bool] = ContextVar("only_loading", default=False)


class NotCached(Exception):
    """The cache has no usable code for these types of argument."""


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


def is_enabled(dispatcher: Any) -> bool:
    return isinstance(dispatcher._cache, _Cache)


def folder(dispatcher: Any) -> str:
    """Where the kernel is cached. Raises an error if it is not, or if some write has failed."""
    config: Any = numba.config
    if config.DISABLE_JIT:
        raise RuntimeError("Nothing can be compiled while NUMBA_DISABLE_JIT is set.")
    if _Cache.failure is not None or not is_enabled(dispatcher):
        raise OSError(f"Kernels cannot be cached {_Cache.failure or 'anywhere'}. {_ADVICE}")
    return str(dispatcher._cache.cache_path)


class _Cache(FunctionCache):
    """A kernel that cannot be loaded is compiled again; one that cannot be saved still runs."""

    #: Where and why the first write failed.
    failure: str | None = None

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            with paused_gc:  # the first load imports much of Numba
                loaded = self._load_quickly(signature, context)
        except Exception:  # a damaged pickle can raise any error
            loaded = None
        if loaded is None and only_loading.get():
            raise NotCached
        return loaded

    def _load_quickly(self, signature: Any, context: Any) -> Any:
        """Numba would first set up its whole compiler, but machine code needs only its runtime."""
        try:
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            load = self._load_overload  # type: ignore[attr-defined]
        except (ImportError, AttributeError, TypeError):  # these names are private to Numba
            load = super().load_overload
        return load(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            if _Cache.failure is None:
                _Cache.failure = f"in {self.cache_path} ({error.strerror})"
                logger.warning(
                    "Kernels cannot be cached %s, so the next run compiles them again. %s",
                    _Cache.failure,
                    _ADVICE,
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
