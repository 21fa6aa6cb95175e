"""Share the time between engines, by the gaps and the progress that they have shown.

This is stride scheduling: a turn puts an engine's next one back by its length divided by the
engine's share. `_shares.py` says what the shares are.

The searches and heuristics count their own deterministic time, and their order among themselves
rests on nothing else. So they repeat exactly, unless a timed engine gives them a better solution.
Towards the timed engines they stand as one group, for which the clock is read.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass

from ..state import Engine, SolveState, Steps
from ._shares import Record, shares

#: A turn lasts this share of the engine's time so far, within these seconds. Pausing a solver takes
#: well under a millisecond.
_TURN_SHARE, _SHORTEST_TURN, _LONGEST_TURN = 0.1, 0.02, 0.2


@dataclass(eq=False)
class _Player(Record):
    steps: Steps[object]
    #: Whether the scheduler has to wait for its end.
    is_needed: bool
    is_running: bool = False
    #: Of those that wait, the one for which this is least goes next. None before its first turn.
    due: float | None = None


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
        #: The seconds of all steps; and the deterministic time, the seconds and the `due` of the
        #: group of repeatable engines.
        self._seconds = self._work = self._group_seconds = self._group_due = 0.0

    def steps(self) -> Steps[None]:
        try:
            while any(player.is_needed for player in self._players) and not self._state.is_over():
                yield from self.turn()
        finally:
            for player in self._players:
                player.steps.close()

    def turn(self) -> Steps[None]:
        """The next turn. While an engine waits within a step, this gives the turn to another."""
        waiting = self._waiting()
        if not waiting:
            return
        group = [player for player in waiting if player.engine.is_repeatable]
        timed = [player for player in waiting if not player.engine.is_repeatable]
        _let_in(group, [])
        _let_in(timed, [self._group_due] if group else [])
        # The two kinds of time are compared at the rate that has been seen so far.
        rate = (self._group_seconds + 1e-3) / (self._work + 1e-3)
        of_all = shares(dict.fromkeys(group, rate) | dict.fromkeys(timed, 1.0), self._state.cutoff)
        player, before = min(timed, key=_due, default=None), self._group_seconds
        if player is not None and (not group or _due(player) <= self._group_due):
            yield from self._play(player, of_all[player])
        else:
            player = min(group, key=_due)
            in_group = shares(dict.fromkeys(group, 1.0), self._state.cutoff)
            yield from self._play(player, in_group[player])
            self._group_due += (self._group_seconds - before) / sum(of_all[each] for each in group)

    def pause(self) -> None:
        if self._last is not None:
            self._last.engine.pause()

    def _waiting(self) -> list[_Player]:
        """Those whose time has come. If none can end the solve, the next one joins early."""
        idle = [player for player in self._players if not player.is_running]
        waiting = [player for player in idle if player.due is not None or self._may_start(player)]
        later = [player for player in idle if player.is_needed and player not in waiting]
        if later and not any(player.is_needed for player in waiting):
            waiting.append(min(later, key=lambda player: player.engine.delay))
        return waiting

    def _may_start(self, player: _Player) -> bool:
        """Deterministic time passes only while a repeatable engine is at work."""
        if player.engine.needs_solution and self._state.incumbent is None:
            return False
        is_counted = player.engine.is_repeatable and any(
            each.engine.is_repeatable and each.due is not None for each in self._players
        )
        return player.engine.delay <= (self._work if is_counted else self._seconds)

    def _play(self, player: _Player, share: float) -> Steps[None]:
        player.engine.has_rivals = sum(each.engine.has_bound for each in self._players) > 1
        start = player.used
        end = start + min(max(_TURN_SHARE * start, _SHORTEST_TURN), _LONGEST_TURN)
        while player.used < end and player in self._players and not self._state.is_over():
            yield self._step(player)
        player.history.append((player.used, player.engine.bound))
        player.due = _due(player) + (player.used - start) / share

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
        if state.primal_bound > value:
            player.found_at = player.used
            state.parts.counters[engine.name].successes += 1
        if work is None:
            self._players.remove(player)
            return 0.0
        if engine.is_repeatable:
            self._work, self._group_seconds = self._work + work, self._group_seconds + seconds
            state.work += work
        spent = work if engine.is_repeatable else seconds
        player.used += spent
        return spent


def _due(player: _Player) -> float:
    return player.due or 0.0


def _let_in(players: list[_Player], others: list[float]) -> None:
    """A newcomer is due at once, and is owed nothing for the time before."""
    dues = [player.due for player in players if player.due is not None] + others
    for player in players:
        if player.due is None:
            player.due = min(dues, default=0.0)
