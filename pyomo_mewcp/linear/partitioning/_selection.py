"""Reduced-cost fixing: keep the patterns whose loss lets them be in a better solution."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...runtime import _work
from ...state import Steps
from ._cover import Candidates
from ._groups import Decomposition
from ._patterns import Patterns
from ._prices import Prices
from ._sets import sums_over

#: The most patterns that are kept. A search among more would take too long.
_MOST_CANDIDATES = 500_000
#: The first search has so many patterns per item, and each later one this multiple of the last's.
_FIRST_PER_ITEM, _GROWTH = 3, 1.3


class Selection(NamedTuple):
    candidates: Candidates
    #: The variables of each candidate, and of each group's best pattern that covers nothing.
    sets: Array
    idle_sets: list[int]
    #: Every pattern with a smaller loss than this is there.
    complete_below: float

    def limits(self, items: int) -> Iterator[float]:
        """Rising limits on the total loss. A cover within one beats all covers beyond it."""
        losses, count, last = self.candidates.losses, _FIRST_PER_ITEM * items, -math.inf
        while count < len(losses):
            if losses[count] > last:
                yield (last := float(losses[count]))
            count = math.ceil(_GROWTH * count)
        yield self.complete_below

    def patterns_of(self, taken: Array, copies: Array) -> list[list[int]]:
        """For each group, its candidates among those taken, and its idle pattern for the rest."""
        found = []
        for g, (idle, count) in enumerate(zip(self.idle_sets, copies)):
            own = self.sets[taken[self.candidates.groups[taken] == g]].tolist()
            found.append(own + [idle] * (count - len(own)))
        return found


def select(
    problem: Decomposition, lists: list[list[Patterns]], prices: Prices, limit: float
) -> Steps[Selection]:
    """Those whose loss is at most the limit, or the best of them if they are too many."""
    idle_losses, idle_sets = np.full(len(lists), np.inf), [0] * len(lists)
    pieces: list[tuple[Array, ...]] = []
    for g, (group, chunks) in enumerate(zip(problem.groups, lists)):
        for chunk in chunks:
            losses = (prices.highest[g] - prices.profits(group, chunk)).clip(0)
            sets, losses = chunk.sets[losses <= limit], losses[losses <= limit]
            covers = sums_over(sets, group.covers)
            is_idle = covers == 0
            if (least := losses[is_idle].min(initial=np.inf)) < idle_losses[g]:
                idle_losses[g], idle_sets[g] = least, int(sets[is_idle & (losses == least)][0])
            piece = losses, sets, covers, np.full(len(sets), g)
            pieces.append(tuple(part[~is_idle] for part in piece))
            if sum(len(piece[0]) for piece in pieces) > 2 * _MOST_CANDIDATES:
                yield _work.sorting(2 * _MOST_CANDIDATES)
                pieces = [_best(pieces)]
                limit = float(pieces[0][0][-1])
            yield _work.pattern_pass(len(chunk.sets) + 4 * len(sets), len(group.covers))
    losses, sets, covers, groups = _best(pieces)
    if len(losses) == _MOST_CANDIDATES:
        limit = float(losses[-1])
    yield _work.sorting(sum(len(piece[0]) for piece in pieces))
    per_item = losses / sums_over(covers, np.ones(problem.items))
    candidates = Candidates(
        covers, losses, per_item, groups, idle_losses, prices.of_use, prices.in_use
    )
    return Selection(candidates, sets, idle_sets, limit)


def _best(pieces: list[tuple[Array, ...]]) -> tuple[Array, ...]:
    """Each piece has losses, and further arrays that go with them. They are joined and sorted."""
    parts = [np.concatenate(arrays) for arrays in zip(*pieces)]
    order = np.argsort(parts[0], kind="stable")[:_MOST_CANDIDATES]
    return tuple(part[order] for part in parts)
