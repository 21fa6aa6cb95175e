"""The upper planes of the variables, which are partitioned into at-most-one sets.

From another set a variable earns at most its best share of a pair's weight. Between two exact sets
A and B the shares are messages, which keep `message[i, B] + message[j, A] >= weight[i, j]` and are
improved by block coordinate descent (Tourani, Shekhovtsov, Rother and Savchynskyy's MPLP++). Any
other weight is shared equally. The remaining constraints have Lagrange multipliers, the `prices`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....data._data import Array
from ....runtime._jit import finite_kernel
from ..._bqp import FREE
from ..._side_rows import SideRows
from .._enumeration import NOTHING


class Data(NamedTuple):
    """What the kernels read and never change."""

    constant: float
    linear: Array
    #: Between variables that are in conflict, the weight is a penalty.
    pairs: Array
    #: What variable i earns from variable j, at [j, i], unless both are in exact sets.
    shares: Array
    #: The members of the exact sets, set by set, and then the variables to be coloured.
    order: Array
    starts: Array
    #: How strongly each two exact sets act on each other.
    ties: Array
    #: For each side constraint, one over its squared length if it has a price, and otherwise 0.
    steps: Array
    #: The most that a variable can add. Higher prices would only bring rounding error.
    reach: float


class Scratch(NamedTuple):
    """The arrays that the kernels overwrite at each node."""

    #: The free variables, set by set; where each set starts; and each exact set's number.
    members: Array
    starts: Array
    numbers: Array
    #: Each variable's upper plane less the multipliers' charges, and the best of each set.
    planes: Array
    tops: Array
    #: How far the best variables exceed each constraint.
    excess: Array
    #: Room for numbers, and for a list of variables.
    line: Array
    waiting: Array

    @classmethod
    def of(cls, n: int, m: int) -> Scratch:
        members, starts, numbers, waiting = (np.zeros(n + 1, np.int64) for _ in range(4))
        return cls(
            members, starts, numbers, np.zeros(n), np.zeros(n), np.zeros(m), np.zeros(n), waiting
        )


@finite_kernel
def classify(data: Data, conflicts: Array, fixings: Array, scratch: Scratch) -> tuple[int, int]:
    """Colour greedily. Returns the number of exact sets that are open, and of all sets."""
    members, starts, waiting, order = scratch.members, scratch.starts, scratch.waiting, data.order
    classes = size = 0
    for c in range(len(data.starts) - 1):
        for k in range(data.starts[c], data.starts[c + 1]):
            members[size] = order[k]
            size += fixings[order[k]] == FREE
        if size > starts[classes]:
            scratch.numbers[classes] = c
            classes += 1
            starts[classes] = size
    exact, left = classes, 0
    for k in range(data.starts[-1], len(order)):
        waiting[left] = order[k]
        left += fixings[order[k]] == FREE
    while left:
        first, kept = size, 0
        for k in range(left):
            i, fits = waiting[k], True
            for at in range(first, size):
                if not conflicts[members[at], i]:
                    fits = False
                    break
            members[size] = waiting[kept] = i
            size, kept = size + fits, kept + (not fits)
        left, classes = kept, classes + 1
        starts[classes] = size
    return exact, classes


@finite_kernel
def set_planes(
    data: Data, gains: Array, messages: Array, counts: tuple[int, int], scratch: Scratch
) -> None:
    members, starts, planes, line = scratch.members, scratch.starts, scratch.planes, scratch.line
    (exact, classes), shares, numbers = counts, data.shares, scratch.numbers
    for i in range(len(planes)):
        planes[i] = gains[i]
    for c in range(exact):
        for i in range(len(planes)):
            planes[i] += messages[numbers[c], i]
    for c in range(classes if classes > exact else 0):
        floor = NOTHING if c < exact else 0.0
        for i in range(len(line)):
            line[i] = floor
        for k in range(starts[c], starts[c + 1]):
            j = np.uint64(members[k])
            for i in range(len(line)):
                line[i] = max(line[i], shares[j, i])
        for k in range(starts[c], starts[c + 1]):
            line[members[k]] = 0.0
        for i in range(len(line)):
            planes[i] += line[i]


@finite_kernel
def pass_messages(data: Data, messages: Array, exact: int, scratch: Scratch) -> int:
    """One sweep over the pairs of exact sets. Returns how many weights it has looked at."""
    members, starts, planes, numbers = (
        scratch.members,
        scratch.starts,
        scratch.planes,
        scratch.numbers,
    )
    pairs, line, work = data.pairs, scratch.line, 0
    for a in range(exact):
        for b in range(a + 1, exact):
            to_a, to_b = np.uint64(numbers[b]), np.uint64(numbers[a])
            if data.ties[to_a, to_b] == 0:
                continue
            work += (starts[a + 1] - starts[a] + 2) * (starts[b + 1] - starts[b] + 2)
            for k in range(starts[b], starts[b + 1]):
                j = np.uint64(members[k])
                planes[j] -= messages[to_b, j]
                line[j] = NOTHING
            for k in range(starts[a], starts[a + 1]):  # A takes half of each variable's best
                i, best = np.uint64(members[k]), NOTHING
                planes[i] -= messages[to_a, i]
                for at in range(starts[b], starts[b + 1]):
                    j = np.uint64(members[at])
                    best = max(best, pairs[i, j] + planes[j])
                half = (best - planes[i]) / 2
                for at in range(starts[b], starts[b + 1]):  # B takes what it must
                    j = np.uint64(members[at])
                    line[j] = max(line[j], pairs[i, j] - half)
            for k in range(starts[a], starts[a + 1]):  # and A gives back what it need not have
                i, best = np.uint64(members[k]), NOTHING
                for at in range(starts[b], starts[b + 1]):
                    j = np.uint64(members[at])
                    best = max(best, pairs[i, j] - line[j])
                messages[to_a, i] = best
                planes[i] += best
            for k in range(starts[b], starts[b + 1]):
                j = np.uint64(members[k])
                messages[to_b, j] = line[j]
                planes[j] += line[j]
    return work


@finite_kernel
def charge(side: SideRows, r: int, price: float, planes: Array) -> None:
    starts, columns, entries = side.linear
    for k in range(starts[r], starts[r + 1]):
        planes[columns[k]] -= price * entries[k]


@finite_kernel
def best_of_each(
    side: SideRows, rooms: Array, prices: Array, counts: tuple[int, int], scratch: Scratch
) -> float:
    """A bound on what the free variables can add. It fills `scratch.tops` and `scratch.excess`."""
    members, starts, planes, excess = (
        scratch.members,
        scratch.starts,
        scratch.planes,
        scratch.excess,
    )
    (exact, classes), total = counts, 0.0
    for r in range(len(prices)):
        total += prices[r] * rooms[r]
        excess[r] = -rooms[r]
    for c in range(classes):
        best, top = -1, NOTHING if c < exact else 0.0
        for k in range(starts[c], starts[c + 1]):
            if planes[members[k]] > top:
                best, top = members[k], planes[members[k]]
        total, scratch.tops[c] = total + top, top
        if best >= 0:
            for t in range(side.starts[best], side.starts[best + 1]):
                excess[side.rows[t]] += side.entries[t]
    return total


@finite_kernel
def move_prices(
    data: Data, side: SideRows, prices: Array, distance: float, scratch: Scratch
) -> bool:
    """A subgradient step by Polyak's rule, if any constraint asks for one."""
    steps, excess, length = data.steps, scratch.excess, 0.0
    for r in range(len(prices)):
        if excess[r] > 0 or prices[r] > 0:
            length += steps[r] * excess[r] ** 2
    if length <= 1e-12:
        return False
    for r in range(len(prices)):
        moved = prices[r] + distance / length * steps[r] * excess[r]
        moved = min(max(moved, 0.0), data.reach * np.sqrt(steps[r]))
        if moved != prices[r]:
            charge(side, r, moved - prices[r], scratch.planes)
            prices[r] = moved
    return True
