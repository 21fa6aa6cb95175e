"""Dynamic programming against enumeration, and on problems that are too large for that."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import EFFORT, points, random_numbers
from programs import near, random_program
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy import sparse

from pyomo_mewcp import Problem, solve
from pyomo_mewcp.program import Program, short_rows, widened
from pyomo_mewcp.search import DynamicProgramming
from pyomo_mewcp.search.dynamic._definitions import find_definitions
from pyomo_mewcp.state import SolveState, finish


def with_conjunctions(program, random, count):
    """New binaries, each the product of two literals or its complement, in new products too."""
    for _ in range(count):
        n, (a, b) = program.n, random.choice(program.n, 2, replace=False)
        columns = np.insert(np.arange(len(program.cost)), n, len(program.cost))
        program = replace(
            program,
            low=np.zeros(n + 1),
            high=np.ones(n + 1),
            integer=np.ones(n + 1, dtype=bool),
            products=np.vstack([program.products, [random.integers(n), n]]),
            cost=np.append(np.insert(program.cost, n, 0), 0),
            rows=widened(widened(program.rows, len(columns))[:, columns], len(columns) + 1),
        )
        program.cost[[n, -1]] = random_numbers(random, 2)
        negated = dict(zip((n, a, b), random.random(3) < 0.3))
        for entries, side in (({n: 1, a: -1}, 0), ({n: 1, b: -1}, 0), ({n: -1, a: 1, b: 1}, 1)):
            signed = [-c if negated[k] else c for k, c in entries.items()]
            side -= sum(c for k, c in entries.items() if negated[k])
            row = short_rows([np.array([k]) for k in entries], signed, n + 1)
            program = program.with_rows(row, -np.inf, side)
    return program


@pytest.mark.parametrize("seed", range(60 * EFFORT))
def test_against_enumeration(seed):
    random = np.random.default_rng(seed)
    program = random_program(random, symmetric=seed % 5 == 0)
    program = with_conjunctions(program, random, min(seed % 6, 13 - program.n))
    assert find_definitions(program) or not seed % 6 or seed >= 60
    x = points(program.n)
    columns = np.column_stack([x, x[:, program.products].prod(axis=2)])
    activities, slack = (program.rows @ columns.T).T, 1e-11 * abs(program.rows).sum(axis=1)
    holds = (activities >= program.lower - slack) & (activities <= program.upper + slack)
    best = (columns @ program.cost)[holds.all(axis=1)].max(initial=-np.inf)
    state = SolveState(program)
    finish((engine := DynamicProgramming(state)).steps())
    assert state.primal_bound == near(best) and engine.bound == near(best)
    assert engine.bound >= state.primal_bound


def test_a_conjunction_that_is_always_false():
    """p = a d, q = d (1 - p), b = a (1 - q), w = a (1 - b) = 0, and v = e (1 - w)."""
    a, d, e, p, q, b, w, v = np.eye(8)
    rows, sides = [p - a, p - d, a + d - p], [0, 0, 1]
    for result, kept, negated in ((q, d, p), (b, a, q), (w, a, b), (v, e, w)):
        rows += [result - kept, result + negated, kept - negated - result]
        sides += [0, 1, 0]
    problem = Problem(np.zeros((8, 8)), node_weights=a + v).with_rows(rows, upper=sides)
    state = SolveState(Program.of(problem))
    finish((engine := DynamicProgramming(state)).steps())
    assert state.primal_bound == 2 and engine.bound == near(2)


def test_a_few_large_sets_are_given_up():
    sets = np.kron(np.eye(4), np.ones(200))
    weights = sparse.triu(sparse.random_array((800, 800), density=0.01, random_state=0), 1)
    state = SolveState(Program.of(Problem(weights).with_rows(sets, 1, 1)))
    finish((engine := DynamicProgramming(state)).steps())
    assert engine.bound == np.inf


def test_a_torus_is_proved_where_the_bounds_leave_a_gap():
    def ring(size):
        return sparse.eye_array(size, k=1) + sparse.eye_array(size, k=1 - size)

    weights = sparse.csr_array(sparse.kronsum(ring(5), ring(40)))
    random = np.random.default_rng(1)
    weights.data = random.integers(-9, 10, weights.nnz) * 1.0
    problem = Problem(weights + weights.T, node_weights=random.integers(-9, 10, 200))
    result = solve(problem, method="search", without="odd_cycles,semidefinite,elimination")
    assert (result.status, result.method) == ("optimal", "search (dynamic programming)")
    assert result.objective == solve(problem, method="plain").objective


def test_a_dense_problem_is_given_up():
    state = SolveState(Program.of(Problem(np.triu(np.ones((40, 40)), 1))))
    finish((engine := DynamicProgramming(state)).steps())
    assert engine.bound == np.inf and state.incumbent is None


def test_a_quartic_in_twenty_binaries():
    """The least energy of a low-autocorrelation sequence of this length is 26."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(20), domain=pyo.Binary)
    s = [2 * x - 1 for x in m.x.values()]
    correlations = (sum(a * b for a, b in zip(s, s[k:])) for k in range(1, 20))
    m.energy = pyo.Objective(expr=sum(c**2 for c in correlations))
    results = SolverFactory("mewcp").solve(m)
    assert (results.extra_info.status, results.incumbent_objective) == ("optimal", 26)
