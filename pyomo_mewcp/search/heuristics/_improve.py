"""Run the local search that suits the rows, in slices, and offer what it finds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ...data._data import Array
from ...runtime import _work
from ...runtime._deadline import OutOfTime
from .._bqp import BQP, FREE, binary_rows
from .._exhaustive import is_small, offer_optimum
from .._fixing import lift, restrict
from .._knapsack import Knapsack
from .._state import SolveState
from ._anneal import Groups, anneal
from ._exchange import Moves, exchange
from ._priced import CANDIDATES, SparseView, priced
from ._swing import swing

#: Deterministic seconds in one call of a kernel, so that the clock is looked at often.
_SLICE = 0.05
#: Deterministic seconds for the first solution: for each square of a node, and at most.
_INITIAL, _MOST_INITIAL = 1e-6, 0.3
#: Several rows take so many times as long, but at most so long: the MILP solver may do better.
_SEVERAL_ROWS, _MOST_WITH_ROWS = 4, 0.1
#: Annealing needs so many deterministic seconds, and a move costs as much as so many entries.
_LEAST_ANNEALING, _ANNEALING_ENTRIES = 0.02, 20
#: The interpreter looks at so many entries in a fraction of a second.
_INTERPRETED_ENTRIES = 2e5
#: Where the amounts are held at first, in turn.
_AMOUNTS = (0.0, 0.5, 1.0)


def find_initial_solution(state: SolveState, bqp: BQP | None) -> None:
    """With no dense view, only a program of binaries and linear rows is searched."""
    program = state.program
    seconds = min(_INITIAL * int(program.binary.sum()) ** 2, _MOST_INITIAL)
    if bqp is not None and not bqp.is_knapsack and not bqp.nonbinaries:
        seconds = min(_SEVERAL_ROWS * seconds, _MOST_WITH_ROWS)
    with state.timing("heuristic"):
        if is_small(program):
            offer_optimum(state)
        elif bqp is not None:
            for amount in _AMOUNTS if bqp.nonbinaries else _AMOUNTS[:1]:
                start = np.append(np.zeros(bqp.binaries), np.full(bqp.nonbinaries, amount))
                improve(state, bqp, seconds, start)
        elif program.binary.all() and (program.rows.indices < program.n).all():
            n, where = program.n, tuple(program.products.T)
            pairs = sparse.csr_array((program.cost[n:], where), shape=(n, n))
            columns = SparseView.of(program.cost[:n], pairs + pairs.T, *binary_rows(program))
            _with_prices(state, columns, seconds, np.zeros(n), state.offer)


def improve(
    state: SolveState,
    bqp: BQP,
    seconds: float,
    start: Array | None = None,
    fixings: Array | None = None,
) -> None:
    """Search for about `seconds` of a nominal machine. `bqp` is what `fixings` leave.

    The binaries of `start` are rounded, and its amounts are held while the binaries move.
    """
    fixings = np.full(bqp.n, FREE, np.int8) if fixings is None else fixings
    start = np.zeros(bqp.n) if start is None else start
    x, amounts = 1.0 * (start[: bqp.binaries] > 0.5), start[bqp.binaries :].clip(0, 1)

    def offer(point: Array) -> None:
        if len(amounts) or bqp.value(point) >= state.primal_bound - state.gap.noise:
            state.offer_nodes(lift(fixings, np.append(point, amounts)))

    if not bqp.nonbinaries or state.incumbent is None:
        offer(x)
    if bqp.nonbinaries:
        bqp = restrict(bqp, np.append(np.full(bqp.binaries, FREE), amounts))
    if bqp.n == 0:
        return
    if bqp.is_knapsack:
        sack = Knapsack.of(replace(bqp, surrogate=None))
        search, entries = partial(swing, sack), bqp.n + 30
        _run(state, search, entries, seconds, sack.point(x), lambda best: offer(sack.point(best)))
    elif seconds >= _LEAST_ANNEALING and (groups := Groups.of(bqp)) is not None:
        _run(state, partial(anneal, groups), _ANNEALING_ENTRIES + bqp.n / 100, seconds, x, offer)
    elif bqp.n <= CANDIDATES or bqp.quadratic is not None or state.program.pair_matrix:
        moves = Moves.of(bqp)
        _run(state, partial(exchange, moves), moves.entries, seconds, x, offer)
    else:
        pairs = sparse.csr_array(bqp.pairs)
        columns = SparseView.of(bqp.linear, pairs, bqp.rows, bqp.lower, bqp.upper)
        _with_prices(state, columns, seconds, x, offer)


def improve_clique(
    state: SolveState,
    bqp: BQP,
    conflicts: Array,
    seconds: float,
    x: Array,
    offer: Callable[[Array], object],
) -> None:
    """The same with a matrix that says which further pairs cannot be chosen."""
    moves = Moves.of(bqp)
    if len(moves.side.conflicts):
        conflicts = conflicts | moves.side.conflicts
    moves = moves._replace(side=moves.side._replace(conflicts=conflicts))
    _run(state, partial(exchange, moves), moves.entries, seconds, x, offer)


def _with_prices(
    state: SolveState,
    columns: SparseView,
    seconds: float,
    x: Array,
    offer: Callable[[Array], object],
) -> None:
    share = min(1.0, CANDIDATES / len(x))
    entries = 2 * (len(columns.lower) + share * (len(x) + len(columns.rows[1])))
    _run(state, partial(priced, columns), entries, seconds, x, offer)


def _run(
    state: SolveState,
    search: partial[None],
    entries: float,
    seconds: float,
    x: Array,
    offer: Callable[[Array], object],
) -> None:
    """A step looks at so many `entries`."""
    rng, step = state.random.integers(2**62, size=1), _work.TABU_ENTRY * entries
    construction = min(2 * len(x), _MOST_INITIAL * 10 / step)
    steps = int(min(max(seconds / step, construction), 50 * 2 ** min(len(x), 30)))
    while steps > 0 and not state.should_stop():
        best, part = x.copy(), min(steps, int(_SLICE / step) + 1)
        try:
            search(x, best, part, rng)
        except OutOfTime:  # a solution all the same, if the interpreter can find it quickly
            if len(x) ** 2 < _INTERPRETED_ENTRIES:
                part = int(min(construction, _INTERPRETED_ENTRIES / entries)) + 1
                search.func.interpreted(*search.args, x, best, part, rng)  # type: ignore[attr-defined]
                offer(best)
            raise
        offer(best)
        steps -= part
