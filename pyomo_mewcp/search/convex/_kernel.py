"""Depth-first search, with each node bounded by coordinate descent on an augmented Lagrangian.

It minimises. Each form is x' M x with M positive semidefinite, plus a separable part d_i x_i^2. For
any point p and multipliers y, replacing x' M x by its tangent at p leaves a sum of functions of one
variable, or of one switch and its variables. Their exact minima add up to a valid bound, however
far p and y are from optimal, and show what each branch would add to it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...data._data import Array
from ...data._tolerances import BOUND_NOISE, INFINITE, SUMMATION
from ...runtime._jit import lean_kernel

#: Why `search` has returned. With `CANDIDATE` and `LEAF` the point is in the stack's last place.
PAUSED, CANDIDATE, LEAF = 0, 1, 2
#: The most sweeps at a node, and at one whose integers are all fixed.
_SWEEPS, _LEAF_SWEEPS = 60, 200
#: At one sweep in this many, the multipliers are tried as a proof that the node is infeasible.
_FARKAS_PERIOD = 20
#: A node is branched on once its own gap is this share of its distance from the cutoff.
_ACCURACY = 0.3
#: In a box, each step goes this multiple of the way to the minimum along its variable.
_OVERSHOOT = 1.3
#: A value this close to a whole number counts as whole.
_WHOLE = 1e-3
#: A slack constraint adds this share of its penalty to a variable's curvature, which keeps a step
#: from jumping far across it.
_SLACK_SHARE = 0.1
#: No step takes a variable further from 0 than this.
_FAR = 1e12
#: The steps of regula falsi for a fractional switch.
_SWITCH_STEPS = 4


class Relaxed(NamedTuple):
    """The problem. The variables of the matrices come first. Form 0 is the objective."""

    constant: float
    cost: Array
    matrices: Array
    #: The diagonal of each matrix, and each form's separable part.
    own_squares: Array
    diagonals: Array
    #: For each form but the first, the constraint to which it is added.
    form_rows: Array
    #: The linear terms of the constraints, by variable and by constraint, as CSR arrays.
    by_column: tuple[Array, Array, Array]
    by_row: tuple[Array, Array, Array]
    lower: Array
    upper: Array
    penalties: Array
    #: The constraints that have a multiplier, and are in `by_column`. The others have
    #: been slack so far, and are left out.
    is_priced: Array
    integer: Array
    #: For each variable the binary that switches it off, or -1. The bounds of a switched variable
    #: are those that hold while it is on.
    switch: Array
    #: The variables that each one switches, as the starts and the members of CSR lists.
    switched: tuple[Array, Array]
    #: How much each variable counts when branching.
    weights: Array
    #: Whether all variables are binaries of the objective's matrix, and no constraint is priced.
    is_box: bool = False


class Stack(NamedTuple):
    """The open nodes: their bounds on the variables, the point and multipliers to start from."""

    low: Array
    high: Array
    x: Array
    y: Array
    bound: Array
    #: Each node's share of the whole tree, if branching always halved it.
    share: Array


class _Scratch(NamedTuple):
    #: Each matrix times x, and the value of each constraint and then of the objective.
    products: Array
    activity: Array
    #: At the best bound so far: each variable's slope, curvature and minimum.
    slopes: Array
    curvatures: Array
    minima: Array


def scratch_for(problem: Relaxed) -> _Scratch:
    n = len(problem.cost)
    return _Scratch(
        np.zeros(problem.matrices.shape[:2]), np.zeros(len(problem.lower) + 1), *np.zeros((3, n))
    )


@lean_kernel
def _price(problem: Relaxed, y: Array, activity: Array, r: int) -> float:
    """The multiplier of the augmented Lagrangian."""
    above = y[r] + problem.penalties[r] * (activity[r] - problem.upper[r])
    below = y[r] + problem.penalties[r] * (activity[r] - problem.lower[r])
    return max(above, 0.0) + min(below, 0.0)


@lean_kernel
def _least(slope: float, curvature: float, low: float, high: float, integer: bool) -> float:
    """The minimum of `slope * x + curvature * x * x` between the bounds."""
    if curvature > 0:
        x = -slope / (2 * curvature)
        x = min(max(np.rint(x) if integer else x, low), high)
        return (slope + curvature * x) * x
    if curvature < 0:
        if high - low == math.inf:
            return -math.inf
        return min((slope + curvature * low) * low, (slope + curvature * high) * high)
    end = low if slope > 0 else high
    return 0.0 if slope == 0 or end == 0 else slope * end


@lean_kernel
def _finite_size(bound: float) -> float:
    return abs(bound) if abs(bound) < math.inf else 0.0


@lean_kernel
def _propagate(problem: Relaxed, low: Array, high: Array) -> bool:
    """Narrow the integers by the linear constraints. False if one of those cannot hold."""
    (starts, columns, entries), switch = problem.by_row, problem.switch
    for r in range(len(problem.lower) - len(problem.form_rows) + 1):
        if not problem.is_priced[r]:
            continue
        least = most = size = 0.0
        for k in range(starts[r], starts[r + 1]):
            j, a = columns[k], entries[k]
            first, last = low[j], high[j]
            if switch[j] >= 0 and high[switch[j]] == 0:
                continue
            if switch[j] >= 0 and low[switch[j]] == 0:
                first, last = min(first, 0.0), max(last, 0.0)
            least += a * (first if a > 0 else last)
            most += a * (last if a > 0 else first)
            size += abs(a) * max(_finite_size(first), _finite_size(last))
        error = SUMMATION * size  # a very wide bound drowns the other terms
        above, below = problem.upper[r] - least + error, most - problem.lower[r] + error
        if above < 0 or below < 0:
            return False
        for k in range(starts[r], starts[r + 1]):
            j, a = columns[k], entries[k]
            if problem.integer[j] and abs(a) * (high[j] - low[j]) > min(above, below):
                first, last = low[j], high[j]
                rise, fall = (above / a, below / a) if a > 0 else (-below / a, -above / a)
                if rise < math.inf:
                    high[j] = min(last, first + np.floor(rise + _WHOLE))
                if fall < math.inf:
                    low[j] = max(first, last - np.floor(fall + _WHOLE))
                if low[j] > high[j]:
                    return False
    return True


@lean_kernel
def _square(problem: Relaxed, x: Array, j: int) -> float:
    """The variable's square, or its perspective."""
    if problem.switch[j] < 0:
        return x[j] * x[j]
    return x[j] * x[j] / x[problem.switch[j]] if x[j] != 0 else 0.0


@lean_kernel
def _move(problem: Relaxed, own: _Scratch, x: Array, j: int, value: float) -> None:
    """Set a variable, and update all but the separable parts."""
    (starts, rows, entries), step, activity = problem.by_column, value - x[j], own.activity
    if step == 0:
        return
    x[j] = value
    activity[-1] += step * problem.cost[j]
    for k in range(starts[j], starts[j + 1]):
        activity[rows[k]] += step * entries[k]
    if j < problem.matrices.shape[1]:
        for f in range(len(problem.matrices)):
            line, product = problem.matrices[f, j], own.products[f]
            activity[problem.form_rows[f]] += step * (2 * product[j] + step * line[j])
            for i in range(len(line)):
                product[i] += step * line[i]


@lean_kernel
def _add_square(problem: Relaxed, own: _Scratch, j: int, change: float) -> None:
    for f in range(len(problem.matrices)):
        own.activity[problem.form_rows[f]] += problem.diagonals[f, j] * change


@lean_kernel
def _add_squares(problem: Relaxed, own: _Scratch, x: Array, sign: float) -> None:
    for f in range(len(problem.matrices)):
        total = 0.0
        for j in range(len(x)):
            if problem.diagonals[f, j] != 0:
                total += problem.diagonals[f, j] * _square(problem, x, j)
        own.activity[problem.form_rows[f]] += sign * total


@lean_kernel
def _start(
    problem: Relaxed, own: _Scratch, low: Array, high: Array, x: Array, is_current: bool
) -> None:
    """Bring the point within the bounds. Unless the scratch arrays are current, fill them anew."""
    wanted = own.minima
    for j in range(len(x)):
        wanted[j] = min(max(x[j], low[j]), high[j])
    for j in range(0 if problem.is_box else len(x)):
        z = problem.switch[j]
        if z >= 0:
            on = wanted[z]
            wanted[j] = min(max(x[j], low[j] * on), high[j] * on) if on > 0 else 0.0
    if is_current and not problem.is_box:
        _add_squares(problem, own, x, -1.0)
    if not is_current:
        x.fill(0.0)
        own.products.fill(0.0)
        own.activity.fill(0.0)
    for j in range(len(x)):
        if wanted[j] != x[j]:
            _move(problem, own, x, j, wanted[j])
    if not problem.is_box:
        _add_squares(problem, own, x, 1.0)


@lean_kernel
def _local(
    problem: Relaxed, own: _Scratch, x: Array, y: Array, j: int
) -> tuple[float, float, float]:
    """The slope and curvature of the smooth part along a variable, and its separable weight."""
    (starts, rows, entries), activity = problem.by_column, own.activity
    slope, curvature, separable = problem.cost[j], 0.0, 0.0
    for k in range(starts[j], starts[j + 1]):
        price = _price(problem, y, activity, rows[k])
        slope += price * entries[k]
        curvature += (1.0 if price else _SLACK_SHARE) * problem.penalties[rows[k]] * entries[k] ** 2
    if j < problem.matrices.shape[1]:
        for f in range(len(problem.matrices)):
            price, diagonal = 1.0, problem.diagonals[f, j]
            if f:
                price = _price(problem, y, activity, problem.form_rows[f])
                gradient = 2 * (own.products[f, j] + diagonal * x[j])
                curvature += problem.penalties[problem.form_rows[f]] * gradient**2
            slope += 2 * price * own.products[f, j]
            curvature += 2 * price * problem.own_squares[f, j]
            separable += price * diagonal
    return slope, curvature, separable


@lean_kernel
def _is_switch(problem: Relaxed, j: int) -> bool:
    return problem.switched[0][j] < problem.switched[0][j + 1]


@lean_kernel
def _level(own: _Scratch, low: Array, high: Array, j: int, on: float) -> float:
    """The best value of a variable divided by its switch, for this value of the switch."""
    pull, bend = own.slopes[j], own.curvatures[j] * on + 2 * own.minima[j]
    if bend > 0:
        return min(max(-pull / bend, low[j]), high[j])
    return min(max(-math.copysign(_FAR, pull), low[j]), high[j])


@lean_kernel
def _switch_slope(
    problem: Relaxed, own: _Scratch, low: Array, high: Array, z: int, on: float
) -> float:
    """The slope along a switch, while its variables follow it."""
    (starts, members), slope = problem.switched, own.slopes[z] + own.curvatures[z] * on
    for k in range(starts[z], starts[z + 1]):
        j = members[k]
        level = _level(own, low, high, j, on)
        slope += (own.slopes[j] + (own.curvatures[j] * on + own.minima[j]) * level) * level
    return slope


@lean_kernel
def _step_switch(
    problem: Relaxed, own: _Scratch, low: Array, high: Array, x: Array, y: Array, z: int
) -> None:
    """Minimise over a switch and its variables together, with the perspective of their squares.

    Meanwhile the scratch arrays hold each one's slope at 0, curvature and separable weight.
    """
    (starts, members), on = problem.switched, low[z]
    for k in range(starts[z] - 1, starts[z + 1]):
        j = z if k < starts[z] else members[k]
        slope, curvature, separable = _local(problem, own, x, y, j)
        own.slopes[j], own.curvatures[j] = slope - curvature * x[j], curvature
        own.minima[j] = max(separable, 0.0)
    if low[z] < high[z]:
        left, at_left = 0.0, _switch_slope(problem, own, low, high, z, 0.0)
        if at_left < 0:
            right, at_right = 1.0, _switch_slope(problem, own, low, high, z, 1.0)
            on, trial = 1.0, x[z] if 0 < x[z] < 1 else 0.5
            for _ in range(_SWITCH_STEPS if at_right > 0 else 0):
                at_trial = _switch_slope(problem, own, low, high, z, trial)
                if at_trial < 0:
                    left, at_left = trial, at_trial
                else:
                    right, at_right = trial, at_trial
                on = trial = left + (right - left) * at_left / (at_left - at_right)
    if on == 0 and x[z] == 0:
        return
    for k in range(starts[z], starts[z + 1]):
        j = members[k]
        level = _level(own, low, high, j, on)
        _add_square(problem, own, j, on * level * level - _square(problem, x, j))
        _move(problem, own, x, j, on * level)
    _move(problem, own, x, z, on)


@lean_kernel
def _sweep(problem: Relaxed, own: _Scratch, low: Array, high: Array, x: Array, y: Array) -> float:
    """One step for each variable and multiplier. Returns an estimate of the node's value."""
    for j in range(len(x)):
        if _is_switch(problem, j):
            if high[j] > 0:
                _step_switch(problem, own, low, high, x, y, j)
        elif problem.switch[j] < 0 and low[j] < high[j]:
            slope, curvature, separable = _local(problem, own, x, y, j)
            slope, curvature = slope + 2 * separable * x[j], curvature + 2 * separable
            old, new = x[j], x[j]
            if curvature > 0:
                new = min(max(old - slope / curvature, low[j]), high[j])
            elif slope > 0 and low[j] > -math.inf:
                new = low[j]
            elif slope < 0 and high[j] < math.inf:
                new = high[j]
            if new != old:
                _move(problem, own, x, j, new)
                _add_square(problem, own, j, new * new - old * old)
    value = problem.constant + own.activity[-1]
    for r in range(len(y)):
        before, y[r] = y[r], _price(problem, y, own.activity, r) if problem.is_priced[r] else 0.0
        if y[r] != 0:
            excess = own.activity[r] - (problem.upper[r] if y[r] > 0 else problem.lower[r])
            value += y[r] * excess + abs((y[r] - before) * excess)
    return value


@lean_kernel
def _bound(
    problem: Relaxed, own: _Scratch, low: Array, high: Array, x: Array, y: Array, weight: float
) -> float:
    """The Lagrangian bound at the tangent in x, less its rounding error.

    `weight` multiplies the objective. With 0, a positive bound shows that the node is infeasible.
    """
    (starts, columns, entries), slopes, curvatures = problem.by_row, own.slopes, own.curvatures
    total, size = weight * problem.constant, weight * abs(problem.constant)
    for j in range(len(x)):
        slopes[j], curvatures[j] = weight * problem.cost[j], 0.0
        size += abs(slopes[j] * x[j])
    for r in range(len(y)):
        if y[r] != 0:
            term = y[r] * (problem.upper[r] if y[r] > 0 else problem.lower[r])
            total, size = total - term, size + abs(term)
            for k in range(starts[r], starts[r + 1]):
                slopes[columns[k]] += y[r] * entries[k]
    for f in range(len(problem.matrices)):
        price, product = y[problem.form_rows[f]] if f else weight, own.products[f]
        for j in range(len(product)):
            slopes[j] += 2 * price * product[j]
            curvatures[j] += price * problem.diagonals[f, j]
            total -= price * product[j] * x[j]
            size += price * problem.own_squares[f, j] * x[j] * x[j]
    for j in range(len(x)):
        z = problem.switch[j]
        if z >= 0:  # from here on, a switch's slope is what it costs to be on
            least = _least(own.slopes[j], own.curvatures[j], low[j], high[j], False)
            own.slopes[z] += least
            size += abs(least) * x[z]
    for j in range(len(x)):
        if problem.switch[j] < 0:
            least = _least(own.slopes[j], own.curvatures[j], low[j], high[j], problem.integer[j])
            own.minima[j] = least
            total, size = total + least, size + abs(least)
    return total - 10 * BOUND_NOISE * size


@lean_kernel
def _with_bounds(own: _Scratch, j: int, low: float, high: float) -> float:
    """What the last bound gains if an integer variable is held within these bounds."""
    return _least(own.slopes[j], own.curvatures[j], low, high, True) - own.minima[j]


@lean_kernel
def _sweep_in_box(problem: Relaxed, own: _Scratch, low: Array, high: Array, x: Array) -> float:
    """`_sweep` where `is_box` holds, at a third of its cost."""
    matrix, product, cost, value = problem.matrices[0], own.products[0], problem.cost, 0.0
    for j in range(len(product)):
        if low[j] < high[j]:
            slope, curvature = cost[j] + 2 * product[j], 2 * problem.own_squares[0, j]
            new = min(max(x[j] - _OVERSHOOT * slope / (curvature + 1e-300), low[j]), high[j])
            if new != x[j]:
                step, x[j] = new - x[j], new
                for i in range(len(product)):
                    product[i] += step * matrix[j, i]
    for j in range(len(product)):
        value += (cost[j] + product[j]) * x[j]
    return problem.constant + value


@lean_kernel
def _bound_in_box(problem: Relaxed, own: _Scratch, low: Array, high: Array, x: Array) -> float:
    """`_bound` where `is_box` holds."""
    product, cost, total, size = own.products[0], problem.cost, 0.0, abs(problem.constant)
    for j in range(len(product)):
        slope = cost[j] + 2 * product[j]
        least = slope * (low[j] if slope > 0 else high[j])
        own.slopes[j], own.curvatures[j], own.minima[j] = slope, 0.0, least
        total += least - product[j] * x[j]
        size += abs(least) + (abs(cost[j]) + problem.own_squares[0, j] * x[j]) * x[j]
    return problem.constant + total - 10 * BOUND_NOISE * size


@lean_kernel
def _narrow(problem: Relaxed, own: _Scratch, low: Array, high: Array, room: float) -> None:
    """Rule out the values of integers that would raise the last bound by more than `room`."""
    for j in range(len(low)):
        if not problem.integer[j] or low[j] == high[j]:
            continue
        slope, curvature = own.slopes[j], own.curvatures[j]
        if high[j] - low[j] == 1:
            if _with_bounds(own, j, low[j], low[j]) > room:
                low[j] = high[j]
            elif _with_bounds(own, j, high[j], high[j]) > room:
                high[j] = low[j]
        elif curvature > 0:
            centre = -slope / (2 * curvature)
            reach = math.sqrt(max(centre * centre + (own.minima[j] + room) / curvature, 0.0))
            if abs(centre) < 1e6:  # beyond that, the two would cancel
                low[j] = min(max(low[j], np.ceil(centre - reach - _WHOLE)), high[j])
                high[j] = max(min(high[j], np.floor(centre + reach + _WHOLE)), low[j])
        elif curvature == 0 and slope > 0:
            high[j] = min(high[j], low[j] + np.floor(room / slope + _WHOLE))
        elif curvature == 0 and slope < 0:
            low[j] = max(low[j], high[j] - np.floor(-room / slope + _WHOLE))


@lean_kernel
def _choice(problem: Relaxed, low: Array, high: Array, x: Array) -> tuple[int, bool]:
    """The variable to branch on, or -1 if all integers are fixed; and whether all are whole."""
    (starts, members), best, best_score, is_whole = problem.switched, -1, -1.0, True
    for j in range(len(x)):
        if not problem.integer[j] or low[j] == high[j]:
            continue
        part = min(max(x[j], low[j]), high[j])
        part -= np.floor(part)
        is_whole &= min(part, 1 - part) < _WHOLE
        score = problem.weights[j] * (part * (1 - part) + 1e-9)
        if _is_switch(problem, j):
            score *= 1e-6
            for k in range(starts[j], starts[j + 1]):
                score += problem.weights[members[k]] * x[members[k]] ** 2 * (1.001 - x[j])
        if score > best_score:
            best, best_score = j, score
    return best, is_whole


@lean_kernel
def _copy(stack: Stack, source: int, target: int) -> None:
    for j in range(stack.x.shape[1]):
        stack.low[target, j], stack.high[target, j] = stack.low[source, j], stack.high[source, j]
        stack.x[target, j] = stack.x[source, j]
    for r in range(stack.y.shape[1]):
        stack.y[target, r] = stack.y[source, r]


@lean_kernel
def search(
    problem: Relaxed,
    own: _Scratch,
    stack: Stack,
    count: int,
    cutoff: float,
    scale: float,
    budget: int,
) -> tuple[int, int, int, int]:
    """Explore the `count` nodes on the stack, until `budget` sweeps are spent or it is full.

    `scale` stands in for a node's distance from the cutoff where that is larger. Returns why it has
    stopped, the nodes on the stack, the nodes that were bounded, and the sweeps.
    """
    nodes, sweeps, has_branched = 0, 0, False
    last = len(stack.bound) - 1
    while 0 < count < last and sweeps < budget:
        count -= 1
        is_child, has_branched = has_branched, False
        low, high, x, y = stack.low[count], stack.high[count], stack.x[count], stack.y[count]
        bound = stack.bound[count]
        if bound > cutoff or not _propagate(problem, low, high):
            continue
        _start(problem, own, low, high, x, is_child)
        nodes, sweeps, latest = nodes + 1, sweeps + 1, -math.inf
        is_leaf = True
        for j in range(len(x)):
            is_leaf &= not (problem.integer[j] & (low[j] < high[j]))
        for sweep in range(_LEAF_SWEEPS if is_leaf else _SWEEPS):
            sweeps += 1
            if problem.is_box:
                value = _sweep_in_box(problem, own, low, high, x)
                latest = _bound_in_box(problem, own, low, high, x)
            else:
                value = _sweep(problem, own, low, high, x, y)
                is_due = sweep % _FARKAS_PERIOD == _FARKAS_PERIOD - 1
                if is_due and _bound(problem, own, low, high, x, y, 0.0) > 0:
                    bound = math.inf
                    break
                latest = _bound(problem, own, low, high, x, y, 1.0)
            if latest > bound:  # it is NaN if the multipliers have overflowed
                bound = latest
            distance = min(cutoff - value, scale)
            if bound > cutoff or abs(value - latest) < _ACCURACY * distance:
                break
        if bound > cutoff or bound == math.inf:
            continue
        if latest > -math.inf:
            if cutoff < INFINITE**2:  # with no solution it is the largest number
                _narrow(problem, own, low, high, cutoff - latest)
        else:
            for r in range(len(y)):
                y[r] = y[r] if abs(y[r]) < 1e100 else 0.0
        j, is_whole = _choice(problem, low, high, x)
        if j < 0 or is_whole or sweeps >= budget or nodes == 1:
            _copy(stack, count, last)
            stack.bound[last] = bound
        if j < 0:
            return LEAF, count, nodes, sweeps
        split = min(max(np.floor(x[j]), low[j]), high[j] - 1)
        up_first = _is_switch(problem, j) or x[j] > split + 0.5
        down, up = (count, count + 1) if up_first else (count + 1, count)
        _copy(stack, count, count + 1)
        stack.share[count] = stack.share[count + 1] = stack.share[count] / 2
        stack.bound[down] = stack.bound[up] = bound
        if latest > -math.inf:
            stack.bound[down] = max(bound, latest + _with_bounds(own, j, low[j], split))
            stack.bound[up] = max(bound, latest + _with_bounds(own, j, split + 1, high[j]))
        stack.high[down, j], stack.low[up, j] = split, split + 1
        count, has_branched = count + 2, True
        if is_whole and value < cutoff:
            return CANDIDATE, count, nodes, sweeps
    return PAUSED, count, nodes, sweeps
