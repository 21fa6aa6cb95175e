"""Decide where a kernel is compiled, say that it is, and stop at the time limit or at Ctrl-C.

A compilation takes seconds and can be stopped only between its passes. So if there is other work to
do or a time limit to keep, a child process compiles the kernel, and this one loads it from the
cache.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from . import _deadline, _signals
from ._compile_server import Job, Ticket, server
from ._text import logger
from ._threads import after_fork

T = TypeVar("T")
_COMPILING = (
    "pyomo-mewcp: compiling kernels, once; later runs load them. "
    "`pyomo-mewcp compile` compiles them all in advance."
)
#: A compilation is stopped only before its long passes. What is past them is worth keeping.
_LONG_PASSES = ("translate_bytecode", "nopython_type_inference", "native_lowering")
#: The least number of seconds between two calls of `wait`, so that waiting takes no core.
_POLL_SECONDS = 0.02
#: Whether a time limit ends a compilation, or the wait for one. The tests switch it off.
_STOPS_AT_LIMIT = True
#: Whether a child may compile. It is switched off once a child's work has not reached the cache.
_use_child = True

_wait: ContextVar[Callable[[], None] | None] = ContextVar("wait", default=None)
_in_process: ContextVar[bool] = ContextVar("in_process", default=False)


def _leave_other_work_to_parent() -> None:
    _wait.set(None)


after_fork(_leave_other_work_to_parent)


def meanwhile(wait: Callable[[], None]) -> AbstractContextManager[None]:
    """In the block, a child compiles any kernel that is not cached, while `wait` is called.

    `wait` is called again and again until the kernel is ready. It may call kernels itself, and may
    raise any exception to abandon the call. The child then finishes the kernel in the background.
    """
    return _setting(_wait, wait)


def in_process() -> AbstractContextManager[None]:
    """In the block, this process compiles whatever it needs to the end, despite any time limit."""
    return _setting(_in_process, True)


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def watch(dispatcher: Any, compile_in_child: Callable[[Any], None]) -> None:
    """Take over the dispatcher's `compile`. The child calls `compile_in_child` with a signature."""
    from numba.core.compiler_lock import global_compiler_lock

    from . import _kernel_cache

    # Ctrl-C is held until the next pass: elsewhere it can leave Numba unable to compile again.
    compile_here = _signals.kept(hold=True)(dispatcher.compile)

    def load(signature: Any) -> Any:
        with _setting(_kernel_cache.only_loading, True), suppress(_kernel_cache.NotCached):
            return compile_here(signature)
        return None

    def load_or_compile(signature: Any) -> Any:
        global _use_child
        if global_compiler_lock.is_locked():  # a kernel that is being compiled calls this one
            return compile_here(signature)
        has_cache = _kernel_cache.is_enabled(dispatcher)
        if has_cache and (loaded := load(signature)) is not None:
            return loaded
        if not _in_process.get():  # whoever asks for that reports the progress
            _announce()
        if has_cache and _prefers_child() and _run_in_child((compile_in_child, signature)):
            if (loaded := load(signature)) is not None:
                return loaded
            _use_child = False  # or every kernel would be compiled twice
        _stop_between_passes()
        return compile_here(signature)

    dispatcher.compile = load_or_compile


def _prefers_child() -> bool:
    if not _use_child or _in_process.get():
        return False
    return _wait.get() is not None or _deadline.is_set()


def _run_in_child(job: Job) -> bool:
    """Return whether the child has run the job."""
    with _signals.kept(hold=True):
        ticket = server.submit(job)
    try:
        _wait_for(ticket)
    except _deadline.OutOfTime:
        _explain()
        raise
    return ticket.succeeded


def _wait_for(ticket: Ticket) -> None:
    wait = _wait.get()
    while not ticket.ended.is_set():
        if _STOPS_AT_LIMIT:
            _deadline.checkpoint()
        next_call = time.monotonic() + _POLL_SECONDS
        if wait is not None:
            with _setting(_wait, None):  # a kernel that `wait` calls must not call it in turn
                wait()
        ticket.ended.wait(max(next_call - time.monotonic(), 0.0))


@cache
def _announce() -> None:
    """The pause would look like a hang."""
    with suppress(ValueError, OSError):  # the stream is closed, or its disk is full
        print(_COMPILING, file=sys.stderr)


@cache
def _explain() -> None:
    logger.warning(
        "The time limit was spent on compiling kernels. Run `pyomo-mewcp compile` once, or "
        "solve once with no limit."
    )


@cache
def _stop_between_passes() -> None:
    from numba.core import event

    class Stopper(event.Listener):
        def on_start(self, started: Any) -> None:
            if not (started.data["module"] or "").startswith("pyomo_mewcp."):
                return
            _signals.raise_pending()
            is_late = _STOPS_AT_LIMIT and not _in_process.get() and _deadline.has_passed()
            if is_late and started.data["name"].startswith(_LONG_PASSES):
                _explain()
                raise _deadline.OutOfTime

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:run_pass", Stopper())
