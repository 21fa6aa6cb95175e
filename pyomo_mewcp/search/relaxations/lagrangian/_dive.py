"""Depth-first search on the Lagrangian relaxation with fixed multipliers.

Variable i has an upper plane: its own profit plus a continuous knapsack over its shares of the pair
weights. One more knapsack over the planes bounds the problem (Caprara, Pisinger and Toth, 1999).
Each plane keeps a pointer into its sorted items, so fixing a variable updates it in constant time.
If the knapsack is a surrogate, the true constraints are propagated beside it.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ....data._data import Array
from ....runtime import _work
from ....runtime._jit import finite_kernel
from ....state import compiled_cutoff_above
from ..._knapsack import Knapsack
from ..._side_rows import FAILED, NONE, SideRows, choose, fix, holds, propagate
from .._contract import Subproblem
from .._enumeration import NOTHING, Enumeration, Walk, goes_down, is_drawn, stands_for

#: The tolerance with which fractional sizes reach the lower side, so that no solution is lost.
_DRIFT = 1e-9
#: The rows of the table that each level of the tree keeps.
_ALIVE, _PROFIT, _POINTER, _LOAD, _SUM = range(5)


class _Planes(NamedTuple):
    #: For each plane its items, the best ratio first; and the share, size and ratio of each.
    order: Array
    items: Array
    #: For each item, its position in each plane and its share there.
    ranks: Array
    shares: Array


@finite_kernel
def _critical_ratio(ratios: Array, sizes: Array, count: int, fill: float) -> float:
    """The ratio of the item at which a greedy filling reaches `fill`. It reorders both arrays."""
    low, high, pivot = 0, count, 0.0
    while low < high:
        pivot = ratios[(low + high) // 2]
        above, below, k, heavier, tied = low, high, low, 0.0, 0.0
        while k < below:
            ratio, size = ratios[k], sizes[k]
            if ratio > pivot:
                ratios[k], sizes[k] = ratios[above], sizes[above]
                ratios[above], sizes[above] = ratio, size
                above, k, heavier = above + 1, k + 1, heavier + size
            elif ratio < pivot:
                below -= 1
                ratios[k], sizes[k] = ratios[below], sizes[below]
                ratios[below], sizes[below] = ratio, size
            else:
                k, tied = k + 1, tied + size
        if heavier >= fill and above > low:
            high = above
        elif heavier + tied < fill:
            low, fill = below, fill - heavier - tied
        else:
            break
    return pivot


@finite_kernel
def _remove(level: Array, j: int, size: float, ranks: Array, shares: Array) -> None:
    """Take item j out of every plane."""
    level[_ALIVE, j] = 0.0
    for i in range(level.shape[1]):
        inside = 1.0 if ranks[j, i] < level[_POINTER, i] else 0.0
        level[_LOAD, i] -= inside * size * (i != j)
        level[_SUM, i] -= inside * shares[j, i]


@finite_kernel
def _update_planes(
    level: Array,
    free: Array,
    count: int,
    sides: tuple[float, float],
    sizes: Array,
    order: Array,
    items: Array,
    heights: Array,
) -> None:
    """Move each free variable's pointer to the room left, and write its upper plane's height."""
    n = level.shape[1]
    for k in range(count):
        i = np.uint64(free[k])
        least, most = sides[0] - sizes[i], sides[1] - sizes[i]
        p, load, total = int(level[_POINTER, i]), level[_LOAD, i], level[_SUM, i]
        while p > 0:
            at = np.uint64(p - 1)  # unsigned, to spare the test for a negative index
            share, size = items[i, at, 0], items[i, at, 1]
            if load <= (most if share > 0 else least) or (share > 0 and size == 0):
                break
            alive = level[_ALIVE, order[i, at]]
            load, total, p = load - alive * size, total - alive * share, p - 1
        extra = 0.0
        while p < n:
            at = np.uint64(p)
            alive, share, size = level[_ALIVE, order[i, at]], items[i, at, 0], items[i, at, 1]
            room = max((most if share > 0 else least) - load, 0.0)
            if room == 0 and size > 0:
                break
            if alive * size > room or (size == 0 and share < 0):
                extra = items[i, at, 2] * room if size > 0 else 0.0
                break
            load, total, p = load + alive * size, total + alive * share, p + 1
        level[_POINTER, i], level[_LOAD, i], level[_SUM, i] = p, load, total
        heights[k] = level[_PROFIT, i] + total + extra


@finite_kernel
def _search(
    sack: Knapsack, planes: _Planes, side: SideRows, walk: Walk
) -> tuple[bool, float, int, float, float]:
    linear, pairs, sizes, sides = sack.linear, sack.pairs, sack.sizes, (sack.least, sack.most)
    n, (order, items, ranks, shares) = len(linear), planes
    cutoff, record, found, sampling = walk.cutoff, NOTHING, walk.found, walk.sampling
    is_listing, is_new, listed = len(found) > 1, True, 0
    levels, states = np.empty((n + 2, 5, n)), np.empty((n + 2, len(side.initial)))
    values, loads, prices = np.zeros(n + 2), np.zeros(n + 2), np.zeros(n + 2)
    path, free = np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    heights, ratios, weights = np.zeros(n), np.zeros(n), np.zeros(n)
    for i in range(n):
        levels[0, _ALIVE, i], levels[0, _PROFIT, i] = 1.0, linear[i]
        levels[0, _POINTER, i] = levels[0, _LOAD, i] = levels[0, _SUM, i] = 0.0
    for i in range(len(side.initial)):
        states[0, i] = side.initial[i]
    has_side, fixings = len(side.initial) > 0, 2 * len(side.largest)
    overhead = 8 + has_side * (8 + len(side.largest) / 4 + len(side.entries) / (4 * n))
    values[0], depth, nodes, work, estimate = sack.constant, 0, 0, 0.0, 0.0
    while depth >= 0:
        if work > walk.budget:
            return False, record, nodes, work, estimate
        nodes += 1
        level, value, forced, holding = levels[depth], values[depth], NONE, True
        least, most = sides[0] - loads[depth], sides[1] - loads[depth]
        if has_side:
            forced = propagate(side, states[depth])
            holding = value >= cutoff and holds(side, states[depth])
            for i in range(n if forced != FAILED else 0):
                if level[_ALIVE, i] > 0 and states[depth, fixings + i] == 0:
                    _remove(level, i, sizes[i], ranks, shares)
            if forced >= 0 and (level[_ALIVE, forced] == 0 or sizes[forced] > most):
                forced = FAILED
        is_wanted = is_new if is_listing else value > record
        if least <= 0 and value >= cutoff and is_wanted and holding:
            for i in range(n):
                found[listed, i] = 0.0
            for d in range(depth):
                found[listed, path[d]] = 1.0
            record, listed = max(record, value), listed + is_listing
            if not is_listing:
                cutoff = max(cutoff, compiled_cutoff_above(walk.gap, value))
            elif listed == len(found):
                return False, record, nodes, work, estimate
        count, available = 0, 0.0
        for i in range(n if forced != FAILED else 0):
            free[count] = i
            count += (level[_ALIVE, i] > 0) & (sizes[i] <= most)
        for k in range(count):
            available += sizes[free[k]]
        work += count + overhead
        if sampling:
            estimate += stands_for(walk) * (count + overhead)
        branch, bound = -1, value
        if count and available >= least - _DRIFT:
            price, wanted = prices[depth], 0.0
            bound = value + price * (most if price > 0 else least)
            _update_planes(level, free, count, (least, most), sizes, order, items, heights)
            for k in range(count):
                i = free[k]
                wanted += sizes[i] if heights[k] > 0 else 0.0
                bound += max(heights[k] - price * sizes[i], 0.0)
            if bound >= cutoff:  # the last price was not enough to prune, so find the best
                price, sized = 0.0, 0
                if wanted > most or wanted < least:
                    for k in range(count):
                        if sizes[free[k]] > 0:
                            ratios[sized] = heights[k] / sizes[free[k]]
                            weights[sized], sized = sizes[free[k]], sized + 1
                    price = _critical_ratio(
                        ratios, weights, sized, most if wanted > most else least
                    )
                prices[depth], top = price, -1e300
                bound = value + price * (most if price > 0 else least)
                for k in range(count):
                    heights[k] -= price * sizes[free[k]]
                    bound += max(heights[k], 0.0)
                    if heights[k] > top:
                        branch, top = free[k], heights[k]
            if bound < cutoff:
                branch = -1
            else:
                branch = forced if forced >= 0 else branch
                for k in range(count):
                    if bound + heights[k] < cutoff and free[k] != branch:
                        _remove(level, free[k], sizes[free[k]], ranks, shares)
                        if has_side:
                            fix(side, states[depth], free[k], 0)
        is_new = branch >= 0
        if branch < 0:
            if sampling and not goes_down(walk):
                break
            depth += 1 if sampling else -1
            continue
        _remove(level, branch, sizes[branch], ranks, shares)  # this level goes on without it
        if not sampling or is_drawn(walk, bound - cutoff):
            child = levels[depth + 1]
            for line in range(5):
                for i in range(n):
                    child[line, i] = level[line, i]
            for i in range(n):
                child[_PROFIT, i] += pairs[branch, i]
            path[depth] = branch
            values[depth + 1] = value + level[_PROFIT, branch]
            loads[depth + 1], prices[depth + 1] = loads[depth] + sizes[branch], prices[depth]
            if has_side:
                for i in range(len(side.initial)):
                    states[depth + 1, i] = states[depth, i]
                choose(side, states[depth + 1], branch)
        if has_side:
            fix(side, states[depth], branch, 0)
        depth += 0 if sampling else 1
    return True, record, nodes, work, estimate


def enumeration(node: Subproblem, sack: Knapsack, shares: Array) -> Enumeration:
    """`shares[i, j] + shares[j, i]` must be the weight of the pair."""
    n, bqp = len(shares), node.bqp
    sizes = sack.sizes * ~np.eye(n, dtype=bool)
    ratios = np.divide(shares, sizes, out=np.where(shares < 0, -1e300, 1e300), where=sizes > 0)
    order = np.argsort(-ratios, axis=1)
    items = np.stack(
        [np.take_along_axis(a, order, axis=1) for a in (shares, sizes, ratios)], axis=2
    )
    ranks = np.empty((n, n))
    ranks[order, np.arange(n)[:, None]] = np.arange(n)
    planes = _Planes(order.astype(np.uint32), items, ranks, np.ascontiguousarray(shares.T))
    alone = bqp.is_knapsack and bqp.surrogate is None
    side = SideRows.none() if alone else SideRows.of(bqp, sack.flipped)
    found = Enumeration(node, partial(_search, sack, planes, side), _work.PLANE, sack.point)
    found.work = _work.enumeration_setup(n, 0 if alone else len(bqp.terms.entry))
    return found
