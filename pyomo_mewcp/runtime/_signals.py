"""Keep Ctrl-C from being lost in native code.

Python runs a signal's handler at the next line of Python. Inside a solver or the compiler that line
is in a callback, whose caller drops the exception or takes it for a failure of its own.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

#: The signals with which a run is ended. Only those that have a handler in Python are watched.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGALRM", "SIGUSR1", "SIGUSR2", "SIGXCPU")
_ENDING = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


@dataclass
class _Watch(threading.local):
    """Only the main thread runs handlers, so in any other nothing is ever raised."""

    #: What a handler has raised since the outermost block was entered.
    raised: BaseException | None = None
    #: For each open block, whether it holds the exception back, and how it stops its work.
    blocks: list[tuple[bool, Callable[[], None] | None]] = field(default_factory=list)


_watch = _Watch()


def handlers() -> dict[int, Callable[..., Any]]:
    """The handlers that can interrupt this thread, by signal."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    return {number: found for number in _ENDING if callable(found := signal.getsignal(number))}


@contextmanager
def kept(hold: bool = False, stop: Callable[[], None] | None = None) -> Iterator[None]:
    """End the block with what a signal's handler raised in it, whatever became of that exception.

    With `hold` it is not raised before then, and the block should ask `is_pending` now and then.
    `stop` is called as soon as the handler has raised.
    """
    with ExitStack() as stack:
        if not _watch.blocks:
            _watch.raised = None
            for number, handler in handlers().items():
                watching = partial(_handle, handler)
                stack.callback(_restore, number, watching, handler)
                signal.signal(number, watching)
        stack.callback(_leave, len(_watch.blocks))
        _watch.blocks.append((hold, stop))
        yield


def is_pending() -> bool:
    return bool(_watch.blocks) and _watch.raised is not None


def raise_pending() -> None:
    if _watch.blocks and _watch.raised is not None:
        raise _watch.raised from None


def _leave(depth: int) -> None:
    try:
        raise_pending()
    finally:
        del _watch.blocks[depth:]


def _restore(number: int, watching: Any, handler: Any) -> None:
    if signal.getsignal(number) is watching:  # a handler may have put another in its own place
        signal.signal(number, handler)


def _handle(handler: Callable[..., Any], number: int, frame: Any) -> None:
    try:
        handler(number, frame)
    except BaseException as raised:
        _watch.raised = raised
        for _, stop in _watch.blocks:
            if stop is not None:
                stop()
        if not any(hold for hold, _ in _watch.blocks):
            raise
