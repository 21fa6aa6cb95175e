"""The semidefinite relaxation, tightened by this package's separators.

Z = z z' is relaxed to a semidefinite matrix that has a unit diagonal, respects the constraints'
products, and satisfies a changing set of cuts. ADMM alternates between the cone and that
polyhedron. Its multipliers give a bound at any step: the dual objective plus the trace times the
largest eigenvalue of the reduced weights. For a nonbinary variable the diagonal is at most 1. A
constraint that holds products is linear in Z, and so is one more cut.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....data._data import Array, Matrix
from ....inequalities import FAMILIES, Batch, Query, mccormick, position, rlt
from ....program import Program
from ....runtime import _work
from ....runtime._jit import finite_kernel
from ....state import Steps
from ..._bqp import BQP, FEW_ROWS, FREE
from ..._knapsack import exact_count, is_cardinality
from ..._terms import QuadraticRows
from .._contract import Estimate, Relaxation, Subproblem
from .._cuts import SignCuts
from ._cone import Cone
from ._polygons import polygons
from ._signs import Lifted, products

#: The ADMM steps between two rounds of cuts.
_STEPS = 15
#: The most rounds of cuts at a node.
_ROUNDS = 60
#: The order of the matrix above which it pauses after each step, since a round then takes more than
#: a twentieth of a second.
_PAUSES_WITHIN_ROUNDS = 150
#: ADMM's penalty relative to the size of the weights: for unit coefficients, and for others.
_PENALTY, _STIFF_PENALTY = 1.0, 3.5
#: ADMM's over-relaxation factor.
_RELAXATION = 1.7
#: Branch if this many more rounds at the present pace would not close the node. The second value
#: applies where `_is_close`.
_PATIENCE, _PATIENCE_WHEN_CLOSE = 4, 8
#: It also branches if this many rounds have not halved the gap.
_LONG = 10
#: Above this order of the matrix, the bound lags the dual objective by several rounds.
_SLOW_TO_CONVERGE = 150
#: No stall is declared soon after a round whose bound exceeds the best by this share of the gap.
_ERRATIC = 0.1
#: The most new triangle inequalities in a round, per variable. The limits on the other cuts scale
#: with it.
_TRIANGLES = 4
#: Pentagons and heptagons are sought once no other cut is violated by this distance.
_SHALLOW = 0.1
#: The most entries of the dense constraints-by-variables matrix in which RLT cuts are separated.
_MOST_ROW_PRODUCTS = 5_000_000
#: The limit on nonzeros times variables in the separation of RLT cuts, which cannot be interrupted.
_MOST_MULTIPLIED = 2e8
#: The most nonzeros in a round's new RLT cuts.
_MOST_NEW_ENTRIES = 150_000


@finite_kernel
def _project(
    iterate: Array,
    cuts: tuple[Array, Array, Array, Array, Array],
    prices: Array,
    diagonal: Array,
    binaries: int,
    out: Array,
) -> None:
    """The nearest point of the polyhedron, by sweeps over the cuts from their last prices."""
    starts, places, entries, sides, inverse = cuts
    size = len(iterate)
    flat = out.reshape(size * size)
    for i in range(size):
        for j in range(size):
            out[i, j] = iterate[i, j]
    for r in range(len(sides)):
        for k in range(starts[r], starts[r + 1]):
            flat[places[k]] -= prices[r] * entries[k]
    for _ in range(3):
        for r in range(len(sides)):
            excess = -sides[r]
            for k in range(starts[r], starts[r + 1]):
                excess += entries[k] * flat[places[k]]
            change = max(excess * inverse[r], -prices[r])
            if change != 0:
                prices[r] += change
                for k in range(starts[r], starts[r + 1]):
                    flat[places[k]] -= change * entries[k]
    for i in range(size):
        out[i, i] = min(out[i, i], diagonal[i]) if binaries <= i < size - 1 else diagonal[i]
        for j in range(i):
            out[i, j] = out[j, i]


@dataclass
class _Warm:
    """The point and the multipliers, in terms that no scale or penalty enters."""

    gram: Array
    diagonal: Array
    cuts: SignCuts
    with_slacks: bool


class _Dual:
    """The bound from any multipliers that are not negative on the inequalities."""

    def __init__(self, lifted: Lifted, cuts: SignCuts, diagonal: Array) -> None:
        self.lifted, self.trace = lifted, float(lifted.squares.trace())
        self.reduced = _reduced(lifted, cuts, diagonal)
        self.base = lifted.constant + cuts.prices @ cuts.sides + diagonal.sum()
        size = np.abs(cuts.prices * cuts.sides).sum() + np.abs(diagonal).sum()
        self.base += 1e-14 * (size + self.trace * np.linalg.norm(self.reduced))  # rounding
        top = np.linalg.eigvalsh(lifted.on_face(self.reduced))[-1]
        self.bound = float(self.base + self.trace * max(top, 0.0))

    def probe(self, cutoff: float) -> tuple[Array, Array]:
        """The bound with each variable out and in: what it costs to hold two entries of w."""
        lifted, n = self.lifted, self.lifted.binaries
        values, vectors = np.linalg.eigh(self.reduced)
        vectors -= lifted.normals @ (lifted.normals.T @ vectors)
        room = max((self.bound - cutoff) / self.trace, 1e-4 * np.abs(values).max(), 1e-100)
        shifts = max(values[-1], 0.0) + room * np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1, 3])
        inverse = room / (shifts - values[:, None])
        own, cross = vectors[:n] ** 2 @ inverse, vectors[:n] * vectors[-1] @ inverse
        last = vectors[-1] ** 2 @ inverse
        ridge = 1e-9 * (own + last) + 1e-12
        own, last, d, e = own + ridge, last + ridge, lifted.scales[:n, None], lifted.scales[-1]
        bounds = []
        for sign in (-1, 1):
            cost = (d * d * last - 2 * sign * d * e * cross + e * e * own) / (own * last - cross**2)
            bounds.append((self.base + self.trace * shifts - 0.99999 * room * cost).min(axis=1))
        down, up = np.full((2, lifted.n), self.bound)
        down[:n], up[:n] = np.minimum(bounds, self.bound)
        return down, up


def _reduced(lifted: Lifted, cuts: SignCuts, diagonal: Array) -> Array:
    priced = (cuts.prices @ cuts.rows).reshape(lifted.squares.shape) / 2
    return lifted.weights - (priced + priced.T + np.diag(diagonal)) / lifted.squares


class Semidefinite(Relaxation):
    """The semidefinite relaxation with cuts, solved approximately by ADMM."""

    name = "semidefinite"
    max_variables = 800
    takes_nonbinary = True

    def __init__(self, families: tuple[str, ...] = ("triangle",)) -> None:
        self._families = families

    def accepts(self, bqp: Program | BQP) -> bool:
        return min(bqp.n, self.max_variables) * bqp.m <= _MOST_ROW_PRODUCTS

    def cost(self, n: int) -> float:
        return _work.ROOT_PROJECTIONS * _work.full_projection(n)

    def evaluate(self, node: Subproblem) -> Steps[Estimate]:
        bqp, state = node.bqp, node.state
        with_slacks = bqp.m <= FEW_ROWS if node.warm is None else node.warm.with_slacks
        lifted = Lifted(bqp, with_slacks)
        n, size, squares = bqp.n, lifted.size, lifted.squares
        gram, diagonal, cuts, penalty = _start(lifted, node)
        weights, cone = lifted.weights / penalty, Cone()
        iterate = gram * squares + (lifted.weights - _reduced(lifted, cuts, diagonal)) / penalty
        point, wanted = np.empty_like(iterate), squares.diagonal().copy()
        down, up = np.full(n, np.inf), np.full(n, np.inf)
        quadratic = bqp.quadratic
        if quadratic is not None and (count := exact_count(bqp)) is not None:
            quadratic = quadratic.centred(n, count)  # or its price would grow very slowly
        best, history, objectives, erratic = None, [], [], 0
        close, is_large = _is_close(bqp), size > _SLOW_TO_CONVERGE
        patience = _PATIENCE_WHEN_CLOSE if close else _PATIENCE
        for rounds in range(1, _ROUNDS + 1):
            rows, prices = cuts.scaled(squares), cuts.prices / (2 * penalty)
            for _ in range(_STEPS):
                _project(iterate, rows, prices, wanted, bqp.binaries, point)
                step = cone.project(lifted.on_face(2 * point - iterate + weights))
                step -= point
                iterate += _RELAXATION * step
                if size > _PAUSES_WITHIN_ROUNDS:
                    yield cone.spent() + _work.face_projection(size, lifted.normals.shape[1])
                if state.should_stop():
                    break
            _project(iterate, rows, prices, wanted, bqp.binaries, point)
            cuts.prices = 2 * penalty * prices.clip(0)
            diagonal = penalty * wanted * (iterate.diagonal() - point.diagonal())
            gram, dual = point / squares, _Dual(lifted, cuts, diagonal)
            best = dual if best is None or dual.bound < best.bound else best
            node.report(best.bound)
            history.append(best.bound)
            yield cone.spent() + _work.semidefinite_round(size)
            left = best.bound - state.cutoff
            objectives.append(dual.base)
            # The bound approaches the dual objective as the multipliers become feasible.
            watched = (history, objectives) if is_large else (history,)
            slow = all(_has_stalled(each, state.cutoff, patience) for each in watched)
            is_large_root = is_large and node.warm is None
            if (close or is_large_root) and dual.bound - best.bound > _ERRATIC * left:
                erratic = rounds
            slow &= rounds > erratic + 2
            slow |= is_large and rounds > _LONG and history[-1 - _LONG] - best.bound < left
            if left < 0 or state.should_stop() or (slow and (node.warm is not None or rounds > 5)):
                break
            if best is dual and rounds % 2 == 0 and size > 120:  # go on with fewer variables
                down, up = np.minimum((down, up), best.probe(state.cutoff))
                if (np.minimum(down, up) < state.cutoff).mean() > 0.25:
                    break
            found = self._separate(bqp, quadratic, products(gram), with_slacks)
            shallow = ((new.rows @ gram.ravel() < new.sides + _SHALLOW).all() for new in found)
            if close and state.parts.is_on("polygons") and all(shallow):
                deeper = polygons(gram, bqp.binaries, state.random)
                state.parts.count("polygons", any(len(cuts.sides) for cuts in deeper))
                found += deeper
                yield _work.polygons(size)
            cuts = cuts.joined(np.flatnonzero(cuts.prices > 0), found)
        assert best is not None
        if best.bound >= state.cutoff and not state.should_stop():
            down, up = np.minimum((down, up), best.probe(state.cutoff))
        x = ((1 + gram[-1, :n]) / 2).clip(0, 1)
        cuts = cuts.joined(np.flatnonzero(cuts.prices > 0), [])
        warm = _Warm(gram.astype(np.float32), diagonal, cuts, with_slacks)
        return Estimate(best.bound, x, down, up, _branch(bqp, gram), warm)

    def _separate(
        self, bqp: BQP, quadratic: QuadraticRows | None, y: Array, with_slacks: bool
    ) -> list[SignCuts]:
        size, tolerance = len(y), 1e-3
        query = Query(y, np.zeros(size), 0.0, tolerance=tolerance)
        batches = [mccormick.FAMILY.separate(query, _TRIANGLES * size // 2)]
        for family in (FAMILIES[name] for name in self._families):
            if not family.needs_row:
                batches.append(family.separate(query, _TRIANGLES * size))
                continue
            for r in range(bqp.m if with_slacks and not bqp.nonbinaries else 0):
                for sign, side in ((1, bqp.upper[r]), (-1, -bqp.lower[r])):
                    if np.isfinite(side):
                        alpha = np.pad(sign * bqp.row(r), (0, size - bqp.n))
                        asked = Query(y, alpha, float(side), True, tolerance)
                        batches.append(family.separate(asked, size // 4 + 1))
        if not with_slacks:
            batches.append(_row_products(*bqp.inequalities, y, bqp.binaries, tolerance))
        if quadratic is not None:
            batches.append(_violated(quadratic, y, tolerance))
        return [SignCuts.of(batch, size) for batch in batches if len(batch)]


def _has_stalled(values: list[float], cutoff: float, patience: int) -> bool:
    """Whether so many more rounds, at the pace of the last two, would leave them above it."""
    return len(values) > 2 and values[-1] - patience * max(values[-3] - values[-1], 0) / 2 > cutoff


def _is_close(bqp: BQP) -> bool:
    """Whether the relaxation is tight enough for more rounds to gain more than branching does.

    It is not with unequal sizes, inequalities among several constraints, or nonbinaries.
    """
    if bqp.is_knapsack:
        return not bqp.m or is_cardinality(bqp)
    return bool(bqp.equalities.all() and bqp.quadratic is None and not bqp.nonbinaries)


def _violated(rows: QuadraticRows, y: Array, tolerance: float) -> Batch:
    n, excess = len(y), rows.totals(rows.entry * y[rows.first, rows.second]) - rows.sides
    depth = excess / np.sqrt(rows.totals(rows.entry**2)).clip(1e-300)
    deepest = np.argsort(-depth)[: min(_TRIANGLES * n, int((depth > tolerance).sum()))]
    kept = rows.keeping(np.isin(range(len(depth)), deepest))
    units = np.sqrt(kept.totals(kept.entry**2))
    where = kept.row, position(n, kept.first, kept.second)
    matrix = sparse.csr_array((kept.entry / units[kept.row], where), shape=(len(deepest), n * n))
    return Batch(matrix, kept.sides / units, deepest, deepest)


def _row_products(rows: Matrix, sides: Array, y: Array, binaries: int, tolerance: float) -> Batch:
    """The most violated products of a constraint and a binary, from the tightest constraints."""
    if rows.nnz * len(y) > _MOST_MULTIPLIED:
        order = np.argsort(sides - rows @ y.diagonal(), kind="stable")
        tightest = order[np.cumsum(np.diff(rows.indptr)[order]) * len(y) <= _MOST_MULTIPLIED]
        rows, sides = rows[tightest], sides[tightest]
    keys, _ = rlt.find_among(y, rows, sides, tolerance, 2 * _TRIANGLES * len(y), binaries)
    lengths = np.diff(rows.indptr)[np.unravel_index(keys, (2, *rows.shape))[1]]
    return rlt.build_among(rows, sides, keys[np.cumsum(lengths) <= _MOST_NEW_ENTRIES])


def _branch(bqp: BQP, gram: Array) -> int:
    """The variable that varies most with the others, since fixing it settles most about them."""
    means = gram[-1, : bqp.n]
    influence = ((gram[: bqp.n, : bqp.n] - np.outer(means, means)) ** 2).sum(axis=1)
    sizes = np.abs(bqp.row(0)) if bqp.m == 1 else np.ones(bqp.n)
    return int(np.argmax((influence * (sizes + 0.1 * sizes.mean() + 1e-9))[: bqp.binaries]))


def _start(lifted: Lifted, node: Subproblem) -> tuple[Array, Array, SignCuts, float]:
    """A point, diagonal multipliers, cuts, and the penalty."""
    n, size, squares = lifted.n, lifted.size, lifted.squares
    face = lifted.on_face(np.eye(size))
    flat = lifted.on_face(lifted.weights.copy()).diagonal()
    # The first multipliers are the diagonal that explains most of the weights.
    fitted = np.linalg.solve(face * face + 1e-6 * np.eye(size), flat)
    fitted[lifted.binaries : -1] = fitted[lifted.binaries : -1].clip(0)
    spread = np.linalg.norm(lifted.on_face(lifted.weights - np.diag(fitted)))
    stiffness = _STIFF_PENALTY if np.abs(node.bqp.entries).max(initial=1) != 1 else _PENALTY
    penalty = float(stiffness * max(spread, 1e-3 * np.linalg.norm(lifted.weights)) / size) or 1.0
    old: _Warm | None = node.warm
    if old is None or len(old.gram) - len(node.fixed_since) != size - n:
        return np.eye(size), fitted * squares.diagonal(), SignCuts.none(size - 1), penalty
    fixings = np.append(node.fixed_since, np.full(size - n - 1, FREE))
    keep = np.flatnonzero(np.append(fixings, FREE) == FREE)
    gram, diagonal = old.gram[np.ix_(keep, keep)].astype(float), old.diagonal[keep]
    cuts = old.cuts.restricted(fixings)
    # The fixed variables have merged with the last entry; complementarity gives its multiplier.
    point = lifted.on_face(gram * squares)
    if point[-1, -1] > 1e-3 * squares[-1, -1]:
        diagonal[-1] += (
            (_reduced(lifted, cuts, diagonal) * point).sum() * squares[-1, -1] / point[-1, -1]
        )
    return gram, diagonal, cuts, penalty
