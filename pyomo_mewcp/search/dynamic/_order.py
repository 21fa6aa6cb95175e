"""Greedy elimination orders, and the sizes of the tables that they lead to.

Eliminating a choice leaves a table over its neighbours, which thereby become neighbours of each
other.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from ...data._data import Array, Matrix
from ...data._rows import with_entries
from ...runtime._deadline import checkpoint

#: Eliminating a choice whose table has at most this many bits, as a binary with three neighbours
#: has, leaves no more edges than it found.
_LOW_DEGREE = 4
#: How often `sweep` averages over the whole graph.
SMOOTHING_STEPS = 600


class Order(NamedTuple):
    choices: list[int]
    #: The entries of the largest table over a choice and its neighbours, and of all together.
    largest: float
    total: float


def greedy_order(
    graph: Matrix, sizes: Array, priorities: Array | None, most: float
) -> tuple[Order | None, int]:
    """The order, unless a table has more than `most` entries; and the neighbours looked at.

    With no `priorities`, it is the min-fill order, which suits graphs that are like trees. With
    them, it goes by those, but choices of low degree go first.
    """
    neighbours = _neighbours(graph)
    logarithms, limit, looked_at = np.log2(sizes).tolist(), math.log2(most), graph.nnz

    def width(v: int) -> float:
        """Of the table over it and its neighbours, in bits. Each neighbour adds at least one."""
        if len(neighbours[v]) > limit:
            return len(neighbours[v])
        return logarithms[v] + sum(logarithms[u] for u in neighbours[v])

    def key(v: int) -> tuple[float, float]:
        nonlocal looked_at
        own, bits = neighbours[v], width(v)
        looked_at += min(len(own), int(limit))
        if priorities is not None:
            return -math.inf if bits <= _LOW_DEGREE else priorities[v], bits
        if bits > limit:
            return math.inf, bits
        looked_at += len(own) ** 2 // 4
        return sum(len(own - neighbours[u]) - 1 for u in own), bits

    keys = {v: key(v) for v in range(len(sizes))}
    queue = sorted((own, v) for v, own in keys.items())
    choices, entries = [], []
    while keys:
        checkpoint()
        own_key, v = heapq.heappop(queue)
        if keys.get(v) != own_key:
            continue
        if (bits := width(v)) > limit:
            return None, looked_at
        del keys[v]
        choices.append(v)
        entries.append(2.0**bits)
        for u in neighbours[v]:
            neighbours[u] |= neighbours[v]
            neighbours[u] -= {u, v}
        for u in neighbours[v]:
            keys[u] = key(u)
            heapq.heappush(queue, (keys[u], u))
    return Order(choices, max(entries), sum(entries)), looked_at


def sweep(graph: Matrix, random: np.random.Generator) -> Array:
    """Priorities that take a narrow front across the graph, which suits grids and chains.

    The choice of the front that brings the fewest new ones into it goes next. Among equals, it is
    the one that lies furthest back along the graph's longest axis.
    """
    neighbours, position = _neighbours(graph), _longest_axis(graph, random)
    unseen = [len(own) for own in neighbours]
    is_seen, ranks = [False] * len(neighbours), dict[int, int]()
    front: list[tuple[int, float, int]] = []

    def see(v: int) -> None:
        is_seen[v] = True
        for u in neighbours[v]:
            unseen[u] -= 1
        for u in (v, *neighbours[v]):
            if is_seen[u] and u not in ranks:
                heapq.heappush(front, (unseen[u], position[u], u))

    for start in np.argsort(position).tolist():
        if not is_seen[start]:
            see(start)
        while front:
            checkpoint()
            v = heapq.heappop(front)[2]
            ranks.setdefault(v, len(ranks))
            for u in neighbours[v]:
                if not is_seen[u]:
                    see(u)
    return np.argsort(list(ranks))


def _longest_axis(graph: Matrix, random: np.random.Generator) -> Array:
    """Random numbers, averaged with their neighbours' until they approach Fiedler's vector."""
    links = with_entries(graph, np.ones(graph.nnz))
    degrees, position = links.sum(axis=1).clip(1), random.normal(size=graph.shape[0])
    for _ in range(SMOOTHING_STEPS):
        checkpoint()
        position = links @ position / degrees
        position -= position.mean()
        position /= np.abs(position).max() or 1.0
    return position


def _neighbours(graph: Matrix) -> list[set[int]]:
    starts, others = graph.indptr.tolist(), graph.indices.tolist()
    return [set(others[starts[v] : starts[v + 1]]) - {v} for v in range(graph.shape[0])]
