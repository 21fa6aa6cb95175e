"""Share the time between engines, by the gaps and the progress that they have shown.

Each engine has a share of the time, and the next turn goes to the one that is furthest behind its
share. Every engine gets at least a tenth. The rest goes by a score between 0 and 1, the highest of:

- its gap: 1 if it is close to the smallest of all, or not yet known;
- its end: 1 for the engine that is due to finish first, if that is in sight. The nearer that end
  is, the less the others' gaps count;
- its solutions: 1 if it has recently found a better one.

The searches and heuristics count their own deterministic time, and their order among themselves
rests on nothing else. So they repeat exactly, unless a timed engine gives them a better solution.
"""

from __future__ import annotations

import bisect
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..state import Engine, SolveState, Steps

#: The least share of the time that an engine gets.
_LEAST_SHARE = 0.1
#: A turn lasts this share of the engine's time so far, within these seconds.
_TURN_SHARE, _SHORTEST_TURN, _LONGEST_TURN = 0.1, 0.02, 0.2
#: A gap up to this multiple of the smallest gets the full score, which then falls by its square.
_AS_GOOD = 1.5
#: An end is in sight if it is nearer than this multiple of the time that all have had.
_HORIZON = 10.0
#: An engine's pace, and its solutions, are judged on what it has done since this share of its time.
_RECENT = 0.4


@dataclass(eq=False)
class _Player:
    """An engine, and what has been seen of it. Its times are on its own clock."""

    engine: Engine
    steps: Steps[object]
    #: Whether the scheduler has to wait for its end.
    is_needed: bool
    used: float = 0.0
    #: Its time and its bound after each turn, and its time when it last found a better solution.
    history: list[tuple[float, float]] = field(default_factory=list)
    found_at: float = -math.inf
    is_running: bool = False

    def remaining(self, cutoff: float) -> float:
        """Its own estimate, or the time needed if each doubling closes as much as the last."""
        place = bisect.bisect(self.history, (_RECENT * self.used, math.inf)) - 1
        then, earlier = self.history[place] if place >= 0 else (0.0, math.inf)
        by_pace = math.inf
        if then > 0 and self.engine.bound < earlier < math.inf:
            rate = (earlier - self.engine.bound) / math.log(self.used / then)
            by_pace = self.used * math.expm1(min((self.engine.bound - cutoff) / rate, 100.0))
        return max(min(by_pace, self.engine.remaining()), _SHORTEST_TURN)


class Scheduler:
    def __init__(
        self, state: SolveState, engines: Sequence[Engine], helpers: Sequence[Engine] = ()
    ) -> None:
        """It runs until the `engines` have ended. The `helpers` take turns only until then."""
        self._state, self.engines = state, [*engines, *helpers]
        self._players = [
            _Player(engine, state.parts.measured(engine.name, engine.steps()), engine in engines)
            for engine in self.engines
        ]
        self._last: _Player | None = None
        #: The seconds of all steps, and the deterministic time and the seconds of those that count.
        self._seconds = self._work = self._work_seconds = 0.0

    def steps(self) -> Steps[None]:
        try:
            while any(player.is_needed for player in self._players) and not self._state.is_over():
                yield from self.turn()
        finally:
            for player in self._players:
                player.steps.close()

    def turn(self) -> Steps[None]:
        """The next turn. While an engine waits within a step, this gives the turn to another."""
        waiting = [player for player in self._players if not player.is_running]
        if not waiting:
            return
        player = self._most_due(waiting)
        bounding = [other for other in self._players if other.engine.has_bound]
        player.engine.has_rivals = len(bounding) > 1
        until = player.used + min(max(_TURN_SHARE * player.used, _SHORTEST_TURN), _LONGEST_TURN)
        while player.used < until and player in self._players and not self._state.is_over():
            yield self._step(player)
        player.history.append((player.used, player.engine.bound))

    def pause(self) -> None:
        if self._last is not None:
            self._last.engine.pause()

    def _step(self, player: _Player) -> float:
        """Returns its time on the engine's own clock."""
        state, engine = self._state, player.engine
        if self._last is not player:
            self.pause()
        started, others, value = time.perf_counter(), self._seconds, state.primal_bound
        self._last, player.is_running = player, True
        try:
            work = next(player.steps, None)
        finally:
            seconds = time.perf_counter() - started - (self._seconds - others)
            self._seconds, player.is_running = self._seconds + seconds, False
            state.seconds[engine.timing] += seconds
        if work is None:
            self._players.remove(player)
            return 0.0
        if engine.is_repeatable:
            self._work, self._work_seconds = self._work + work, self._work_seconds + seconds
            state.work += work
        spent = work if engine.is_repeatable else seconds
        player.used += spent
        if state.primal_bound > value:
            player.found_at = player.used
            state.parts.counters[engine.name].successes += 1
        return spent

    def _most_due(self, players: list[_Player]) -> _Player:
        counting = [player for player in players if player.engine.is_repeatable]
        timed = [player for player in players if not player.engine.is_repeatable]
        if timed:
            rate = (self._work_seconds + 1e-3) / (self._work + 1e-3)
            clocks = dict.fromkeys(counting, rate) | dict.fromkeys(timed, 1.0)
            shares = self._shares(clocks)
            chosen = min(timed, key=lambda player: _claimed(player) / shares[player])
            used, share = (sum(each[p] for p in counting) for each in (_used(clocks), shares))
            if not counting or _claimed(chosen) / shares[chosen] < used / share:
                return chosen
        shares = self._shares(dict.fromkeys(counting, 1.0))
        return min(counting, key=lambda player: _claimed(player) / shares[player])

    def _shares(self, clocks: dict[_Player, float]) -> dict[_Player, float]:
        """`clocks` has, for each engine, what one unit of its own time stands for."""
        if len(clocks) == 1:
            return dict.fromkeys(clocks, 1.0)
        cutoff = self._state.cutoff
        ends = {player: unit * player.remaining(cutoff) for player, unit in clocks.items()}
        soonest, least_gap = min(ends.values()), min(p.engine.bound for p in clocks) - cutoff
        doubt = min(soonest / (_HORIZON * sum(_used(clocks).values()) + 1e-9), 1.0)
        scores = {}
        for player in clocks:
            gap, by_gap = player.engine.bound - cutoff, float(player.engine.has_bound)
            if _AS_GOOD * least_gap < gap < math.inf:
                by_gap = (_AS_GOOD * max(least_gap, 0.0) / gap) ** 2 if gap > 0 else 1.0
            by_end = soonest / ends[player] if doubt < 1 else 0.0
            by_solutions = float(player.found_at >= _RECENT * player.used)
            scores[player] = player.engine.weight * max(doubt * by_gap, by_end, by_solutions)
        spare, total = 1 - _LEAST_SHARE * len(clocks), sum(scores.values()) or 1.0
        return {player: _LEAST_SHARE + spare * score / total for player, score in scores.items()}


def _used(clocks: dict[_Player, float]) -> dict[_Player, float]:
    return {player: unit * player.used for player, unit in clocks.items()}


def _claimed(player: _Player) -> float:
    """The time that it has had. Before its first turn, that which starting it is worth."""
    return player.used if player.history else player.engine.head_start
