"""Violated odd-cycle inequalities (Barahona and Mahjoub, 1986).

Give each edge of a cycle a sign, an odd number of them -1. No solution has z equal to those signs
all round, so the lengths (1 - sign z) / 2 add up to at least 1. Long cycles are found as shortest
paths over the heavy edges, in a graph of two layers where a sign of -1 changes the layer. The light
edges of a dense graph get triangles.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....data._data import Array
from ....runtime._jit import finite_kernel
from .._cuts import SignCuts
from ._graph import SignedGraph

#: The least violation that counts.
_VIOLATION = 1e-3
#: Added to each edge, so that of two cycles that are about as violated the shorter is found.
_EDGE = 1e-3
#: Added for each cycle that has been found through a node, so that the cycles differ.
_TOLL = 0.01
#: The number of edges, per vertex, that count as heavy.
_HEAVY = 5
#: The most terms in a round's long cycles, per heavy edge.
_TERMS = 20
#: The penalty on a light edge in a triangle's score, per unit of the logarithm of its rank.
_LIGHTNESS = 0.01
_FAR = 1e9


class _Found(NamedTuple):
    """The terms of the cycles, one after the other."""

    cycle: Array
    first: Array
    second: Array
    sign: Array

    @classmethod
    def with_room(cls, terms: int) -> _Found:
        return cls(*np.zeros((4, terms), np.int64))

    def cuts(self, terms: int, size: int, random: np.random.Generator) -> SignCuts:
        """The cuts of the first `terms` terms, with each cycle once."""
        cycle, first, second, sign = (part[:terms] for part in self)
        marks = random.random(size)
        prints = np.zeros(cycle.max(initial=-1) + 1, np.int64)
        np.add.at(
            prints, cycle, (2**40 * marks[first] * marks[second] * (2 + sign)).astype(np.int64)
        )
        distinct = np.zeros(len(prints), dtype=bool)
        distinct[np.unique(prints, return_index=True)[1]] = True
        kept, row = distinct[cycle], np.cumsum(distinct)[cycle] - 1
        sides = np.bincount(row[kept]) - 2.0
        return SignCuts.of_signs(
            size - 1, row[kept], first[kept], second[kept], 1.0 * sign[kept], sides
        )


def separate(
    graph: SignedGraph, z: Array, random: np.random.Generator
) -> tuple[list[SignCuts], int]:
    """The cuts, and how many entries were looked at."""
    size, by_weight = graph.size, np.argsort(-np.abs(graph.weights), kind="stable")
    heavy, light = np.split(by_weight, [_HEAVY * size])
    found = _Found.with_room(_TERMS * len(heavy) + size)
    terms, entries = _long_cycles(graph.neighbours(heavy), z, random.permutation(size), found)
    cuts = [found.cuts(terms, size, random)]
    if len(light):
        (first, second), (values, costs) = graph.ends, np.zeros((2, size, size), np.float32)
        costs[:] = _FAR
        values[first, second] = values[second, first] = z
        ranks = np.argsort(by_weight)
        costs[first, second] = costs[second, first] = _LIGHTNESS * np.log1p(ranks / size)
        found = _Found.with_room(3 * len(z))
        cuts.append(found.cuts(_triangles(first, second, values, costs, found), size, random))
        entries += len(z) * size // 20
    return cuts, entries


@finite_kernel
def _triangles(first: Array, second: Array, values: Array, costs: Array, found: _Found) -> int:
    """The best triangle on each edge, where `costs` speak against light and missing edges."""
    terms, size = 0, len(values)
    scores = np.empty(size, np.float32)
    least, none = np.float32(1 + 2 * _VIOLATION), np.float32(-_FAR)
    for e in range(len(first)):
        i, j = first[e], second[e]
        z, top = values[i, j], none
        for k in range(size):
            a, b = values[i, k], values[j, k]
            excess = max(abs(a + b) - z, abs(a - b) + z)
            score = excess - costs[i, k] - costs[j, k]
            scores[k] = score if excess > least else none
        for k in range(size):
            top = max(top, scores[k])
        if top < -_FAR / 2:
            continue
        k = 0
        while scores[k] < top:
            k += 1
        a, b = values[i, k], values[j, k]
        own = -1 if abs(a + b) - z > abs(a - b) + z else 1
        sign = 1 if a - own * b > 0 else -1
        for u, v, s in ((i, j, own), (i, k, sign), (j, k, -own * sign)):
            found.cycle[terms], found.first[terms] = terms // 3, u
            found.second[terms], found.sign[terms] = v, s
            terms += 1
    return terms


@finite_kernel
def _push(keys: Array, items: Array, count: int, key: float, item: int) -> None:
    """Onto a binary heap of `count` items."""
    place = count
    while place and keys[(place - 1) // 2] > key:
        keys[place], items[place] = keys[(place - 1) // 2], items[(place - 1) // 2]
        place = (place - 1) // 2
    keys[place], items[place] = key, item


@finite_kernel
def _drop_first(keys: Array, items: Array, count: int) -> None:
    """From a binary heap that keeps `count` items."""
    place, key = 0, keys[count]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[place], items[place], place = keys[child], items[child], child
    keys[place], items[place] = key, items[count]


@finite_kernel
def _long_cycles(
    neighbours: tuple[Array, Array, Array], z: Array, sources: Array, found: _Found
) -> tuple[int, int]:
    """The shortest odd cycle through each node. Returns the terms, and the entries looked at.

    Node v of a layer is 2 v + layer. The two layers mirror each other, so the paths from the source
    need to go only half way round, to a node that they reach in both.
    """
    (starts, others, edges), size = neighbours, len(sources)
    distance, before = np.empty(2 * size), np.empty(2 * size, np.int64)
    keys, items = np.empty(4 * len(others) + 2), np.empty(4 * len(others) + 2, np.int64)
    terms = cycles = entries = 0
    tolls = np.full(size, _EDGE)
    for source in sources:
        if terms + 4 * size > len(found.cycle):
            break
        for v in range(2 * size):
            distance[v] = _FAR
        distance[2 * source], keys[0], items[0], count = 0.0, 0.0, 2 * source, 1
        shortest, meeting = 1 - _VIOLATION, -1
        while count and 2 * keys[0] < shortest:
            reached, v, count = keys[0], items[0], count - 1
            _drop_first(keys, items, count)
            if reached > distance[v]:
                continue
            for k in range(starts[v // 2], starts[v // 2 + 1]):
                entries += 1
                for change in range(2):
                    w = 2 * others[k] + (v + change) % 2
                    further = reached + (1 - (1 - 2 * change) * z[edges[k]]) / 2 + tolls[w // 2]
                    if further < min(distance[w], shortest):
                        distance[w], before[w] = further, v
                        _push(keys, items, count, further, w)
                        count += 1
                        if further + distance[w ^ 1] < shortest:
                            shortest, meeting = further + distance[w ^ 1], w
        if meeting >= 0:
            end = _write(before, 2 * source, meeting, found, terms, cycles)
            for k in range(terms, end):
                tolls[found.first[k]] += _TOLL
            terms, cycles = end, cycles + 1
    return terms, entries


@finite_kernel
def _write(before: Array, source: int, meeting: int, found: _Found, terms: int, cycle: int) -> int:
    """The two paths to the meeting node's layers, from where they part. Returns the new count."""
    on_first = np.zeros(len(before))
    v = meeting
    while v != source:
        v = before[v]
        on_first[v] = 1.0
    parting = meeting ^ 1
    while not on_first[parting]:
        parting = before[parting]
    for v in (meeting, meeting ^ 1):
        while v != parting:
            found.cycle[terms], found.first[terms] = cycle, v // 2
            found.second[terms], found.sign[terms] = before[v] // 2, 1 - 2 * ((v + before[v]) % 2)
            terms, v = terms + 1, before[v]
    return terms
