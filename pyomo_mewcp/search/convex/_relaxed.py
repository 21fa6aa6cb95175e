"""A program in the form that the kernel takes, and the penalties that suit it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ...data import _rows
from ...data._convex import OBJECTIVE
from ...data._data import Array, Matrix
from ...data._tolerances import CONTINUOUS_RELATIVE, INFINITE, SUMMATION, WIDE_RANGE
from ...presolve import Switches, find_switches, implied_bounds, without_defined_variables
from ...program import Program
from ...state import Steps
from .._bqp import csr
from ._diagonal import largest_diagonal
from ._kernel import Relaxed

#: The most entries of all matrices together. They then take 160 MB.
_MOST_ENTRIES = 2e7
#: A constraint's penalty, as a multiple of the curvature that its variables have anyway.
_PENALTY = 0.3
#: A constraint is slack if it has more room than this multiple of its largest coefficient.
_SLACK = 0.5


@dataclass
class Relaxation:
    """The kernel's value is minus the program's, and its variable k is the program's `order[k]`."""

    problem: Relaxed
    order: Array
    low: Array
    high: Array
    #: The objective's matrix on the variables that come first, with its diagonal.
    hessian: Array

    @staticmethod
    def accepts(program: Program) -> bool:
        """The only products that it takes are those of two binaries in the objective."""
        n, forms = program.n, program.convex
        if program.unlisted or (program.rows.indices >= n).any() or not program.integer.any():
            return False
        size = len(_curved(program))
        count = 1 + sum(form.row != OBJECTIVE for form in forms)
        return bool(program.binary_columns[n:].all() and 0 < count * size**2 <= _MOST_ENTRIES)

    @classmethod
    def of(cls, program: Program, is_rough: bool = False) -> Steps[Relaxation | None]:
        """None if a variable has neither curvature nor narrow bounds, so nothing can be bounded."""
        n, pairs, weights = program.n, program.products, program.cost[program.n :]
        linear = replace(
            program, products=pairs[:0], cost=program.cost[:n], rows=program.rows[:, :n]
        )
        program = without_defined_variables(replace(linear, constant=0.0))
        low, high = implied_bounds(program)
        low, high = (
            np.where(low <= -INFINITE, -np.inf, low),
            np.where(high >= INFINITE, np.inf, high),
        )
        program = replace(program, low=low, high=high)
        curved = np.union1d(_curved(program), pairs).astype(int)
        if program.binary.all() and 2 * len(curved) > n:  # so that it can be a box
            curved = np.arange(n)
        if len(curved) ** 2 * len(program.convex) > _MOST_ENTRIES:
            return None
        order = np.append(curved, np.setdiff1d(np.arange(n), curved))
        forms = yield from _Forms.of(program, order, len(curved), pairs, weights, is_rough)
        switches = find_switches(program)
        low, high = switches.low[order], switches.high[order]
        # With no curvature, a variable's range multiplies the error of its slope.
        if ((high - low >= WIDE_RANGE) & (forms.diagonals.max(axis=0) <= 0)).any():
            return None
        problem = _problem(program, order, forms, switches)
        return cls(problem, order, low, high, forms.hessian)

    @cached_property
    def _rows(self) -> Matrix:
        shape = len(self.problem.lower), len(self.order)
        return sparse.csr_array(self.problem.by_row[::-1], shape=shape)

    def _near(self, x: Array) -> Array:
        """The constraints that are not slack at the point. The convex ones always count."""
        problem, activity = self.problem, self._rows @ x
        slack = np.minimum(problem.upper - activity, activity - problem.lower)
        near = slack < _SLACK * _rows.row_extremes(self._rows)[1]
        near[problem.form_rows[1:]] = True
        return near

    def price_only_near(self, x: Array, y: Array) -> None:
        """Leave out the constraints on integers that are slack, on which most time would go."""
        has_continuous = abs(self._rows) @ ~self.problem.integer > 0
        self._price(self._near(x) | (y != 0) | has_continuous)

    def price_also_near(self, x: Array) -> None:
        if not self.problem.is_priced.all() and (self._near(x) & ~self.problem.is_priced).any():
            self._price(self._near(x) | self.problem.is_priced)

    def _price(self, which: Array) -> None:
        rows = _rows.with_entries(self._rows, self._rows.data * which[_rows.row_of(self._rows)])
        is_binary = self.problem.integer & (self.low >= 0) & (self.high <= 1)
        is_box = is_binary.all() and len(self.hessian) == len(is_binary) and not which.any()
        is_box = is_box and not self.problem.diagonals.any()
        self.problem = self.problem._replace(
            by_column=csr(sparse.csr_array(rows.T)), is_priced=which, is_box=bool(is_box)
        )

    def calibrate(self, x: Array) -> None:
        """Set the penalties and the branching weights by the sizes of the variables at a point."""
        problem, size = self.problem, self.problem.matrices.shape[1]
        whole = problem.own_squares + problem.diagonals[:, :size]
        gradients = np.zeros(problem.diagonals.shape)
        gradients[:, :size] = 2 * problem.matrices @ x[:size]
        gradients += 2 * problem.diagonals * x
        count = len(problem.lower) - len(gradients) + 1  # of the linear constraints
        curved = self._rows[count:].toarray() + gradients[1:]
        rows = sparse.vstack([self._rows[:count], sparse.csr_array(curved)], format="csr")
        slopes = np.abs(problem.cost + gradients[0])
        # A convex constraint's multiplier makes its gradient about as long as the objective's.
        lengths = np.linalg.norm(curved, axis=1)
        prices = np.append(1.0, np.linalg.norm(slopes) / np.where(lengths > 0, lengths, np.inf))
        curvatures = np.pad(prices @ whole.clip(0), (0, len(x) - size))
        used = (x != 0) & ~problem.integer
        typical = np.abs(x[used]) @ np.abs(x[used]) / np.abs(x[used]).sum() if used.any() else 1.0
        reach = np.where(problem.integer, 1.0, np.minimum(self.high - self.low, typical))
        effects = curvatures * reach**2
        np.add.at(effects, problem.switch[problem.switch >= 0], effects[problem.switch >= 0])
        usual = effects[effects > 0].mean() if effects.any() else (slopes * reach).max() or 1.0
        effects = np.where(effects > 0, effects, np.maximum(slopes * reach, usual))
        softness = (rows * rows) @ (reach**2 / effects)
        counts = (rows != 0) @ (1.0 * (reach > 0))
        problem.penalties[:] = (
            _PENALTY * np.sqrt(counts) / np.where(softness > 0, softness, 1.0) + 1e-300
        )
        problem.weights[:] = effects / np.where(reach > 0, reach, 1.0) ** 2

    def narrow_to_ellipsoid(self, cutoff: float) -> None:
        """Bound each variable by the values at which the objective alone can reach the cutoff."""
        problem, size = self.problem, len(self.hessian)
        rest = problem.cost[size:]
        ends = np.where(rest > 0, self.low[size:], self.high[size:])
        is_switched = problem.switch[size:] >= 0
        terms = rest[rest != 0] * ends[rest != 0]
        floor = problem.constant + np.where(is_switched[rest != 0], terms.clip(max=0), terms).sum()
        try:
            inverse = linalg.cho_solve(linalg.cho_factor(self.hessian), np.eye(size))
        except linalg.LinAlgError:
            return
        if not np.isfinite(floor) or (inverse.diagonal() * self.hessian.diagonal()).max() > 1e6:
            return
        centre = -inverse @ problem.cost[:size] / 2
        least = problem.cost[:size] @ centre / 2
        room = cutoff - floor - least + 1e-6 * (abs(cutoff) + abs(floor) + abs(least))
        reach = np.sqrt(max(room, 0.0) * inverse.diagonal()) * (1 + 1e-6) + 1e-6 * np.abs(centre)
        integer = problem.integer[:size]
        low = np.where(integer, np.ceil(centre - reach), centre - reach)
        high = np.where(integer, np.floor(centre + reach), centre + reach)
        self.low[:size] = np.minimum(np.maximum(self.low[:size], low), self.high[:size])
        self.high[:size] = np.maximum(np.minimum(self.high[:size], high), self.low[:size])


def _curved(program: Program) -> Array:
    return np.unique(
        np.concatenate([program.products.ravel(), *(f.variables for f in program.convex)])
    )


@dataclass
class _Forms:
    """The objective and each convex constraint, in the kernel's order of the variables."""

    rows: list[int]
    matrices: Array
    diagonals: Array
    linear: Array
    constants: Array
    hessian: Array

    @classmethod
    def of(
        cls, program: Program, order: Array, size: int, pairs: Array, weights: Array, is_rough: bool
    ) -> Steps[_Forms]:
        rows = [OBJECTIVE, *(form.row for form in program.convex if form.row != OBJECTIVE)]
        place, binary = np.argsort(order), program.binary[order]
        matrices, constants = np.zeros((len(rows), size, size)), np.zeros(len(rows))
        diagonals, linear, deficits = np.zeros((3, len(rows), program.n))
        for form in program.convex:
            f, own = rows.index(form.row), place[form.variables]
            matrix, slopes, constant = form.expanded()
            matrices[f][np.ix_(own, own)] += matrix
            linear[f, own] += slopes
            deficits[f, own] += form.deficit
            constants[f] += constant
        for f, matrix in enumerate(matrices):
            diagonals[f, :size] = yield from largest_diagonal(
                matrix, binary[:size], deficits[f, :size], is_rough
            )
            matrix[np.diag_indices(size)] -= diagonals[f, :size]
        if len(pairs):
            products = np.zeros((size, size))
            products[tuple(place[pairs].T)] = -weights / 2
            products += products.T
            shift = yield from largest_diagonal(products, binary[:size], np.zeros(size))
            matrices[0] += products - np.diag(shift)
            diagonals[0, :size] += shift
        linear, diagonals = linear + diagonals * binary, diagonals * ~binary
        hessian = matrices[0] + np.diag(diagonals[0, :size])
        return cls(rows, matrices, diagonals, linear, constants, hessian)


def _problem(program: Program, order: Array, forms: _Forms, switches: Switches) -> Relaxed:
    """Its constraints are the linear ones that are no switch, and then the convex ones."""
    is_linear = (switches.links < 0) & (np.isfinite(program.lower) | np.isfinite(program.upper))
    is_linear[forms.rows[1:]] = False
    kept = np.append(np.flatnonzero(is_linear), forms.rows[1:]).astype(int)
    added = sparse.vstack(
        [sparse.csr_array((is_linear.sum(), program.n)), sparse.csr_array(forms.linear[1:])]
    )
    rows = sparse.csr_array(program.rows[kept][:, order] + added)
    moved = np.append(np.zeros(is_linear.sum()), forms.constants[1:])
    lower, upper = (side[kept] - moved for side in program.widened_sides)
    # Whole numbers add up exactly. In any other constraint, rounding must not cut a point off.
    sizes = np.abs(np.where(np.isfinite([lower, upper]), [lower, upper], 0.0)).max(axis=0)
    extent = np.maximum(-program.low, program.high)[order].clip(max=1e6)
    error = SUMMATION * (abs(rows) @ extent + moved) + CONTINUOUS_RELATIVE / 100 * sizes
    error *= ~program.integer_rows[kept] | (np.arange(len(kept)) >= is_linear.sum())
    place, switch = np.argsort(order), switches.binary[order]
    switch = np.where(switch >= 0, place[switch], -1).astype(np.int64)
    members = np.argsort(switch, kind="stable").astype(np.int64)
    switched = np.searchsorted(switch[members], np.arange(program.n + 1)).astype(np.int64), members
    return Relaxed(
        float(forms.constants[0] - program.constant),
        forms.linear[0] - program.cost[order],
        forms.matrices,
        forms.matrices.diagonal(axis1=1, axis2=2).copy(),
        np.ascontiguousarray(forms.diagonals),
        np.append(len(kept), np.arange(is_linear.sum(), len(kept))).astype(np.int64),
        csr(sparse.csr_array(rows.T)),
        csr(rows),
        lower - error,
        upper + error,
        np.ones(len(kept)),
        np.ones(len(kept), dtype=bool),
        program.integer[order],
        switch,
        switched,
        np.ones(program.n),
    )
