"""Explore the cliques of a graph a moment at a time, and estimate how long all would take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...data import _rows
from ...data._data import Array, Matrix
from ...runtime import _work
from ...runtime._workers import Hire
from ...state import Engine, SolveState, Steps
from .._bqp import BQP, csr
from .._explorer import Explorer, Report
from .._tree import Tree
from ..heuristics import improve_clique
from ._capacities import Capacities
from ._dive import HUGE, Stack, sweep
from ._graph import OrderedGraph
from ._lanes import LANES

#: The deterministic seconds of a step, and of a probe's look at a subtree.
_STEP, _LOOK = 0.05, 1e-3
#: The number of vertices, from the graph's core, on which the heuristic works.
_CORE = 1000
#: A probe prefers later nodes, whose subtrees are larger, by this power of their place.
_SKEW = 4
#: The share of the work that probes take, and the fewest that make an estimate.
_PROBING, _PROBES = 0.02, 3


@dataclass
class CliqueNode:
    """The cliques of `chosen` and some candidates, whose last is in `candidates[first:]`."""

    chosen: Array
    candidates: Array
    first: int
    bound: float

    @property
    def size(self) -> int:
        return 500 + self.candidates.nbytes

    def shrink(self) -> None:
        pass


class Colouring(Explorer[CliqueNode]):
    def __init__(self, graph: OrderedGraph, capacities: Capacities | None = None) -> None:
        self._capacities = capacities
        #: Deterministic time so far.
        self.work = 0.0
        self._graph, self._ceilings = graph, graph.ceilings()
        self._degree = int(np.diff(graph.edges.starts).max())

    @property
    def root(self) -> CliqueNode:
        return self._subtree(np.zeros(0, np.int64), np.arange(len(self._ceilings)))

    def _subtree(self, chosen: Array, candidates: Array, first: int = 0) -> CliqueNode:
        bound = self._ceilings[np.append(chosen, candidates)].max(initial=0.0)
        return CliqueNode(chosen, candidates, first, float(bound))

    def explore(
        self, state: SolveState, subtree: CliqueNode, report: Report | None
    ) -> Steps[list[CliqueNode]]:
        before = self.work
        left, nodes = self._sweep(state, subtree, _STEP)
        state.nodes += nodes
        yield self.work - before
        return left

    def _sweep(
        self, state: SolveState, subtree: CliqueNode, seconds: float
    ) -> tuple[list[CliqueNode], int]:
        graph, chosen, candidates = self._graph, subtree.chosen, subtree.candidates
        value, gains = self._value_and_gains(chosen)
        if value >= state.cutoff:
            self._offer(state, chosen)
        room, lasts = (state.cutoff - value) / graph.unit, candidates[subtree.first :]
        if self._capacities is not None:
            fitting, most = self._capacities.left_by(chosen, candidates)
            if most < 1 or self._most_gain(gains, candidates[fitting], most) < room:
                self.work += _work.clique_step(len(gains), 0)
                return [], 0
            first, candidates = int(fitting[: subtree.first].sum()), candidates[fitting]
            subtree, lasts = (
                replace(subtree, candidates=candidates, first=first),
                candidates[first:],
            )
        usable = np.full(len(gains), -HUGE)
        usable[candidates] = gains[candidates]
        stack = Stack.of(len(gains), min(self._degree, len(candidates)))
        asked = math.ceil(np.clip(room, -HUGE, HUGE)), int(seconds / _work.CLIQUE_VECTOR)
        k, size, depth, nodes, work = sweep(graph.edges, usable, lasts, stack, *asked)
        self.work += _work.clique_step(len(gains), work)
        if k < 0:
            return [], nodes
        # What has not been begun is halved, so that there is a large part for another worker.
        cuts = sorted({subtree.first, subtree.first + k - k // 2, subtree.first + k})
        left = [self._subtree(chosen, candidates[:b], a) for a, b in zip(cuts, cuts[1:])]
        path = np.concatenate([chosen, [lasts[k]], stack.nodes[stack.path[: max(depth, 0)]]])
        words = -(-size // LANES)
        for level in range(depth + 1):
            bits = stack.candidates[level * words :][:words].astype("<u8").view(np.uint8)
            places = np.flatnonzero(np.unpackbits(bits, bitorder="little"))
            left.append(self._subtree(path[: len(chosen) + 1 + level], stack.nodes[places]))
        return left, nodes

    def _most_gain(self, gains: Array, candidates: Array, count: int) -> float:
        """In whole units, what at most `count` of the candidates can add."""
        best = (gains[candidates] + (count - 1) / 2 * self._heaviest_edges[candidates]).clip(0)
        return float(np.sort(best)[-count:].sum())

    @cached_property
    def _heaviest_edges(self) -> Array:
        whole = self._whole
        largest = _rows.row_extremes(whole, whole.data.clip(0))[1]
        return np.where(np.diff(whole.indptr) > 0, largest, 0.0)

    def _value_and_gains(self, chosen: Array) -> tuple[float, Array]:
        """The clique's true weight, and what each node would add to it in whole units."""
        graph, inside = self._graph, np.zeros(len(self._ceilings))
        value, gains, inside[chosen] = graph.linear[chosen].sum(), graph.gains.copy(), 1.0
        for node in chosen.tolist():
            ends, weights = _line(graph.pairs, node)
            value += weights @ inside[ends]
            ends, weights = _line(self._whole, node)
            gains[ends] += weights
        return float(value), gains.clip(-HUGE)

    @cached_property
    def _whole(self) -> Matrix:
        starts, ends, weights = self._graph.edges
        lower = sparse.csr_array((weights, ends, starts), shape=self._graph.pairs.shape)
        return lower + lower.T

    def _offer(self, state: SolveState, nodes: Array) -> None:
        x = np.zeros(len(self._ceilings))
        x[self._graph.variables[nodes]] = 1.0
        state.offer(x)

    def improve(self, state: SolveState, seconds: float) -> Steps[None]:
        graph, best = self._graph, state.incumbent
        core = graph.pairs[:_CORE, :_CORE].tocoo()
        pairs, conflicts = np.zeros(core.shape), ~np.eye(core.shape[0], dtype=bool)
        for where in ((core.row, core.col), (core.col, core.row)):
            pairs[where], conflicts[where] = core.data, False
        start = np.zeros(len(pairs)) if best is None else best[graph.variables[:_CORE]]

        def offer(x: Array) -> None:
            self._offer(state, np.flatnonzero(x))

        rows = (self._capacities or Capacities.none(len(pairs))).among_first(len(pairs))
        core_problem = BQP(0.0, graph.linear[:_CORE], pairs, *csr(rows[0]), *rows[1:])
        return improve_clique(state, core_problem, conflicts, seconds, start, offer)

    def probe(self, state: SolveState) -> float:
        """Knuth's estimate of the whole search's deterministic seconds, from one random path."""
        subtree, weight = self.root, 1.0
        while True:
            before = self.work
            if not self._sweep(state, subtree, _LOOK)[0]:
                return weight * (self.work - before)
            chances = np.arange(1.0, len(subtree.candidates) + 1) ** _SKEW
            k = state.random.choice(len(chances), p=chances / chances.sum())
            v, (starts, ends, _) = subtree.candidates[k], self._graph.edges
            candidates = np.intersect1d(subtree.candidates, ends[starts[v] : starts[v + 1]])
            subtree = self._subtree(np.append(subtree.chosen, v), candidates)
            weight = min(weight * chances.sum() / chances[k], 1e200)


def _line(matrix: Matrix, row: int) -> tuple[Array, Array]:
    """Its columns and entries. SciPy's own indexing takes longer than most subtrees do."""
    part = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return matrix.indices[part], matrix.data[part]


class CliqueSearch(Engine):
    """Branch and bound over the cliques of a graph, with bounds from colouring it."""

    name = "colouring"
    method = "search (colouring)"

    def __init__(self, state: SolveState, hire: Hire | None = None) -> None:
        super().__init__()
        self._state, self._hire = state, hire
        self._estimate = math.inf

    @cached_property
    def _explorer(self) -> Colouring:
        program = self._state.program
        graph = OrderedGraph.of(program)
        return Colouring(graph, Capacities.of(program, graph.variables))

    def improve(self, seconds: float) -> Steps[None]:
        return self._explorer.improve(self._state, seconds)

    def steps(self) -> Steps[None]:
        state, explorer = self._state, self._explorer
        state.offer(np.zeros(state.program.n))
        state.notes.append("Branch and bound (colouring)")
        tree, probes, probing = Tree(state, explorer, explorer.root, self._hire), [], 0.0
        for work in tree.steps(self):
            yield work
            # Its bound hardly moves until the end, so the scheduler needs an estimate of its tree.
            while self.has_rivals and tree.is_open and probing < _PROBING * tree.work:
                before = explorer.work
                probes.append(explorer.probe(state))
                probing += explorer.work - before
                yield explorer.work - before
            if len(probes) >= _PROBES:
                whole = sum(probes) / len(probes) / tree.width
                self._estimate = max(whole - tree.work, tree.work)

    def remaining(self) -> float:
        """The estimated time left, which is taken to be at least the time spent so far."""
        return self._estimate
