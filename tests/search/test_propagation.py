"""The search by propagation, against enumeration."""

import numpy as np
import pytest
from oracles import EFFORT, space_of
from programs import leaves, near, random_program

from pyomo_mewcp import Problem
from pyomo_mewcp.program import Program
from pyomo_mewcp.search import PropagationSearch
from pyomo_mewcp.search.propagation import _search
from pyomo_mewcp.state import SolveState, finish


@pytest.mark.parametrize("block", range(3 * EFFORT))
def test_against_enumeration(block, monkeypatch):
    if block % 3 == 1:
        monkeypatch.setattr(_search, "_STEP", 0.0)  # it pauses at every node
    for seed in range(100 * block, 100 * block + 100):
        program = random_program(np.random.default_rng(seed), symmetric=seed % 5 == 0)
        state = SolveState(program)
        finish(PropagationSearch(space_of(state)).steps())
        assert state.proved and state.primal_bound == near(leaves(program)[1].max()), seed


def test_a_shortest_path_whose_arcs_interact():
    size, random = 7, np.random.default_rng(0)
    cells = np.arange(size * size).reshape(size, size)
    arcs = [*zip(cells[:-1].flat, cells[1:].flat), *zip(cells[:, :-1].flat, cells[:, 1:].flat)]
    weights = np.triu(random.integers(1, 9, (len(arcs),) * 2), 1)

    def paths(cell):
        onward = [(k, head) for k, (tail, head) in enumerate(arcs) if tail == cell]
        return [[k, *rest] for k, head in onward for rest in paths(head)] or [[]]

    unit = np.eye(size * size)
    flows, supply = np.transpose([unit[a] - unit[b] for a, b in arcs]), unit[0] - unit[-1]
    state = SolveState(Program.of(Problem(-weights).with_rows(flows, supply, supply)))
    finish(PropagationSearch(space_of(state)).steps())
    assert state.proved
    assert -state.primal_bound == min(weights[np.ix_(path, path)].sum() for path in paths(0))
