"""A continuous program with convex forms, solved by Clarabel's interior-point method."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..data import _rows
from ..data._convex import OBJECTIVE, SumOfSquares
from ..data._data import Array, Matrix
from ..data._tolerances import AIM, CONTINUOUS_RELATIVE, INFINITE
from ..presolve import with_units
from ..program import Program
from ._session import Outcome

#: The relative gap and infeasibility that it aims at, and those that are still accepted. It may
#: break down short of an aim, and then takes the next.
_AIMS, _ACCEPTED = (1e-11, 1e-9, 2e-8), 2e-8
#: Its gap is absolute below 1. So a small objective is solved again in a unit of its own size, but
#: of at least this share of its largest coefficient.
_FINEST = 1e-5
#: An inequality whose side is this many times its largest coefficient upsets the method. It is left
#: out, and if it turns out to be needed, the variables get units in which it is near.
_FAR = 1e6
#: A solution is computed again if its size in some variable differs from the unit by this factor,
#: or by the second once the units have changed. At most so many sets of units are tried.
_MISFIT, _LATER_MISFIT, _MOST_UNITS = 1e4, 16.0, 5
_ENDINGS = {
    "Solved": "optimal",
    "AlmostSolved": "optimal",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "MaxTime": "limit",
}


def solve_convex(model: Program, seconds: float) -> Outcome:
    """The model has no products, and its integers count as continuous. Values lack its constant.

    The method's tolerances mean little on large values, so the units follow the solution upwards.
    """
    low, high = _bounds_from_singletons(model)
    if (low > high).any():
        return Outcome("infeasible")
    first = problem = _Conic(model, low, high)
    if not problem.is_possible:
        return Outcome("infeasible")
    deadline, scaled, units = time.monotonic() + seconds, model, np.ones(model.n)
    best = Outcome("failed")
    for _ in range(_MOST_UNITS):
        outcome = _solved(scaled, problem, deadline, _FAR)
        if outcome.values is not None:
            best = replace(outcome, values=outcome.values * units)
        elif outcome.status != "failed":
            if problem is first or (outcome.status == "limit" and best.values is None):
                return outcome
            if outcome.status == "infeasible" and best.values is None and not first.has_point:
                return outcome
            break
        wanted = 2.0 ** np.rint(np.log2((problem.sizes * units).clip(1.0, INFINITE**2)))
        misfit = np.maximum(wanted / units, units / wanted).max(initial=1.0)
        accepted = _MISFIT if problem is first else _LATER_MISFIT
        if misfit == 1 or (misfit < accepted and outcome.values is not None):
            break
        units, best.bound = wanted, model.naive_bound()
        scaled = with_units(replace(model, low=low, high=high), units)
        problem = _Conic(scaled, scaled.low, scaled.high)
    if best.values is None and first.has_far_limits:
        outcome = _solved(model, first, deadline, INFINITE)
        return outcome if outcome.values is not None or not first.has_point else best
    return best


def _solved(model: Program, problem: _Conic, deadline: float, far: float) -> Outcome:
    for aim in _AIMS:
        outcome = problem.solve(deadline, far, aim)
        if outcome is None or outcome.status != "failed":
            break
    if outcome is None or outcome.values is None:
        return outcome or Outcome("failed")
    value, sizes = model.value(outcome.values), problem.sizes
    size = min(abs(value), abs(value + model.constant))
    if outcome.bound - value > AIM * size and size < problem.unit:
        finer = problem.solve(deadline, far, aim, max(size / problem.unit, _FINEST))
        if finer is not None and finer.values is not None:
            outcome = finer
        else:
            problem.sizes = sizes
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


def _levelled(rows: Matrix) -> Matrix:
    """All rows divided by their one largest entry."""
    return _rows.with_entries(rows, rows.data / (np.abs(rows.data).max(initial=0.0) or 1.0))


def _clarabel(
    curvatures: Array, cost: Array, blocks: list[tuple[Matrix, Array]], deadline: float, aim: float
) -> tuple[Any, Matrix]:
    """Its solution, and all rows. The blocks are equalities, inequalities, and then the cones."""
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.time_limit = max(deadline - time.monotonic(), 1e-3)
    settings.tol_gap_rel = settings.tol_feas = aim
    settings.reduced_tol_gap_rel = settings.reduced_tol_feas = _ACCEPTED
    settings.tol_gap_abs = settings.reduced_tol_gap_abs = aim / 100
    rows = sparse.vstack([block[0] for block in blocks])
    equalities, inequalities, *cones = (len(block[1]) for block in blocks)
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(curvatures)),
        cost,
        sparse.csc_matrix(rows),
        np.concatenate([block[1] for block in blocks]),
        [
            clarabel.ZeroConeT(equalities),
            clarabel.NonnegativeConeT(inequalities),
            *map(clarabel.SecondOrderConeT, cones),
        ],
        settings,
    )
    return solver.solve(), rows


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
        #: How far the last solve took each variable, up to the first limit that was left out.
        self.sizes = np.zeros(model.n)
        #: Whether a solve has left out a limit, and whether one has ended with a point or a ray.
        self.has_far_limits = self.has_point = False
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

        None if an inequality that was left out as `far` is violated, or may stop a ray.
        """
        width = max(len(self._cost), 1)
        equal, (below, sides) = self._equal.stacked(width), self._below.stacked(width)
        is_near = sides < far * _rows.row_extremes(below)[1]
        near, is_finite = np.flatnonzero(is_near), np.isfinite(sides)
        self.has_far_limits |= bool((is_finite & ~is_near).any())
        cones, unit = [cone.stacked(width) for cone in self._cones], share * self.unit
        cost, curvatures = (np.pad(a, (0, width - len(a))) for a in (self._cost, self._curvatures))
        objective = curvatures / unit, cost / unit
        found, rows = _clarabel(
            *objective, [equal, (below[near], sides[near]), *cones], deadline, aim
        )
        status, point = _ENDINGS.get(str(found.status), "failed"), np.nan_to_num(np.array(found.x))
        if status in ("infeasible", "limit"):
            return Outcome(status)
        self.has_point |= status != "failed"
        rates = below @ point
        steps = np.divide(sides, rates, np.full(len(sides), np.inf), where=~is_near & (rates > 0))
        step = steps[is_finite].min(initial=np.inf)
        step = min(step, 1.0) if status == "optimal" or step == np.inf else step
        self.sizes = np.zeros(len(self._low))
        self.sizes[self._free] = step * np.abs(point[: len(self._free)])
        if status == "unbounded":
            # A ray depends on no side. With all at 0, no large one can pass for infinite.
            blocks = [equal[0], below[np.flatnonzero(is_finite)], *(_levelled(c[0]) for c in cones)]
            cone = [(block, np.zeros(block.shape[0])) for block in blocks]
            ray = _clarabel(np.sign(curvatures), cost / unit, cone, deadline, _ACCEPTED)[0]
            return Outcome(status) if _ENDINGS.get(str(ray.status)) == status else None
        if status == "failed":
            return Outcome(status)
        if (~is_near & (rates > sides)).any():
            return None
        values = self._fixed.copy()
        values[self._free] = point[: len(self._free)]
        # The multipliers are not quite feasible, which counts in proportion to the variables.
        residuals = (curvatures * point + cost) / unit + np.array(found.z) @ rows
        dual = found.obj_val_dual - np.abs(residuals) @ np.abs(point)
        least = float(unit * min(found.obj_val, dual) + self._constant)
        return Outcome("optimal", values.clip(self._low, self._high), -least)
