"""The `cuts` route: a good solution, fixing, the cut loop on what is left, and then the MILP."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from ..inequalities._structure import WINDOW, Source, Structure
from ..search._auto import find_initial_solution
from ..search._bqp import BQP, FREE
from ..search._fixing import lift, propagate, restrict
from ..search._knapsack import is_cardinality, with_maximal_solutions
from ..search._reduction import reduce
from ..search._state import SolveState
from ..solvers._choice import Solver
from ._loop import Loop, LoopSettings
from ._milp import finish, mccormick
from ._round import Round

#: A model is given its missing products if that makes at most so many times as many.
_COMPLETION = 5
#: Loading a nonzero into a solver through Pyomo cannot be interrupted, and takes up to so long.
_LOADING = 3e-5


def cuts(
    state: SolveState,
    solver: Solver,
    families: tuple[str, ...],
    strengthen: bool,
    reducing: bool,
    record: Callable[[Round], None],
) -> None:
    bqp = with_maximal_solutions(state.bqp) if is_cardinality(state.bqp) else state.bqp
    fixings = np.full(bqp.n, FREE, np.int8)
    if reducing:
        fixings = reduce(state)
    else:
        find_initial_solution(state, bqp)
    if not propagate(bqp, fixings):
        state.close()
    if state.proved or state.should_stop():
        return
    with state.timing("model"):
        bqp = restrict(bqp, fixings)
        pairs = bqp.n * (bqp.n - 1)
        complete = bqp.n <= WINDOW and pairs <= _COMPLETION * int(np.count_nonzero(bqp.pairs))
        model, ends = mccormick(bqp, complete)
    if len(ends) and families and _LOADING * model.rows.nnz < state.deadline - time.monotonic():

        def on_round(done: Round) -> None:
            state.tighten_by_solver(done.bound)
            state.seconds["separation"] += done.separation_seconds
            state.seconds["model"] += done.pyomo_seconds
            state.seconds["lp"] += done.solver_seconds
            record(done)

        structure = Structure(np.arange(bqp.n), ends, bqp.n + np.arange(len(ends)), _sources(bqp))
        plan = LoopSettings((*families, "mccormick"), strengthen, on_round=on_round)
        plan.value, plan.target = state.primal_bound, state.cutoff - 0.05 * state.gap.step
        plan.deadline = (time.monotonic() + state.deadline) / 2  # the other half is the MILP's
        root = Loop(model, structure, solver, plan).run()
        state.tighten_by_solver(root.bound)
        model = model.with_rows(root.cuts.matrix, -np.inf, root.cuts.sides)
    if not state.proved:
        state.say(f"MILP on {solver}: {bqp.n:,} nodes, {len(model.lower):,} rows")
        finish(state, model, bqp.n, solver, lambda x: lift(fixings, x))


def _sources(bqp: BQP) -> list[Source]:
    sources = []
    for r in range(bqp.m):
        part = slice(bqp.starts[r], bqp.starts[r + 1])
        for sign, side in ((1, bqp.upper[r]), (-1, -bqp.lower[r])):
            alpha = sign * bqp.entries[part]
            if side < alpha.clip(0).sum():
                sources.append(Source(bqp.columns[part], alpha, float(side)))
    return sources
