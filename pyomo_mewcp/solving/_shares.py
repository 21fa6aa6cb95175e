"""What share of the time each engine gets, by what has been seen of it.

Every engine that can prove an optimum gets at least a tenth, and a heuristic a twentieth. The rest
goes by a score between 0 and 1, the highest of three:

- Its gap: 1 if it is close to the smallest of all. An engine that has no bound yet counts for as
  much as the leader is stuck: 1 if the leader's gap does not move, and little if it shrinks fast.
  If it `is_eager`, it counts in full.
- Its end: 1 for the engine that is due to finish first, if that is in sight. The nearer that end
  is, the less the others' gaps count.
- Its solutions: 1 if it has recently found a better one.

The constants were set on seed 1 of the benchmark sets.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from ..state import Engine

_LEAST_SHARE, _LEAST_FOR_HEURISTIC = 0.1, 0.05
#: A gap up to this multiple of the smallest gets the full score, which then falls by its square.
_AS_GOOD = 1.5
#: An end is in sight if it is nearer than this multiple of the time that all have had.
_HORIZON = 10.0
#: An end that looks near often is not, so a gap always keeps this share of its score. That leaves a
#: MILP solver a third of the time while its gap is as good as any.
_LEAST_DOUBT = 0.4
#: An engine is judged on what it has done since this share of its time. A tree's bound moves in
#: jumps, so a shorter view would often see none.
_RECENT = 0.25
#: No end is taken to be nearer than this many seconds.
_SOON = 0.02


@dataclass(eq=False)
class Record:
    """An engine, and what has been seen of it. Its times are on its own clock."""

    engine: Engine
    used: float = field(default=0.0, init=False)
    #: Its time and its bound after each turn, and its time when it last found a better solution.
    history: list[tuple[float, float]] = field(default_factory=list, init=False)
    found_at: float = field(default=-math.inf, init=False)

    def earlier(self) -> tuple[float, float]:
        """Its time and its bound at the start of what counts as recent."""
        place = bisect.bisect(self.history, (_RECENT * self.used, math.inf)) - 1
        return self.history[place] if place >= 0 else (0.0, math.inf)

    def remaining(self, cutoff: float) -> float:
        """Its own estimate, or the time needed if each doubling closes as much as the last."""
        (then, earlier), by_pace = self.earlier(), math.inf
        if then > 0 and self.engine.bound < earlier < math.inf:
            rate = (earlier - self.engine.bound) / math.log(self.used / then)
            by_pace = self.used * math.expm1(min((self.engine.bound - cutoff) / rate, 100.0))
        return max(min(by_pace, self.engine.remaining()), _SOON)

    def gap_left(self, cutoff: float) -> float:
        """The share of its earlier gap that it still has; or 1 if it has had no bound."""
        first = next((bound for _, bound in self.history if bound < math.inf), math.inf)
        earlier = min(self.earlier()[1], first)
        if not cutoff < earlier < math.inf:
            return 1.0
        return min(max(self.engine.bound - cutoff, 0.0) / (earlier - cutoff), 1.0)


R = TypeVar("R", bound=Record)


def shares(clocks: Mapping[R, float], cutoff: float) -> dict[R, float]:
    """`clocks` has, for each engine, the seconds that one unit of its own time stands for."""
    if len(clocks) == 1:
        return dict.fromkeys(clocks, 1.0)
    ends = {record: unit * record.remaining(cutoff) for record, unit in clocks.items()}
    so_far = sum(unit * record.used for record, unit in clocks.items())
    soonest, leader = min(ends.values()), min(clocks, key=lambda record: record.engine.bound)
    doubt = min(soonest / (_HORIZON * so_far + 1e-9), 1.0)
    scores, least = {}, {}
    for record in clocks:
        by_gap = _by_gap(record.engine, leader, cutoff, doubt)
        by_end = soonest / ends[record] if doubt < 1 else 0.0
        by_solutions = float(record.found_at >= _RECENT * record.used)
        scores[record] = record.engine.weight * max(by_gap, by_end, by_solutions)
        least[record] = _LEAST_SHARE if record.engine.has_bound else _LEAST_FOR_HEURISTIC
    spare, total = 1 - sum(least.values()), sum(scores.values()) or 1.0
    return {record: least[record] + spare * scores[record] / total for record in clocks}


def _by_gap(engine: Engine, leader: Record, cutoff: float, doubt: float) -> float:
    """`doubt` is 1 if no engine's end is in sight, and falls to 0 as one comes near."""
    if engine.is_eager and engine.bound == math.inf:
        return doubt
    if not engine.has_bound:
        return 0.0
    if engine.bound == math.inf:
        return doubt * leader.gap_left(cutoff) ** 2
    gap, as_good = engine.bound - cutoff, _AS_GOOD * max(float(leader.engine.bound - cutoff), 0.0)
    return max(doubt, _LEAST_DOUBT) * (1.0 if gap <= as_good else (as_good / gap) ** 2)
