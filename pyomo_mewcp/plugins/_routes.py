"""The `cuts` route: a good solution, fixing, the cut loop on what is left, and then the MILP."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from ..inequalities._structure import WINDOW, Source, Structure
from ..search._auto import warm_up
from ..search._core import FREE, Core
from ..search._fixing import lift, propagate, restrict
from ..search._knapsack import filled, is_cardinality
from ..search._reduction import reduce
from ..search._run import Run
from ..solvers._choice import Solver
from ._loop import Loop, Plan
from ._milp import finish, mccormick
from ._report import Round

#: A model is given its missing products if that makes at most so many times as many.
_COMPLETION = 5
#: Loading a nonzero into a solver through Pyomo cannot be interrupted, and takes up to so long.
_LOADING = 3e-5


def cuts(
    run: Run,
    solver: Solver,
    families: tuple[str, ...],
    strengthen: bool,
    reducing: bool,
    record: Callable[[Round], None],
) -> None:
    core = filled(run.core) if is_cardinality(run.core) else run.core
    fixings = np.full(core.n, FREE, np.int8)
    if reducing:
        fixings = reduce(run)
    else:
        warm_up(run, core)
    if not propagate(core, fixings):
        run.close()
    if run.proved or run.over():
        return
    with run.timing("model"):
        core = restrict(core, fixings)
        pairs = core.n * (core.n - 1)
        complete = core.n <= WINDOW and pairs <= _COMPLETION * int(np.count_nonzero(core.pairs))
        model, ends = mccormick(core, complete)
    if len(ends) and families and _LOADING * model.rows.nnz < run.deadline - time.monotonic():

        def on_round(done: Round) -> None:
            run.tighten_by_solver(done.bound)
            run.seconds["separation"] += done.separation_seconds
            run.seconds["model"] += done.pyomo_seconds
            run.seconds["lp"] += done.solver_seconds
            record(done)

        structure = Structure(
            np.arange(core.n), ends, core.n + np.arange(len(ends)), _sources(core)
        )
        plan = Plan((*families, "mccormick"), strengthen, on_round=on_round)
        plan.value, plan.target = run.value, run.target - 0.05 * run.gap.step
        plan.deadline = (time.monotonic() + run.deadline) / 2  # the other half is the MILP's
        root = Loop(model, structure, solver, plan).run()
        run.tighten_by_solver(root.bound)
        model = model.with_rows(root.cuts.matrix, -np.inf, root.cuts.sides)
    if not run.proved:
        run.say(f"MILP on {solver}: {core.n:,} nodes, {len(model.lower):,} rows")
        finish(run, model, core.n, solver, lambda x: lift(fixings, x))


def _sources(core: Core) -> list[Source]:
    sources = []
    for r in range(core.m):
        part = slice(core.starts[r], core.starts[r + 1])
        for sign, side in ((1, core.upper[r]), (-1, -core.lower[r])):
            alpha = sign * core.entries[part]
            if side < alpha.clip(0).sum():
                sources.append(Source(core.columns[part], alpha, float(side)))
    return sources
