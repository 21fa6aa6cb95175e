"""A continuous program with convex forms, solved by Clarabel's interior-point method."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._convex import OBJECTIVE, SumOfSquares
from ..data._data import Array, Matrix
from ..data._tolerances import AIM, CONTINUOUS_RELATIVE, INFINITE
from ..program import Program
from ._session import Outcome

#: The relative gap and infeasibility that it aims at, and those that are still accepted. It may
#: break down short of an aim, and then takes the next.
_AIMS, _ACCEPTED = (1e-11, 1e-9, 2e-8), 2e-8
#: Its gap is absolute below 1. So a small objective is solved again in a unit of its own size, but
#: of at least this share of its largest coefficient.
_FINEST = 1e-5
#: An inequality whose side is this many times its largest coefficient upsets the method. It is left
#: out unless it turns out to be needed.
_FAR = 1e6


def solve_convex(model: Program, seconds: float) -> Outcome:
    """The model has no products, and its integers count as continuous. Values lack its constant."""
    low, high = _bounds_from_singletons(model)
    if (low > high).any():
        return Outcome("infeasible")
    problem = _Conic(model, low, high)
    if not problem.is_possible:
        return Outcome("infeasible")
    deadline, far = time.monotonic() + seconds, _FAR
    for aim in _AIMS:
        outcome = problem.solve(deadline, far, aim)
        if far < INFINITE and (outcome is None or outcome.status == "unbounded"):
            outcome = problem.solve(deadline, far := INFINITE, aim)
        if outcome is not None and outcome.status != "failed":
            break
    if outcome is None or outcome.values is None:
        return outcome or Outcome("failed")
    value = model.value(outcome.values)
    size = min(abs(value), abs(value + model.constant))
    if outcome.bound - value > AIM * size and size < problem.unit:
        finer = problem.solve(deadline, far, aim, max(size / problem.unit, _FINEST))
        if finer is not None and finer.values is not None:
            outcome = finer
    outcome.bound = min(outcome.bound, model.naive_bound())
    return outcome


def _bounds_from_singletons(model: Program) -> tuple[Array, Array]:
    """A constraint with one free variable is a bound. So what is switched off is exactly 0."""
    rows, low, high = model.rows, model.low.copy(), model.high.copy()
    r, is_linear = _rows.row_of(rows), np.ones(model.m, dtype=bool)
    is_linear[[form.row for form in model.convex if form.row != OBJECTIVE]] = False
    for _ in range(2):
        is_free = (low < high)[rows.indices]
        alone = is_free & (is_linear & (_rows.row_sums(rows, is_free) == 1))[r]
        used = (rows @ np.where(low == high, low, 0.0))[r[alone]]
        sides = np.array([model.lower[r[alone]], model.upper[r[alone]]]) - used
        ends = np.sort(sides / rows.data[alone], axis=0)
        np.maximum.at(low, rows.indices[alone], ends[0])
        np.minimum.at(high, rows.indices[alone], ends[1])
        nearly = (low > high) & (low - high <= CONTINUOUS_RELATIVE * np.abs(low))
        low[nearly] = high[nearly]
    return low, high


def _normalised(rows: Matrix) -> tuple[Matrix, Array]:
    """Each row divided by its largest entry, and those."""
    sizes = np.where(np.diff(rows.indptr) > 0, _rows.row_extremes(rows)[1], 1.0)
    return _rows.with_entries(rows, rows.data / sizes[_rows.row_of(rows)]), sizes


@dataclass
class _Block:
    """Constraints `sides - rows @ v` in one kind of cone."""

    rows: list[Matrix] = field(default_factory=list)
    sides: list[Array] = field(default_factory=list)

    def add(self, rows: Matrix, sides: Array) -> None:
        self.rows.append(sparse.csr_array(rows))
        self.sides.append(sides)

    def stacked(self, width: int) -> tuple[Matrix, Array]:
        for rows in self.rows:
            rows.resize(rows.shape[0], width)
        rows = sparse.vstack([sparse.csr_array((0, width)), *self.rows], format="csr")
        return rows, np.concatenate([np.zeros(0), *self.sides])


class _Conic:
    """Its variables are the model's free ones, and then the sums whose squares are minimised."""

    def __init__(self, model: Program, low: Array, high: Array) -> None:
        self._low, self._high, self._free = low, high, np.flatnonzero(low < high)
        self._fixed = np.where(low == high, low, 0.0)
        self._equal, self._below, self._cones = _Block(), _Block(), list[_Block]()
        self._cost, self._constant = -model.cost[self._free], -float(model.cost @ self._fixed)
        self._curvatures = np.zeros(len(self._free))
        self.is_possible = True
        is_linear = np.ones(model.m, dtype=bool)
        for form in model.convex:
            squares = form.as_squares(low, high)
            if form.row == OBJECTIVE:
                self._add_objective(squares)
            else:
                is_linear[form.row] = False
                self._add_cone(squares, model.rows[[form.row]].toarray()[0], model.upper[form.row])
        self._add_rows(model, is_linear)

    def _add_objective(self, squares: SumOfSquares) -> None:
        count, free = len(squares.weights), len(self._free)
        lines, sizes = _normalised(squares.lines[:, self._free])
        skipped = sparse.csr_array((count, len(self._cost) - free))
        own = sparse.csr_array(
            (-np.ones(count), np.arange(count), np.arange(count + 1)), (count,) * 2
        )
        self._equal.add(sparse.hstack([lines, skipped, own]), -squares.offsets / sizes)
        self._cost[:free] += squares.linear[self._free]
        self._cost = np.pad(self._cost, (0, count))
        self._curvatures = np.append(self._curvatures, 2 * squares.weights * sizes**2)
        self._constant += squares.constant

    def _add_cone(self, squares: SumOfSquares, linear: Array, side: float) -> None:
        """`|s|^2 <= r` is `|(2 s, r / u - u)| <= r / u + u`, best with r near u squared."""
        room = side - squares.constant - float(linear @ self._fixed)
        if room == math.inf:
            return
        slope, roots = (linear + squares.linear)[self._free], np.sqrt(squares.weights)
        lines = sparse.diags_array(roots) @ squares.lines[:, self._free] if len(roots) else None
        size = max(abs(room), np.abs(slope).max(initial=0.0), squares.weights @ squares.offsets**2)
        unit = math.sqrt(abs(room) if abs(room) > size / _FAR else size) or 1.0
        cone = _Block()
        cone.add(np.array([slope, slope]) / unit**2, room / unit**2 + np.array([1.0, -1.0]))
        if lines is not None:
            cone.add(-2 * lines / unit, 2 * roots * squares.offsets / unit)
        self._cones.append(cone)

    def _add_rows(self, model: Program, is_linear: Array) -> None:
        rows, used = model.rows[:, self._free], model.rows @ self._fixed
        lower, upper, is_empty = model.lower - used, model.upper - used, np.diff(rows.indptr) == 0
        slack = (
            np.maximum(*model.allowances) + CONTINUOUS_RELATIVE * np.abs(used) * ~model.integer_rows
        )
        self.is_possible = not (is_linear & is_empty & ((lower > slack) | (upper < -slack))).any()
        rows, sizes = _normalised(rows)
        lower, upper = lower / sizes, upper / sizes
        is_needed = is_linear & (np.diff(rows.indptr) > 0)
        is_equal = is_needed & (lower == upper)
        self._equal.add(rows[np.flatnonzero(is_equal)], upper[is_equal])
        inequalities = np.flatnonzero(is_needed & ~is_equal)
        own = sparse.eye_array(len(self._low), format="csr")[self._free][:, self._free]
        self._below.add(rows[inequalities], upper[inequalities])
        self._below.add(-rows[inequalities], -lower[inequalities])
        self._below.add(own, self._high[self._free])
        self._below.add(-own, -self._low[self._free])

    @property
    def unit(self) -> float:
        """The objective's largest coefficient."""
        return max(np.abs(self._cost).max(initial=0.0), self._curvatures.max(initial=0.0)) or 1.0

    def solve(self, deadline: float, far: float, aim: float, share: float = 1.0) -> Outcome | None:
        """The objective's unit is this `share` of `unit`.

        None if an inequality that was left out as `far` is violated.
        """
        import clarabel

        width = max(len(self._cost), 1)
        (equal, equal_sides), (below, sides) = (
            self._equal.stacked(width),
            self._below.stacked(width),
        )
        near = np.flatnonzero(sides < far * _rows.row_extremes(below)[1])
        cones = [cone.stacked(width) for cone in self._cones]
        unit, seconds = share * self.unit, deadline - time.monotonic()
        cost, curvatures = (np.pad(a, (0, width - len(a))) for a in (self._cost, self._curvatures))
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit, settings.max_threads = False, max(seconds, 1e-3), 1
        settings.tol_gap_rel = settings.tol_feas = aim
        settings.reduced_tol_gap_rel = settings.reduced_tol_feas = _ACCEPTED
        settings.tol_gap_abs = settings.reduced_tol_gap_abs = aim / 100
        rows = sparse.vstack([equal, below[near], *(cone[0] for cone in cones)])
        found = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.diags_array(curvatures / unit)),
            cost / unit,
            sparse.csc_matrix(rows),
            np.concatenate([equal_sides, sides[near], *(cone[1] for cone in cones)]),
            [
                clarabel.ZeroConeT(len(equal_sides)),
                clarabel.NonnegativeConeT(len(near)),
                *(clarabel.SecondOrderConeT(len(cone[1])) for cone in cones),
            ],
            settings,
        ).solve()
        status = str(found.status)
        if status not in ("Solved", "AlmostSolved"):
            endings = {"PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
            return Outcome((endings | {"MaxTime": "limit"}).get(status, "failed"))
        point = np.array(found.x)
        if np.delete(below @ point > sides, near).any():
            return None
        values = self._fixed.copy()
        values[self._free] = point[: len(self._free)]
        # The multipliers are not quite feasible, which counts in proportion to the variables.
        residuals = (curvatures * point + cost) / unit + np.array(found.z) @ rows
        dual = found.obj_val_dual - np.abs(residuals) @ np.abs(point)
        least = float(unit * min(found.obj_val, dual) + self._constant)
        return Outcome("optimal", values.clip(self._low, self._high), -least)
