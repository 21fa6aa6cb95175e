"""Find the variables that a model's own rows tie to a product of two binaries.

It goes by meaning and not by form. For a variable y and two binaries, the rows that hold nothing
else give y an interval in each of the four 0-1 cases, and that is compared with the product.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

from ._polynomial import is_number
from ._reading import Reading

#: `lower <= a y + b x_i + c x_j <= upper` as (a, b, c, lower, upper).
_Link = tuple[float, float, float, float, float]


@dataclass(slots=True)
class HandProduct:
    variable: int
    pair: tuple[int, int]
    #: Whether it is at most, and at least, the product at every feasible point.
    at_most: bool
    at_least: bool
    #: Whether its links and bounds allow it to equal the product in every case.
    attains: bool
    #: Positions of the rows that say so.
    links: list[int]
    #: A variable that a row makes equal to it, as y_ji to y_ij, and whose links count for it.
    twin: int | None = None

    @property
    def exact(self) -> bool:
        return self.at_most and self.at_least


def recognise(reading: Reading) -> list[HandProduct]:
    binary = reading.binary
    short: defaultdict[int, list[int]] = defaultdict(list)
    twins: dict[int, tuple[int, int]] = {}
    for r, row in enumerate(reading.rows):
        if (
            len(row.terms) > 3
            or row.is_cut
            or row.is_mutable()
            or any(len(k) > 1 for k in row.terms)
        ):
            continue
        members = [key[0] for key in row.terms]
        if len(members) == 2 and row.lower == row.upper == 0 == sum(row.terms.values()):
            twins[members[0]], twins[members[1]] = (members[1], r), (members[0], r)  # y_ij == y_ji
            continue
        loose = [k for k in members if not binary[k]]
        for k in loose or members if len(loose) < 2 else ():
            short[k].append(r)
    found = []
    for y in sorted({*short, *twins}):
        rows = [(y, r) for r in short.get(y, ())]
        product = _best_pair(reading, y, rows)
        if y in twins and not (product and product.exact):
            twin, tie = twins[y]
            product = _best_pair(reading, y, rows + [(twin, r) for r in short.get(twin, ())])
            if product:
                product.twin = twin
                product.links.append(tie)
        if product:
            found.append(product)
    # A node is also at least the product of two of its own binary products, which is of no use.
    below = {(p.variable, k) for p in found if p.at_most for k in p.pair}
    return [p for p in found if p.at_most or not any((k, p.variable) in below for k in p.pair)]


def _best_pair(reading: Reading, y: int, rows: list[tuple[int, int]]) -> HandProduct | None:
    if len(rows) > 12:  # a node, whose many rows belong to others
        return None
    partners = [tuple(sorted(k for (k,) in reading.rows[r].terms if k != own)) for own, r in rows]
    singles = sorted({group[0] for group in partners if len(group) == 1})
    pairs = {group for group in partners if len(group) == 2}
    variable = reading.variables[y]
    low, high = (bound if is_number(bound) else None for bound in (variable.lower, variable.upper))
    if low is None:  # a bound that a Param can move proves nothing, but the domain does
        low = variable.domain.bounds()[0]
    best = None
    for i, j in sorted(pairs | set(combinations(singles, 2))):
        links, used = [], []
        for (own, r), group in zip(rows, partners):
            if set(group) <= {i, j}:
                row = reading.rows[r]
                links.append((*(row.terms.get((k,), 0) for k in (own, i, j)), *row.sides()))
                used.append(r)
        at_most, at_least, attains = _compare(tuple(links), low, high, variable.is_integer())
        attains &= (variable.lb or 0) <= 0 and (variable.ub is None or variable.ub >= 1)
        product = HandProduct(y, (i, j), at_most, at_least, attains, used)
        if y not in (i, j) and (product.exact or (best is None and (at_most or at_least))):
            best = product
    return best


@lru_cache(maxsize=256)
def _compare(
    links: tuple[_Link, ...], low: float | None, high: float | None, integer: bool
) -> tuple[bool, bool, bool]:
    at_most = at_least = attains = True
    for u, v in ((0, 0), (1, 0), (0, 1), (1, 1)):
        least, most = -math.inf if low is None else low, math.inf if high is None else high
        for a, b, c, lower, upper in links:
            ends = sorted((side - b * u - c * v) / a for side in (lower, upper))
            least, most = max(least, ends[0]), min(most, ends[1])
        slack = 1 - 1e-4 if integer else 1e-12
        at_most &= most <= u * v + slack
        at_least &= least >= u * v - slack
        attains &= least - 1e-12 <= u * v <= most + 1e-12
    return at_most, at_least, attains
