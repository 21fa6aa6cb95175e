"""Keep what a square of a sum says, which multiplying it out would lose.

If the sum s takes few values l, l + 1, ..., it is written with ordered binary steps:

    s = l + sum_k d_k        d_0 >= d_1 >= ...        s^2 = l^2 + sum_k (2 (l + k) + 1) d_k

That is exact whichever way the objective pushes, needs no product, and its relaxation is bounded by
all the chords of the parabola. The steps go both ways from the value nearest to 0. From one end, a
large penalty would cancel a large constant, and a solver's relative gap would hide the rest.

Any other square keeps its products, and gets tangents as cuts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from pyomo.core import Binary, ConstraintList, NonNegativeIntegers, Var, quicksum, value
from pyomo.core.base.block import BlockData
from pyomo.core.expr import NumericValue
from scipy import sparse

from ..data._data import Array
from ..data._tolerances import INTEGRALITY, MOST_VALUES, ROW_RANGE
from ..linear import Shares, whole_steps
from . import _records
from ._curvature import Quadratic
from ._names import Names
from ._polynomial import Square, Terms
from ._records import CUTS, OnFailure
from ._rewriting import Rewriter
from ._survey import Survey, Wanted
from ._variables import is_number
from ._walking import Call

#: Steps are used if there are at most this many for each product that they replace.
_STEPS_A_PRODUCT = 8
#: The tangents of a square: this many evenly over its range, and this many on each side of 0, each
#: at this share of the distance of the one before.
_EVEN, _NEAR_ZERO, _CLOSER = 9, 9, 0.5


@dataclass
class _Sum:
    """A square whose base is a sum of bounded integer variables, and perhaps a mutable constant."""

    square: Square
    base: Terms
    variables: Array
    weights: Array
    #: Whether the objective or its constraint is the better for its being small.
    is_convex: bool
    #: The number of which the variables' part is a whole multiple, or 0; and that part's range.
    step: float = 0.0
    least: float = 0.0
    most: float = 0.0
    has_steps: bool = False

    @property
    def count(self) -> int:
        return round((self.most - self.least) / self.step)


class SquareWriter(Rewriter):
    """Rewrites the squares, and leaves all other products to a later `Rewriter`."""

    def __init__(self, survey: Survey, wanted: Wanted, on_failure: OnFailure) -> None:
        super().__init__(survey, on_failure)
        symbolic = survey.symbolic
        self._lasting = lasting = survey.lasting_program(wanted)
        is_basic = lasting.integer & (lasting.high - lasting.low < MOST_VALUES)
        is_basic[[k for k in range(lasting.n) if symbolic.variables.own(k) is None]] = False
        rows = (row for row in symbolic.rows if survey.holds_for_good(row, wanted))
        self._names = Names(symbolic.variables, rows, lambda k: bool(is_basic[k]))
        self._groups = [
            sums
            for part in symbolic.quadratics
            if part.row is None or (not part.row.is_cut and wanted(part.row.constraint))
            if (sums := [s for square in part.squares if (s := self._as_sum(square, part))])
        ]
        self._replacing: dict[int, _Sum] = {}
        self._written: dict[int, NumericValue] = {}
        #: How many squares have been written with steps, and how many have tangents.
        self.with_steps = self.with_tangents = 0

    def __bool__(self) -> bool:
        return bool(self._groups)

    def _as_sum(self, square: Square, part: Quadratic) -> _Sum | None:
        base = self._names.resolved(square.base)
        if base is None or not all(is_number(c) for key, c in base.items() if key):
            return None
        terms = {key[0]: float(c) for key, c in base.items() if key and c}
        is_convex = part.direction * square.weight > 0
        if not terms or not math.isfinite(sum(terms.values()) + value(base.get((), 0))):
            return None
        if not is_convex and base.keys() == square.base.keys():
            return None  # its products say all there is
        return _Sum(square, base, np.array(list(terms)), np.array(list(terms.values())), is_convex)

    def write(self, deadline: float) -> None:
        shares = Shares(self._lasting, deadline)
        for sums in self._groups:
            convex = [each for each in sums if each.is_convex]
            for each in convex:
                self._measure(each, shares)
            self._choose_steps([each for each in convex if each.step])
            for each in sums:
                if each.has_steps or each.base.keys() != each.square.base.keys():
                    self._replacing.setdefault(id(each.square.node), each)
        self.rewrite(lambda part: True)
        for sums in self._groups:
            self._add_tangents([each for each in sums if each.is_convex and not each.has_steps])
        if self.with_steps or self.with_tangents or self._written:
            self._home()
            self.rest_on_rows()

    def _measure(self, each: _Sum, shares: Shares) -> None:
        line = sparse.csr_array(each.weights[None, :])
        each.step = float(whole_steps(line, np.ones(len(each.weights), dtype=bool))[0])
        each.least, each.most = shares.range_of(each.variables, each.weights)
        if each.step:
            each.least = each.step * math.ceil(each.least / each.step - INTEGRALITY)
            each.most = each.step * math.floor(each.most / each.step + INTEGRALITY)

    def _choose_steps(self, sums: list[_Sum]) -> None:
        """All the squares of a function or none, since they may share their products."""
        ranges = self._lasting.high - self._lasting.low

        def products(variables: Array) -> int:
            return math.comb(sum(int(ranges[k]).bit_length() for k in variables), 2)

        sums = [each for each in sums if 0 <= each.count < MOST_VALUES]
        if sums:
            together = products(np.unique(np.concatenate([each.variables for each in sums])))
            replaced = min(together, sum(products(each.variables) for each in sums))
            if sum(each.count for each in sums) <= _STEPS_A_PRODUCT * replaced:
                for each in sums:
                    each.has_steps = np.abs(each.weights).max() < ROW_RANGE * each.step

    def _rewritten(self, node: NumericValue, depth: int = 0) -> Call:
        if (each := self._replacing.get(id(node))) is None:
            return (yield from super()._rewritten(node, depth))
        if id(node) not in self._written:
            square = self._with_steps(each) if each.has_steps else self._sum(each.base) ** 2
            self._written[id(node)] = self._named(each.square.inner * square, node)
        return self._written[id(node)]

    def _multiplied_out(self, node: NumericValue) -> NumericValue:
        return node

    def _with_steps(self, each: _Sum) -> NumericValue:
        block, step, self.with_steps = self._home(), each.step, self.with_steps + 1
        if not hasattr(block, "steps"):
            block.steps = Var(NonNegativeIntegers, dense=False, domain=Binary)
            block.stairs = ConstraintList()
        constant = each.base.get((), 0)
        below = min(max(round(-(each.least + value(constant)) / step), 0), each.count)
        down, up = (
            [block.steps[len(block.steps) + 1] for _ in range(count)]
            for count in (below, each.count - below)
        )
        whole = zip(each.variables.tolist(), np.rint(each.weights / step).tolist())
        height = self._sum({(k,): c for k, c in whole} | {(): -round(each.least / step) - below})
        block.stairs.add(height - quicksum(up) + quicksum(down) == 0)
        if up and down:
            block.stairs.add(up[0] + down[0] <= 1)
        start, rises = each.least + below * step + constant, []
        for sign, steps in ((1, up), (-1, down)):
            for nearer, further in zip(steps, steps[1:]):
                block.stairs.add(further <= nearer)
            _records.notes(block).setdefault("stairs", []).append((sign * height, steps))
            rises += [
                step * (2 * (sign * start + k * step) + step) * d for k, d in enumerate(steps)
            ]
        return start * start + quicksum(rises)

    def _add_tangents(self, sums: list[_Sum]) -> None:
        """The products of all the squares together are at least the sum of their tangents."""
        sums = [each for each in sums if each.least < each.most]
        if not sums:
            return
        block = _records.add_block(self._symbolic.model, CUTS, self._on_failure)
        block.sums, block.squares = Var(range(len(sums))), Var(range(len(sums)), bounds=(0, None))
        block.tangent, exact, bounded = ConstraintList(), [], []
        for k, each in enumerate(sums):
            ends = np.array([each.least, each.most]) + value(each.base.get((), 0))
            # With this unit, the square is near 1 at the middle one of the tangents near 0.
            unit = float(np.abs(ends).max()) * _CLOSER ** (_NEAR_ZERO // 2)
            base, s, t = self._sum(each.base), block.sums[k], block.squares[k]
            block.tangent.add(unit * s == base)
            for point in _tangent_points(ends / unit):
                block.tangent.add(t >= 2 * point * s - point**2)
            exact.append(abs(each.square.weight) * base**2)
            bounded.append(abs(each.square.weight) * unit**2 * t)
            _records.notes(block).setdefault("sums", []).append((base / unit, s, t))
        block.tangent.add(quicksum(bounded) - quicksum(exact) <= 0)
        self.with_tangents += len(sums)


def _tangent_points(ends: Array) -> list[float]:
    near = np.abs(ends).max() * _CLOSER ** np.arange(1, _NEAR_ZERO + 1)
    points = np.concatenate([np.linspace(ends[0], ends[1], _EVEN), near, -near])
    is_inside = (points >= ends[0]) & (points <= ends[1]) & (np.abs(points) >= near[-1])
    return np.unique(points[is_inside].round(4)).tolist()


def has_tangents(model: BlockData) -> bool:
    return any("sums" in _records.peek(block) for block in _records.added_blocks(model, CUTS))
