"""Leave any long computation when the time is up.

Code whose length grows with the input calls `checkpoint` now and then, and so does the compiler. It
need not know the limit, nor what to return: the block that set the limit is left, and its caller
goes on with what it has.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
#: The extra seconds in which steps that watch the clock themselves hand over what they have.
GRACE = 0.2
#: The items of a loop between two readings of the clock.
_BATCH = 256
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTime(BaseException):
    """Like Ctrl-C, it passes through the handlers of ordinary errors."""


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Leave the block at the first checkpoint after the deadline. It replaces any outer one."""
    token = _deadline.set(deadline)
    try:
        yield
    except OutOfTime:
        pass
    finally:
        _deadline.reset(token)


def is_set() -> bool:
    return _deadline.get() < math.inf


def has_passed() -> bool:
    return time.monotonic() > _deadline.get()


def checkpoint() -> None:
    if has_passed():
        raise OutOfTime


def timed(items: Iterable[T]) -> Iterator[T]:
    """The items, with a checkpoint among them now and then."""
    for count, item in enumerate(items, 1):
        if count % _BATCH == 0:
            checkpoint()
        yield item
