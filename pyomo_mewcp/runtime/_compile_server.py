"""The child process that compiles kernels into the cache while this one goes on working."""

from __future__ import annotations

import atexit
import logging
import math
import threading
from collections.abc import Callable
from typing import Any

from . import _deadline, _process
from ._threads import after_fork

#: A function that the child can unpickle, and the argument to call it with.
Job = tuple[Callable[[Any], None], Any]
#: An idle child is kept for this many seconds. A solve tends to need several kernels in a row, and
#: a new child takes from a third of a second (a fork) to two seconds to set Numba's compiler up.
_IDLE_SECONDS = 2.0


class Ticket:
    """`ended` is set when the child has run the job, or has died."""

    def __init__(self) -> None:
        self.ended = threading.Event()
        self.succeeded = False


class _Server:
    """Hands the child one job at a time. The newest goes first, as older ones may be abandoned."""

    def __init__(self) -> None:
        self._forget()
        after_fork(self._forget)
        atexit.register(self.stop)

    def _forget(self) -> None:
        self._lock = threading.RLock()
        self._child: _process.Child | None = None
        self._tickets: dict[Job, Ticket] = {}
        self._running: Job | None = None
        #: It exists exactly while the child is idle.
        self._idle_timer: threading.Timer | None = None

    def submit(self, job: Job) -> Ticket:
        """The job is run even if nobody waits for it any longer."""
        with self._lock:
            ticket = self._tickets.pop(job, Ticket())
            self._tickets[job] = ticket
            if self._child is None:
                self._start()
            elif self._idle_timer is not None:
                self._send_next()
            return ticket

    def stop(self) -> None:
        """End the child. The jobs that it has not finished fail."""
        with self._lock:
            self._cancel_timer()
            child, self._child, self._running = self._child, None, None
            if child is not None:
                child.stop()
            while self._tickets:
                self._tickets.popitem()[1].ended.set()

    def _start(self) -> None:
        try:
            self._child = child = _process.Child(_serve, (), fork=_process.is_alone())
            child.listen(lambda answer: self._receive(child, answer[0]))
        except (OSError, RuntimeError):  # there is no room for another process or thread
            self.stop()

    def _receive(self, child: _process.Child, kind: str) -> None:
        with self._lock:
            if child is not self._child:
                return
            if kind != "message":
                self.stop()
                return
            if self._running is not None:
                ticket = self._tickets.pop(self._running)
                ticket.succeeded = True
                ticket.ended.set()
            self._send_next()

    def _send_next(self) -> None:
        assert self._child is not None
        self._cancel_timer()
        self._running = next(reversed(self._tickets), None)
        try:
            if self._running is not None:
                self._child.send(self._running)
            else:
                self._idle_timer = timer = threading.Timer(_IDLE_SECONDS, self._stop_if_idle)
                timer.name, timer.daemon = _process.HELPER, True
                timer.start()
        except Exception:  # the job cannot be pickled, or there is no room for another thread
            self.stop()

    def _cancel_timer(self) -> None:
        if self._idle_timer is not None:
            self._idle_timer.cancel()
            self._idle_timer = None

    def _stop_if_idle(self) -> None:
        with self._lock:
            if self._idle_timer is threading.current_thread():
                self.stop()


def _serve(channel: _process.Channel) -> None:
    logging.disable()  # the parent meets the same trouble when it falls back, and reports it
    with _deadline.until(math.inf):  # a fork inherits the parent's deadline
        while True:
            channel("ready")
            function, argument = channel.receive()
            function(argument)


server = _Server()
