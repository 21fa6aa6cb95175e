"""The rule behind the paper's three families (Djeumou Fomeni, 2016).

Multiply the constraint by a product of x_s or 1 - x_s and x_t or 1 - x_t. That leaves cubic terms
x_i x_s x_t, and each is replaced by one of four linear bounds on the safe side. The choice of
bound puts variable i into S, T, W or R. The most violated inequality takes the tightest bound for
each i, so one pass over i serves a pair in all three families: O(n^3) time and O(n^2) memory in
all.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data._data import Array
from ..runtime._jit import finite_kernel, kernel
from ._family import Batch, Family, Query, most_violated
from ._strengthening import KnapsackData, strengthen

SETS = "RSTW"
#: The lower, then the upper bounds on x_i x_s x_t, in the order of `SETS`, as coefficients of
#: x_i, y_is, y_it, 1, x_s, x_t, y_st.
_BOUNDS = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, -1, 0, 1],
        [0, 0, 1, 0, 0, -1, 1],
        [-1, 1, 1, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 0, 1],
        [0, 1, 0, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0, 0],
        [-1, 1, 1, 1, -1, -1, 1],
    ],
    dtype=float,
)
#: With a limit on the cuts, the fewest pairs that are tried for strengthening.
_SHORTLIST = 5000
_CHOOSE = -1


class _Row(NamedTuple):
    y: Array
    alpha: Array
    beta: float
    #: For the variables whose alpha is not zero: y's columns, x, and alpha's two signed parts.
    used: Array
    x: Array
    plus: Array
    minus: Array


class _Form(NamedTuple):
    """A family's inequality, as `_assemble` needs it."""

    factor: tuple[int, int, int, int]
    #: Variable i's terms for each set and side, laid out as `_BOUNDS` is.
    table: Array
    #: The set that is taken on a tie.
    tie: int


class _Output(NamedTuple):
    """CSR arrays, which are empty if only the violations are wanted; the sides; the violations."""

    starts: Array
    places: Array
    entries: Array
    sides: Array
    violations: Array


@finite_kernel
def _sweep(row: _Row, first: int, stride: int, small: Array, large: Array) -> None:
    """Both estimates of (alpha @ x - beta) x_s x_t, for s = first, first + stride, ..."""
    y, alpha, beta, used, x, plus, minus = row
    for s in range(first, len(y), stride):
        xs, ys = y[s, s], used[s]
        for t in range(s + 1, len(y)):
            xt, yt, yst = y[t, t], used[t], y[s, t]
            ds, dt, rest = yst - xs, yst - xt, 1.0 - xs - xt + yst
            under = over = 0.0
            for i in range(len(x)):
                w = ys[i] + yt[i] - x[i]
                low = max(max(ys[i] + ds, yt[i] + dt), max(w, 0.0))
                high = min(min(ys[i], yt[i]), min(w + rest, yst))
                under += plus[i] * low + minus[i] * high
                over += plus[i] * high + minus[i] * low
            # The loop has estimated the terms of s and t too, which are exactly y_st.
            for a, own, other in ((alpha[s], xs, xt), (alpha[t], xt, xs)):
                below = yst - max(max(yst, 2 * yst - other), 0.0)
                above = yst - min(min(own, yst), 1.0 - own - other + 2 * yst)
                under += a * (below if a > 0 else above)
                over += a * (above if a > 0 else below)
            small[s, t] = small[t, s] = under - beta * yst
            large[s, t] = large[t, s] = over - beta * yst


def _estimates(query: Query) -> tuple[Array, Array]:
    if "cubic" not in query.shared:
        y, alpha = query.y, query.alpha
        variables = np.flatnonzero(alpha)
        used = y if len(variables) == len(y) else np.ascontiguousarray(y[:, variables])
        signed = alpha[variables].clip(min=0), alpha[variables].clip(max=0)
        row = _Row(y, alpha, query.beta, used, query.x[variables], *signed)
        out = np.zeros_like(y), np.zeros_like(y)
        threads = query.threads if len(y) * used.size > 4e6 else 1
        if threads > 1:  # an empty sweep compiles it in this thread, which knows the time limit
            _sweep(row, len(y), threads, *out)
        with ThreadPoolExecutor(threads) as pool:
            jobs = [pool.submit(_sweep, row, k, threads, *out) for k in range(1, threads)]
            _sweep.for_size(len(y))(row, 0, threads, *out)
            for job in jobs:
                job.result()
        query.shared["cubic"] = out
    return query.shared["cubic"]


@kernel
def _assemble(
    y: Array, knapsack: KnapsackData, form: _Form, keys: Array, sets: Array, out: _Output
) -> None:
    """The inequality of each pair. Sets marked `_CHOOSE` are chosen as the most violated."""
    n, (starts, places, entries, sides, violations) = len(y), out
    (f0, f1, f2, f3), table, tie = form
    alpha, beta = knapsack.alpha, knapsack.beta
    terms, rest, size = np.zeros((n, 3)), np.zeros(4), 0.0
    for i in range(n):
        size += abs(alpha[i])
    for k in range(len(keys)):
        s, t = keys[k] // n, keys[k] % n
        xs, xt, yst = y[s, s], y[t, t], y[s, t]
        rest[0] = -beta * f0
        rest[1] = -beta * f1 + (f0 + f1) * alpha[s]
        rest[2] = -beta * f2 + (f0 + f2) * alpha[t]
        rest[3] = -beta * f3 + (f2 + f3) * alpha[s] + (f1 + f3) * alpha[t]
        violation = 0.0
        for i in range(n):
            a = alpha[i] * ((i != s) & (i != t))
            xi, ys, yt = y[i, i], y[s, i], y[t, i]
            if f3 * a > 0:
                side, scores = 0, (0.0, ys + yst - xs, yt + yst - xt, ys + yt - xi)
            else:
                side, scores = 4, (-yst, -ys, -yt, xi + xs + xt - 1.0 - ys - yt - yst)
            best = _CHOOSE if len(starts) == 0 else int(sets[k, i])
            if best == _CHOOSE:
                best, top = tie, scores[tie] + 1e-14
                for other in range(4):
                    if scores[other] > top:
                        best, top = other, scores[other]
            if len(starts):
                sets[k, i] = best if a else 0
            for c in range(3):
                terms[i, c] = a * table[side + best, c]
            for c in range(4):
                rest[c] += a * table[side + best, 3 + c]
            violation += terms[i, 0] * xi + terms[i, 1] * ys + terms[i, 2] * yt
        if knapsack.unit >= 0:
            strengthen(terms, rest, knapsack, s, t)
        violations[k] = violation + rest[0] + rest[1] * xs + rest[2] * xt + rest[3] * yst
        if len(starts):
            for c in range(1, 4):
                if abs(rest[c]) < 1e-14 * size:  # left by cancellation
                    rest[0] += min(rest[c], 0.0)
                    rest[c] = 0.0
            terms[s, 0], terms[t, 0], terms[t, 1] = rest[1], rest[2], rest[3]
            end = starts[k]
            for i in range(n):
                for c in range(3):
                    j = i if c == 0 else s if c == 1 else t  # the terms x_i, y_is, y_it
                    if terms[i, c] != 0:
                        places[end], entries[end] = min(i, j) * n + max(i, j), terms[i, c]
                        end += 1
            starts[k + 1], sides[k] = end, 0.0 - rest[0]


@dataclass(frozen=True)
class CubicRule:
    """One of the paper's three families, given by the factor that multiplies the constraint."""

    #: The constraint is multiplied by f0 + f1 x_s + f2 x_t + f3 x_s x_t.
    factor: tuple[int, int, int, int]
    #: The set that leaves variable i the fewest terms, taken on a tie.
    sparsest: str

    def family(self, name: str) -> Family:
        return Family(name, self.find, self.build, needs_row=True)

    def find(self, query: Query, limit: int) -> tuple[Array, Array]:
        n, (f0, f1, f2, f3) = len(query.y), self.factor
        times_x = (query.y * query.alpha).sum(axis=1) - query.beta * query.x
        violations = f3 * _estimates(query)[f3 < 0]
        if f1:
            violations += (f0 * (query.alpha @ query.x - query.beta) + f1 * times_x)[:, None]
        if f2:
            violations += f2 * times_x
        violations[np.tri(n, dtype=bool) if f1 == f2 else np.diag_indices(n)] = -np.inf
        violations = violations.ravel()
        if query.strengthen:
            tried = most_violated(violations, -np.inf, max(4 * limit, _SHORTLIST))
            violations[tried] = self._run(query, tried, np.zeros((1, 0), np.int8)).violations
        found = most_violated(violations, query.threshold, limit)
        return found, violations[found]

    def build(self, query: Query, keys: Array, sets: Array | None = None) -> Batch:
        """The inequalities for the pairs `s * n + t`, with the given or the best sets."""
        n = len(query.y)
        sets = np.full((len(keys), n), _CHOOSE, np.int8) if sets is None else sets.astype(np.int8)
        starts, places, entries, sides, _ = self._run(query, keys, sets)
        end = starts[-1]
        rows = sparse.csr_array((entries[:end], places[:end], starts), shape=(len(keys), n * n))
        s, t = np.divmod(keys, max(n, 1))
        return Batch(rows, sides, s, t, np.tile(self.factor, (len(keys), 1)), sets)

    def _run(self, query: Query, keys: Array, sets: Array) -> _Output:
        n, (f0, f1, f2, f3) = len(query.y), self.factor
        count = len(keys) + 1 if sets.shape[1] == n else 0
        room = count * (3 * np.count_nonzero(query.alpha) + 3)
        csr = np.zeros(count, np.int64), np.empty(room, np.int64), np.empty(room)
        table = f3 * _BOUNDS + [f0, f1, f2, 0, 0, 0, 0]
        form = _Form(self.factor, table, SETS.index(self.sparsest))
        out = _Output(*csr, np.zeros(len(keys)), np.zeros(len(keys)))
        _assemble.for_size(n)(query.y, KnapsackData.of(query), form, keys, sets, out)
        return out
