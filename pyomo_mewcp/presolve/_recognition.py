"""Find the variables that a program's own constraints tie to a product of two binaries.

It goes by meaning and not by form. For a variable y and two other binaries, the constraints that
hold nothing else give y an interval in each of the four 0-1 cases, which is compared with the
product.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..data._tolerances import INTEGRALITY, SIDE
from ..program import Program
from ..runtime._deadline import timed

#: A variable in more short constraints than this is taken for a factor, and not for a product.
_MOST_LINKS = 12


@dataclass(slots=True)
class ProductVariable:
    """A variable that the program's constraints tie to the product of a pair."""

    variable: int
    pair: tuple[int, int]
    #: Whether it is at most, and at least, the product at every feasible point.
    at_most: bool
    at_least: bool
    #: Whether its linking constraints and bounds allow it to equal the product in every case.
    attains: bool
    #: The linking constraints.
    links: list[int]
    #: A variable that a constraint makes equal to it, as y_ji to y_ij, and whose linking
    #: constraints count for it.
    twin: int | None = None

    @property
    def exact(self) -> bool:
        return self.at_most and self.at_least


class _Link(NamedTuple):
    """`lower <= own * y + others <= upper`."""

    row: int
    own: float
    others: dict[int, float]
    lower: float
    upper: float


def find_products(program: Program, among: Array | None = None) -> list[ProductVariable]:
    """`among` is a mask of the variables that are of interest."""
    among = program.low < program.high if among is None else among & (program.low < program.high)
    if not among.any():
        return []
    twins = _twins(program, among)
    links = _links(program, among, [row for _, row in twins.values()])
    low, high, integer = program.low.tolist(), program.high.tolist(), program.integer.tolist()
    found = []
    for y in timed(sorted({*links, *twins})):
        domain = low[y], high[y], integer[y]
        product = _best_pair(y, links.get(y, []), domain)
        if y in twins and not (product and product.exact):
            twin, tie = twins[y]
            shared = [link for link in links.get(twin, []) if y not in link.others]
            own = [link for link in links.get(y, []) if twin not in link.others]
            if product := _best_pair(y, own + shared, domain):
                product.twin = twin
                product.links.append(tie)
        if product:
            found.append(product)
    return found


def for_cuts(program: Program, found: list[ProductVariable]) -> list[ProductVariable]:
    """Leave out the variables that precedences or implications happen to bound by a product."""
    factors = {k for product in found for k in product.pair}
    return [
        p for p in found if p.exact or not (p.variable in factors or program.is_factor[p.variable])
    ]


def _twins(program: Program, among: Array) -> dict[int, tuple[int, int]]:
    """For each variable that just one equality ties to another: that other, and the equality."""
    rows = program.rows
    ties = (np.diff(rows.indptr) == 2) & (program.lower == 0) & (program.upper == 0)
    ties = np.flatnonzero(ties & (_rows.row_sums(rows, rows.data) == 0))
    ends = rows.indices[rows.indptr[ties, None] + [0, 1]]
    single = np.pad(among, (0, len(program.products)))
    single &= np.bincount(ends.ravel(), minlength=len(single)) == 1
    usable = single[ends].all(axis=1)
    twins = {}
    for (a, b), row in zip(ends[usable].tolist(), ties[usable].tolist()):
        twins[a], twins[b] = (b, row), (a, row)
    return twins


def _links(program: Program, among: Array, ties: list[int]) -> dict[int, list[_Link]]:
    """For each variable, its constraints that hold nothing else but one or two binaries."""
    rows, r, extra = program.rows, _rows.row_of(program.rows), (0, len(program.products))
    short = np.diff(rows.indptr) <= 3
    short[ties] = False
    loose = ~np.pad(program.binary, extra)[rows.indices]
    usable = (
        short[r] & (_rows.row_sums(rows, loose)[r] == loose) & np.pad(among, extra)[rows.indices]
    )
    usable &= np.bincount(rows.indices, usable)[rows.indices] <= _MOST_LINKS
    links: defaultdict[int, list[_Link]] = defaultdict(list)
    if not usable.any():
        return links
    starts, columns, entries = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
    lower, upper = program.lower.tolist(), program.upper.tolist()
    for k, row in timed(zip(np.flatnonzero(usable).tolist(), r[usable].tolist())):
        others = {columns[j]: entries[j] for j in range(starts[row], starts[row + 1]) if j != k}
        links[columns[k]].append(_Link(row, entries[k], others, lower[row], upper[row]))
    return links


def _best_pair(
    y: int, links: list[_Link], domain: tuple[float, float, bool]
) -> ProductVariable | None:
    singles = sorted({k for link in links if len(link.others) == 1 for k in link.others})
    pairs = {(min(link.others), max(link.others)) for link in links if len(link.others) == 2}
    best = None
    for i, j in sorted(pairs.union(combinations(singles, 2))):
        used = [link for link in links if link.others.keys() <= {i, j}]
        forms = tuple((u.own, u.others.get(i, 0), u.others.get(j, 0), *u[3:]) for u in used)
        at_most, at_least, attains = _enumerate(forms, *domain)
        product = ProductVariable(y, (i, j), at_most, at_least, attains, [u.row for u in used])
        if product.exact:
            return product
        if best is None and attains and (at_most or at_least):
            best = product
    return best


@lru_cache(maxsize=256)
def _enumerate(
    forms: tuple[tuple[float, ...], ...], low: float, high: float, integer: bool
) -> tuple[bool, bool, bool]:
    """The three verdicts of a `ProductVariable`, given `lower <= a y + b u + c v <= upper`."""
    at_most = at_least = attains = True
    slack = 1 - 10 * INTEGRALITY if integer else SIDE
    for u, v in ((0, 0), (1, 0), (0, 1), (1, 1)):
        least, most = low, high
        for a, b, c, lower, upper in forms:
            ends = [(side - b * u - c * v) / a for side in (lower, upper)]
            least, most = max(least, ends[a < 0]), min(most, ends[a > 0])
        at_most &= most <= u * v + slack
        at_least &= least >= u * v - slack
        attains &= least - SIDE <= u * v <= most + SIDE
    return at_most, at_least, attains
