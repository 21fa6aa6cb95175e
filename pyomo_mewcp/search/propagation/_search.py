"""The engine. It gives up once its tree is seen to be too large, as it is for most problems."""

from __future__ import annotations

import math

import numpy as np

from ...program import Program
from ...runtime import _work
from ...state import Engine, Steps
from .._space import SearchSpace, has_dense_view
from ..relaxations._enumeration import NOTHING
from ._constraints import WORK, Constraints, Trail
from ._kernel import VALUE, Objective, Path, search

#: The deterministic seconds for which the other searches go first, and those of a step.
_DELAY, _STEP = 1.0, 0.02
#: After a trial of this deterministic time, it gives up if the rest would take `_HOPELESS`.
_TRIAL, _HOPELESS = 0.1, 100.0
#: The most variables. Its path takes 16 bytes times their square.
_MOST_VARIABLES = 2000


class PropagationSearch(Engine):
    name, method, is_eager = "propagation_search", "search (propagation)", True

    def __init__(self, space: SearchSpace, is_at_once: bool = False) -> None:
        super().__init__()
        self._space, self._remaining = space, math.inf
        self.delay = 0.0 if is_at_once else _DELAY

    @staticmethod
    def accepts(program: Program) -> bool:
        is_listed = not program.unlisted and program.n <= _MOST_VARIABLES
        return bool(
            is_listed and program.m > 1 and program.binary.all() and has_dense_view(program)
        )

    def remaining(self) -> float:
        return self._remaining

    def steps(self) -> Steps[None]:
        state, bqp = self._space.state, self._space.bqp
        n, halves = bqp.n, bqp.pairs.clip(0) / 2
        objective = Objective(bqp.pairs, halves if halves.any() else np.zeros((0, 0)))
        constraints = Constraints.of(bqp.terms.binding(), n)
        trail, best = Trail.of(constraints, n), np.zeros(n)
        path = Path(np.zeros((n + 1, 4), np.int64), np.zeros(n + 1), *np.zeros((2, n + 1, n)))
        path.values[0], path.gains[0], path.pair_bounds[0] = bqp.constant, bqp.linear, halves.sum(0)
        yield _work.enumeration_setup(n, len(bqp.terms.entry))
        depth, spent, budget = 0, 0.0, int(_STEP / _work.PROPAGATED_ENTRY)
        while depth >= 0:
            limits = state.gap, float(state.cutoff), budget
            depth, nodes, value = search(objective, constraints, trail, path, depth, *limits, best)
            state.nodes, work = state.nodes + nodes, _work.PROPAGATED_ENTRY * trail.counts[WORK]
            if value > NOTHING:
                state.offer(best)
                if value > state.primal_bound + 10 * state.gap.noise:
                    return  # it has cut off by a point that only rounding has let through
            spent += float(work)
            if depth < 0:
                self.bound = -math.inf
                state.close()
            self._remaining = spent * _ratio_of_rest_to_done(path, depth)
            yield float(work)
            if spent > _TRIAL and self._remaining > _HOPELESS:
                return


def _ratio_of_rest_to_done(path: Path, depth: int) -> float:
    """As if each branching halved the tree."""
    is_second = path.marks[: max(depth, 0), VALUE] == 0
    done = float(is_second @ 0.5 ** np.arange(1, len(is_second) + 1))
    return (1 - done) / done if done else math.inf
