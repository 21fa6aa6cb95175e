"""An equality times a binary variable is an equality in the products (Liberti, 2007).

    sum_i a_i y_is = b x_s

Let every a_i be positive. Where a_i = b, as in an assignment, it implies the linking constraints
y_is <= x_s and y_is >= x_i + x_s - 1. Where that holds from both ends of a pair, the product needs
no linking constraint at all.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..data import _rows
from ..data._tolerances import ROW_RANGE
from ..inequalities import WINDOW
from ..program import Program
from ..runtime._deadline import checkpoint

Pair = tuple[int, int]
#: An equality is multiplied by a variable only if the result has at most this many products for
#: each one of them that the model already has.
_COMPLETION = 1.3
#: The most terms in all multiplied equalities together, per product of the model.
_TERMS = 4


class Equality(NamedTuple):
    """The sum of the `terms` times their products is `side` times the variable."""

    variable: int
    terms: dict[Pair, float]
    side: float


@dataclass
class EqualityProducts:
    """The equalities that are multiplied by a variable, and the linking constraints they imply."""

    equalities: list[Equality] = field(default_factory=list)
    #: Each (i, s) for which y_is <= x_s and y_is >= x_i + x_s - 1 are implied.
    implied: set[Pair] = field(default_factory=set)

    @classmethod
    def of(cls, program: Program, pairs: Iterable[Pair], zero: Container[Pair]) -> EqualityProducts:
        """`pairs` have a product, and those in `zero` need none. Each has the smaller end first."""
        neighbours, found = defaultdict(list), cls()
        for i, j in pairs:
            neighbours[i].append(j)
            neighbours[j].append(i)
        room = _TERMS * sum(map(len, neighbours.values())) // 2
        for r in _suitable(program):
            part = slice(program.rows.indptr[r], program.rows.indptr[r + 1])
            sign = np.sign(program.upper[r])
            side = float(sign * program.upper[r])
            entries = dict(
                zip(program.rows.indices[part].tolist(), (sign * program.rows.data[part]).tolist())
            )
            for s, present in Counter(s for i in entries for s in neighbours[i]).items():
                checkpoint()
                most = int(min(_COMPLETION * present, room))
                partners = (i for i in entries if i != s and (min(i, s), max(i, s)) not in zero)
                if len(others := list(islice(partners, most + 1))) <= most:
                    room -= len(others)
                    terms = {(min(i, s), max(i, s)): entries[i] for i in others}
                    found.equalities.append(Equality(s, terms, side - entries.get(s, 0.0)))
                    found.implied.update((i, s) for i in others if entries[i] >= side)
        return found

    def __bool__(self) -> bool:
        return bool(self.equalities)

    def share_unlinked(self, pairs: list[Pair]) -> float:
        """The share of these products that need no linking constraint."""
        return sum((i, j) in self.implied and (j, i) in self.implied for i, j in pairs) / len(pairs)


def _suitable(program: Program) -> list[int]:
    """The equalities over binaries whose numbers are whole, and all of one sign."""
    rows, side = program.rows, program.upper
    good = np.pad(program.binary, (0, len(program.products)))[rows.indices]
    good &= _rows.is_whole(rows.data) & (np.sign(rows.data) == np.sign(side)[_rows.row_of(rows)])
    lengths = np.diff(rows.indptr)
    chosen = (program.lower == side) & _rows.is_whole(side) & (_rows.row_sums(rows, ~good) == 0)
    chosen &= np.maximum(_rows.row_extremes(rows)[1], np.abs(side)) < ROW_RANGE
    return np.flatnonzero(chosen & (lengths > 1) & (lengths <= WINDOW)).tolist()
