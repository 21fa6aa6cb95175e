"""Look at every point of a small program. It needs no kernel, and so no compiler."""

from __future__ import annotations

import numpy as np

from ..data._data import Array
from ..data._tolerances import ROUNDING
from ..program import Program
from ..state import SolveState

#: The most binaries for which all points are enumerated.
_MOST_BINARIES = 16
#: The most constraint evaluations that this may take: points times constraints.
_MOST_ACTIVITIES = 2e7


def is_small(program: Program) -> bool:
    few = program.n <= _MOST_BINARIES and 2**program.n * program.m <= _MOST_ACTIVITIES
    return (
        few and program.graph is None and program.pair_matrix is None and bool(program.binary.all())
    )


def offer_optimum(state: SolveState) -> bool:
    """Whether there was time to offer every point that may reach the cutoff."""
    program = state.program
    possible = np.ones(2**program.n, dtype=bool)
    below, above = program.allowances
    lower, upper = program.lower - 2 * below, program.upper + 2 * above
    for r, row in enumerate(program.rows.toarray()):
        activity, error = _everywhere(program, row)
        possible &= (activity + error >= lower[r]) & (activity - error <= upper[r])
    values, errors = _everywhere(program, program.cost)
    places, bounds = np.flatnonzero(possible), values + errors
    for tried, place in enumerate(places[np.argsort(-bounds[places], kind="stable")]):
        if bounds[place] < state.cutoff:
            break
        if tried and state.should_stop():
            return False
        state.offer(_bits(place, program.n))
    return True


def _bits(numbers: Array, n: int) -> Array:
    return (numbers[..., None] >> np.arange(n) & 1).astype(float)


def _everywhere(program: Program, entries: Array) -> tuple[Array, Array]:
    """`entries @ columns` at each point, numbered by its bits; and its rounding error at most."""
    n, half = program.n, program.n // 2
    form = np.zeros((n, n))
    np.add.at(form, tuple(np.sort(program.column_ends()).T), entries)
    low, high = _bits(np.arange(2**half), half), _bits(np.arange(2 ** (n - half)), n - half)

    def values(q: Array) -> Array:
        first = (low @ q[:half, :half] * low).sum(axis=1)
        second = (high @ q[half:, half:] * high).sum(axis=1)
        return (high @ q[:half, half:].T @ low.T + first + second[:, None]).ravel()

    return values(form), (n + 1) * ROUNDING * values(np.abs(form))
