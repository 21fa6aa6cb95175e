"""The options of a solve, checked."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..data import _data
from ..inequalities import chosen_families
from ..solvers import Solver

METHODS = ("auto", "plain", "cuts", "search")


@dataclass(frozen=True)
class Options:
    method: str
    solver: Solver
    deadline: float
    threads: int
    seed: int
    families: tuple[str, ...]
    families_named: bool
    strengthen: bool
    reduce: bool
    rel_gap: float
    abs_gap: float
    scheduler: str | None

    @classmethod
    def checked(
        cls,
        started: float,
        *,
        method: str,
        solver: Any,
        time_limit: float | None,
        threads: int,
        seed: int,
        families: str | Iterable[str] | None,
        strengthen: bool,
        reduce: bool,
        rel_gap: float | None = None,
        abs_gap: float | None = None,
        scheduler: str | None = None,
    ) -> Options:
        return cls(
            _data.choice("method", method, METHODS),
            Solver(solver),
            _data.deadline_after(started, time_limit),
            _data.whole("threads", threads, 1),
            _data.whole("seed", seed, 0),
            chosen_families(families),
            families is not None,
            bool(strengthen),
            bool(reduce),
            _gap("rel_gap", rel_gap),
            _gap("abs_gap", abs_gap),
            scheduler,
        )


def _gap(name: str, given: float | None) -> float:
    gap = 0.0 if given is None else _data.number(name, given)
    if gap < 0:
        raise _data.InputError(f"{name} is {given!r}; give 0 or more.")
    return gap
