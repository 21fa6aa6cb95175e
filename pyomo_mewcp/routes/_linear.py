"""The routes through a linear model: `plain`, and `cuts`, which fixes variables and cuts first."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .. import search
from ..data._data import Array
from ..inequalities import WINDOW, Rows, Structure
from ..presolve import Conflicts, Reduction, find_products, for_cuts, presolve
from ..program import Program
from ..runtime import _work
from ..search import FREE, SolveState
from ..solvers import Solver
from ._branching import branch
from ._equalities import EqualityProducts
from ._first_order import LARGE, first_order_bound
from ._loop import Loop
from ._milp import Ending, Milp
from ._mixed_rows import mixed_row_products
from ._options import Options
from ._relaxation import Formulation, knapsack_rows, mccormick
from ._round import Round
from ._stopping import LoopSettings

#: A model is given its missing products if that makes at most so many times as many.
_COMPLETION = 5


def plain(state: SolveState, options: Options) -> None:
    with state.timing("model"):
        model = mccormick(state.program)
    state.say(f"McCormick model on {options.solver}: {model.n:,} columns, {model.m:,} rows")
    _finish(state, Reduction(replace(state.program, constant=0.0)), model, options.solver)


def cuts(state: SolveState, options: Options, record: Callable[[Round], None]) -> None:
    if options.reduce and search.settle_if_small(state):
        return
    dense = search.has_dense_view(state.program)
    part = _reduced(state, options.reduce) if dense else _unreduced(state)
    if state.proved or state.should_stop():
        return
    root = Root(state, part, options, record)
    if root.model.m > LARGE and not dense:
        with state.timing("lp"):
            state.claim(first_order_bound(root.model, state.deadline))
    for _ in root.rounds(only_while_paying=not dense):
        pass
    if not state.proved:
        state.say(f"MILP on {options.solver}: {part.program.n:,} variables, {root.model.m:,} rows")
        _finish(state, part, root.model, options.solver)


def _unreduced(state: SolveState) -> Reduction:
    search.find_initial_solution(state, None)
    return Reduction(replace(state.program, constant=0.0))


def _reduced(state: SolveState, bounding: bool) -> Reduction:
    """What is left of the program for a solution that is better than the heuristic's."""
    program, bqp = replace(state.program, constant=0.0), search.prepared(state)
    fixings = search.reduce(state, bqp) if bounding else np.full(bqp.n, FREE)
    if program.m == 1 and search.is_cardinality(bqp) and (program.rows.data == 1).all():
        program = replace(program, lower=bqp.lower)  # an equality has stronger products
    if state.proved:
        return Reduction(program)
    return presolve(program.with_fixed(fixings != FREE, fixings), state.deadline)


class Root:
    """The linear model of a part of the state's program, and the rounds of cuts on it."""

    def __init__(
        self, state: SolveState, part: Reduction, options: Options, record: Callable[[Round], None]
    ) -> None:
        self._state, self._program, self._options, self._record = (
            state,
            part.program,
            options,
            record,
        )
        with state.timing("model"):
            #: It has its cuts once the rounds have ended.
            self.model = mccormick(part.program)
        #: On the state's solutions that are better than the incumbent.
        self.bound = math.inf
        self.work, self.has_cuts = 0.0, False

    def rounds(self, only_while_paying: bool, pausing: bool = False) -> Iterator[Array | None]:
        """Each gives its LP's values of the part's variables, and each pause None."""
        state, program, options = self._state, self._program, self._options
        if (
            not options.families
            or _work.LOADED_ENTRY * self.model.rows.nnz > state.deadline - time.monotonic()
        ):
            return
        with state.timing("model"):
            relaxation = Formulation(
                program, program.binary, for_cuts(program, find_products(program))
            )
            if not relaxation.column_of:
                return
            structure, pool = self._structure(relaxation)
            model = relaxation.model(all_links=False)

        def on_round(done: Round) -> None:
            self.bound = program.constant + done.bound + loop.error
            state.claim(self.bound)
            state.seconds["separation"] += done.separation_seconds
            state.seconds["model"] += done.pyomo_seconds
            state.seconds["lp"] += done.solver_seconds
            self._record(replace(done, bound=program.constant + done.bound))

        settings = LoopSettings((*options.families, "mccormick"), options.strengthen)
        settings.only_while_paying = only_while_paying and not options.families_named
        settings.on_round, settings.is_enough = on_round, lambda bound: state.proved
        settings.value, settings.pausing = state.primal_bound - program.constant, pausing
        settings.deadline = (time.monotonic() + state.deadline) / 2  # the other half is the MILP's
        loop = Loop(model, structure, options.solver, settings, pool)
        for values in loop.rounds():
            self.work = loop.work
            yield None if values is None else values[: program.n]
            settings.value = state.primal_bound - program.constant
        cuts, self.work = loop.result().cuts, loop.work
        self.has_cuts = bool(len(cuts) or relaxation.multiplied)
        if self.has_cuts:
            self.model = model.with_rows(cuts.matrix, -np.inf, cuts.sides)

    def _structure(self, relaxation: Formulation) -> tuple[Structure, Rows | None]:
        program, own, pool = self._program, len(relaxation.column_of), None
        multiplying = "rlt" in self._options.families
        if multiplying and not self._options.families_named:
            pairs = list(relaxation.column_of)
            relaxation.add_equalities(
                EqualityProducts.of(program, pairs, Conflicts(program, program.is_factor))
            )
        sources = knapsack_rows(program, relaxation.factors)
        nodes = sorted(relaxation.factors.union(*(source.nodes.tolist() for source in sources)))
        if len(nodes) <= WINDOW and math.comb(len(nodes), 2) <= _COMPLETION * own:
            relaxation.complete([nodes], _COMPLETION * own)
        if multiplying:
            pool = mixed_row_products(relaxation, program, program.low < program.high)
        return relaxation.structure(sources), pool


def _finish(state: SolveState, part: Reduction, model: Program, solver: Solver) -> None:
    """The MILP, and where the solver cannot be relied on, a search that can."""
    milp = Milp(part, model, state.claim)
    searchable = state.program.binary.all() and search.can_search(state.program)
    ending = Ending.UNRESOLVED
    if not searchable or milp.error(state) < math.inf:
        ending = milp.solve(state, solver)
    state.unbounded = ending is Ending.UNBOUNDED
    if ending is Ending.UNRESOLVED:
        state.say(f"The answer of {solver} is no proof on these numbers; going on by search")
        state.method += ", then search"
        if searchable:
            search.search(state)
        else:
            with state.timing("search"):
                branch(state)
