"""Depth-first search for the heaviest clique, on a colouring bound.

The candidates are coloured greedily, and an edge is charged to its end in the later colour class. A
clique whose last vertex is v is then worth at most v's gain plus, for each earlier colour, the best
of u's charge and the edge to v over v's neighbours u there (Liu, Xiao and Zhou, 2024). A vertex for
which that reaches the cutoff gets no colour, and is branched on.

Weights are whole numbers here, and sets of nodes are bits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...runtime._bits import highest_bit, lowest_bit
from ...runtime._jit import kernel
from ._lanes import LANES, at_least, larger, load, plus, repeat, store

#: No clique's positive weights add up to this. Its negative stands for a missing edge.
HUGE = 2**30
_ONE = np.uint64(1)
#: The overhead of a tree node and of a colour class, in operations on one vector of weights.
_NODE, _CLASS = 12, 3
#: The matrix entries that are gathered in the time of one such operation.
_GATHERED = 4


class EarlierNeighbours(NamedTuple):
    """For each node its earlier neighbours, as the arrays of a CSR matrix."""

    starts: Array
    ends: Array
    weights: Array


class Stack(NamedTuple):
    """A neighbourhood as a dense matrix, and the path of the search in it. Matrices are flat."""

    #: The graph's node at each place, and each node's place or -1.
    nodes: Array
    places: Array
    weights: Array
    #: For each node the others that are not its neighbours.
    strangers: Array
    #: For each level: the node that was taken, the candidates' gains, the candidates, those of them
    #: that have to be branched on, and what a clique has to gain.
    path: Array
    gains: Array
    candidates: Array
    branches: Array
    rooms: Array
    #: While colouring: charges and bounds, the class so far, and the nodes that are left and fit.
    charges: Array
    bounds: Array
    members: Array
    left: Array
    fitting: Array

    @classmethod
    def of(cls, n: int, degree: int) -> Stack:
        words = degree // LANES + 1
        width, levels = words * LANES, degree + 2
        return cls(
            np.zeros(width, np.int64),
            np.full(n, -1, np.int64),
            _aligned(width * width),
            np.zeros(width * words, np.uint64),
            np.zeros(levels, np.int64),
            _aligned(levels * width),
            np.zeros(levels * words, np.uint64),
            np.zeros(levels * words, np.uint64),
            np.zeros(levels, np.int64),
            _aligned(width),
            _aligned(width),
            np.zeros(width, np.int64),
            np.zeros(words, np.uint64),
            np.zeros(words, np.uint64),
        )


def _aligned(size: int) -> Array:
    """Zeros that start at a cache line. A vector that straddles two takes twice as long to load."""
    spare = np.zeros(size + 16, np.int32)
    return spare[-spare.ctypes.data % 64 // 4 :][:size]


@kernel
def _gather(edges: EarlierNeighbours, gains: Array, v: int, stack: Stack) -> int:
    """Put v's earlier neighbours on the stack, of those whose gain is not `-HUGE`. Counts them."""
    (starts, ends, weights), nodes, places, size = edges, stack.nodes, stack.places, 0
    for k in range(starts[v], starts[v + 1]):
        if gains[ends[k]] > -HUGE:
            nodes[size], places[ends[k]] = ends[k], size
            stack.gains[size] = max(gains[ends[k]] + weights[k], -HUGE)
            size += 1
    words = (size + LANES - 1) // LANES
    width = words * LANES
    for i in range(size * width):
        stack.weights[i] = -HUGE
    for i in range(size):
        for k in range(starts[nodes[i]], starts[nodes[i] + 1]):
            j = places[ends[k]]
            if j >= 0:
                stack.weights[i * width + j] = stack.weights[j * width + i] = weights[k]
    for w in range(words):
        stack.candidates[w] = ~np.uint64(0) >> np.uint64(max((w + 1) * LANES - size, 0))
    for i in range(size):
        places[nodes[i]] = -1
        for w in range(words):
            line = load(stack.weights, i * width + w * LANES)
            stack.strangers[i * words + w] = at_least(repeat(-HUGE), line)
        stack.strangers[i * words + i // LANES] ^= _ONE << np.uint64(i % LANES)
    return size


@kernel
def _dive(stack: Stack, size: int, room: int, budget: int) -> tuple[int, int, int]:
    """Search the gathered nodes for a clique that gains `room`, if that is positive.

    It stops at such a clique or when the budget is spent, and returns the depth there, or -1 if it
    has finished; then the nodes of the tree, and the work.
    """
    _, _, weights, strangers, path, gains, candidates, branches, rooms = stack[:9]
    charges, bounds, members, left, fitting = stack[9:]
    u64 = np.uint64
    words = (size + LANES - 1) // LANES
    width, depth, nodes, work = words * LANES, 0, 0, 0
    rooms[0] = room
    while rooms[depth] > 0 and (work <= budget or not nodes):
        nodes, work, level, needed = nodes + 1, work + _NODE, depth * words, repeat(rooms[depth])
        for w in range(words):
            own = load(gains, (level + w) * LANES)
            store(charges, w * LANES, own)
            store(bounds, w * LANES, own)
            branches[u64(level + w)] = candidates[u64(level + w)] & at_least(own, needed)
            left[w] = candidates[u64(level + w)] ^ branches[u64(level + w)]
        while True:
            count = 0
            for w in range(words):
                fitting[w] = left[w]
            for w in range(words):
                word, rest = fitting[w], left[w]
                while word:
                    u = w * LANES + lowest_bit(word)
                    members[u64(count)], count = u, count + 1
                    rest ^= word & ~(word - _ONE)
                    word &= strangers[u64(u * words + w)]
                    for later in range(w + 1, words):
                        fitting[u64(later)] &= strangers[u64(u * words + later)]
                left[w] = rest
            if not count:
                break
            for w in range(words):
                if left[w]:
                    at = w * LANES
                    charge = bound = repeat(0)
                    for k in range(count):
                        u = members[k]
                        line = load(weights, u * width + at)
                        charge = larger(charge, line)
                        bound = larger(bound, plus(line, repeat(charges[u64(u)])))
                    bound = plus(bound, load(bounds, at))
                    store(bounds, at, bound)
                    store(charges, at, plus(charge, load(charges, at)))
                    over = left[w] & at_least(bound, needed)
                    branches[u64(level + w)] |= over
                    left[w] ^= over
                    work += count + _CLASS
        v = -1
        while v < 0:
            for w in range(words - 1, -1, -1):
                if branches[u64(depth * words + w)]:
                    v = w * LANES + highest_bit(branches[u64(depth * words + w)])
                    break
            if v < 0:
                depth -= 1
                if depth < 0:
                    return depth, nodes, work
        level, bit = depth * words, _ONE << u64(v % LANES)
        branches[u64(level + v // LANES)] ^= bit
        candidates[u64(level + v // LANES)] ^= bit
        for w in range(words):
            at = level + w
            candidates[u64(at + words)] = candidates[u64(at)] & ~strangers[u64(v * words + w)]
            own = plus(load(gains, at * LANES), load(weights, v * width + w * LANES))
            store(gains, (at + words) * LANES, larger(own, repeat(-HUGE)))
        path[depth], rooms[depth + 1] = v, min(rooms[depth] - gains[level * LANES + v], HUGE)
        depth += 1
    return depth, nodes, work


@kernel
def sweep(
    edges: EarlierNeighbours, gains: Array, lasts: Array, stack: Stack, room: int, budget: int
) -> tuple[int, int, int, int, int]:
    """Search the cliques whose last node is one of `lasts`, from the end of that list.

    Returns the place in it at which it stopped, or -1; the size and the depth of the dive there;
    the nodes of the tree, and the work.
    """
    nodes = work = 0
    for k in range(len(lasts) - 1, -1, -1):
        size = _gather(edges, gains, lasts[k], stack)
        work += _NODE + size * size // _GATHERED
        depth, more, spent = _dive(stack, size, min(room - gains[lasts[k]], HUGE), budget - work)
        nodes, work = nodes + more, work + spent
        if depth >= 0:
            return k, size, depth, nodes, work
        if work > budget:
            return k, size, -1, nodes, work
    return -1, 0, -1, nodes, work
