"""Run a function in a child process that can be stopped at any moment.

Native solvers can overrun a time limit by minutes, ignore Ctrl-C, or crash. A child is the only
place where none of that reaches the caller. It is a fresh interpreter, not a fork, so it is safe
beside threads and needs no `__main__` guard in the user's script.
"""

from __future__ import annotations

import ctypes
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_PR_SET_PDEATHSIG = 1


class ChildDied(RuntimeError):
    """The child ended without an answer."""


def isolated(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    deadline: float,
    on_message: Callable[[Any], None] = lambda message: None,
    abandoned: threading.Event | None = None,
) -> Any:
    """Return `function(send, *arguments)`; whatever it passes to `send` reaches `on_message`.

    Raises TimeoutError once `time.monotonic()` passes `deadline`, or `abandoned` is set.
    """
    child = subprocess.Popen(
        [sys.executable, "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        start_new_session=True,
    )
    inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    def talk() -> None:
        assert child.stdin and child.stdout
        try:
            with child.stdout, child.stdin:
                pickle.dump((function, arguments), child.stdin)
                child.stdin.flush()
                while True:
                    inbox.put(pickle.load(child.stdout))
        except Exception:
            inbox.put(("died", None))

    threading.Thread(target=talk, daemon=True).start()
    try:
        while time.monotonic() < deadline and not (abandoned and abandoned.is_set()):
            try:
                kind, content = inbox.get(timeout=0.05)
            except queue.Empty:
                continue
            if kind == "message":
                on_message(content)
            elif kind == "return":
                return content
            elif kind == "raise":
                raise content
            else:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(1)
                raise ChildDied(f"The solver's process ended with exit code {child.returncode}.")
        raise TimeoutError
    finally:
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)  # a shell solver's own process too
        child.kill()
        child.wait()


def _serve() -> None:
    if sys.platform == "linux":  # do not outlive a parent that is killed
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    lock = threading.Lock()

    def post(kind: str, content: Any) -> None:
        with lock:
            pipe.write(pickle.dumps((kind, content)))
            pipe.flush()

    try:
        function, arguments = pickle.load(sys.stdin.buffer)
        post("return", function(lambda message: post("message", message), *arguments))
    except Exception as error:
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            error = RuntimeError(f"{type(error).__name__}: {error}")
        post("raise", error)
