"""Search without the constraints that are far from binding, for as long as that does no harm.

Their multipliers would be 0, and a problem with one constraint or none has faster relaxations.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..data._data import Array
from ..data._rows import row_extremes
from ..state import SolveState, Steps
from ._bqp import BQP, csr
from ._explorer import Report
from ._nodes import Branching, Node
from ._space import SearchSpace
from .relaxations import Relaxation

#: A constraint is left out if the incumbent leaves it room for this many of its largest terms.
_ROOM = 4


def without_slack_constraints(bqp: BQP, incumbent: Array | None) -> BQP | None:
    """The problem without its slack constraints, if that leaves at most one; or else None."""
    if incumbent is None or bqp.nonbinaries:
        return None
    activity = bqp.rows @ incumbent
    room = np.minimum(bqp.upper - activity, activity - bqp.lower)
    kept = np.flatnonzero(room < _ROOM * row_extremes(bqp.rows)[1])
    if len(kept) == bqp.m or len(kept) > 1:
        return None
    starts, columns, entries = csr(bqp.rows[kept])
    sides = {"lower": bqp.lower[kept], "upper": bqp.upper[kept]}
    return replace(bqp, starts=starts, columns=columns, entries=entries, **sides)  # type: ignore[arg-type]


class TentativeBranching(Branching):
    """It gives up once a better point is infeasible. Its `claim` bounds the abandoned nodes."""

    def __init__(self, space: SearchSpace, bqp: BQP, relaxation: Relaxation) -> None:
        super().__init__(space, bqp, relaxation)
        self._refused = space.refused

    @property
    def has_given_up(self) -> bool:
        return self.claim > -math.inf

    def explore(self, state: SolveState, node: Node, report: Report | None) -> Steps[list[Node]]:
        children = yield from super().explore(state, node, report)
        if self._space.refused == self._refused:
            return children
        self.claim = max([self.claim, *(child.bound for child in children)])
        return []
