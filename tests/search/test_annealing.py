"""Annealing on dense and on sparse data, against enumeration and planted optima."""

import numpy as np
import pytest
from oracles import EFFORT, space_of
from programs import leaves, near, random_program
from scipy import sparse

from pyomo_mewcp import Problem
from pyomo_mewcp.program import Program
from pyomo_mewcp.search import BQP, SparseSearch, improve_incumbent
from pyomo_mewcp.search.heuristics._anneal import Groups, anneal
from pyomo_mewcp.state import Parts, SolveState, finish


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_its_solutions_are_feasible_and_mostly_optimal(form):
    """The programs also have binaries outside the items, conflicts and further equalities."""
    is_optimal, moves = [], 20_000
    for seed in range(300 * EFFORT):
        program = random_program(np.random.default_rng(seed), symmetric=seed % 3 == 0)
        bqp, optimum = BQP.of(program), leaves(program)[1].max()
        groups = Groups.of(bqp.linear, form(bqp.pairs), bqp.rows, bqp.lower, bqp.upper)
        if groups is None or bqp.quadratic is not None:
            continue
        x, best, progress = np.zeros(bqp.n), np.full(bqp.n, -1.0), np.array([0, moves])
        for _ in range(2):
            anneal(groups, progress, x, best, moves // 2, np.array([seed + progress[0]]))
        if best[0] >= 0:
            assert not len(program.violated(best)), seed
        if optimum > -np.inf:
            is_optimal.append(best[0] >= 0 and program.value(best) == near(optimum))
    assert len(is_optimal) > 50 and np.mean(is_optimal) > 0.9


def planted_colouring(nodes, colours):
    """The edges whose ends have one colour are counted. There need be none."""
    first, second = np.random.default_rng(0).integers(nodes, size=(2, 12 * nodes))
    is_edge = first % colours < second % colours
    ends = np.sort([first[is_edge], second[is_edge]], axis=0)
    edges = sparse.csr_array((np.ones(is_edge.sum()), tuple(ends)), shape=(nodes, nodes))
    problem = Problem(sparse.kron(edges, sparse.eye_array(colours), "csr"), maximize=False)
    one_each = sparse.kron(sparse.eye_array(nodes), np.ones((1, colours)), "csr")
    return Program.of(problem.with_rows(one_each, 1, 1)).listed()


@pytest.mark.parametrize("has_dense_view", [True, False])
def test_a_large_model_gets_both_heuristics_and_reaches_its_optimum(has_dense_view):
    state = SolveState(planted_colouring(400, 3), parts=Parts())
    space, search = space_of(state), SparseSearch(state)
    for _ in range(8):
        finish(improve_incumbent(space, 0.02) if has_dense_view else search.improve(0.02))
    assert (state.primal_bound, state.source) == (0, "annealing")
    assert state.parts.counters["flips"].calls > 0


@pytest.mark.parametrize(("off", "left"), [("flips", "annealing"), ("annealing", "flips")])
def test_either_heuristic_can_be_switched_off_alone(off, left):
    state = SolveState(planted_colouring(400, 3), parts=Parts(frozenset([off])))
    assert SparseSearch.accepts(state)
    finish(SparseSearch(state).improve(0.02))
    assert set(state.parts.counters) == {left}
