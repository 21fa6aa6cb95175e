"""Large-neighbourhood search: hold most of the incumbent, and solve for the rest exactly."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .. import search
from ..data import _rows
from ..data._data import Array, Matrix
from ..program import Program
from ..runtime import _work
from ..state import Engine, Parts, SolveState, Steps
from ._nested import NestedSolve, Plan

#: The deterministic seconds before it starts, in which most proofs end; and those for a subproblem.
_DELAY, _BUDGET = 1.5, 0.15
#: A neighbourhood grows by up to the first factor, the sooner its subproblem is solved. If that is
#: not solved in time, it shrinks by the second.
_GROWTH, _SHRINKING = 1.7, 0.8
#: The first sizes of the two kinds of neighbourhood, in variables.
_FIRST_OPENED, _FIRST_FREED = 12, 100
#: After this many deterministic seconds with no better solution, it gets the least share.
_PATIENCE = 0.6
#: The steps of the random walk that tells which variables are near each other.
_WALK = 3
#: What would not pay within the time for a subproblem.
_TOO_SLOW = frozenset({"heuristic", "convex", "symmetry", "semidefinite"})
#: A subproblem needs these, even where the whole problem is solved without them.
_ENGINES = frozenset({"tree", "plain"})


@dataclass
class _Kind:
    #: Gets the incumbent and the size, and returns the mask of the variables to be freed.
    choose: Callable[[Array, int], Array]
    size: float


class Neighbourhoods(Engine):
    name, timing, delay = "neighbourhoods", "heuristic", _DELAY
    needs_solution = True
    weight, has_bound, is_eager = 0.5, False, True

    def __init__(self, state: SolveState, plan: Plan, without: frozenset[str]) -> None:
        super().__init__()
        self._state, self._plan, self._without = state, plan, _TOO_SLOW | (without - _ENGINES)
        self._subproblem: NestedSolve | None = None
        program = state.program
        self.is_repeatable = bool(program.binary.all()) or search.has_dense_view(program)

    @staticmethod
    def accepts(program: Program) -> bool:
        return bool(program.integer.any() and not program.unlisted and not program.convex)

    def pause(self) -> None:
        if self._subproblem is not None:
            self._subproblem.stages.pause()

    def steps(self) -> Steps[None]:
        state = self._state
        kinds = [
            _Kind(self._open_choices, _FIRST_OPENED),
            _Kind(self._near_each_other, _FIRST_FREED),
        ]
        assert state.incumbent is not None
        in_vain = 0.0
        while True:
            for kind in kinds:
                before = state.primal_bound
                work = yield from self._solve(kind.choose(state.incumbent, round(kind.size)))
                kind.size *= _GROWTH ** (1 - work / _BUDGET) if work <= _BUDGET else _SHRINKING
                kind.size = min(max(kind.size, 2.0), state.program.n)
                in_vain = 0.0 if state.primal_bound > before else in_vain + work
                self.is_eager = in_vain < _PATIENCE

    def _solve(self, is_free: Array) -> Steps[float]:
        """Returns the work that the subproblem has taken."""
        state, program, best = self._state, self._state.program, self._state.incumbent
        assert best is not None
        held = program.with_fixed(program.integer & ~is_free, best)
        self._subproblem = subproblem = NestedSolve(state, held, self._plan, Parts(self._without))
        subproblem.start_from(best)
        yield _work.presolve(len(program.cost), program.rows.nnz)
        work = 0.0
        with closing(subproblem.steps(state.offer)) as steps:
            for spent in steps:
                yield spent
                if (work := work + spent) > _BUDGET:
                    break
        return work

    def _near_each_other(self, x: Array, size: int) -> Array:
        """The variables that share constraints and products with a random one."""
        program = self._state.program
        return self._nearest(np.flatnonzero(program.integer), size)

    def _open_choices(self, x: Array, size: int) -> Array:
        """A few of the variables that are in use, and all that are not.

        In an assignment or a packing, presolve then fixes those that the others rule out.
        """
        program = self._state.program
        is_unused = x == program.nearest(np.zeros(program.n))
        used = np.flatnonzero(program.integer & ~is_unused)
        return is_unused | self._nearest(used, size) if len(used) else is_unused

    def _nearest(self, among: Array, size: int) -> Array:
        """A random sample that favours those which a short walk from one of them would reach."""
        random, (links, degrees) = self._state.random, self._links
        heat = np.zeros(len(degrees))
        heat[random.choice(among)] = 1.0
        for _ in range(_WALK):
            heat = heat + (links @ heat) @ links / degrees
        keys = random.exponential(size=len(among)) / (heat[among] + 1e-12)
        return np.isin(np.arange(len(heat)), among[np.argsort(keys)[:size]])

    @cached_property
    def _links(self) -> tuple[Matrix, Array]:
        """A row for each constraint and product, in which long ones count little for each."""
        program = self._state.program
        columns = sparse.eye_array(program.n, format="csr")
        first, second = program.column_ends().T
        columns = columns[first] + columns[second]
        links = sparse.vstack([abs(program.rows) @ columns, columns[program.n :]], format="csr")
        links = _rows.with_entries(links, 1 / np.sqrt(np.diff(links.indptr))[_rows.row_of(links)])
        return links, ((links @ np.ones(program.n)) @ links).clip(1.0)
