"""The search. It chooses a variable for a constraint that the chosen ones do not yet satisfy.

So it extends a path, or a partition, from where it last was. The objective is bounded by what each
free variable gains with the chosen ones, and by half of its positive pairs with the free ones.
"""

from __future__ import annotations

from typing import NamedTuple

from ...data._data import Array
from ...runtime._jit import lean_kernel
from ...state import Gap, compiled_cutoff_above
from .._bqp import FREE
from ..relaxations._enumeration import NOTHING
from ._constraints import (
    FIXED,
    SAVED,
    WORK,
    Constraints,
    Trail,
    check,
    fix,
    propagate,
    take_back,
)

#: The columns of `Path.marks`: a level's variable, its present value, and the trail's counts.
BRANCH, VALUE, _FIXED, _SAVED = range(4)
#: So many entries of a dense row take as long as one entry of a constraint.
_VECTOR = 16


class Objective(NamedTuple):
    pairs: Array
    #: Half of each positive pair; or an empty matrix, if there is none.
    halves: Array


class Path(NamedTuple):
    """The levels from the root to the present node."""

    marks: Array
    values: Array
    #: For each variable, what it gains with the chosen ones; and its halves with the free ones.
    gains: Array
    pair_bounds: Array


@lean_kernel
def _bound(objective: Objective, trail: Trail, path: Path, depth: int, first_new: int) -> float:
    """Bring the level up to date with the fixings from the place `first_new` on, and bound it."""
    gains, pair_bounds, n = path.gains[depth], path.pair_bounds[depth], len(trail.values)
    passes = 1
    for k in range(first_new, trail.counts[FIXED]):
        j = trail.fixed[k]
        if trail.values[j] == 1:
            path.values[depth] += gains[j]
            passes += 1
            for i in range(n):
                gains[i] += objective.pairs[j, i]
        passes += len(objective.halves) > 0
        for i in range(len(objective.halves)):
            pair_bounds[i] -= objective.halves[j, i]
    trail.counts[WORK] += (passes + 3) * n // _VECTOR
    total = 0.0
    for i in range(n):
        total += max(gains[i] + pair_bounds[i], 0.0) * (trail.values[i] == FREE)
    return path.values[depth] + total


@lean_kernel
def _unsatisfied(constraints: Constraints, trail: Trail) -> int:
    """A constraint that fails if no more variables are chosen, best one of the latest; or -1."""
    (starts, slots), m = constraints.slots, len(constraints.largest)
    for place in range(trail.counts[FIXED] - 1, -1, -1):
        j, best, shortest = trail.fixed[place], -1, len(constraints.row) + 1
        for k in range(starts[j], starts[j + 1] if trail.values[j] == 1 else 0):
            r = constraints.row[slots[k]]
            length = constraints.starts[r + 1] - constraints.starts[r]
            trail.counts[WORK] += 1
            if constraints.numbers[m + r] < 0 and length < shortest:
                best, shortest = r, length
        if best >= 0:
            return best
    trail.counts[WORK] += m // 2
    for r in range(m):
        if constraints.numbers[m + r] < 0:
            return r
    return -1


@lean_kernel
def _choice(constraints: Constraints, trail: Trail, path: Path, depth: int, r: int) -> int:
    """The most promising free variable: of those that help the constraint, if there is one."""
    best, top = -1, NOTHING
    linear = 2 * len(constraints.largest)
    negative = linear + len(constraints.row)
    first, last = (
        (0, len(trail.values)) if r < 0 else (constraints.starts[r], constraints.starts[r + 1])
    )
    for s in range(first, last):
        j = s if r < 0 else constraints.variable[s]
        helps = r < 0 or min(constraints.numbers[linear + s], constraints.numbers[negative + s]) < 0
        promise = path.gains[depth, j] + path.pair_bounds[depth, j]
        if trail.values[j] == FREE and (best < 0 or (helps and promise > top)):
            best, top = j, promise if helps else NOTHING
    return best


@lean_kernel
def search(
    objective: Objective,
    constraints: Constraints,
    trail: Trail,
    path: Path,
    depth: int,
    gap: Gap,
    cutoff: float,
    budget: int,
    best: Array,
) -> tuple[int, int, float]:
    """Go on from the node at this depth, whose own fixing has not yet been propagated.

    Returns the depth of the next such node or -1 at the end, the nodes, and the value of `best`.
    """
    marks, n, nodes, best_value = path.marks, len(trail.values), 0, NOTHING
    is_possible, trail.counts[WORK] = True, 0
    for r in range(len(constraints.largest) if depth == 0 else 0):
        is_possible &= check(constraints, trail, r)
    while depth >= 0 and is_possible:
        if trail.counts[WORK] > budget and depth > 0:
            return depth, nodes, best_value
        nodes, branch = nodes + 1, -1
        if propagate(constraints, trail):
            if depth > 0:
                path.values[depth] = path.values[depth - 1]
                for i in range(n):
                    path.gains[depth, i] = path.gains[depth - 1, i]
                for i in range(len(objective.halves)):
                    path.pair_bounds[depth, i] = path.pair_bounds[depth - 1, i]
            bound = _bound(objective, trail, path, depth, marks[depth - 1, _FIXED] if depth else 0)
            if bound >= cutoff:
                r = _unsatisfied(constraints, trail)
                if r < 0 and path.values[depth] >= cutoff and path.values[depth] > best_value:
                    best_value = path.values[depth]
                    cutoff = max(cutoff, compiled_cutoff_above(gap, best_value))
                    for i in range(n):
                        best[i] = trail.values[i] == 1
                branch = _choice(constraints, trail, path, depth, r) if bound >= cutoff else -1
        if branch >= 0:
            marks[depth, BRANCH], marks[depth, VALUE] = branch, 1
            marks[depth, _FIXED], marks[depth, _SAVED] = trail.counts[FIXED], trail.counts[SAVED]
        else:
            depth -= 1
            while depth >= 0 and marks[depth, VALUE] == 0:
                depth -= 1
            if depth < 0:
                break
            take_back(constraints, trail, marks[depth, _FIXED], marks[depth, _SAVED])
            marks[depth, VALUE] = 0
        fix(trail, marks[depth, BRANCH], marks[depth, VALUE])
        depth += 1
    return -1, nodes, best_value
