"""The options of a solve, checked."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .. import linear, presolve, search
from ..data import _data
from ..inequalities import chosen_families
from ..solvers import Solver

METHODS = ("auto", "plain", "cuts", "search")
#: The parts that `without` can switch off. Fixed variables are always taken out.
SWITCHES = (
    *(name for name in (*presolve.STEPS, *presolve.FINAL_STEPS) if name != "constants"),
    *("components", "enumeration", "tree", "colouring", "plain", "cuts", "heuristic"),
    *("convex", "outer_approximation", "dynamic_programming", "propagation_search"),
    *("set_partitioning", "neighbourhoods", "diving"),
    *(relaxation.name for relaxation in search.RELAXATIONS),
    *search.HEURISTICS,
    *search.SPECIAL_CASES,
    *linear.SPECIAL_CASES,
)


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
    without: frozenset[str]
    started: float
    solutions: int

    @classmethod
    def checked(
        cls,
        started: float,
        *,
        method: str = "auto",
        solver: Any = "highs",
        time_limit: float | None = None,
        threads: int = 1,
        seed: int = 0,
        families: str | Iterable[str] | None = None,
        strengthen: bool = True,
        reduce: bool = True,
        rel_gap: float | None = None,
        abs_gap: float | None = None,
        scheduler: str | None = None,
        without: str | Iterable[str] = (),
        solutions: int = 1,
    ) -> Options:
        switches = _switches(without)
        if isinstance(method, str) and method in switches:
            raise _data.InputError(f"The method {method} is also in `without`; drop one of them.")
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
            switches,
            started,
            _data.whole("solutions", solutions, 1),
        )


def _switches(given: str | Iterable[str]) -> frozenset[str]:
    names = given.split(",") if isinstance(given, str) else given
    if not isinstance(names, Iterable):
        raise _data.InputError(f"without is {given!r}; give the names of parts.")
    return frozenset(_data.choice("part", name, SWITCHES) for name in names)


def checked_callback(given: Any) -> Any:
    if given is not None and not callable(given):
        raise _data.InputError(f"on_solution is {given!r}; give a function of one solution.")
    return given


def _gap(name: str, given: float | None) -> float:
    gap = 0.0 if given is None else _data.number(name, given)
    if gap < 0:
        raise _data.InputError(f"{name} is {given!r}; give 0 or more.")
    return gap
