"""Run the local search that suits the constraints, in short steps, and offer what it finds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...data._data import Array, Matrix
from ...program import Program
from ...runtime import _work
from ...runtime._deadline import OutOfTime
from ...state import Part, SolveState, Steps
from .._bqp import BQP, FREE, binary_rows
from .._exhaustive import is_small, offer_optimum
from .._fixing import lift, restrict
from .._knapsack import Knapsack
from .._space import SearchSpace
from ._anneal import Groups, anneal, is_assignment_with_capacities
from ._exchange import Moves, exchange
from ._priced import CANDIDATES, SparseView, priced
from ._swing import swing

Offer = Callable[[Array], object]
#: The names of their switches. Of those that suit a problem, the first is used. On a large model,
#: annealing and flips share the time by their success.
HEURISTICS = ("oscillation", "annealing", "exchanges", "flips")
#: The deterministic time of one call of a kernel, in seconds, so that the clock is read often.
_SLICE = 0.05
#: The deterministic seconds for the first solution, per square of the number of binaries.
_INITIAL = 1e-6
#: The most deterministic seconds for it. The greedy construction may take ten times as long.
_MOST_INITIAL = 0.3
#: With several constraints, that time is multiplied by the first and limited to the second.
_SEVERAL_ROWS, _MOST_WITH_ROWS = 4, 0.1
#: The least deterministic time in which annealing can cool, in seconds.
_LEAST_ANNEALING = 0.02
#: On a large model, a run of annealing lasts at least this share of all earlier runs together.
_GROWTH = 0.5
#: The most entries that a kernel looks at when it runs uncompiled: a fraction of a second's work.
_INTERPRETED_ENTRIES = 2e5
#: The nonbinary variables are held at each of these fractions of their range for a first solution.
_HELD_AT = (0.0, 0.5, 1.0)


class _Method(NamedTuple):
    """A kernel with its data."""

    name: str
    kernel: partial[None]
    #: How many entries one move looks at.
    entries: float
    #: For a kernel that cools over several calls: the moves so far, and those of the whole run.
    progress: Array | None = None


class _Model(NamedTuple):
    """A binary program with linear constraints. The matrix of its products is symmetric."""

    linear: Array
    pairs: Array | Matrix
    rows: Matrix
    lower: Array
    upper: Array


def find_initial_solution(space: SearchSpace) -> Steps[None]:
    state, program = space.state, space.state.program
    if is_small(program):
        with state.parts.running("enumeration"):
            offer_optimum(state)
        return
    bqp, seconds = space.bqp, _initial_time(program)
    if not bqp.is_knapsack and not bqp.nonbinaries:
        seconds = min(_SEVERAL_ROWS * seconds, _MOST_WITH_ROWS)
    for held in _HELD_AT if bqp.nonbinaries else _HELD_AT[:1]:
        start = np.append(np.zeros(bqp.binaries), np.full(bqp.nonbinaries, held))
        yield from improve(space, bqp, seconds, start)


def _initial_time(program: Program) -> float:
    return min(_INITIAL * int(program.binary.sum()) ** 2, _MOST_INITIAL)


def improve_incumbent(space: SearchSpace, seconds: float) -> Steps[None]:
    return improve(space, space.bqp, seconds, space.incumbent)


def improve(
    space: SearchSpace,
    bqp: BQP,
    seconds: float,
    start: Array | None = None,
    fixings: Array | None = None,
) -> Steps[None]:
    """Search for about this deterministic time. `bqp` is what the `fixings` leave of the space.

    The binaries of `start` are rounded, and its other variables are held while the binaries move.
    """
    state, is_whole_model = space.state, fixings is None
    fixings = np.full(bqp.n, FREE, np.int8) if fixings is None else fixings
    start = np.zeros(bqp.n) if start is None else start
    x, held = 1.0 * (start[: bqp.binaries] > 0.5), start[bqp.binaries :].clip(0, 1)

    def offer(point: Array) -> None:
        if len(held) or bqp.value(point) >= state.primal_bound - state.gap.noise:
            space.offer(lift(fixings, np.append(point, held)))

    if not bqp.nonbinaries or state.incumbent is None:
        offer(x)
    if bqp.nonbinaries:
        bqp = restrict(bqp, np.append(np.full(bqp.binaries, FREE), held))
    if bqp.n == 0:
        return
    if bqp.is_knapsack and state.parts.is_on("oscillation"):
        sack = Knapsack.of(replace(bqp, surrogate=None))
        method = _Method("oscillation", partial(swing, sack), bqp.n + 30)
        yield from _run(state, method, seconds, sack.point(x), lambda best: offer(sack.point(best)))
    elif (other := _for_several_constraints(state, bqp, seconds)) is not None:
        if is_whole_model and bqp.n > CANDIDATES:
            seconds = _lengthened(state, other, seconds)
        yield from _run(state, other, seconds, x, offer)


def _for_several_constraints(state: SolveState, bqp: BQP, seconds: float) -> _Method | None:
    is_on = state.parts.is_on
    can_anneal = is_on("annealing") and seconds >= _LEAST_ANNEALING
    model = _Model(bqp.linear, bqp.pairs, bqp.rows, bqp.lower, bqp.upper)
    if can_anneal and is_assignment_with_capacities(bqp) and (annealing := _annealing(model)):
        return annealing
    can_flip = is_on("flips") and bqp.quadratic is None and state.program.pair_matrix is None
    if is_on("exchanges") and (bqp.n <= CANDIDATES or not can_flip):
        return _exchanges(Moves.of(bqp))
    if not can_flip:
        return None
    model = model._replace(pairs=sparse.csr_array(bqp.pairs))
    return _most_successful(state, _for_large_model(model, can_anneal, can_flip))


def _for_large_model(model: _Model, can_anneal: bool, can_flip: bool) -> list[_Method]:
    methods = []
    if can_anneal and (annealing := _annealing(model)):
        methods.append(annealing)
    if can_flip:
        methods.append(_flips(SparseView.of(*model)))
    return methods


def _most_successful(state: SolveState, methods: list[_Method]) -> _Method:
    """The one that has needed the fewest calls for each better solution, so far."""

    def calls_per_success(method: _Method) -> float:
        counters = state.parts.counters.get(method.name, Part())
        return counters.calls / (1 + counters.successes)

    return min(methods, key=calls_per_success)


def _lengthened(state: SolveState, method: _Method, seconds: float) -> float:
    """A large model gains from cooling slowly, so its runs of annealing grow longer."""
    if method.progress is None:
        return seconds
    return max(seconds, _GROWTH * _SLICE * state.parts.counters[method.name].calls)


def _annealing(model: _Model) -> _Method | None:
    if (groups := Groups.of(*model)) is None:
        return None
    progress = np.zeros(2, np.int64)
    return _Method("annealing", partial(anneal, groups, progress), groups.entries, progress)


def _exchanges(moves: Moves) -> _Method:
    return _Method("exchanges", partial(exchange, moves), moves.entries)


def _flips(view: SparseView) -> _Method:
    n = len(view.linear)
    entries = 2 * (len(view.lower) + min(1.0, CANDIDATES / n) * (n + len(view.rows[1])))
    return _Method("flips", partial(priced, view), entries)


def improve_clique(
    state: SolveState, bqp: BQP, conflicts: Array, seconds: float, x: Array, offer: Offer
) -> Steps[None]:
    """Like `improve`, with a matrix of further pairs that cannot be selected together."""
    moves = Moves.of(bqp)
    if len(moves.side.conflicts):
        conflicts = conflicts | moves.side.conflicts
    moves = moves._replace(side=moves.side._replace(conflicts=conflicts))
    if state.parts.is_on("exchanges"):
        yield from _run(state, _exchanges(moves), seconds, x, offer)


class SparseSearch:
    """Local search on a program that is too large and sparse for a dense view."""

    def __init__(self, state: SolveState) -> None:
        self._state, self._last = state, np.zeros(state.program.n)

    @staticmethod
    def accepts(state: SolveState) -> bool:
        program = state.program
        is_linear = program.rows.indices.max(initial=0) < program.n and not program.unlisted
        is_on = state.parts.is_on("flips") or state.parts.is_on("annealing")
        return bool(is_linear and program.binary.all() and is_on)

    @cached_property
    def _methods(self) -> list[_Method]:
        program = self._state.program
        n, where = program.n, tuple(program.products.T)
        pairs = sparse.csr_array((program.cost[n:], where), shape=(n, n))
        model = _Model(program.cost[:n], pairs + pairs.T, *binary_rows(program))
        is_on = self._state.parts.is_on
        return _for_large_model(model, is_on("annealing"), is_on("flips"))

    def find_initial_solution(self) -> Steps[None]:
        return self.improve(_initial_time(self._state.program))

    def improve(self, seconds: float) -> Steps[None]:
        """From the incumbent, or with none, from where it last stopped."""
        state = self._state
        if state.incumbent is not None:
            self._last = state.incumbent.copy()
        if self._methods:
            method = _most_successful(state, self._methods)
            seconds = _lengthened(state, method, seconds)
            yield from _run(state, method, seconds, self._last, state.offer)


def _run(state: SolveState, method: _Method, seconds: float, x: Array, offer: Offer) -> Steps[None]:
    rng, move = state.random.integers(2**62, size=1), _work.TABU_ENTRY * method.entries
    construction = min(2 * len(x), _MOST_INITIAL * 10 / move)
    moves = int(min(max(seconds / move, construction), 50 * 2 ** min(len(x), 30)))
    if method.progress is not None:
        method.progress[:] = 0, moves
    while moves > 0 and not state.should_stop():
        best, count = x.copy(), min(moves, int(_SLICE / move) + 1)
        with state.parts.running(method.name) as counters:
            try:
                method.kernel(x, best, count, rng)
            except OutOfTime:  # a solution all the same, if the interpreter can find it quickly
                if len(x) ** 2 < _INTERPRETED_ENTRIES:
                    count = int(min(construction, _INTERPRETED_ENTRIES / method.entries)) + 1
                    interpreted = method.kernel.func.interpreted  # type: ignore[attr-defined]
                    interpreted(*method.kernel.args, x, best, count, rng)
                    offer(best)
                raise
            before = state.primal_bound
            offer(best)
            counters.successes += state.primal_bound > before
        moves -= count
        yield count * move
