"""Choose among violated cuts, and share out the next round among the families."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from ..data._data import Array
from ._cut_rows import Rows

#: The cuts per round and per variable that each family starts with. Short cuts are cheap, so they
#: get more.
_QUOTAS = {"triangle": 10.0, "mccormick": 10.0, "rlt": 2.0, "odd_cycle": 2.0}
#: The same for any other family, whose cuts are dense.
_DENSE_QUOTA = 0.4
#: Of two cuts whose normals have a larger cosine than this, only the deeper is taken.
_PARALLEL = 0.6
#: The cost of one more row in a simplex iteration, counted in nonzeros.
_ROW_COST = 10


def select(cuts: Rows, values: Array, limits: Mapping[str, int]) -> Rows:
    """For each family the deepest cuts. A dense family with too many drops nearly parallel ones."""
    lengths = np.sqrt((cuts.matrix * cuts.matrix).sum(axis=1))
    depth = (cuts.matrix @ values - cuts.sides) / lengths
    chosen = []
    for name, limit in limits.items():
        members = np.flatnonzero(cuts.family == name)
        members = members[np.argsort(-depth[members], kind="stable")][: 4 * limit]
        if name not in _QUOTAS and len(members) > limit:
            unit = cuts.matrix[members] / lengths[members, None]
            alike = ((unit @ unit.T) > _PARALLEL).tocsr()
            keep = np.ones(len(members), dtype=bool)
            for k in range(len(members)):
                if keep[k]:
                    keep[alike.indices[alike.indptr[k] : alike.indptr[k + 1]]] = False
                    keep[k] = True
            members = members[keep]
        chosen.append(members[:limit])
    return cuts[np.concatenate([np.zeros(0, dtype=int), *chosen])]


class Budget:
    """How many cuts each family may add. It follows what they gain for what they cost."""

    def __init__(self, families: Iterable[str], variables: int) -> None:
        self._full = {
            name: _QUOTAS.get(name, _DENSE_QUOTA) * max(variables, 10) for name in families
        }
        self._share = dict.fromkeys(self._full, 1.0)

    def limits(self) -> dict[str, int]:
        return {name: int(max(3, full * self._share[name])) for name, full in self._full.items()}

    def widen(self) -> None:
        """Start afresh with twice the cuts: on a plateau, a few at a time do not move the bound."""
        self._full = {name: 2 * full for name, full in self._full.items()}
        self._share = dict.fromkeys(self._full, 1.0)

    def learn(self, added: Rows, gains: Array) -> None:
        """`gains` is each cut's part in the bound's fall: its multiplier times its violation."""
        costs = np.diff(added.matrix.indptr) + _ROW_COST
        yields = {
            name: gains[mine].sum() / costs[mine].sum()
            for name in self._share
            if (mine := added.family == name).any()
        }
        best = max(yields.values(), default=0.0)
        for name, paid in yields.items():
            if paid >= best / 2:
                change = 1.5
            elif paid < best / 5:
                change = 0.5
            else:
                change = 1.0
            self._share[name] = min(max(self._share[name] * change, 0.02), 2.0)
