"""Find the variables that the constraints tie to a binary times a bounded nonbinary factor.

For each value of the binary, every such constraint is linear in the factor. So it is enough to
compare them with the product at the factor's two bounds.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..data import _rows
from ..data._tolerances import CONTINUOUS, EXACT, SUMMATION
from ..program import Program
from ..runtime._deadline import timed
from ._recognition import ProductVariable

Entries = dict[int, float]


def find_switched(program: Program) -> list[ProductVariable]:
    rows, lengths = program.rows, np.diff(program.rows.indptr)
    nonbinaries = _rows.row_sums(
        rows, np.pad(~program.binary, (0, len(program.products)))[rows.indices]
    )
    short = (
        (lengths <= 3) & (nonbinaries > 0) & (_rows.row_sums(rows, rows.indices >= program.n) == 0)
    )
    if not (short & (nonbinaries == 2) & (lengths == 3)).any():
        return []
    links: defaultdict[int, dict[int, Entries]] = defaultdict(dict)
    triples = set()
    for r in timed(np.flatnonzero(short).tolist()):
        part = slice(rows.indptr[r], rows.indptr[r + 1])
        entries = dict(zip(rows.indices[part].tolist(), rows.data[part].tolist()))
        for k in entries:
            links[k][r] = entries
        if nonbinaries[r] == 2 and lengths[r] == 3:
            x, first, second = sorted(entries, key=lambda k: not program.binary[k])
            triples |= {(first, x, second), (second, x, first)}
    found = {}
    for y, x, t in timed(sorted(triples)):
        bounded = max(-program.low[t], program.high[t]) < EXACT / 4
        if bounded and not program.is_factor[y] and program.integer[y] <= program.integer[t]:
            own = {r: entries for r, entries in links[y].items() if entries.keys() <= {y, x, t}}
            product = _compared(program, y, x, t, own)
            if product.attains and (product.at_most or product.at_least):
                found[y] = product
    return list(found.values())


def _compared(
    program: Program, y: int, x: int, t: int, links: dict[int, Entries]
) -> ProductVariable:
    product = ProductVariable(y, (x, t), True, True, True, list(links))
    ends = np.array([program.low[t], program.high[t]])
    for value in (0, 1):
        floors, ceilings = [program.low[y] - value * ends], [program.high[y] - value * ends]
        errors = [0 * ends]
        for r, entries in links.items():
            terms = entries.get(x, 0.0) * value, entries.get(t, 0.0) * ends
            sides = [
                (side - sum(terms)) / entries[y] - value * ends
                for side in (program.lower[r], program.upper[r])
            ]
            floors.append(sides[entries[y] < 0])
            ceilings.append(sides[entries[y] > 0])
            errors.append(SUMMATION * (abs(terms[0]) + abs(terms[1])) / abs(entries[y]))
        # Beside bounds such as 1e15, an allowance for rounding would hide a real difference.
        errors = np.minimum(errors, CONTINUOUS).tolist()
        below, above = np.array(floors), np.array(ceilings)
        product.attains &= bool(((below <= errors) & (-above <= errors)).all())
        product.at_most &= bool((above <= errors).all(axis=1).any())
        product.at_least &= bool((-below <= errors).all(axis=1).any())
    return product
