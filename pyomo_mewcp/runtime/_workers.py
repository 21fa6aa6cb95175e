"""Workers that each hold a copy of one job and call it on tasks: local processes, or Dask's."""

from __future__ import annotations

import ctypes
import os
import pickle
import queue
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any, Protocol

from ._process import CAN_FORK, Channel, Child, is_alone
from ._text import InputError

Job = Callable[[Any], Any]
#: The seconds for which `answers` waits for a result.
_PAUSE = 0.05
#: The seconds after which a Dask scheduler that does not answer is given up.
_PATIENCE = 10
#: The seconds between two questions to the scheduler about its workers.
_RECOUNT = 0.5
#: The numbers of two settings of glibc's `mallopt`.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
#: The value for both, in bytes: freed memory up to this size stays with the process.
_KEPT_BYTES = 2**25


class Workers(Protocol):
    """A pool of workers that take one task each at a time."""

    def count(self) -> int:
        """How many are ready or at work now."""

    def submit(self, key: int, task: Any) -> None:
        """Hand a task to a worker. Fewer tasks must be out than there are workers."""

    def answers(self, wait: bool) -> Iterator[tuple[int, Any]]:
        """The keys and results that have come in. That of a task that was lost is None."""

    def close(self) -> None:
        """Drop the tasks that are out. It may be called twice."""


#: Starts workers for a job.
Hire = Callable[[Job], Workers]


def hiring(stack: ExitStack, threads: int, scheduler: str | None) -> Hire | None:
    """What starts workers for a job, if there are to be any. They last until the stack closes."""
    if scheduler is not None:
        client = connect(scheduler)
        stack.callback(client.close)
        return partial(DaskWorkers, client)
    if threads > 1:
        return lambda job: stack.enter_context(closing(LocalWorkers(threads, job)))
    return None


def _drained(inbox: queue.SimpleQueue[Any], wait: bool) -> Iterator[Any]:
    with suppress(queue.Empty):
        yield inbox.get(wait, _PAUSE)
        while True:
            yield inbox.get_nowait()


def _keep_freed_memory() -> None:
    """Dask has glibc give back every freed array at once, which slows the search by half."""
    if sys.platform == "linux" and "MALLOC_TRIM_THRESHOLD_" in os.environ:
        with suppress(AttributeError):  # another C library
            for setting in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
                ctypes.CDLL(None).mallopt(setting, _KEPT_BYTES)


class _Parcel:
    """A job as it was when it was packed. Each thread that calls it unpacks a copy of its own."""

    def __init__(self, packed: bytes) -> None:
        self._packed, self._own = packed, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._packed,)

    def __call__(self, task: Any) -> Any:
        if not hasattr(self._own, "job"):
            _keep_freed_memory()
            self._own.job = pickle.loads(self._packed)
        return self._own.job(task)


def _serve(channel: Channel, job: Job) -> None:
    channel(None)
    while True:
        channel(job(channel.receive()))


class LocalWorkers:
    """Workers in child processes on this machine."""

    def __init__(self, count: int, job: Job) -> None:
        self._inbox: queue.SimpleQueue[tuple[Child, tuple[str, Any]]] = queue.SimpleQueue()
        self._children: list[Child] = []
        self._idle: list[Child] = []
        self._keys: dict[Child, int] = {}
        fork = CAN_FORK and is_alone()
        job = job if fork else _Parcel(pickle.dumps(job))
        try:
            for _ in range(count):
                self._children.append(child := Child(_serve, (job,), fork))
                child.listen(partial(self._deliver, child))
        except OSError:  # with no room for more processes, fewer do the work
            pass
        except BaseException:
            self.close()
            raise

    def _deliver(self, child: Child, answer: tuple[str, Any]) -> None:
        self._inbox.put((child, answer))

    def count(self) -> int:
        return len(self._idle) + len(self._keys)

    def submit(self, key: int, task: Any) -> None:
        child = self._idle.pop()
        self._keys[child] = key
        child.send(task)

    def answers(self, wait: bool) -> Iterator[tuple[int, Any]]:
        for child, (kind, content) in _drained(self._inbox, wait):
            if kind == "raise":
                raise content
            if kind == "message":
                self._idle.append(child)
            elif child in self._idle:
                self._idle.remove(child)
            if child in self._keys:
                yield self._keys.pop(child), content

    def close(self) -> None:
        for child in self._children:
            child.stop()
        self._children.clear()


def connect(address: str) -> Any:
    """A Dask client."""
    try:
        import distributed
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        return distributed.Client(address, set_as_default=False, timeout=_PATIENCE)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None


class DaskWorkers:
    """Workers of a Dask cluster. If one is lost, Dask itself sends the job and task to another."""

    def __init__(self, client: Any, job: Job) -> None:
        self._client = client
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        #: For each future that is out, its task's key and the worker that it was meant for.
        self._out: dict[Any, tuple[int, str]] = {}
        # Scattered data would be lost with its worker, so the job travels in the graph.
        self._parcel = self._submit(_Parcel, pickle.dumps(job))
        self._recount()

    def _submit(self, *call: Any, **placement: Any) -> Any:
        import dask

        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "100 GB"}):
            return self._client.submit(*call, pure=False, **placement)

    def _recount(self) -> None:
        self._threads: Counter[str] = Counter()
        if self._client.status == "running":
            with suppress(OSError):
                self._threads.update(self._client.nthreads())
        self._counted = time.monotonic()

    def close(self) -> None:
        self._out.clear()  # Dask forgets a task once its future is dropped

    def count(self) -> int:
        return self._threads.total()

    def submit(self, key: int, task: Any) -> None:
        # Left to itself, Dask queues tasks where the parcel is while other workers stand idle.
        busy = Counter(worker for _, worker in self._out.values())
        worker = max(self._threads, key=lambda name: self._threads[name] - busy[name])
        future = self._submit(
            _call, self._parcel, pickle.dumps(task), workers=[worker], allow_other_workers=True
        )
        self._out[future] = key, worker
        future.add_done_callback(self._inbox.put)

    def answers(self, wait: bool) -> Iterator[tuple[int, Any]]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        for future in _drained(self._inbox, wait):
            result = None
            with suppress(KilledWorker, CancelledError, OSError, TimeoutError):
                result = pickle.loads(future.result(_PATIENCE))
            key, _ = self._out.pop(future)
            yield key, result
        if time.monotonic() > self._counted + _RECOUNT:
            self._recount()


def _call(job: Job, packed: bytes) -> bytes:
    """Dask would look into a task for keys, and into a result for arrays. Bytes spare it that."""
    return pickle.dumps(job(pickle.loads(packed)))
