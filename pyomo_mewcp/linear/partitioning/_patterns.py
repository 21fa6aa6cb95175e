"""List the patterns of a group, and estimate beforehand how long that would take.

The variables are decided one after another, for many partial patterns at once. One is dropped as
soon as a constraint cannot hold, whatever the later variables are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...runtime import _work
from ...runtime._bits import lowest_bit
from ...runtime._jit import kernel
from ...state import Steps
from ._groups import Group

#: The partial patterns that are extended at once, times their constraints. It fits a core's cache.
_BATCH_ENTRIES = 2**16
#: The patterns are kept in arrays of about this length, so that a pass over one is a short step.
_CHUNK = 2**17
#: The partial patterns that the estimate follows. It is then mostly within a factor of two.
_SAMPLE = 200


class Patterns(NamedTuple):
    #: The set of the variables that are 1, and the objective's value.
    sets: Array
    values: Array


class Estimate(NamedTuple):
    patterns: float
    #: The deterministic time that listing them takes.
    seconds: float


class _Partial(NamedTuple):
    """Patterns whose first variables have been decided. All later ones are 0 so far."""

    decided: int
    sets: Array
    #: For each, the objective's value and then each constraint's activity.
    totals: Array


@kernel
def _children(
    terms: Array, limits: Array, conditions: Array, j: int, sets: Array, totals: Array
) -> tuple[Array, Array]:
    """Each partial pattern without variable j and with it, if its activities are within limits."""
    width, count = totals.shape[1], 0
    new_sets, new_totals = np.empty(2 * len(sets), np.int64), np.empty((2 * len(sets), width))
    for p in range(len(sets)):
        for is_taken in range(2):
            pattern = sets[p] | is_taken << j
            for r in range(width):
                new_totals[count, r] = totals[p, r]
            rest = pattern if is_taken else 0
            while rest:
                i = lowest_bit(rest)
                rest &= rest - 1
                for r in range(width):
                    new_totals[count, r] += terms[j, i, r]
            violated = 0
            for r in range(width - 1):
                applies = pattern & conditions[r] == conditions[r]
                violated += applies & (new_totals[count, r + 1] > limits[r])
            new_sets[count] = pattern
            count += violated == 0
    return new_sets[:count], new_totals[:count]


class Enumeration:
    def __init__(self, group: Group) -> None:
        self._group = group
        self._size, _, self._width = group.terms.shape
        terms, diagonal = group.terms[:, :, 1:], np.diag_indices(self._size)
        lowest = terms.clip(max=0)
        lowest[diagonal] = terms[diagonal]
        # The most by which each variable can lower an activity, and by which all later ones can.
        reliefs = -lowest.sum(axis=1).clip(max=0)
        later = np.zeros_like(reliefs)
        later[:-1] = np.cumsum(reliefs[:0:-1], axis=0)[::-1]
        self._limits = group.sides + later

    def estimate(self, most_seconds: float) -> Steps[Estimate]:
        """Follow a random sample down the tree (Knuth, 1975).

        It ends early once the time exceeds `most_seconds`.
        """
        random, partial = np.random.default_rng(0), self._root()
        seconds, work, stands_for = 0.0, 0.0, 1.0
        while partial.decided < self._size and seconds <= most_seconds:
            if (count := len(partial.sets)) > _SAMPLE:
                kept = random.choice(count, _SAMPLE, replace=False)
                partial = _Partial(partial.decided, partial.sets[kept], partial.totals[kept])
                stands_for *= count / _SAMPLE
            seconds += _work.pattern_nodes(stands_for * len(partial.sets), self._width)
            work += _work.pattern_nodes(len(partial.sets), self._width)
            partial = self._extended(partial)
        yield work
        return Estimate(stands_for * len(partial.sets), seconds)

    def listed(self, most_patterns: float, most_seconds: float) -> Steps[list[Patterns] | None]:
        """All patterns, in chunks. None if there are too many, or if that takes too long."""
        batch, waiting = max(_BATCH_ENTRIES // self._width, 1), [self._root()]
        chunks: list[Patterns] = []
        pieces: list[Patterns] = []
        count, in_pieces, seconds = 0, 0, 0.0
        while waiting:
            partial, work = waiting.pop(), 0.0
            while partial.decided < self._size and len(partial.sets):
                decided, sets, totals = partial
                if len(sets) > batch:
                    half = len(sets) // 2
                    waiting.append(_Partial(decided, sets[half:], totals[half:]))
                    partial = _Partial(decided, sets[:half], totals[:half])
                work += _work.pattern_nodes(len(partial.sets), self._width)
                partial = self._extended(partial)
            pieces.append(Patterns(partial.sets.copy(), partial.totals[:, 0].copy()))
            count, in_pieces = count + len(partial.sets), in_pieces + len(partial.sets)
            if in_pieces >= _CHUNK or (in_pieces and not waiting):
                chunks.append(Patterns(*map(np.concatenate, zip(*pieces))))
                pieces, in_pieces = [], 0
            yield work
            if count > most_patterns or (seconds := seconds + work) > most_seconds:
                return None
        return chunks

    def _root(self) -> _Partial:
        return _Partial(0, np.zeros(1, np.int64), np.zeros((1, self._width)))

    def _extended(self, partial: _Partial) -> _Partial:
        group, j = self._group, partial.decided
        fixed = group.terms, self._limits[j], group.conditions
        return _Partial(j + 1, *_children(*fixed, j, partial.sets, partial.totals))
