"""Depth-first search on the Lagrangian bound with fixed multipliers.

Node i has an upper plane: its own profit plus a continuous knapsack over its shares of the pair
weights. One more knapsack over the planes bounds the problem (Caprara, Pisinger and Toth, 1999).
Each plane keeps a pointer into its sorted items, so fixing a node updates it in constant time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .... import _work
from ...._data import Array
from ...._jit import finite_kernel
from ..._gap import Gap, compiled_cutoff_above
from ..._knapsack import Knapsack
from ..._state import SolveState

#: Leniency, on the safe side, about whether fractional sizes reach the lower side.
_DRIFT = 1e-9
#: The lines of the table that each level of the tree keeps.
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
    """Move the pointer of each free node to the room that is left, and write its plane's height."""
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
    sack: Knapsack, planes: _Planes, gap: Gap, cutoff: float, budget: int, best: Array
) -> tuple[bool, bool, int, int]:
    """Returns whether it finished, whether `best` was written, the nodes, and the work."""
    linear, pairs, sizes, sides = sack.linear, sack.pairs, sack.sizes, (sack.least, sack.most)
    n, (order, items, ranks, shares) = len(linear), planes
    constant, record = sack.constant, -1e300
    levels = np.empty((n + 2, 5, n))
    values, loads, prices = np.zeros(n + 2), np.zeros(n + 2), np.zeros(n + 2)
    path, free = np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    heights, ratios, weights = np.zeros(n), np.zeros(n), np.zeros(n)
    for i in range(n):
        levels[0, _ALIVE, i], levels[0, _PROFIT, i] = 1.0, linear[i]
        levels[0, _POINTER, i] = levels[0, _LOAD, i] = levels[0, _SUM, i] = 0.0
    values[0], depth, nodes, work, found = constant, 0, 0, 0, False
    while depth >= 0:
        if work > budget:
            return False, found, nodes, work
        nodes += 1
        level, value = levels[depth], values[depth]
        least, most = sides[0] - loads[depth], sides[1] - loads[depth]
        if least <= 0 and value >= cutoff and value > record:
            found, record, cutoff = True, value, max(cutoff, compiled_cutoff_above(gap, value))
            for i in range(n):
                best[i] = 0.0
            for d in range(depth):
                best[path[d]] = 1.0
        count, available = 0, 0.0
        for i in range(n):
            free[count] = i
            count += (level[_ALIVE, i] > 0) & (sizes[i] <= most)
        for k in range(count):
            available += sizes[free[k]]
        work += count + 8
        branch = -1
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
                for k in range(count):
                    if bound + heights[k] < cutoff and free[k] != branch:
                        _remove(level, free[k], sizes[free[k]], ranks, shares)
        if branch < 0:
            depth -= 1
            continue
        _remove(level, branch, sizes[branch], ranks, shares)  # this level goes on without it
        child = levels[depth + 1]
        for line in range(5):
            for i in range(n):
                child[line, i] = level[line, i]
        for i in range(n):
            child[_PROFIT, i] += pairs[branch, i]
        path[depth] = branch
        values[depth + 1] = value + level[_PROFIT, branch]
        loads[depth + 1], prices[depth + 1] = loads[depth] + sizes[branch], prices[depth]
        depth += 1
    return True, found, nodes, work


def dive(
    sack: Knapsack, shares: Array, state: SolveState, seconds: float
) -> tuple[bool, Array | None, float]:
    """Whether the search finished in the nominal time, a better point if any, and its work.

    `shares[i, j] + shares[j, i]` must be the weight of the pair.
    """
    n = len(shares)
    sizes = sack.sizes * ~np.eye(n, dtype=bool)
    ratios = np.divide(shares, sizes, out=np.where(shares < 0, -1e300, 1e300), where=sizes > 0)
    order = np.argsort(-ratios, axis=1)
    items = np.stack(
        [np.take_along_axis(a, order, axis=1) for a in (shares, sizes, ratios)], axis=2
    )
    ranks = np.empty((n, n))
    ranks[order, np.arange(n)[:, None]] = np.arange(n)
    planes = _Planes(order.astype(np.uint32), items, ranks, np.ascontiguousarray(shares.T))
    best, budget = np.zeros(n), int(seconds / _work.PLANE)
    finished, found, nodes, work = _search(sack, planes, state.gap, state.cutoff, budget, best)
    state.nodes += nodes - 1
    return finished, sack.point(best) if found else None, _work.PLANE * (work + 2 * n * n)
