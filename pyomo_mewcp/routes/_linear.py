"""The routes through a linear model: `plain`, and `cuts`, which fixes variables and cuts first."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _work, search
from ..inequalities import WINDOW
from ..presolve import Reduction, find_products, for_cuts, presolve
from ..program import Program
from ..search import BQP, FREE, SolveState
from ..solvers import Solver
from ._branching import branch
from ._first_order import LARGE, first_order_bound
from ._loop import Loop, LoopSettings
from ._milp import Ending, Milp
from ._options import Options
from ._relaxation import Relaxation, knapsack_rows, mccormick
from ._round import Round

#: A model is given its missing products if that makes at most so many times as many.
_COMPLETION = 5


def plain(state: SolveState, options: Options) -> None:
    with state.timing("model"):
        model = mccormick(state.program)
    state.say(f"McCormick model on {options.solver}: {model.n:,} columns, {model.m:,} rows")
    _finish(state, Reduction(replace(state.program, constant=0.0)), model, options.solver)


def cuts(state: SolveState, options: Options, record: Callable[[Round], None]) -> None:
    dense = search.has_dense_view(state.program)
    part = _reduced(state, options.reduce) if dense else _unreduced(state)
    if state.proved or state.should_stop():
        return
    with state.timing("model"):
        model = mccormick(part.program)
    if model.m > LARGE and not dense:
        with state.timing("lp"):
            state.claim(first_order_bound(model, state.deadline))
    if options.families and _work.LOADED_ENTRY * model.rows.nnz < state.deadline - time.monotonic():
        settings = LoopSettings((*options.families, "mccormick"), options.strengthen)
        settings.only_while_paying = not dense and not options.families_named
        model = _with_cuts(state, part.program, options.solver, settings, record) or model
    if not state.proved:
        state.say(f"MILP on {options.solver}: {part.program.n:,} variables, {model.m:,} rows")
        _finish(state, part, model, options.solver)


def _unreduced(state: SolveState) -> Reduction:
    if BQP.accepts(state.program):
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


def _with_cuts(
    state: SolveState,
    program: Program,
    solver: Solver,
    settings: LoopSettings,
    record: Callable[[Round], None],
) -> Program | None:
    """The model with its cuts, or None if it has no products to cut on."""
    with state.timing("model"):
        relaxation = Relaxation(program, program.binary, for_cuts(program, find_products(program)))
        nodes, own = sorted(relaxation.factors), len(relaxation.column_of)
        if not own:
            return None
        sources = knapsack_rows(program, relaxation.factors)
        nodes = sorted(relaxation.factors.union(*(source.nodes.tolist() for source in sources)))
        if len(nodes) <= WINDOW and math.comb(len(nodes), 2) <= _COMPLETION * own:
            relaxation.complete([nodes], _COMPLETION * own)
        model, structure = relaxation.model(all_links=False), relaxation.structure(sources)

    def on_round(done: Round) -> None:
        state.claim(program.constant + done.bound + loop.error)
        state.seconds["separation"] += done.separation_seconds
        state.seconds["model"] += done.pyomo_seconds
        state.seconds["lp"] += done.solver_seconds
        record(replace(done, bound=program.constant + done.bound))

    settings.on_round, settings.is_enough = on_round, lambda bound: state.proved
    settings.value = state.primal_bound - program.constant
    settings.deadline = (time.monotonic() + state.deadline) / 2  # the other half is the MILP's
    loop = Loop(model, structure, solver, settings)
    cuts = loop.run().cuts
    return model.with_rows(cuts.matrix, -np.inf, cuts.sides)


def _finish(state: SolveState, part: Reduction, model: Program, solver: Solver) -> None:
    """The MILP, and where the solver cannot be relied on, a search that can."""
    milp, searchable = Milp(part, model, state.claim), search.can_search(state.program)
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
