"""The compact linearisation (Glover, 1975): one new variable per binary, and not per pair.

Each pair's weight is shared equally by its variables, and z_i = x_i s_i, where s_i is the sum of
i's shares times the other variables. If s_i lies in [l1, u1] where x_i = 1, and in [l0, u0] where
x_i = 0,

    l1 x_i <= z_i <= u1 x_i        s_i - u0 (1 - x_i) <= z_i <= s_i - l0 (1 - x_i)

make z_i exact. Its bound is weaker than that of products with cuts, and its LPs are far smaller.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._data import Array
from ..data._tolerances import OPTIMALITY
from ..presolve import scaled_for_solver
from ..program import Program, widened
from ..solvers import HighsSession, without_empty_rows
from ..state import Steps
from ._evidence import bound_from_duals
from ._formulation import mccormick


class Share(NamedTuple):
    """The product of `variable` and `weights @ x[others]`, with that sum's bounds in each case."""

    variable: int
    others: Array
    weights: Array
    if_chosen: tuple[float, float]
    if_not: tuple[float, float]


def is_worth_sharing(pairs: Array) -> bool:
    """Whether there are fewer variables than pairs."""
    return len(np.unique(pairs)) < len(pairs)


class Shares:
    """Bounds the sums by their signs, or more tightly by LPs over the linear constraints."""

    def __init__(self, program: Program | None = None, deadline: float = math.inf) -> None:
        self._deadline, self._program, self._lp = deadline, program, None
        self._known: dict[tuple[int, bytes, bytes], Share] = {}
        if program is not None:
            linear = program.keeping_rows(
                _rows.row_sums(program.rows, program.rows.indices >= program.n) == 0
            )
            rows, cost = widened(linear.rows, program.n), np.zeros(program.n)
            linear = replace(linear, products=program.products[:0], rows=rows, cost=cost)
            lp, feasible = without_empty_rows(scaled_for_solver(linear).program.relaxed())
            self._allows_none = bool((lp.lower <= 0).all() and (lp.rows.data >= 0).all())
            if lp.m and feasible:
                self._lp, self._session = lp, HighsSession.for_bounds(lp)

    def of(self, pairs: Array, weights: Array) -> Iterator[Share]:
        both = np.vstack([pairs, pairs[:, ::-1]])
        halves = sparse.csr_array((np.tile(weights / 2, 2), tuple(both.T)))
        halves.sort_indices()
        for variable in np.flatnonzero(np.diff(halves.indptr)).tolist():
            part = slice(halves.indptr[variable], halves.indptr[variable + 1])
            yield self._share(variable, halves.indices[part].astype(int), halves.data[part])

    def range_of(self, variables: Array, weights: Array) -> tuple[float, float]:
        """The least and the most that a sum of the program's integer variables can be."""
        program, lp, unit = self._program, self._lp, np.abs(weights).max()
        assert program is not None
        ends = weights * np.array([program.low[variables], program.high[variables]])
        found = []
        for sign in (-1, 1):
            most, cost = float((sign * ends).max(axis=0).sum()), np.zeros(program.n)
            cost[variables] = sign * weights
            has_lp = time.monotonic() < self._deadline
            if (
                has_lp
                and lp is not None
                and (duals := self._session.duals_for(cost / unit)) is not None
            ):
                most = min(most, bound_from_duals(lp, unit * duals, cost))
            found.append(sign * most)
        return found[0], found[1]

    def _share(self, variable: int, others: Array, weights: Array) -> Share:
        key = variable, others.tobytes(), weights.tobytes()
        if key not in self._known:
            chosen, left_out = (
                (
                    -self._most(others, -weights, variable, x),
                    self._most(others, weights, variable, x),
                )
                for x in (1.0, 0.0)
            )
            self._known[key] = Share(variable, others, weights, chosen, left_out)
        return self._known[key]

    def _most(self, others: Array, weights: Array, variable: int, x: float) -> float:
        most, lp = float(weights.clip(0).sum()), self._lp
        if lp is None or max(variable, others.max()) >= lp.n or time.monotonic() >= self._deadline:
            return most
        if not most and self._allows_none:  # the maximum, 0, is attained with the others at 0
            return most
        cost, unit = np.zeros(lp.n), np.abs(weights).max()
        cost[others] = weights
        self._session.set_bounds(variable, x, x)
        duals = self._session.duals_for(cost / unit)
        self._session.set_bounds(variable, 0.0, 1.0)
        if duals is not None:
            case = lp.with_fixed(np.arange(lp.n) == variable, np.array(x))
            vars(case)["allowances"] = lp.allowances  # the constraints are the same
            most = min(most, bound_from_duals(case, unit * duals, cost))
        if not (2 * weights % 1).any():
            return math.floor(2 * most + OPTIMALITY) / 2
        return OPTIMALITY * unit if 0 < most < OPTIMALITY * unit else most  # no tiny coefficients


def compact_model(program: Program, shares: Shares) -> Steps[Program]:
    """The linear model with a variable for each share in the objective, and in each constraint."""
    n = program.n
    lines = sparse.vstack([program.rows, sparse.csr_array(program.cost[None, :])], format="csr")
    paired = (lines.indices >= n) & program.binary_columns[lines.indices]
    entries = lines.data.copy()
    found: list[tuple[int, Share]] = []
    for r in np.flatnonzero(_rows.row_sums(lines, paired) > 1).tolist():
        part = np.arange(lines.indptr[r], lines.indptr[r + 1])
        part = part[paired[part]]
        pairs = program.products[lines.indices[part] - n]
        if is_worth_sharing(pairs):
            for share in shares.of(pairs, lines.data[part]):
                found.append((r, share))
                yield 0.0
            entries[part] = 0.0
    lines, count = _rows.with_entries(lines, entries), len(found)
    kept = np.unique(lines.indices[lines.indices >= n])
    where = np.array([r for r, _ in found], dtype=int), np.arange(count)
    added = sparse.csr_array((np.ones(count), where), shape=(program.m + 1, count))
    lines = sparse.hstack([lines[:, :n], added, lines[:, kept]], format="csr")
    model = replace(
        program,
        low=np.append(program.low, np.full(count, -np.inf)),
        high=np.append(program.high, np.full(count, np.inf)),
        integer=np.pad(program.integer, (0, count)),
        products=program.products[kept - n],
        cost=lines[[program.m]].toarray().ravel(),
        rows=lines[np.arange(program.m)],
    )
    links, sides = sparse.lil_array((4 * count, n + count)), np.zeros(4 * count)
    for k, (_, share) in enumerate(found):
        for r, sign, side in ((4 * k, -1, 0), (4 * k + 2, 1, 1)):
            links[[r, r + 1], n + k] = sign
            links[r, share.variable] = -sign * share.if_chosen[side]
            links[r + 1, share.others] = -sign * share.weights
            links[r + 1, share.variable] = sides[r + 1] = -sign * share.if_not[1 - side]
        ends = (0.0, *share.if_chosen)
        model.low[n + k], model.high[n + k] = min(ends), max(ends)
    return mccormick(model.with_rows(links.tocsr(), -np.inf, sides), all_links=True)
