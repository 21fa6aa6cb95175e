"""Process-wide settings, changed so that threads which solve at once leave them as they were."""

from __future__ import annotations

import gc
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

#: The tests make it "warn", so that a NaN which is not expected is seen.
NUMPY_ERRORS: Any = "ignore"


class _Shared:
    """A context that the first thread to come enters, and the last to go leaves."""

    def __init__(self, context: Callable[[], AbstractContextManager[object]]) -> None:
        self._context, self._stack, self._users = context, ExitStack(), 0
        self._renew_lock()
        after_fork(self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._stack.enter_context(self._context())
            self._users += 1

    def __exit__(self, *failure: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._stack.close()


def after_fork(renew: Callable[[], None]) -> None:
    """A forked child needs new locks: the threads that hold the old ones are not in it."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=renew)


@contextmanager
def _without_collection() -> Iterator[None]:
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


#: Building many small objects is twice as fast without the garbage collector.
paused_gc = _Shared(_without_collection)
_limiting = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """On matrices as small as the search has, BLAS threads only get in the way.

    Only the thread that has set the limit can lift it, so one that comes later leaves it alone.
    """
    if not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with threadpool_limits(1):
            yield
    finally:
        _limiting.release()


@contextmanager
def quiet_numpy() -> Iterator[None]:
    """Open bounds are infinities, so NumPy's warnings say nothing that a user could act on.

    It also keeps a user's `np.seterr(all="raise")` from ending a solve.
    """
    with np.errstate(all=NUMPY_ERRORS, under="ignore"):
        yield


@contextmanager
def muted(prefix: str) -> Iterator[None]:
    """Drop what this thread logs under the prefix. Other threads are still heard."""
    thread = threading.get_ident()

    def from_elsewhere(record: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    known = list(logging.root.manager.loggerDict.items())
    loggers = [
        logger
        for name, logger in known
        if isinstance(logger, logging.Logger) and f"{name}.".startswith(f"{prefix}.")
    ]
    for logger in loggers:
        logger.addFilter(from_elsewhere)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(from_elsewhere)
