"""What the cut loop is asked for, and when it stops."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ..data._data import Array
from ..inequalities import Budget, Rows
from ._round import Round

#: The loop has stalled when three rounds close less than this share of what is left to close.
_STALL = 0.1
#: If the gap is above this share of the bound, a stall first raises the limits on new cuts: once,
#: or twice if a solution is known.
_FAR = 0.03
#: The most deterministic time for the whole loop, in seconds, unless it is given another.
_WORK = 15.0


@dataclass
class LoopSettings:
    """Which cuts the loop seeks, its limits, and its callbacks."""

    families: tuple[str, ...]
    strengthen: bool = True
    exhaustive: bool = False
    #: Choose the form and the cuts by what the MILP is estimated to cost.
    only_while_paying: bool = False
    #: Get a bound on a large model by first-order steps, before the first LP.
    estimate_first: bool = False
    #: Whether the loop shares time with other engines. It then pauses within long LPs, and gives up
    #: at its first stall.
    pausing: bool = False
    max_rounds: float = math.inf
    allowed: float = _WORK
    deadline: float = math.inf
    #: The value of a known solution, and whether a bound proves it optimal.
    value: float = -math.inf
    is_enough: Callable[[float], bool] = lambda bound: False
    #: These get each round, each bound with its error added, and the point of each LP.
    on_round: Callable[[Round], None] = lambda done: None
    on_bound: Callable[[float], None] = lambda bound: None
    on_point: Callable[[Array], None] = lambda values: None
    #: Gets each round's binding cuts, bound and point, and the deterministic time so far. Returns
    #: the new value of `allowed`.
    judge: Callable[[Rows, float, Array, float], float] | None = None


@dataclass
class RootRelaxation:
    """Bounds are the model's values: larger is better, and the constant is left out."""

    cuts: Rows
    initial_bound: float = math.inf
    bound: float = math.inf
    stop_reason: str = ""
    rounds: list[Round] = field(default_factory=list)


class Stopping:
    """Decides when the loop stops."""

    def __init__(self, settings: LoopSettings, root: RootRelaxation, constant: float) -> None:
        """`constant` is what the fixed columns add to the root's bounds."""
        self._settings, self._root, self._constant = settings, root, constant
        #: The deterministic seconds that the loop may take in all.
        self.allowed = math.inf if settings.exhaustive else settings.allowed
        #: The rounds after which a stall was met with more cuts.
        self._widened: list[int] = []

    def reason(self, work: float, budget: Budget) -> str:
        """After each round: why to stop, or "". A stall may be met by widening the budget."""
        root, settings = self._root, self._settings
        if not settings.exhaustive and settings.is_enough(root.bound):
            return "bound meets solution"
        if len(root.rounds) > settings.max_rounds:
            return "round limit"
        if time.monotonic() >= settings.deadline:
            return "time limit"
        if work >= self.allowed:
            return "too costly"
        if not settings.exhaustive and len(root.rounds) > 3 + max(self._widened, default=0):
            known = settings.value > -math.inf
            # With no solution known, the gap left is taken as a tenth of what has been closed.
            left = root.bound - settings.value if known else (root.initial_bound - root.bound) / 10
            if root.rounds[-4].bound - root.bound <= _STALL * left + 1e-9 * abs(root.bound):
                far = left > _FAR * abs(root.bound - self._constant) or not known
                most_widenings = 2 if known else 1
                if not far or settings.pausing or len(self._widened) >= most_widenings:
                    return "stalled"
                budget.widen()
                self._widened.append(len(root.rounds) - 1)
        return ""
