"""The McCormick model of a problem on arrays, and its solution by a MILP solver."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._data import Array
from ..search._bqp import BQP
from ..search._state import SolveState
from ..solvers._choice import Solver
from ..solvers._session import Goal, LinearModel


def link_rows(
    model: LinearModel, ends: Array, products: Array, above: Array, below: Array
) -> LinearModel:
    """Add y <= x_i and y <= x_j where `above`, and y >= x_i + x_j - 1 where `below`."""
    parts = [
        ((products[above], ends[above, 0]), (1.0, -1.0), 0.0),
        ((products[above], ends[above, 1]), (1.0, -1.0), 0.0),
        ((products[below], ends[below, 0], ends[below, 1]), (-1.0, 1.0, 1.0), 1.0),
    ]
    for columns, entries, side in parts:
        count, width = len(columns[0]), len(entries)
        arrays = (
            np.tile(entries, count),
            np.column_stack(columns).ravel(),
            width * np.arange(count + 1),
        )
        rows = sparse.csr_array(arrays, shape=(count, len(model.cost)))
        model = model.with_rows(rows, -math.inf, side)
    return model


def mccormick(bqp: BQP, complete: bool = False) -> tuple[LinearModel, Array]:
    """The model with only the sides that the signs need, and the two nodes of each product.

    The nodes are the first columns and the products follow. `complete` adds the pairs of weight 0.
    """
    n = bqp.n
    ends = np.argwhere(np.triu((bqp.pairs != 0) | complete, 1))
    weights = bqp.pairs[ends[:, 0], ends[:, 1]]
    equal = bqp.upper - bqp.lower < 1e-9  # the margin that tidy rows carry is not for solvers
    model = LinearModel(
        cost=bqp.linear,
        offset=bqp.constant,
        low=np.zeros(n),
        high=np.ones(n),
        integer=np.ones(n, dtype=bool),
        rows=bqp.rows,
        lower=np.where(equal & (bqp.lower <= bqp.upper), bqp.upper, bqp.lower),
        upper=bqp.upper,
    ).with_unit_columns(len(ends))
    model.cost[n:] = weights
    return link_rows(model, ends, n + np.arange(len(ends)), weights > 0, weights < 0), ends


def finish(
    state: SolveState, model: LinearModel, n: int, solver: Solver, lift: Callable[[Array], Array]
) -> None:
    """Solve a model whose first `n` columns are nodes; `lift` makes them a point of the run."""

    def take(values: Array | None, bound: float, nodes: int) -> None:
        if values is not None:
            state.offer(lift(np.rint(values[:n])))
        state.tighten_by_solver(bound)
        state.nodes = max(state.nodes, nodes)

    step = state.gap.step
    while not state.proved and not state.should_stop():
        goal = Goal(
            absolute_gap=0.9 * step,
            relative_gap=0.0 if step else state.gap.RELATIVE / 2,
            # Half a step below the next value, to be clear of the solver's own tolerances.
            cutoff=state.primal_bound + step / 2,
            threads=state.threads,
        )
        with state.timing("milp"):
            outcome = solver.optimise(model, goal, state.deadline, take)
        take(outcome.values, outcome.bound, 0)
        if outcome.status == "infeasible":
            state.close()
        if outcome.status != "optimal" or outcome.values is None or state.proved:
            return
        x = np.rint(outcome.values[:n])
        claimed = model.offset + model.cost @ outcome.values
        if claimed <= state.cutoff and outcome.bound - claimed > max(step, 1e-5 * abs(claimed)):
            return  # the solver stopped at a gap of the user's own
        # Within its tolerances the solver took a point for feasible, or for better than it is.
        # The point has been judged exactly above, so it can be excluded.
        row: Any = np.pad(2 * x - 1, (0, len(model.cost) - n))[None, :]
        model = model.with_rows(row, -math.inf, x.sum() - 1)


def plain(state: SolveState, solver: Solver) -> None:
    with state.timing("model"):
        model, _ = mccormick(state.bqp)
    state.say(
        f"McCormick model on {solver}: {len(model.cost):,} columns, {len(model.lower):,} rows"
    )
    finish(state, model, state.bqp.n, solver, lambda x: x)
