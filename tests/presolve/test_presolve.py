"""Each step keeps the optimum, and how a model is spelled does not decide its route."""

from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import EFFORT, optimum
from scipy import sparse

from pyomo_mewcp.experiments import clique
from pyomo_mewcp.presolve import _chain, _implied_rows, find_products, without_dominated_costs
from pyomo_mewcp.presolve._reduction import Infeasible
from pyomo_mewcp.program import Program

pytestmark = pytest.mark.thorough


def random_program(random):
    """Four binaries, a small integer, and two continuous variables, with rows for every step."""
    low = np.array([0, 0, 0, 0, random.integers(-2, 1), random.choice([0, -2]), 0], dtype=float)
    high = np.array([1, 1, 1, 1, 2, random.choice([1, 3]), random.choice([1, 40])], dtype=float)
    for k in np.flatnonzero(random.random(7) < 0.08):
        low[k] = high[k]
    pairs = [pair for pair in combinations(range(6), 2) if pair[0] < 4 and random.random() < 0.2]
    width = 7 + len(pairs)
    rows = []
    for _ in range(random.integers(4)):
        a = random.choice([-3, -1, 1, 1, 2, 0.5, 200], width) * (
            random.random(width) < random.choice([0.2, 0.4])
        )
        side = float(random.integers(-1, 4))
        rows.append((a, *[(-np.inf, side), (side - 1, np.inf), (side, side)][random.integers(3)]))
    y, (i, j, twin) = random.choice([3, 5, 6]), random.permutation(3)
    links = [({y: 1, i: -1}, 0), ({y: 1, j: -1}, 0), ({y: -1, i: 1, j: 1}, 1)]
    links += [({i: 1, twin: -1}, 0), ({y: 1, i: -1, j: -1}, 0)]
    for k, (entries, side) in enumerate(links):
        if random.random() < (0.55 if k < 3 else 0.15):
            rows.append(([entries.get(c, 0) for c in range(width)], 0 if k == 3 else -np.inf, side))
    matrix = sparse.csr_array(np.array([row[0] for row in rows], dtype=float).reshape(-1, width))
    lower, upper = np.array([row[1:] for row in rows], dtype=float).reshape(-1, 2).T
    cost = random.integers(-5, 6, width) * (random.random(width) < 0.8) * 1.0
    products = np.array(pairs, dtype=int).reshape(-1, 2)
    return Program(
        low, high, np.arange(7) < 5, products, cost, matrix, lower, upper, np.zeros(len(lower))
    )


def solved(program):
    """The optimum and a point of it: every integer point, and for each the vertices of its LP."""
    best, free = (-np.inf, None), np.flatnonzero(~program.integer)
    values = [
        range(int(a), int(b) + 1) if whole else [0]
        for a, b, whole in zip(program.low, program.high, program.integer)
    ]
    rows = program.rows.toarray()
    for point in product(*values):
        x = np.array(point, dtype=float)
        base = program.columns(x)
        slopes = np.array([program.columns(x + (np.arange(program.n) == k)) - base for k in free])
        a = np.vstack([rows @ slopes.reshape(len(free), len(base)).T, np.eye(len(free))])
        lower = np.append(program.lower - rows @ base, program.low[free])
        upper = np.append(program.upper - rows @ base, program.high[free])
        planes = [
            (r, s)
            for r, *sides in zip(a, lower, upper)
            for s in sides
            if np.isfinite(s) and r.any()
        ]
        for chosen in combinations(planes, len(free)):
            square = np.array([r for r, _ in chosen]).reshape(len(free), len(free))
            if abs(np.linalg.det(square)) > 1e-9:
                x[free] = t = np.linalg.solve(square, np.array([s for _, s in chosen]))
                if ((a @ t >= lower - 1e-9) & (a @ t <= upper + 1e-9)).all():
                    best = max(
                        best, (program.constant + program.value(x), x.copy()), key=lambda b: b[0]
                    )
    return best


def test_every_step_keeps_the_optimum_and_finds_its_way_back():
    steps = list(_chain.STEPS.values())
    random, taken = np.random.default_rng(0), dict.fromkeys(steps, 0)
    for _ in range(100 * EFFORT):
        program = random_program(random)
        best, _ = solved(program)
        for step in [steps[k] for _ in range(2) for k in random.permutation(len(taken))]:
            try:
                reduction = step(program)
            except Infeasible:
                assert best == -np.inf
                break
            if reduction is None:
                continue
            taken[step] += 1
            value, x = solved(reduction.program)
            assert value == pytest.approx(best, abs=1e-7), step.__module__
            if x is not None:
                x = reduction.postsolve(x)
                assert x == pytest.approx(program.nearest(x), abs=1e-8) and not len(
                    program.violated(x)
                )
                assert program.constant + program.value(x) == pytest.approx(best, abs=1e-7)
            program = reduction.program
    del taken[_implied_rows.apply]  # these programs are too small for it; it has its own test
    assert min(taken.values()) > 0


def test_a_variable_is_a_product_only_if_enumeration_says_so():
    random, found = np.random.default_rng(1), 0
    x = np.array(list(product((0, 1), repeat=4)))
    for _ in range(1500 * EFFORT):
        count = int(random.integers(1, 6))
        a = random.choice([-2, -1, -1, 0, 0, 1, 1], (count, 4))
        a[np.arange(count), random.integers(4, size=count)] = 0
        upper = random.choice([0, 0, 1], count) * 1.0
        lower = np.where(random.random(count) < 0.25, upper, -np.inf)
        box = (
            np.zeros(4),
            np.ones(4),
            np.ones(4, dtype=bool),
            np.zeros((0, 2), dtype=int),
            np.zeros(4),
        )
        program = Program(*box, sparse.csr_array(a * 1.0), lower, upper, 0 * upper)
        for claim in find_products(program):
            load = x @ a[claim.links].T
            allowed = x[((load >= lower[claim.links]) & (load <= upper[claim.links])).all(axis=1)]
            excess = allowed[:, claim.variable] - allowed[:, claim.pair].prod(axis=1)
            assert not (
                claim.at_most and (excess > 0).any() or claim.at_least and (excess < 0).any()
            )
            assert (
                not claim.attains
                or len({tuple(p) for p in allowed[excess == 0][:, claim.pair]}) == 4
            )
            found += 1
    assert found > 100


def test_large_costs_are_settled_only_where_no_better_solution_is_lost():
    random, narrowed = np.random.default_rng(2), 0
    x = np.array(list(product((0, 1), repeat=6)))
    for _ in range(300 * EFFORT):
        cost = random.choice([-1e6, -3, -1, 2, 5, 1e6], 6)
        none = np.zeros((0, 2), dtype=int), cost, sparse.csr_array((0, 6)), *np.zeros((3, 0))
        model = Program(np.zeros(6), np.ones(6), np.ones(6, dtype=bool), *none)
        value = np.sort(x @ cost)[-random.integers(1, 20)]
        left, better = without_dominated_costs(model, model.integer, value), x[x @ cost >= value]
        assert ((better >= left.low) & (better <= left.high)).all()
        narrowed += (left.low == left.high).sum()
    assert narrowed > 100


PROBLEM = clique(12, 5, "mixed")
PAIRS = list(combinations(range(12), 2))


def weight(x):
    return sum(PROBLEM.edge_weights[i, j] * x[i] * x[j] for i, j in PAIRS)


def bounds_meet(m):
    m.rate = pyo.Var(range(2), bounds=(2, 2))
    m.obj.expr = m.rate[0] * m.rate[1] * weight(m.x) / m.rate[0] / 2


def names(m):
    m.total, m.count = pyo.Var(), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.is_total = pyo.Constraint(expr=m.total == weight(m.x))
    m.is_count = pyo.Constraint(expr=m.count == sum(m.x.values()))
    m.row.set_value(m.count <= 5)
    m.obj.expr = m.total


def a_squared_name(m):
    m.half = pyo.Var()
    m.is_load = pyo.Constraint(expr=2 * m.half == sum(m.x.values()))
    m.obj.expr = weight(m.x) + 4 * m.half**2 - sum(m.x.values()) ** 2


def an_epigraph(m):
    m.t = pyo.Var(bounds=(-1e6, 1e6))
    m.under = pyo.Constraint(expr=m.t <= weight(m.x))
    m.obj.expr = m.t * np.float64(1)


def at_a_bound(m):
    m.share = pyo.Var(range(3), bounds=(0, 1))
    m.obj.expr += m.share[0] * m.share[1] * (1 + m.x[0]) - m.x[0] - 2 + m.share[2]


def not_both(m):
    chosen = pyo.SolverFactory("mewcp").solve(m) and [i for i in m.x if m.x[i].value]
    apart = [(i, j) for i, j in PAIRS if i not in chosen and (i + j) % 3 == 0]
    m.apart = pyo.Constraint(expr=sum(m.x[i] * m.x[j] for i, j in apart[1:]) == 0)
    m.needs = pyo.Constraint(expr=m.x[apart[0][0]] * (1 - m.x[apart[0][1]]) <= 0)


def a_slack(m):
    m.spare = pyo.Var(bounds=(0, None))
    m.row.set_value(sum(m.x.values()) + m.spare == 5)


@pytest.mark.parametrize(
    "respell", [bounds_meet, names, a_squared_name, an_epigraph, at_a_bound, not_both, a_slack]
)
def test_the_search_takes_it_however_it_is_spelled(respell, capsys):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(12), domain=pyo.Binary)
    m.row = pyo.Constraint(expr=sum(m.x.values()) <= 5)
    m.obj = pyo.Objective(expr=weight(m.x), sense=pyo.maximize)
    respell(m)
    assert pyo.check_optimal_termination(pyo.SolverFactory("mewcp").solve(m, tee=True))
    assert "Branch and bound" in capsys.readouterr().out
    assert pyo.value(m.obj) == pytest.approx(optimum(PROBLEM))
    assert all(row.slack() > -1e-9 for row in m.component_data_objects(pyo.Constraint))
