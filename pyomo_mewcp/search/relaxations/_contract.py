"""What the tree asks of a relaxation."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...data._data import Array
from ...state import SolveState, Steps
from .._bqp import BQP
from ._enumeration import Enumeration

#: A node is bounded again if fixing has taken at least this share of its variables.
AGAIN = 0.15


@dataclass
class Estimate:
    """What a relaxation has found at a node. Its bounds are valid, however early it stopped."""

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
    #: Sets up a depth-first search on this bound, if it has one.
    enumeration: Callable[[], Enumeration] | None = None
    #: The deterministic seconds that such a search would take, if that has been estimated.
    remaining: float = math.inf


@dataclass
class Subproblem:
    """A node of the tree as a relaxation sees it: the problem over its free variables."""

    bqp: BQP
    state: SolveState
    #: Hands a point of `bqp` to the state.
    offer: Callable[[Array], object]
    #: An ancestor's multipliers, and what has become of each of its free variables since.
    warm: Any = None
    fixed_since: Any = None
    #: Called with each improved bound, while this is the whole problem.
    report: Callable[[float], None] = lambda bound: None


class Relaxation(ABC):
    """Computes a bound for a subproblem. The tree knows no more of a relaxation than this."""

    #: Its switch, and its line in the log.
    name: str
    #: At a node with more free variables it is passed over, for lack of time or memory.
    max_variables: int
    #: Whether it takes continuous and general integer variables.
    takes_nonbinary = False

    @abstractmethod
    def accepts(self, bqp: BQP) -> bool:
        """It is asked at the root. `evaluate` must then take whatever fixing leaves."""

    def cost(self, n: int) -> float:
        """The deterministic time of a root with n variables; or 0 if it is tried at every node."""
        return 0.0

    def prepare(self, state: SolveState, bqp: BQP) -> Steps[BQP]:
        """Before the search, it may add to the problem what it will need."""
        yield from ()
        return bqp

    @abstractmethod
    def evaluate(self, node: Subproblem) -> Steps[Estimate]:
        """No step should take more than a fraction of a second."""
