"""Tabu search for one constraint, by strategic oscillation across its boundary.

It adds the best item, or drops the worst, by gain per size.
"""

from __future__ import annotations

import numpy as np

from ...data._data import Array
from ...runtime._jit import finite_kernel
from .._knapsack import Knapsack
from .._random import draw

_NONE = -1e300


@finite_kernel
def swing(sack: Knapsack, x: Array, best: Array, steps: int, rng: Array) -> None:
    linear, pairs, sizes, least, most = sack.linear, sack.pairs, sack.sizes, sack.least, sack.most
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
        per_size[i] = (1 + 1e-9 * draw(rng, 1000)) / max(sizes[i], 1e-3 * total / n, 1e-30)
    record = local = _NONE
    since, kicks, patience, tenure = 0, 0, 100 + 4 * n, 5
    is_equality = most - least < 0.5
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
            kicks, since, local = 2 + draw(rng, 2 * span), 0, _NONE
            tenure = 2 + draw(rng, 3 + min(span // 2, 20))
        if load > most or load < least:
            adding = load < least
        elif add > 0 and drop <= 0 and least <= 0:
            adding = True
        elif drop > 0 and add <= 0 and most >= total:
            adding = False
        elif is_equality or kicks > 0:
            adding = draw(rng, 2) == 0
        else:
            adding = add > drop
        wanted = add if adding else drop
        move, start = -1, draw(rng, n)
        # Aspiration: a tabu flip is taken if it gives the best solution since the last restart.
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
        free_at[move] = step + 2 + min(draw(rng, tenure if sign > 0 else 3 * tenure), others)
