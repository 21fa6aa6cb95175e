"""Depth-first search for patterns that cover each item once, with a limit on their total loss.

A node keeps the list of the patterns that still fit, and branches on the item that has the fewest
(Knuth's Algorithm X). Two bounds say what more must be lost. Each uncovered item costs at least the
least loss per item among its patterns, and each unused copy at least its group's least loss.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...runtime._bits import lowest_bit
from ...runtime._jit import lean_kernel
from ._sets import MOST_MEMBERS

#: Why the search has returned.
PAUSED, FOUND, EXHAUSTED = range(3)
# The columns of `Path.levels`.
UNCOVERED = 0  # the set of the uncovered items
_END = 1  # where the level's list of patterns ends
_ITEM = 2  # the item that it branches on, as a set
_NEXT = 3  # the next place in its list
TAKEN = 4  # the pattern that it has taken
#: The places in `Path.tally`.
NODES, WORK = range(2)
#: What `_open` finds at a node.
_DEAD, _COMPLETE, _OPEN = range(3)
#: The work of a node and of a pattern that stays in the list, where looking at a pattern takes 1.
_NODE, _KEPT = 60, 6


class Candidates(NamedTuple):
    """The patterns that cover some item, in the order of their losses."""

    covers: Array
    losses: Array
    losses_per_item: Array
    groups: Array
    #: For each group, the least loss of a pattern that covers nothing. It may be infinite.
    idle_losses: Array
    #: A cover of k candidates also loses `price_of_use * (patterns_in_use - k)`.
    price_of_use: float
    patterns_in_use: int


class Path(NamedTuple):
    """The levels from the root to the present node. Level 0 only holds the list of all patterns."""

    levels: Array
    #: Each level's loss so far.
    lost: Array
    #: The levels' lists, one after another.
    lists: Array
    #: Each group's unused copies.
    unused: Array
    #: Room for a node's count of patterns and least loss for each item, and for each group.
    counts: Array
    least_of_item: Array
    least_of_group: Array
    #: The nodes and the work of the last call.
    tally: Array

    @classmethod
    def of(cls, items: int, copies: Array, patterns: int) -> Path:
        """For the first `patterns` candidates. Most of the memory of its lists is never touched."""
        depth = min(items, int(copies.sum())) + 2
        levels, lists = np.zeros((depth, 5), np.int64), np.empty(depth * patterns, np.int32)
        levels[:2, UNCOVERED], levels[0, _END] = 2**items - 1, patterns
        lists[:patterns] = np.arange(patterns)
        scratch = np.zeros(MOST_MEMBERS, np.int64), np.zeros(MOST_MEMBERS), np.zeros(len(copies))
        return cls(levels, np.zeros(depth), lists, copies.copy(), *scratch, np.zeros(2, np.int64))


@lean_kernel
def _open(candidates: Candidates, path: Path, depth: int, limit: float) -> int:
    """Make the level's list from that of the level before, bound it, and choose its item."""
    levels, lists, unused = path.levels, path.lists, path.unused
    uncovered, room = levels[depth, UNCOVERED], limit - path.lost[depth]
    for i in range(MOST_MEMBERS):
        path.counts[i], path.least_of_item[i] = 0, np.inf
    for g in range(len(unused)):
        path.least_of_group[g] = candidates.idle_losses[g]
    place, start = levels[depth - 2, _END] if depth > 1 else 0, levels[depth - 1, _END]
    end, work = start, _NODE - place
    while uncovered and place < start and candidates.losses[lists[place]] <= room:
        p, place = lists[place], place + 1
        items, g = candidates.covers[p], candidates.groups[p]
        if items & uncovered == items and unused[g] > 0:
            lists[end], end = p, end + 1
            path.least_of_group[g] = min(path.least_of_group[g], candidates.losses[p])
            while items:
                i = lowest_bit(items)
                items &= items - 1
                path.counts[i] += 1
                path.least_of_item[i] = min(path.least_of_item[i], candidates.losses_per_item[p])
    path.tally[NODES] += 1
    path.tally[WORK] += work + place + _KEPT * (end - start)
    by_groups, by_items, scarcest = 0.0, 0.0, -1
    for g in range(len(unused)):
        if unused[g] > 0:
            by_groups += unused[g] * path.least_of_group[g]
    while uncovered:
        i = lowest_bit(uncovered)
        uncovered &= uncovered - 1
        by_items += path.least_of_item[i]
        if scarcest < 0 or path.counts[i] < path.counts[scarcest]:
            scarcest = i
    if max(by_groups, by_items) > room:
        return _DEAD
    if scarcest < 0:
        by_count = candidates.price_of_use * (candidates.patterns_in_use - (depth - 1))
        return _COMPLETE if by_groups + by_count <= room else _DEAD
    levels[depth, _END], levels[depth, _ITEM], levels[depth, _NEXT] = end, 1 << scarcest, start
    return _OPEN


@lean_kernel
def _next_pattern(candidates: Candidates, path: Path, depth: int, limit: float) -> int:
    """The level's next pattern for its item, or -1."""
    levels, room = path.levels, limit - path.lost[depth]
    for place in range(levels[depth, _NEXT], levels[depth, _END]):
        p = path.lists[place]
        if candidates.losses[p] > room:
            break
        if candidates.covers[p] & levels[depth, _ITEM]:
            levels[depth, _NEXT] = place + 1
            return p
    return -1


@lean_kernel
def search(
    candidates: Candidates, path: Path, depth: int, limit: float, budget: int
) -> tuple[int, int]:
    """Go on from this depth, or start if it is 0. The limit is finite. It may fall between calls.

    Returns why it has stopped, and the depth to go on from. What it has `FOUND` is the patterns
    that the levels from 1 to that depth have taken.
    """
    levels, path.tally[NODES], path.tally[WORK] = path.levels, 0, 0
    if depth == 0:
        if _open(candidates, path, 1, limit) != _OPEN:
            return EXHAUSTED, 0
        depth = 1
    while path.tally[WORK] <= budget:
        p = _next_pattern(candidates, path, depth, limit)
        if p < 0:
            depth -= 1
            if depth == 0:
                return EXHAUSTED, 0
            path.unused[candidates.groups[levels[depth, TAKEN]]] += 1
            continue
        levels[depth, TAKEN] = p
        path.unused[candidates.groups[p]] -= 1
        levels[depth + 1, UNCOVERED] = levels[depth, UNCOVERED] & ~candidates.covers[p]
        path.lost[depth + 1] = path.lost[depth] + candidates.losses[p]
        found = _open(candidates, path, depth + 1, limit)
        if found == _OPEN:
            depth += 1
            continue
        path.unused[candidates.groups[p]] += 1
        if found == _COMPLETE:
            return FOUND, depth
    return PAUSED, depth
