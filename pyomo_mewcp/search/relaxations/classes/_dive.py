"""Depth-first search on at-most-one sets. Messages and multipliers pass from parent to child."""

from __future__ import annotations

import numpy as np

from ....data._data import Array
from ....runtime._jit import finite_kernel
from ....state import compiled_cutoff_above
from ..._side_rows import FAILED, SideRows, choose, fix, holds, propagate
from .._enumeration import NOTHING, Walk, goes_down, is_drawn, stands_for
from ._planes import (
    Data,
    Scratch,
    best_of_each,
    charge,
    classify,
    move_prices,
    pass_messages,
    set_planes,
)

#: The most updates of the multipliers and messages at a node.
_STEPS = 4
#: They end once one closes less than this share of the remaining gap.
_STALL = 0.1
#: The subgradient step aims to lower the bound by this multiple of its distance to the cutoff.
_OVERSHOOT = 1.2
#: The cost of a node and of a scalar operation, in entries of an upper plane.
_NODE, _SCALAR = 2000, 8


@finite_kernel
def _branch(
    data: Data, side: SideRows, state: Array, room: float, counts: tuple[int, int], scratch: Scratch
) -> int:
    """Fix at 0 what is more than `room` below the best of its set. Returns a branching variable.

    It is the best of the exact set with the strongest ties per choice. With no exact set, it is the
    best of all.
    """
    members, starts, planes, numbers = (
        scratch.members,
        scratch.starts,
        scratch.planes,
        scratch.numbers,
    )
    (exact, classes), branch, top = counts, -1, NOTHING
    for c in range(classes):
        best, choices = -1, 0
        for k in range(starts[c], starts[c + 1]):
            i, loss = members[k], scratch.tops[c] - planes[members[k]]
            if loss > room:
                fix(side, state, i, 0)
                continue
            choices += 1
            if best < 0 or planes[i] > planes[best]:
                best = i
        if best < 0 or (exact and c >= exact):
            continue
        score = planes[best]
        if exact:
            score = 1e-300
            for other in range(exact):
                score += data.ties[numbers[c], numbers[other]]
            score /= choices - 0.99
        if score > top:
            branch, top = best, score
    return branch


@finite_kernel
def search(
    data: Data, side: SideRows, scratch: Scratch, start: Array, root: Array, walk: Walk
) -> tuple[bool, float, int, float, float]:
    """`start` has the first node's messages, which it improves.

    It writes that node's bound and branching variable into `root`.
    """
    n, m, pairs = len(data.linear), len(side.largest), data.pairs
    cutoff, record, sampling = walk.cutoff, NOTHING, walk.sampling
    is_listing, is_new, listed = len(walk.found) > 1, True, 0
    levels = n + 2 - data.starts[-1] + len(start)
    states, gains = np.empty((levels, 2 * m + n)), np.empty((levels, n))
    values, prices, messages = (
        np.zeros(levels),
        np.empty((levels, m)),
        np.empty((levels, len(start), n)),
    )
    for i in range(2 * m + n):
        states[0, i] = side.initial[i]
    for r in range(m):
        prices[0, r] = 0.0
    for i in range(n):
        gains[0, i] = data.linear[i]
        for c in range(len(start)):
            messages[0, c, i] = start[c, i]
    values[0], depth, nodes, work, estimate = data.constant, 0, 0, 0.0, 0.0
    while depth >= 0:
        if work > walk.budget:
            return False, record, nodes, work, estimate
        nodes += 1
        state, value, branch, bound, exact = states[depth], values[depth], -1, NOTHING, 0
        forced, cost = propagate(side, state), _NODE + _SCALAR * (4.0 * m + 3 * n)
        if value >= cutoff and (is_new if is_listing else value > record) and holds(side, state):
            for i in range(n):
                walk.found[listed, i] = state[2 * m + i] == 1
            record, listed = max(record, value), listed + is_listing
            if not is_listing:
                cutoff = max(cutoff, compiled_cutoff_above(walk.gap, value))
            elif listed == len(walk.found):
                return False, record, nodes, work, estimate
        if forced != FAILED:
            exact, classes = counts = classify(data, side.conflicts, state[2 * m :], scratch)
            set_planes(data, gains[depth], messages[depth], counts, scratch)
            for r in range(m):
                if prices[depth, r] > 0:
                    charge(side, r, prices[depth, r], scratch.planes)
            free = scratch.starts[classes]
            cost += 3 * n * exact + (classes > exact) * (
                n * (free + 2 * classes) + _SCALAR * free * (classes - exact)
            )
            for step in range(_STEPS + 1):
                before, bound = (
                    bound,
                    value + best_of_each(side, state, prices[depth], counts, scratch),
                )
                cost += _SCALAR * (3 * m + 2 * free + len(side.entries) / 2)
                if bound < cutoff or step == _STEPS or forced >= 0:
                    break
                if exact > 1 and step > 0 and before - bound < _STALL * (bound - cutoff):
                    break
                moved = move_prices(
                    data, side, prices[depth], _OVERSHOOT * (bound - cutoff), scratch
                )
                if exact > 1:
                    cost += _SCALAR * pass_messages(data, messages[depth], exact, scratch)
                elif not moved:
                    break
            if bound >= cutoff and forced >= 0:
                branch = forced
            elif bound >= cutoff:
                branch = _branch(data, side, state, bound - cutoff, counts, scratch)
        work += cost
        if nodes == 1:
            root[0], root[1] = bound, branch
            for c in range(len(start)):
                for i in range(n):
                    start[c, i] = messages[0, c, i]
        if sampling:
            estimate += stands_for(walk) * cost
        is_new = branch >= 0
        if branch < 0:
            if sampling and not goes_down(walk):
                break
            depth += 1 if sampling else -1
            continue
        if not sampling or is_drawn(walk, bound - cutoff):
            for i in range(2 * m + n):
                states[depth + 1, i] = state[i]
            for r in range(m):
                prices[depth + 1, r] = prices[depth, r]
            for i in range(n):
                gains[depth + 1, i] = gains[depth, i] + pairs[branch, i]
            for c in range(exact):
                number = scratch.numbers[c]
                for i in range(n):
                    messages[depth + 1, number, i] = messages[depth, number, i]
            values[depth + 1] = value + gains[depth, branch]
            choose(side, states[depth + 1], branch)
        fix(side, state, branch, 0)
        depth += 0 if sampling else 1
    return True, record, nodes, work, estimate
