"""Good solutions quickly: greedy construction, then tabu search by single flips.

With one row the search swings across its boundary, adding the best and dropping the worst node by
gain per size. With several, violations are priced, and a row's price rises while it is violated.
Both start by construction, since from the empty set their first moves are the greedy ones.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._data import Array
from .._jit import finite_kernel, kernel
from ._bqp import BQP, FREE
from ._fixing import lift
from ._knapsack import Knapsack
from ._state import SolveState

#: Steps times nodes in one call of a kernel: about 50 ms, so that the clock is looked at often.
_SLICE = 20_000_000
_NONE = -1e300


@kernel
def _draw(rng: Array, below: int) -> int:
    """A whole number from 0 to `below` - 1, from a linear congruential generator."""
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return ((rng[0] >> 33) & 0x3FFFFFFF) % below


@finite_kernel
def _swing(
    linear: Array,
    pairs: Array,
    sizes: Array,
    least: float,
    most: float,
    x: Array,
    best: Array,
    steps: int,
    rng: Array,
) -> None:
    n = len(x)
    gain, per_size, free_at = np.empty(n), np.empty(n), np.zeros(n)
    value, load, count, total = 0.0, 0.0, 0, 0.0
    for i in range(n):
        gain[i] = linear[i]
        for j in range(n):
            gain[i] += pairs[i, j] * x[j]
        value += x[i] * (gain[i] + linear[i]) / 2
        load += x[i] * sizes[i]
        count += int(x[i])
        total += sizes[i]
    for i in range(n):  # the small random factor breaks ties
        per_size[i] = (1 + 1e-9 * _draw(rng, 1000)) / max(sizes[i], 1e-3 * total / n, 1e-30)
    record = local = _NONE
    since, kicks, patience, tenure = 0, 0, 100 + 4 * n, 5
    for step in range(1, steps + 1):
        add = drop = finish = _NONE
        for i in range(n):
            sign = 1.0 - 2.0 * x[i]
            change, after = sign * gain[i], load + sign * sizes[i]
            score = change * per_size[i] if free_at[i] <= step else _NONE
            add = max(add, score if sign > 0 else _NONE)
            drop = max(drop, score if sign < 0 else _NONE)
            finish = max(finish, change if (after >= least) & (after <= most) else _NONE)
        feasible = least <= load <= most
        if feasible and value > record:
            record = value
            for i in range(n):
                best[i] = x[i]
        if feasible and value > local + 1e-10 * abs(local):
            local, since = value, 0
        since += 1
        if since > patience:  # start afresh, near the best or near here, with another tenure
            span = max(2, min(count, n - count))
            kicks, since, local = 2 + _draw(rng, 2 * span), 0, _NONE
            tenure = 2 + _draw(rng, 3 + min(span // 2, 20))
        if load > most or load < least:
            adding = load < least
        elif add > 0 and drop <= 0 and least <= 0:
            adding = True
        elif drop > 0 and add <= 0 and most >= total:
            adding = False
        else:
            adding = _draw(rng, 2) == 0 if most - least < 0.5 or kicks else add > drop
        wanted, move, start = add if adding else drop, -1, _draw(rng, n)
        aspire = finish > _NONE and value + finish > local + 1e-10 * abs(local) and local > _NONE
        for k in range(n):
            i = start + k if start + k < n else start + k - n
            sign = 1.0 - 2.0 * x[i]
            if aspire and not kicks:
                chosen = sign * gain[i] >= finish and least <= load + sign * sizes[i] <= most
            elif kicks or wanted == _NONE:
                chosen = (sign > 0) == adding
            else:
                chosen = (sign > 0) == adding and free_at[i] <= step
                chosen = chosen and sign * gain[i] * per_size[i] >= wanted - 1e-14 * abs(wanted)
            if chosen:
                move = i
                break
        move = start if move < 0 else move
        kicks = max(kicks - 1, 0)
        sign = 1.0 - 2.0 * x[move]
        value += sign * gain[move]
        load += sign * sizes[move]
        count += int(sign)
        x[move] += sign
        for j in range(n):
            gain[j] += sign * pairs[move, j]
        others = count if sign > 0 else n - count
        free_at[move] = step + 2 + min(_draw(rng, tenure if sign > 0 else 3 * tenure), others)


@kernel
def _priced(
    linear: Array,
    pairs: Array,
    columns: tuple[Array, Array, Array],
    lower: Array,
    upper: Array,
    price: float,
    x: Array,
    best: Array,
    steps: int,
    rng: Array,
) -> None:
    n, m, (starts, rows, entries) = len(x), len(lower), columns
    gain, free_at, activity, prices = np.empty(n), np.zeros(n), np.zeros(m), np.zeros(m)
    value, record = 0.0, _NONE
    for i in range(n):
        gain[i] = linear[i]
        for j in range(n):
            gain[i] += pairs[i, j] * x[j]
        value += x[i] * (gain[i] + linear[i]) / 2
        for k in range(starts[i], starts[i + 1]):
            activity[rows[k]] += entries[k] * x[i]
    for step in range(1, steps + 1):
        feasible = True
        for r in range(m):
            if lower[r] <= activity[r] <= upper[r]:
                prices[r] *= 0.998
            else:
                feasible, prices[r] = False, min(1.1 * prices[r] + 0.1 * price, 1e6 * price)
        if feasible and value > record:
            record = value
            for i in range(n):
                best[i] = x[i]
        move, top = _draw(rng, n), _NONE
        for i in range(n if _draw(rng, 200) else 0):
            if free_at[i] <= step:
                sign = 1.0 - 2.0 * x[i]
                score = sign * gain[i] + 1e-9 * price * _draw(rng, 1000)
                for k in range(starts[i], starts[i + 1]):
                    r = rows[k]
                    now, then = activity[r], activity[r] + sign * entries[k]
                    score += prices[r] * max(lower[r] - now, now - upper[r], 0.0)
                    score -= prices[r] * max(lower[r] - then, then - upper[r], 0.0)
                if score > top:
                    move, top = i, score
        sign = 1.0 - 2.0 * x[move]
        value += sign * gain[move]
        x[move] += sign
        for j in range(n):
            gain[j] += sign * pairs[move, j]
        for k in range(starts[move], starts[move + 1]):
            activity[rows[k]] += sign * entries[k]
        free_at[move] = step + 2 + _draw(rng, min(10, 1 + n // 3))


def improve(
    state: SolveState,
    bqp: BQP,
    seconds: float,
    start: Array | None = None,
    fixings: Array | None = None,
) -> None:
    """Search for about `seconds` of a nominal machine, and offer what is found to the run.

    The effort is counted in steps and not read from a clock, so a seed repeats exactly. `bqp` is
    the run's, or what `fixings` leave of it.
    """
    fixings = np.full(bqp.n, FREE, np.int8) if fixings is None else fixings
    x = np.zeros(bqp.n) if start is None else np.array(start, dtype=float)
    state.offer(lift(fixings, x))
    if bqp.n == 0:
        return
    rng = state.random.integers(2**62, size=1)
    point: Callable[[Array], Array]
    if bqp.m <= 1:
        sack = Knapsack.of(bqp)
        search, point, per_step = _swing, sack.point, bqp.n + 30
        data: tuple[object, ...] = (
            sack.linear,
            sack.pairs,
            sack.sizes,
            sack.least,
            float(sack.most),
        )
    else:
        by_column = bqp.rows.tocsc()
        columns = (
            by_column.indptr.astype(np.int64),
            by_column.indices.astype(np.int64),
            by_column.data,
        )
        scale = np.abs(bqp.linear).max() + np.abs(bqp.pairs).max() or 1.0
        price = float(scale / (np.abs(bqp.entries).mean() if len(bqp.entries) else 1.0))
        search, point, per_step = _priced, np.asarray, 2 * (bqp.n + bqp.m + len(bqp.entries))
        data = (bqp.linear, bqp.pairs, columns, bqp.lower, bqp.upper, price)
    x = point(x)
    steps = int(min(max(seconds * 4e8 / per_step, 2 * bqp.n), 50 * 2 ** min(bqp.n, 30)))
    while steps > 0 and not state.should_stop():
        best, part = x.copy(), min(steps, _SLICE // per_step + 1)
        search(*data, x, best, part, rng)
        state.offer(lift(fixings, point(best)))
        steps -= part
