"""The conflict graph of the binaries, and its cliques as at-most-one constraints."""

from __future__ import annotations

import numpy as np

from ..data import _rows
from ..data._data import Array
from ..program import Program
from ..runtime._deadline import checkpoint
from ._activity import Extreme

#: The most variables in the conflict graph, which is a dense matrix.
_MOST_VARIABLES = 2000
#: The most conflicts that are merged, since that reads the matrix for each member of a clique.
_MOST_CONFLICTS = 20_000


class Conflicts:
    """The conflicts among the variables of the mask `among`; none if those are too many."""

    def __init__(self, program: Program, among: Array) -> None:
        self.variables = np.flatnonzero(among & program.binary)
        if len(self.variables) > _MOST_VARIABLES:
            self.variables = self.variables[:0]
        self._place = np.full(len(program.cost), -1)
        self._place[self.variables] = np.arange(len(self.variables))
        self._graph = np.zeros((len(self.variables),) * 2, dtype=bool)
        #: The conflicts that no at-most-one constraint on three or more variables already covers.
        self._single = self._graph.copy()
        #: The conflicts that follow from a constraint that leaves no room for the pair's product.
        self.from_products: set[tuple[int, int]] = set()
        lower, upper = program.widened_sides
        least, most = Extreme(program, most=False), Extreme(program, most=True)
        with np.errstate(invalid="ignore"):
            self._read(program, 1, upper - least.total + least.error)
            self._read(program, -1, most.total + most.error - lower)

    def _read(self, program: Program, sign: int, room: Array) -> None:
        """Two entries conflict if together they exceed their constraint's room."""
        rows = program.rows
        self._read_products(program, sign, room)
        free = (program.column_bounds[0] == 0) & (self._place >= 0)
        sizes = (sign * rows.data).clip(0) * free[rows.indices]
        crowded = 2 * _rows.row_extremes(rows, sizes)[1] > room
        for r in np.flatnonzero(crowded & (_rows.row_sums(rows, sizes > 0) > 1)):
            checkpoint()
            part = np.arange(rows.indptr[r], rows.indptr[r + 1])
            part = part[sizes[part] > 0]
            block = np.ix_(self._place[rows.indices[part]], self._place[rows.indices[part]])
            clash = (sizes[part, None] + sizes[part] > room[r]) & ~np.eye(len(part), dtype=bool)
            self._graph[block] |= clash
            if len(part) == 2 or clash.sum() < len(part) * (len(part) - 1):
                self._single[block] |= clash

    def _read_products(self, program: Program, sign: int, room: Array) -> None:
        rows, n = program.rows, program.n
        large = (rows.indices >= n) & (sign * rows.data > room[_rows.row_of(rows)].clip(0))
        large &= program.column_bounds[0][rows.indices] == 0
        pairs = np.sort(program.products[rows.indices[large] - n], axis=1)
        pairs = pairs[(self._place[pairs] >= 0).all(axis=1)]
        i, j = self._place[pairs].T
        for graph in (self._graph, self._single):
            graph[i, j] = graph[j, i] = True
        self.from_products.update(map(tuple, pairs.tolist()))

    def classes(self) -> Array:
        """For each column, a representative of its at-most-one set. The sets are disjoint."""
        classes, left = np.arange(len(self._place)), self._graph.sum(axis=1) > 0
        while left.any():
            first = k = int(left.argmax())
            candidates = left.copy()
            while candidates[k]:
                classes[self.variables[k]], left[k] = self.variables[first], False
                candidates &= self._graph[k]
                k = int(candidates.argmax())
        return classes

    def __contains__(self, pair: object) -> bool:
        if not isinstance(pair, tuple) or max(pair) >= len(self._place):
            return False
        i, j = self._place[pair[0]], self._place[pair[1]]
        return bool(i >= 0 and j >= 0 and self._graph[i, j])

    def among(self, pairs: Array) -> Array:
        """Which of these pairs of variables are in conflict."""
        places = self._place[pairs]
        found = places.min(axis=1, initial=0) >= 0
        found[found] = self._graph[tuple(places[found].T)]
        return found

    def pairs(self) -> list[tuple[int, int]]:
        return [(i, j) for i, j in self.variables[np.argwhere(np.triu(self._graph))].tolist()]

    def cliques(self) -> list[Array]:
        """Maximal cliques of three or more, found greedily, that cover the single conflicts."""
        graph, left, found = self._graph, self._single.copy(), []
        if left.sum() > 2 * _MOST_CONFLICTS:
            return []
        degrees = left.sum(axis=1)
        while degrees.any():
            checkpoint()
            members = [int(degrees.argmax())]
            candidates, gains = graph[members[0]].copy(), left[members[0]].astype(int)
            while candidates.any():
                members.append(int(np.argmax(candidates * (1 + gains))))
                candidates &= graph[members[-1]]
                gains += left[members[-1]]
            block = np.ix_(members, members)
            degrees[members] -= left[block].sum(axis=1)
            left[block] = False
            if len(members) > 2:
                found.append(np.sort(self.variables[members]))
        return found
