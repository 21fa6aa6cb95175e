"""Live progress of a run, on a terminal or in a log."""

from __future__ import annotations

import threading
import time
from typing import IO, Any

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ..runtime._process import HELPER
from ..runtime._text import printable
from ..search import SolveState

#: Seconds between two lines of a log, and between two redraws of a terminal.
_LOG_PAUSE, _REDRAW_PAUSE = 2.0, 0.2


class Display:
    """Prints what the solve says, and from its own thread the solution, bound, gap and nodes."""

    def __init__(self, state: SolveState, stream: IO[str]) -> None:
        self._state, self._started = state, time.monotonic()
        terminal = hasattr(stream, "isatty") and stream.isatty()
        self._console = Console(
            file=stream,
            # Jupyter sets FORCE_COLOR, for which Rich would move the cursor in cells and log files.
            force_terminal=None if terminal else False,
            markup=False,
            highlight=False,
            emoji=False,
            soft_wrap=True,
            force_jupyter=False,
        )
        self._live = Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, name=HELPER, daemon=True)
        state.say = lambda text: self._console.print(printable(text))

    def __enter__(self) -> None:
        if self._console.is_terminal:
            self._live.start()
        self._thread.start()

    def __exit__(self, *failure: Any) -> None:
        self._done.set()
        self._thread.join()
        self._live.stop()
        self._console.print(self._line())

    def _watch(self) -> None:
        terminal = self._console.is_terminal
        while not self._done.wait(_REDRAW_PAUSE if terminal else _LOG_PAUSE):
            if terminal:
                self._live.update(Text(self._line(), style="bold"), refresh=True)
            else:
                self._console.print(self._line())

    def _line(self) -> str:
        state = self._state
        value, bound = map(state.program.users_value, (state.primal_bound, state.dual_bound))
        found = state.incumbent is not None
        best = f"{value:.10g}" if found else "none"
        gap = f"{abs(bound - value) / abs(value):.2%}" if found and value else "-"
        return (
            f"{time.monotonic() - self._started:7.1f} s  solution {best}  "
            f"bound {bound:.10g}  gap {gap}  nodes {state.nodes:,}"
        )
