"""What the cut loop is asked for, when it stops, and whether its cuts have paid."""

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
#: The most deterministic time for the whole loop, in seconds.
_WORK = 15.0
#: Below this relative gap the MILP is quick anyway, and cuts were measured to gain it nothing.
TIGHT = 0.1
#: With `only_while_paying`, the deterministic seconds that the loop gets beyond its first LP.
_LEAST_WORK = 0.7
#: The further deterministic seconds that it gets per unit of relative gap above `TIGHT`.
_WORK_PER_GAP = 60.0
#: On a sparse model, the limit on that further time, as a multiple of the first LP's time.
_SPARSE_LPS = 20


@dataclass
class LoopSettings:
    """Which cuts the loop seeks, its limits, and its callbacks."""

    families: tuple[str, ...]
    strengthen: bool = True
    exhaustive: bool = False
    #: Give up, and keep no cuts, where they would cost the MILP more than they gain.
    only_while_paying: bool = False
    #: Get a bound on a large model by first-order steps, before the first LP.
    estimate_first: bool = False
    #: Whether there are few products per variable, so that the nodes of the MILP's tree are cheap.
    sparse: bool = False
    #: A bound that has to be reached, and the deterministic seconds allowed for reaching it.
    trial: tuple[float, float] | None = None
    #: Whether the loop shares time with other engines. It then pauses within long LPs, and gives up
    #: at its first stall.
    pausing: bool = False
    #: Solve for the bound, and add nothing.
    first_lp_only: bool = False
    max_rounds: float = math.inf
    deadline: float = math.inf
    #: The value of a known solution, and whether a bound proves it optimal.
    value: float = -math.inf
    is_enough: Callable[[float], bool] = lambda bound: False
    #: These get each round, each bound with its error added, and the point of each LP.
    on_round: Callable[[Round], None] = lambda done: None
    on_bound: Callable[[float], None] = lambda bound: None
    on_point: Callable[[Array], None] = lambda values: None


@dataclass
class RootRelaxation:
    """Bounds are the model's values: larger is better, and the constant is left out."""

    cuts: Rows
    initial_bound: float = math.inf
    bound: float = math.inf
    stop_reason: str = ""
    rounds: list[Round] = field(default_factory=list)


class Stopping:
    """Decides when the loop stops, and whether its cuts are kept."""

    def __init__(self, settings: LoopSettings, root: RootRelaxation, constant: float) -> None:
        """`constant` is what the fixed columns add to the root's bounds."""
        self._settings, self._root, self._constant = settings, root, constant
        #: The deterministic seconds that the loop may take in all.
        self.allowed = math.inf if settings.exhaustive else _WORK
        if settings.trial is not None:
            self.allowed = settings.trial[1]
        self._first_lp = 0.0
        #: The rounds after which a stall was met with more cuts.
        self._widened: list[int] = []

    def reason(self, work: float, budget: Budget) -> str:
        """After each round: why to stop, or "". A stall may be met by widening the budget."""
        root, settings = self._root, self._settings
        self._allow(work)
        if not settings.exhaustive and settings.is_enough(root.bound):
            return "bound meets solution"
        if settings.first_lp_only:
            return "does not pay"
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

    def has_paid(self) -> bool:
        """Once the loop has stopped: whether its cuts are worth keeping."""
        root, settings = self._root, self._settings
        left, closed = root.bound - settings.value, root.initial_bound - root.bound
        if not (settings.only_while_paying and root.rounds and left < math.inf):
            return True
        costly = root.stop_reason == "too costly" and self._gap() < TIGHT
        futile = settings.pausing and closed < _STALL * left
        return not (futile or ((costly or settings.sparse) and closed < left))

    def _allow(self, work: float) -> None:
        settings = self._settings
        if len(self._root.rounds) == 1:
            self._first_lp = work
        if settings.only_while_paying:
            # With no solution known, allow enough for a round to show a gap.
            unseen = 2 * self._first_lp if settings.value == -math.inf else 0.0
            earned = _WORK_PER_GAP * max(self._gap() - TIGHT, 0.0)
            if settings.sparse:
                earned = min(earned, _SPARSE_LPS * self._first_lp)
            self.allowed = min(_WORK, self._first_lp + unseen + _LEAST_WORK + earned)
        if settings.trial is not None and self._root.bound > settings.trial[0]:
            self.allowed = min(self.allowed, settings.trial[1])

    def _gap(self) -> float:
        """The gap before any cut, or with no solution known, as much of it as has been seen."""
        root, value = self._root, self._settings.value
        floor = value if value > -math.inf else root.bound
        return (root.initial_bound - floor) / max(abs(floor - self._constant), 1e-300)
