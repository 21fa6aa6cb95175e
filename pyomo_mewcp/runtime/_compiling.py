"""Watch Numba compile: say that it does, and stop it at the time limit or at Ctrl-C."""

from __future__ import annotations

import sys
from contextlib import suppress
from functools import cache
from typing import Any

from . import _deadline, _signals
from ._text import logger

_COMPILING = "pyomo-mewcp: compiling kernels, once; later runs load them."
#: A compilation is stopped only before its long passes. What is past them is worth keeping.
_LONG_PASSES = ("translate_bytecode", "nopython_type_inference", "native_lowering")


@cache
def _explain() -> None:
    logger.warning(
        "The time limit was spent on compiling kernels. Run it again, or once with no limit."
    )


def watch(dispatcher: Any) -> None:
    """Ctrl-C is held until the next pass: elsewhere it can leave Numba unable to compile again."""
    dispatcher.compile = _signals.kept(hold=True)(dispatcher.compile)
    _listen()


@cache
def _listen() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        """The pause would look like a hang."""

        said = False

        def on_start(self, started: Any) -> None:
            if not self.said and _is_ours(started.data["dispatcher"].py_func.__module__):
                self.said = True
                with suppress(ValueError, OSError):  # the stream is closed, or its disk is full
                    print(_COMPILING, file=sys.stderr)

        def on_end(self, ended: Any) -> None:
            pass

    class Stopper(event.Listener):
        def on_start(self, started: Any) -> None:
            if not _is_ours(started.data["module"]):
                return
            _signals.raise_pending()
            if _deadline.has_passed() and started.data["name"].startswith(_LONG_PASSES):
                _explain()
                raise _deadline.OutOfTime

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
    event.register("numba:run_pass", Stopper())


def _is_ours(module: str | None) -> bool:
    return (module or "").startswith("pyomo_mewcp.")
