"""The odd-cycle relaxation, for unconstrained problems with sparse or steeply falling weights.

Its LP has a variable for each edge, and a changing set of cycles. Proximal steps solve it, each by
a sweep over the cycles' multipliers. They start from the parent's point and multipliers, and
give a bound wherever they stop: what the multipliers cost, plus the size of each reduced weight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....data._data import Array, Matrix
from ....data._pair_matrix import largest_size
from ....data._tolerances import SUMMATION
from ....runtime import _work
from ....runtime._jit import finite_kernel
from ....state import Steps
from ..._bqp import BQP, FREE
from .._contract import Estimate, Relaxation, Subproblem
from .._cuts import SignCuts
from ._graph import SignedGraph
from ._separation import separate

#: The proximal steps between two rounds of cuts.
_STEPS = 100
#: The most rounds of cuts at a node.
_ROUNDS = 300
#: A step moves an edge by this much, if its reduced weight is as large as the forces on it.
_LENGTH = 6.0
#: Every edge counts as having this share of the mean force.
_LEAST_FORCE = 0.01
#: Branch if this many more rounds per variable, at the recent pace, would not close the node. It is
#: per variable because the other relaxations cost more on larger nodes.
_PATIENCE = 0.25
#: The number of rounds over which that pace is measured.
_LAST_FEW = 5
#: A cut with no price stays while its slack is below this.
_TIGHT = 0.03
#: In choosing a variable to branch on, the weight of its edge to the last vertex is multiplied by
#: this factor, since fixing the variable settles that edge.
_SETTLED = 5
#: The fewest variables for which this relaxation is used.
_FEWEST_VARIABLES = 40
#: The most edges per variable, counted as (sum |w|)^2 / sum w^2 so that light edges count little.
_MOST_EDGES = 6


class _Warm(NamedTuple):
    places: Array
    z: Array
    cuts: SignCuts


@finite_kernel
def _steps(
    rows: tuple[Array, Array, Array],
    sides: Array,
    prices: Array,
    reduced: Array,
    lengths: Array,
    z: Array,
) -> None:
    """Moves `prices` and `z`. The edges' `reduced` weights are those at the first prices."""
    starts, edges, entries = rows
    target, inverse = z + lengths * reduced, np.zeros(len(sides))
    for r in range(len(sides)):
        for k in range(starts[r], starts[r + 1]):
            inverse[r] += lengths[edges[k]] * entries[k] ** 2
        inverse[r] = 1 / inverse[r]
    for _ in range(_STEPS):
        for r in range(len(sides)):
            excess = -sides[r]
            for k in range(starts[r], starts[r + 1]):
                excess += entries[k] * min(max(target[edges[k]], -1.0), 1.0)
            change = max(excess * inverse[r], -prices[r])
            if change != 0:
                prices[r] += change
                for k in range(starts[r], starts[r + 1]):
                    target[edges[k]] -= change * entries[k] * lengths[edges[k]]
        for e in range(len(z)):
            moved = min(max(target[e], -1.0), 1.0)
            target[e], z[e] = target[e] + moved - z[e], moved


class Cycles(Relaxation):
    """The LP over the odd-cycle inequalities of the weights' signed graph."""

    name = "odd_cycles"
    max_variables = 2500

    def accepts(self, bqp: BQP) -> bool:
        if bqp.m or not bqp.is_knapsack or not _FEWEST_VARIABLES <= bqp.n <= self.max_variables:
            return False
        sizes = np.abs(bqp.pairs) / (largest_size(bqp.pairs) or 1.0)
        return bool(sizes.sum() ** 2 <= 2 * _MOST_EDGES * bqp.n * (sizes**2).sum())

    def evaluate(self, node: Subproblem) -> Steps[Estimate]:
        state, (graph, z, cuts) = node.state, _start(node)
        bound, leanings, history = np.inf, graph.weights, []
        yield _work.cycle_node(graph.size)
        for rounds in range(1, _ROUNDS + 1):
            rows = _over_edges(graph, cuts)
            reduced, ahead = _advance(graph, rows, cuts, z)
            yield _work.cycle_round(_STEPS * rows.nnz, len(z))
            error = SUMMATION * cuts.prices @ np.abs(cuts.sides)
            found = graph.constant + cuts.prices @ cuts.sides + np.abs(reduced).sum() + error
            if found < bound:
                bound, leanings = float(found), reduced
                node.report(bound)
            history.append(bound)
            if rounds % _LAST_FEW == 0:
                node.offer(graph.spread(ahead)[0])
            left = bound - state.cutoff
            pace = (history[-1 - _LAST_FEW] - bound) / _LAST_FEW if rounds > _LAST_FEW else left
            if left < 0 or _PATIENCE * graph.size * pace < left or state.should_stop():
                break
            violated, entries = separate(graph, z, state.random)
            yield _work.CYCLE_ENTRY * entries
            kept = (cuts.prices > 0) | (cuts.sides - rows @ z < _TIGHT)
            cuts = cuts.joined(np.flatnonzero(kept), violated)
        x, strengths = graph.spread(leanings)
        down, up = bound - 2 * strengths * x, bound - 2 * strengths * (1 - x)
        warm = _Warm(graph.places, z, cuts.joined(np.flatnonzero(cuts.prices > 0), []))
        return Estimate(bound, graph.spread(ahead)[0], down, up, _branch(graph, z), warm)


def _over_edges(graph: SignedGraph, cuts: SignCuts) -> Matrix:
    arrays = cuts.rows.data, np.searchsorted(graph.places, cuts.rows.indices), cuts.rows.indptr
    return sparse.csr_array(arrays, shape=(len(cuts.sides), len(graph.places)))


def _advance(graph: SignedGraph, rows: Matrix, cuts: SignCuts, z: Array) -> tuple[Array, Array]:
    """Moves z and the cuts' prices. Returns the reduced weights, and where z is heading."""
    forces = np.abs(graph.weights) + cuts.prices @ abs(rows)
    lengths = _LENGTH / (forces + _LEAST_FORCE * (forces.mean() if forces.any() else 1.0))
    arrays = rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data
    _steps(arrays, cuts.sides, cuts.prices, graph.weights - cuts.prices @ rows, lengths, z)
    cuts.prices = cuts.prices.clip(0)
    reduced = graph.weights - cuts.prices @ rows
    return reduced, z + lengths * reduced


def _start(node: Subproblem) -> tuple[SignedGraph, Array, SignCuts]:
    n, old = node.bqp.n, node.warm
    cuts = SignCuts.none(n) if old is None else old.cuts.restricted(node.fixed_since)
    graph = SignedGraph.of(node.bqp, cuts.rows.indices)
    if old is None:
        return graph, np.sign(graph.weights), cuts
    fixed = np.append(node.fixed_since, 1)
    index, sign = np.where(fixed == FREE, np.cumsum(fixed == FREE) - 1, n), 1 - 2 * (fixed == 0)
    i, j = np.divmod(old.places, len(fixed))
    z = np.zeros((n + 1, n + 1))
    z[index[i], index[j]] = z[index[j], index[i]] = old.z * sign[i] * sign[j]
    return graph, z.ravel()[graph.places], cuts


def _branch(graph: SignedGraph, z: Array) -> int:
    """The variable with the most weight on undecided edges."""
    doubt = np.abs(graph.weights) * (1.001 - z * z)
    (first, second), size = graph.ends, graph.size
    doubt[second == size - 1] *= _SETTLED
    return int((np.bincount(first, doubt, size) + np.bincount(second, doubt, size))[:-1].argmax())
