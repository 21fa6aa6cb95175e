"""Break long products of literals into pairs, with as many parts in common as can be found."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import combinations
from typing import Protocol

from ..runtime._deadline import checkpoint, timed

#: Literals in ascending order. The literal k is the binary k, and ~k is its complement.
Key = tuple[int, ...]

#: The most literals in a product whose pairs are counted. A longer product becomes a chain.
_LONGEST = 24


class Conjunctions(Protocol):
    """Keeps the binaries that stand for the product of two literals."""

    def conjunction(self, a: int, b: int) -> int:
        """Its number. It is added if need be."""

    def find_conjunction(self, a: int, b: int) -> int | None:
        """Its number, if it has been added."""


class Sharing:
    """Chooses which pairs of literals get a variable, so that long products share them."""

    def __init__(self, variables: Conjunctions) -> None:
        self._variables = variables
        self._planned: dict[Key, set[int]] = {}
        self._present: Collection[Key] = ()

    def plan(self, products: Iterable[Key], present: Collection[Key]) -> None:
        """Merge the most frequent pair of literals, again and again.

        A pair that is `present` in the model anyway counts as one more use.
        """
        self._present = present
        pair: Key
        self._planned = {key: set(key) for key in products if 2 < len(key) <= _LONGEST}
        members = list(self._planned.values())
        holders: defaultdict[Key, set[int]] = defaultdict(set)
        for t, literals in timed(enumerate(members)):
            for pair in combinations(sorted(literals), 2):
                holders[pair].add(t)
        queue: list[tuple[int, Key]] = [
            (-len(held) - (pair in present), pair)
            for pair, held in holders.items()
            if len(held) > 1
        ]
        heapq.heapify(queue)
        while queue:
            checkpoint()
            uses, pair = heapq.heappop(queue)
            held = [t for t in holders[pair] if len(members[t]) > 2 and members[t].issuperset(pair)]
            holders[pair] = set(held)
            if len(held) < 2:
                continue
            if len(held) + (pair in present) < -uses:
                heapq.heappush(queue, (-len(held) - (pair in present), pair))
                continue
            merged = self._variables.conjunction(*pair)
            new: set[Key] = set()
            for t in held:
                members[t].difference_update(pair)
                for other in members[t] - {merged}:
                    new.add(fresh := (min(other, merged), max(other, merged)))
                    holders[fresh].add(t)
                members[t].add(merged)
            for pair in new:
                heapq.heappush(queue, (-len(holders[pair]), pair))

    def shortened(self, literals: Key, length: int) -> list[int]:
        """At most `length` literals with the same product."""
        if len(literals) <= length:
            return list(literals)
        left = sorted(self._planned.get(literals, literals), reverse=True)
        while len(left) > length:
            pairs = combinations(left, 2) if len(left) <= _LONGEST else ()
            a, b = next((pair for pair in pairs if self._exists(*pair)), left[-2:])
            left.remove(a)
            left.remove(b)
            if (merged := self._variables.conjunction(a, b)) not in left:
                left.append(merged)
        return left

    def _exists(self, a: int, b: int) -> bool:
        known = self._variables.find_conjunction(a, b) is not None
        return known or (min(a, b), max(a, b)) in self._present
