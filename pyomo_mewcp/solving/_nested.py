"""A whole solve inside another one, which can be paused between any two of its steps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from ..data._data import Array
from ..presolve import Reduction, presolve_for_search
from ..program import Program
from ..state import Parts, SolveState, Steps
from ._check import checked_point, start
from ._stages import Stages

#: Gives the engines for a state's program.
Plan = Callable[[SolveState], Stages]


class NestedSolve:
    """Its program has the outer one's variables and objective, so their values compare."""

    def __init__(self, outer: SolveState, program: Program, plan: Plan, parts: Parts) -> None:
        self._program = program
        self._presolved = Reduction(replace(program, constant=0.0))
        if not program.unlisted:
            self._presolved = presolve_for_search(self._presolved.program, outer.deadline, parts)
        seed = int(outer.random.integers(2**62))
        self.state = start(program, self._presolved, outer.deadline, seed, parts)
        self.stages = plan(self.state)

    @property
    def bound(self) -> float:
        return self.state.gap.shift + self.state.dual_bound

    def start_from(self, x: Array) -> None:
        if len(image := self._presolved.image(x)) == self.state.program.n:
            self.state.offer(image)

    def steps(self, take: Callable[[Array], object]) -> Steps[None]:
        """`take` gets each better solution, in the variables of the program before presolve."""
        state, seen, steps = self.state, -math.inf, self.stages.steps()
        try:
            spent: float | None = 0.0
            while spent is not None:
                yield spent
                spent = next(steps, None)
                if state.primal_bound > seen and (x := self.solution()) is not None:
                    seen = state.primal_bound
                    take(x)
        finally:
            steps.close()

    def solution(self) -> Array | None:
        best = self.state.incumbent
        return None if best is None else checked_point(self._program, self._presolved, best)
