"""Eliminate a binary in no constraint: its optimal value follows from those it is multiplied by.

If one weight outweighs all its others, that value is a constant, or follows one neighbour. With two
neighbours at most, what it gains is a quadratic function of theirs, which takes its place. So it is
with three, if it is a vertex of a max-cut problem.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array, Matrix
from ..data._tolerances import EXACT, ROUNDING, ROW_RANGE
from ..program import Program, widened
from ..runtime._deadline import timed
from ._reduction import Reduction
from ._substitution import columns_of, substitute

#: The most rounds of elimination.
_ROUNDS = 30
#: The rounds also end when one removes less than this share of the variables.
_LEAST_SHARE = 0.002


def apply(program: Program) -> Reduction | None:
    sizes = np.abs(program.cost[program.cost != 0])
    exact = _rows.is_whole(sizes).all() and 8 * sizes.sum() < EXACT
    if not _unconstrained(program).any() or not (
        exact or sizes.max() <= ROW_RANGE * np.median(sizes)
    ):
        return None  # a huge penalty would be added to small weights, which would lose precision
    reduction = Reduction(program)
    for _ in range(_ROUNDS):
        before = reduction.program.n
        for step in (_dominated, _low_degree):
            if (found := step(reduction.program)) is not None:
                reduction = reduction.then(found)
        if before - reduction.program.n <= _LEAST_SHARE * before:
            break
    return reduction if reduction.maps else None


def _unconstrained(program: Program) -> Array:
    """The free binaries that are in no constraint, and in products with binaries alone."""
    free = program.binary & (program.low < program.high)
    in_rows = np.bincount(program.rows.indices, minlength=len(program.cost)) > 0
    free[program.column_ends()[in_rows | ~program.binary_columns]] = False
    return free


def _neighbours(program: Program) -> Matrix:
    n = program.n
    pairs = sparse.csr_array((program.cost[n:], tuple(program.products.T)), shape=(n, n))
    return pairs + pairs.T


def _dominated(program: Program) -> Reduction | None:
    n, pairs, free = program.n, _neighbours(program), _unconstrained(program)
    # In the +-1 form, the linear weight is an edge to a vertex that is always chosen.
    own = 2 * program.cost[:n] + _rows.row_sums(pairs, pairs.data)
    others, owner = _rows.row_sums(pairs, np.abs(pairs.data)), _rows.row_of(pairs)
    constant = free & (np.abs(own) >= others)
    if constant.any():
        return substitute(program, np.flatnonzero(constant), 1.0 * (own[constant] > 0))
    leading = np.flatnonzero(
        free[owner] & (2 * np.abs(pairs.data) >= (others + np.abs(own))[owner])
    )
    gone, needed, taken = np.zeros(n, dtype=bool), np.zeros(n, dtype=bool), []
    for k, i, j in timed(zip(leading, owner[leading], pairs.indices[leading])):
        if not (gone[i] or needed[i] or gone[j]):
            gone[i] = needed[j] = True
            taken.append(k)
    if not taken:
        return None
    signs, where = np.sign(pairs.data[taken]), (np.arange(len(taken)), pairs.indices[taken])
    definitions = sparse.csr_array((signs, where), shape=(len(taken), len(program.cost)))
    return substitute(program, owner[taken], 1.0 * (signs < 0), definitions)


def _low_degree(program: Program) -> Reduction | None:
    n, pairs = program.n, _neighbours(program)
    degrees = np.diff(pairs.indptr)
    own = 2 * program.cost[:n] + _rows.row_sums(pairs, pairs.data)
    of_a_cut = np.abs(own) <= 4 * ROUNDING * _rows.row_sums(pairs, np.abs(pairs.data))
    open_ = _unconstrained(program) & (degrees > 0) & (degrees <= 2 + of_a_cut)
    chosen = []
    for i in timed(np.flatnonzero(open_)):
        if open_[i]:  # no two are neighbours
            open_[pairs.indices[pairs.indptr[i] : pairs.indptr[i + 1]]] = False
            chosen.append(i)
    if not chosen:
        return None
    gone = np.array(chosen)
    linear, lines = program.cost[gone], pairs[gone]
    without = substitute(_with_gains(program, linear, lines), gone, np.zeros(len(gone)))
    way_back = replace(
        without.maps[0],
        offsets=np.bincount(gone, linear, n),
        definitions=lines,
        are_indicators=True,
    )
    return Reduction(without.program, (way_back,))


def _with_gains(program: Program, linear: Array, lines: Matrix) -> Program:
    """With each `max(0, linear + lines @ x)` added to the objective."""
    present = np.arange(3) < np.diff(lines.indptr)[:, None]
    variables, weights = np.zeros(present.shape, dtype=int), np.zeros(present.shape)
    variables[present], weights[present] = lines.indices, lines.data

    def gain(*chosen: int) -> Array:
        return (linear + weights[:, list(chosen)].sum(axis=1)).clip(0)

    cost = program.cost.copy()
    for a in range(3):
        np.add.at(cost, variables[:, a], gain(a) - gain())
    a, b = np.transpose(list(itertools.combinations(range(3), 2)))
    joint = np.column_stack([gain(i, j) - gain(i) - (gain(j) - gain()) for i, j in zip(a, b)])
    used = present[:, b] & (joint != 0)
    columns, new = columns_of(program, variables[:, a][used], variables[:, b][used])
    cost = np.pad(cost, (0, len(new)))
    np.add.at(cost, columns, joint[used])
    return replace(
        program,
        products=np.vstack([program.products, new]),
        cost=cost,
        rows=widened(program.rows, len(cost)),
        constant=program.constant + math.fsum(gain().tolist()),
    )
