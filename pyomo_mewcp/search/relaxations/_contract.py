"""What the tree asks of a bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from ...data._data import Array
from .._bqp import BQP
from .._state import SolveState
from ._enumeration import Enumeration

#: A node is bounded again if fixing has taken at least this share of its variables.
AGAIN = 0.15


@dataclass
class Estimate:
    """Every number in it is a valid bound, however early the computation stopped."""

    bound: float
    #: The relaxation's point.
    x: Array
    #: Bounds with each variable fixed to 0, and to 1.
    down: Array
    up: Array
    #: The variable to branch on.
    branch: int
    #: The multipliers, for the children to start from.
    warm: Any
    #: Seconds on a nominal machine, counted and not measured, so that runs repeat.
    work: float
    #: Sets up a depth-first search on this bound, if it has one.
    enumeration: Callable[[], Enumeration] | None = None
    #: The deterministic seconds that such a search would take, if that has been estimated.
    remaining: float = math.inf


@dataclass
class Subproblem:
    bqp: BQP
    state: SolveState
    #: Hands a point of `bqp` to the state.
    offer: Callable[[Array], object]
    #: An ancestor's multipliers, and what has become of each of its free variables since.
    warm: Any = None
    fixed_since: Any = None
    #: Called with each improved bound, while this is the whole problem.
    report: Callable[[float], None] = lambda bound: None


class Relaxation(Protocol):
    #: Beyond this, one step takes longer than the second in which a stop must be answered.
    max_variables: int

    @property
    def name(self) -> str: ...

    def accepts(self, bqp: BQP) -> bool:
        """If it takes a problem, it takes whatever fixing leaves of it."""

    def evaluate(self, node: Subproblem) -> Estimate: ...
