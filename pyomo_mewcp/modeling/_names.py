"""Variables that only name a sum: an equality defines them by integer variables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

from ._polynomial import Terms, put
from ._row import Row
from ._variables import Variables, is_number

#: The most names that may be defined one by another.
_DEEPEST = 20


class Names:
    def __init__(
        self, variables: Variables, rows: Iterable[Row], is_basic: Callable[[int], bool]
    ) -> None:
        """The sums are over the variables for which `is_basic` holds."""
        self._variables, self._is_basic = variables, is_basic
        self._equalities: defaultdict[int, list[Row]] = defaultdict(list)
        self._sums: dict[int, Terms | None] = {}
        for row in rows:
            if row.is_equality and all(len(k) == 1 and is_number(c) for k, c in row.terms.items()):
                for (k,) in row.terms:
                    if k >= 0 and not variables.binary[k]:
                        self._equalities[k].append(row)

    def resolved(self, terms: Terms, depth: int = 0) -> Terms | None:
        """Linear terms with each name replaced by its sum; None if a variable has no such sum."""
        total: Terms = {}
        for key, coefficient in terms.items():
            meaning = {key: 1} if not key or self._is_basic(key[0]) else self._sum(key[0], depth)
            if meaning is None:
                return None
            for part, weight in meaning.items():
                put(total, part, coefficient * weight)
        return total

    def _sum(self, k: int, depth: int) -> Terms | None:
        if k not in self._sums and depth < _DEEPEST:
            self._sums[k] = None  # equalities may define variables by each other in a cycle
            for row in self._equalities[k]:
                own = row.terms[k,]
                rest = {key: -c / own for key, c in row.terms.items() if key != (k,)}
                if (found := self.resolved(rest | {(): row.upper / own}, depth + 1)) is not None:
                    self._sums[k] = found
                    break
        return self._sums.get(k)
