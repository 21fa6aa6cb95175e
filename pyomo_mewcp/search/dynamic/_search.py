"""The engine: it looks for an elimination order with small tables, and gives up without one."""

from __future__ import annotations

import math

import numpy as np

from ...data._data import Array, Matrix
from ...data._rows import row_of
from ...data._tolerances import BOUND_NOISE
from ...program import Program
from ...runtime import _work
from ...state import Engine, SolveState, Steps
from ._network import Function, Network
from ._order import SMOOTHING_STEPS, Order, greedy_order, sweep
from ._tables import maximum

#: The most entries of one table, at 8 bytes each, and of all tables, of which a bit each stays.
_LARGEST, _IN_ALL = 2.0**24, 4e9
#: More orders are tried only once one has been within this factor of the largest table.
_PROMISING = 2.0**8
#: The orders that are always tried, and the most in all.
_FEWEST_ORDERS, _MOST_ORDERS = 3, 10
#: The deterministic seconds for which the other searches go first.
_DELAY = 0.1


class DynamicProgramming(Engine):
    """Its time is known beforehand, and grows with the width of the order and not with the gap."""

    name = "dynamic_programming"
    method = "search (dynamic programming)"
    is_eager = True

    def __init__(self, state: SolveState) -> None:
        super().__init__()
        program, self._state, self._remaining = state.program, state, math.inf
        self._setup = _work.network(program.n, len(program.products), program.rows.nnz)
        self.delay = _DELAY + 10 * self._setup

    @staticmethod
    def accepts(program: Program) -> bool:
        is_free = program.binary & (program.low < program.high)
        return bool(is_free.all() and not program.unlisted and not program.convex)

    def remaining(self) -> float:
        return self._remaining

    def steps(self) -> Steps[None]:
        state = self._state
        network = Network(state.program)
        graph = _graph(network)
        yield self._setup
        if graph is None or (order := (yield from self._best_order(graph, network.sizes))) is None:
            return
        state.notes.append(f"Dynamic programming, on tables of up to {order.largest:,.0f} entries")
        self._remaining, places = _work.table(0, order.total), _axes(graph, order)
        objective = _renumbered(network.objective(), places)
        constraints = [(_renumbered(f, places), a, b) for f, a, b in network.constraints()]
        yield _work.table(len(objective), 0)
        sizes, choices = network.sizes[np.argsort(places)], [places[c] for c in order.choices]
        bound, values = yield from self._counted(maximum(objective, constraints, sizes, choices))
        if bound > -math.inf:
            state.offer(network.point(values[places]))
        self.bound = bound + BOUND_NOISE * sum(map(abs, objective.values()))
        state.tighten(self.bound)

    def _counted(self, steps: Steps[tuple[float, Array]]) -> Steps[tuple[float, Array]]:
        """The same steps, each of which shortens the time that remains."""
        while True:
            try:
                work = next(steps)
            except StopIteration as finished:
                return finished.value
            self._remaining = max(self._remaining - work, 0.0)
            yield work

    def _best_order(self, graph: Matrix, sizes: Array) -> Steps[Order | None]:
        """It stops once the search for orders has taken as long as the best would."""
        best, is_promising, spent = None, False, 0.0
        for attempt in range(_MOST_ORDERS):
            priorities = sweep(graph, self._state.random) if attempt else None
            order, looked_at = greedy_order(graph, sizes, priorities, _PROMISING * _LARGEST)
            work = _work.elimination_order(looked_at, SMOOTHING_STEPS * bool(attempt), graph.nnz)
            spent += work
            yield work
            is_promising |= order is not None
            fits = order is not None and order.largest <= _LARGEST and order.total <= _IN_ALL
            if order is not None and fits and (best is None or order.total < best.total):
                best = order
            if best is not None and spent >= _work.table(0, best.total):
                break
            if attempt + 1 >= _FEWEST_ORDERS and not is_promising:
                break
        return best


def _graph(network: Network) -> Matrix | None:
    """Which choices share a function. None if it is plain that no order has small tables."""
    scopes, bits, limit = network.scopes(), np.log2(network.sizes), math.log2(_LARGEST)
    if (scopes @ bits).max(initial=0.0) > limit:
        return None
    graph = (scopes.T @ scopes).tocsr()
    # At its elimination a choice has at most `limit` neighbours, and each edge counts there once.
    return graph if graph.nnz <= (2 * limit + 1) * len(bits) else None


def _axes(graph: Matrix, order: Order) -> list[int]:
    """Each choice's place among the axes: the later it first appears in a table, the further out.

    NumPy is many times slower when it has to repeat a table along the inner axes.
    """
    ranks = np.argsort(order.choices)
    appears = ranks.copy()
    np.minimum.at(appears, graph.indices, ranks[row_of(graph)])
    return np.argsort(np.lexsort((-ranks, -appears))).tolist()


def _renumbered(function: Function, places: list[int]) -> Function:
    return {
        tuple(sorted((places[choice], value) for choice, value in assignment)): number
        for assignment, number in function.items()
    }
