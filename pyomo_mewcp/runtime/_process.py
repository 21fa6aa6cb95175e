"""Run a function in a child process that can be stopped at any moment.

Native solvers can overrun a time limit by minutes, ignore Ctrl-C, or crash. A child is the only
place where none of that reaches the caller. Unlike `multiprocessing`, this needs no `__main__`
guard in the user's script and works inside a daemon, such as a Dask worker.
"""

from __future__ import annotations

import ctypes
import logging
import os
import pickle
import queue
import signal
import stat
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

from . import _signals
from ._guard import ChildGuard

CAN_FORK = sys.platform == "linux"
CAN_PAUSE = hasattr(signal, "SIGSTOP")
#: The name of our threads that only wait and print, whose locks no child needs.
HELPER = "pyomo-mewcp helper"
_PR_SET_PDEATHSIG = 1
#: A fresh interpreter writes this before its first answer.
_READY = b"pyomo-mewcp is ready\n"
#: The loggers whose levels a fresh interpreter takes from its parent.
_LOGGERS = ("", "pyomo", "pyomo_mewcp")


class ChildDied(RuntimeError):
    """The child ended without an answer."""


def is_alone() -> bool:
    """Whether no other thread could hold a lock that a forked child would then wait on for good."""
    others = (
        thread for thread in threading.enumerate() if thread is not threading.current_thread()
    )
    return all(thread.name == HELPER for thread in others)


def isolated(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    deadline: float,
    on_message: Callable[[Any], None] = lambda message: None,
    abandoned: threading.Event | None = None,
    fork: bool = False,
) -> Any:
    """Return `function(send, *arguments)`; whatever it passes to `send` reaches `on_message`.

    With `fork`, on Linux, the child is a copy of this process and not a fresh interpreter, which
    spares seconds of imports. It is not for solvers that hold a licence.

    Raises TimeoutError once `time.monotonic()` passes `deadline`, or `abandoned` is set.
    """
    inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    child = Child(function, arguments, fork)
    try:
        child.listen(inbox.put)
        kind, content = "message", None
        while kind == "message":
            if time.monotonic() >= deadline or (abandoned and abandoned.is_set()):
                raise TimeoutError
            with suppress(queue.Empty):
                kind, content = inbox.get(timeout=0.05)
                if kind == "message":
                    on_message(content)
    finally:
        code = child.stop()
    if kind == "return":
        return content
    raise content or ChildDied(f"The solver's process died, with exit code {code}.")


class Child:
    """A process that runs `function(channel, *arguments)`."""

    def __init__(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], fork: bool
    ) -> None:
        with ExitStack() as on_failure:
            with _signals.kept(hold=True):  # Ctrl-C waits until the child can be stopped
                self._process = (_Fork if fork and CAN_FORK else _Interpreter)(function, arguments)
                self._guard = ChildGuard(self._process.pid)
                on_failure.callback(self.stop)
            on_failure.pop_all()

    def listen(self, deliver: Callable[[tuple[str, Any]], None]) -> None:
        """From a thread, deliver each "message", a "return" or a "raise", and at last "died"."""

        def work() -> None:
            try:
                with self._process.connect() as answers:
                    while True:
                        deliver(pickle.load(answers))
            except Exception:
                deliver(("died", None))

        threading.Thread(target=work, name=HELPER, daemon=True).start()

    def send(self, request: Any) -> None:
        """Send a request to the channel's `receive`. The child must have sent a message first."""
        with suppress(OSError):  # it has died, which is delivered
            self._process.requests.write(pickle.dumps(request))
            self._process.requests.flush()

    def pause(self) -> None:
        """Suspend the child. It must have sent a message, and `CAN_PAUSE` must hold."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGSTOP)

    def resume(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGCONT)

    def stop(self) -> int | None:
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)  # and what it has started
        self._guard.dismiss()
        code = self._process.stop()
        with suppress(OSError):
            self._process.requests.close()
        return code


class Channel:
    """A child's end of its pipes. Calling it sends a message."""

    def __init__(self, answers: int, requests: IO[bytes]) -> None:
        self._answers, self._requests = os.fdopen(answers, "wb"), requests
        self._lock = threading.Lock()

    def __call__(self, content: Any, kind: str = "message") -> None:
        with self._lock:
            self._answers.write(pickle.dumps((kind, content)))
            self._answers.flush()

    def receive(self) -> Any:
        return pickle.load(self._requests)


class _Interpreter:
    """A child that is a fresh Python interpreter, and gets its task as a pickle."""

    def __init__(self, *task: Any) -> None:
        self._task = task
        # The working folder comes last, lest a user's random.py hide the standard one.
        entries = [os.fspath(entry) for entry in sys.path if isinstance(entry, (str, os.PathLike))]
        paths = sorted(entries, key=lambda entry: entry == "")
        paths.append(str(Path(__file__).parents[2]))
        start = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
        flags = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
        self._process = subprocess.Popen(
            [sys.executable, *flags, "-c", start, *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert self._process.stdin
        self.pid, self.requests = self._process.pid, self._process.stdin

    def connect(self) -> IO[bytes]:
        assert self._process.stdout
        levels = {name: logging.getLogger(name).level for name in _LOGGERS}
        with suppress(BrokenPipeError):
            pickle.dump((levels, logging.root.manager.disable), self.requests)
            pickle.dump(self._task, self.requests)
            self.requests.flush()
        for line in self._process.stdout:  # pass over what sitecustomize or an import has printed
            if line.endswith(_READY):
                break
        return self._process.stdout

    def stop(self) -> int | None:
        self._process.kill()
        return self._process.wait()


class _Fork:
    """A child that is a copy of this process."""

    def __init__(self, *task: Any) -> None:
        if sys.version_info >= (3, 12):  # the child needs no other thread
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning, __name__)
        (self._answers, writing), (reading, requests) = os.pipe(), os.pipe()
        self.pid = os.fork()
        if self.pid:
            os.close(writing)
            os.close(reading)
            self.requests = os.fdopen(requests, "wb")
            return
        # Held to the end: once freed, they would write the parent's buffered text a second time.
        self._inherited = sys.stdout, sys.stderr
        try:
            os.setsid()
            _release_pipes(keep=(reading, writing))
            _answer(Channel(writing, os.fdopen(reading, "rb")), lambda: task)
        finally:
            os._exit(0)

    def connect(self) -> IO[bytes]:
        return os.fdopen(self._answers, "rb")

    def stop(self) -> int | None:
        """The exit code, which is lost if SIGCHLD is ignored or the user's handler took it."""
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(self.pid, signal.SIGKILL)
            return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return None


def _release_pipes(keep: tuple[int, int]) -> None:
    """Other threads wait for their pipes and sockets to close, so a copy must not hold them."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    with suppress(OSError):
        for descriptor in map(int, os.listdir("/proc/self/fd")):
            with suppress(OSError):
                mode = os.fstat(descriptor).st_mode
                if descriptor not in keep and (stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)):
                    os.dup2(nowhere, descriptor)


def _serve() -> None:
    def task() -> Any:
        levels, disabled = pickle.load(sys.stdin.buffer)
        logging.disable(disabled)
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)
        return pickle.load(sys.stdin.buffer)

    sys.stdout.flush()
    answers = os.dup(1)
    os.dup2(2, 1)
    os.write(answers, _READY)
    _answer(Channel(answers, sys.stdin.buffer), task)


def _answer(channel: Channel, task: Callable[[], Any]) -> None:
    if sys.platform == "linux":  # do not outlive a parent that is killed
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    for number in _signals.handlers():  # they are for the parent, which stops the child
        signal.signal(number, signal.SIG_DFL)
    os.dup2(2, 1)
    # New objects, as another thread may have held the old ones' locks at the fork.
    sys.stdout, sys.stderr = (os.fdopen(number, "w", 1, closefd=False) for number in (1, 2))
    try:
        function, arguments = task()
        channel(function(channel, *arguments), "return")
    except Exception as error:
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            error = RuntimeError(f"{type(error).__name__}: {error}")
        channel(error, "raise")
