"""Put a product in the place of a variable that the user has linearised by hand."""

from __future__ import annotations

import numpy as np

from ..program import Program, short_rows
from ._recognition import ProductVariable, find_products
from ._reduction import Reduction
from ._substitution import substitute, with_products
from ._switched import find_switched


def apply(program: Program, keeps_solutions: bool = False) -> Reduction | None:
    """With `keeps_solutions`, an integer that is only bounded by a product stays."""

    def removable(found: list[ProductVariable]) -> list[ProductVariable]:
        if keeps_solutions:
            found = [p for p in found if p.exact or not program.integer[p.variable]]
        return _removable(program, found)

    found = removable(find_products(program, among=~program.is_factor))
    found = found or removable(find_switched(program))
    if not found:
        return None
    keep = np.ones(program.m, dtype=bool)
    keep[[r for product in found for r in product.links]] = False
    extended, columns = with_products(program, np.array([product.pair for product in found]))
    definitions = short_rows([columns], [1.0], len(extended.cost))
    gone = np.array([product.variable for product in found])
    return substitute(extended.keeping_rows(keep), gone, np.zeros(len(gone)), definitions)


def _removable(program: Program, found: list[ProductVariable]) -> list[ProductVariable]:
    """Those that equal their product, or lose nothing by moving to it."""
    factors = {k for product in found for k in product.pair}
    found = [p for p in found if p.attains and p.variable not in factors]
    ordinary = np.ones(program.m, dtype=bool)
    ordinary[[r for product in found for r in product.links]] = False
    down_locked, up_locked = program.locks(among=ordinary)
    may_rise, may_fall = (program.cost >= 0) & ~up_locked, (program.cost <= 0) & ~down_locked
    pairs = {
        p.variable: p.pair
        for p in found
        if (p.at_least or may_rise[p.variable]) and (p.at_most or may_fall[p.variable])
    }
    found = [p for p in found if p.variable in pairs]
    # Twins share their linking constraints, so they are removed together or not at all.
    blocked = {k for p in found if p.twin is not None for k in (p.variable, p.twin)}
    for p in found:
        if p.twin is not None and pairs.get(p.twin) == p.pair:
            blocked -= {p.variable, p.twin}
    return [p for p in found if p.variable not in blocked]
