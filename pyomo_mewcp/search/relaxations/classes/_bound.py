"""The relaxation by at-most-one sets: each yields at most the best upper plane of its variables.

An exact set is a constraint that selects exactly one variable. The other variables are put into
sets by colouring their conflicts, afresh at every node. So it serves assignments and cliques of a
graph alike.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ....data._data import Array
from ....runtime import _work
from ....state import Steps
from ..._bqp import BQP
from ..._side_rows import SideRows, exactly_one_rows
from .._contract import Estimate, Relaxation, Subproblem
from .._enumeration import Enumeration, Walk
from ._dive import search
from ._planes import Data, Scratch


class Classes(Relaxation):
    """The sum, over at-most-one sets, of the best upper plane in each."""

    name = "classes"
    max_variables = 1000

    def accepts(self, bqp: BQP) -> bool:
        if bqp.nonbinaries or bqp.is_knapsack or bqp.n > Classes.max_variables:
            return False
        return len(SideRows.of(bqp).conflicts) > 0

    def evaluate(self, node: Subproblem) -> Steps[Estimate]:
        bqp, n, state = node.bqp, node.bqp.n, node.state
        side = SideRows.of(bqp)
        if not len(side.conflicts):
            side = side._replace(conflicts=np.zeros((n, n), bool))
        (data, messages), root = _data(bqp, side), np.zeros(2)
        kernel = partial(search, data, side, Scratch.of(n, len(side.largest)), messages, root)
        rng, none, found = np.zeros(1, np.int64), np.zeros(0), np.zeros((1, n))
        work = kernel(Walk(state.gap, float(state.cutoff), 0.0, False, none, rng, found))[3]
        yield _work.CLASS_ENTRY * work + _work.enumeration_setup(n, len(bqp.terms.entry))
        bound, branch = float(root[0]) + state.gap.noise, max(int(root[1]), 0)
        estimate = Estimate(bound, np.zeros(n), np.full(n, bound), np.full(n, bound), branch, None)
        estimate.enumeration = lambda: Enumeration(node, kernel, _work.CLASS_ENTRY, lambda x: x)
        return estimate


def _data(bqp: BQP, side: SideRows) -> tuple[Data, Array]:
    """The kernel's data, and the first messages, which share each weight equally."""
    exact: list[Array] = []
    owner = np.full(bqp.n, -1)
    for members in exactly_one_rows(bqp):
        if (owner[members] < 0).all():
            owner[members] = len(exact)
            exact.append(members)
    allowed = bqp.pairs * ~side.conflicts
    reach = float((np.abs(bqp.linear) + np.abs(allowed).sum(axis=1)).max()) or 1.0
    apart = owner[:, None] != owner
    pairs = np.where(side.conflicts, -2 * reach, bqp.pairs) * (apart | (owner < 0))
    # The most promising variables are coloured first, so that they share sets with each other.
    others = np.flatnonzero(owner < 0)
    promise = bqp.linear + allowed.clip(0).sum(axis=1) / 2
    others = others[np.argsort(-promise[others], kind="stable")]
    messages = np.array([pairs[members].max(axis=0) / 2 for members in exact]).reshape(-1, bqp.n)
    belongs = 1.0 * (owner == np.arange(len(exact))[:, None])
    ties = belongs @ (np.abs(allowed) + 1e-6 * reach * side.conflicts * apart) @ belongs.T
    data = Data(
        float(bqp.constant),
        bqp.linear,
        pairs,
        pairs / 2 * ((owner[:, None] < 0) | (owner < 0)),
        np.concatenate([*exact, others]).astype(np.int64),
        np.cumsum([0, *map(len, exact)]).astype(np.int64),
        ties,
        _steps(side, owner),
        reach,
    )
    return data, messages * (owner >= 0)


def _steps(side: SideRows, owner: Array) -> Array:
    """`Data.steps`. A constraint with a product, or within one exact set, gets no multiplier."""
    (starts, columns, entries), m = side.linear, len(side.largest)
    row = np.repeat(np.arange(m), np.diff(starts))
    lowest, highest = np.full(m, len(owner)), np.full(m, -1)
    np.minimum.at(lowest, row, owner[columns])
    np.maximum.at(highest, row, owner[columns])
    priced = (np.bincount(side.rows, minlength=m) == np.diff(starts)) & (np.diff(starts) > 0)
    priced &= (lowest < 0) | (lowest < highest)
    return priced / np.where(priced, np.bincount(row, entries**2, m), 1.0)
