"""The log: the model's size, what presolve removed, a table of progress, and a summary."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from typing import IO

from .._version import __version__
from ..program import Program
from ..runtime._text import printable
from ..state import SolveState
from ._check import Answer
from ._result import WHY_INFEASIBLE

#: A better bound gets a line once this share of the time so far has passed, within these seconds.
_PAUSE_SHARE, _SHORTEST_PAUSE, _LONGEST_PAUSE = 0.2, 0.5, 10.0
_HEADER = f"  {'seconds':>8} {'nodes':>12} {'solution':>16} {'bound':>16} {'gap':>9}  found by"


class Log:
    def __init__(self, stream: IO[str], started: float) -> None:
        self._stream, self._started = stream, started
        #: The time and the bound of the table's last line.
        self._last: tuple[float, str] | None = None

    def write(self, text: str = "") -> None:
        print(printable(text), file=self._stream)
        with suppress(AttributeError):
            self._stream.flush()

    def model(self, program: Program) -> None:
        binary, integer = int(program.binary.sum()), int(program.integer.sum())
        kinds = {"binary": binary, "integer": integer - binary, "continuous": program.n - integer}
        counts = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
        sense = "maximise" if program.sign > 0 else "minimise"
        variables, constraints, products = _sizes(program)
        self.write(f"pyomo-mewcp {__version__}")
        self.write(
            f"Model: {sense}; {_counted(variables, 'variable')} ({counts or 'none'}), "
            f"{_counted(constraints, 'constraint')}, {_counted(products, 'product')}"
        )

    def presolve(self, before: Program, after: Program, seconds: float) -> None:
        names = ("variable", "constraint", "product")
        removed = (max(old - new, 0) for old, new in zip(_sizes(before), _sizes(after)))
        texts = ", ".join(_counted(count, name) for count, name in zip(removed, names))
        self.write(f"Presolve removed {texts}, in {seconds:.2f} s")

    def progress(self, state: SolveState, nodes: int, source: str = "") -> None:
        """A line for a solution from this `source`, or else for a bound that has moved."""
        seconds = time.monotonic() - self._started
        then, shown = self._last or (0.0, "")
        pause = min(max(_PAUSE_SHARE * seconds, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        if not source and seconds < then + pause:
            return
        value, bound = map(state.program.users_value, (state.primal_bound, state.dual_bound))
        if not source and _number(bound) == shown:
            return
        if self._last is None:
            self.write(_HEADER)
        self._last = seconds, _number(bound)
        line = f"{'*' if source else ' '} {seconds:8.2f} {nodes:12,} {_number(value):>16}"
        self.write(f"{line} {_number(bound):>16} {_gap(value, bound):>9}  {source}".rstrip())

    def summary(self, state: SolveState, answer: Answer, method: str, nodes: int) -> None:
        self.write()
        self.write(f"{'part':<20} {'calls':>9} {'successes':>10} {'seconds':>8}")
        for name, part in state.parts.counters.items():
            if part.successes or part.seconds >= 0.005:
                self.write(f"{name:<20} {part.calls:9,} {part.successes:10,} {part.seconds:8.2f}")
        value, bound = (math.inf if x is None else x for x in (answer.objective, answer.bound))
        self.write()
        seconds = time.monotonic() - self._started
        self.write(
            f"Ended as {answer.status}, by {method}, after {seconds:.2f} s "
            f"and {_counted(nodes, 'node')}: solution {_number(value)}, bound {_number(bound)}, "
            f"gap {_gap(value, bound)}"
        )
        if answer.status == "infeasible":
            self.write(WHY_INFEASIBLE)

    def ranking(self, objectives: list[float], status: str) -> None:
        seconds = time.monotonic() - self._started
        self.write(
            f"The search for runners-up ended as {status}, after {seconds:.2f} s in all: "
            f"{_counted(len(objectives), 'solution')}, from {_number(objectives[0])} "
            f"to {_number(objectives[-1])}"
        )


def _sizes(program: Program) -> tuple[int, int, int]:
    """Its variables, constraints and products, with those that a graph or a matrix stands for."""
    missing_edges = 0 if program.graph is None else program.unlisted
    return (
        program.n,
        program.m + missing_edges,
        len(program.products) + program.unlisted - missing_edges,
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _number(value: float) -> str:
    return f"{value:.10g}" if math.isfinite(value) else "-"


def _gap(value: float, bound: float) -> str:
    if value == bound and math.isfinite(value):
        return "0.00%"
    is_known = value and math.isfinite(value) and math.isfinite(bound)
    return f"{abs(bound - value) / abs(value):.2%}" if is_known else "-"
