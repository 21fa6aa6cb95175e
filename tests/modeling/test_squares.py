"""`mewcp.cuts` on squares of sums and on interchangeable groups, against enumeration."""

import pickle
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, EFFORT, LINEARIZE, REDUCE, fingerprint, milp_value

SPELLINGS = ("power", "product", "expression", "variable")


def squares_model(seed):
    random, m, n = np.random.default_rng(seed), pyo.ConcreteModel(), 6
    m.x, m.rows = pyo.Var(range(n), domain=pyo.Binary), pyo.ConstraintList()
    if seed % 3 == 0:
        m.x[0].domain, m.x[0].bounds = pyo.Integers, (-1, 2)
    m.target, m.weight = (pyo.Param(mutable=True, initialize=v) for v in (2.5, 2))
    m.names, m.sums = pyo.VarList(), pyo.Expression(pyo.Any)
    m.rows.add(sum(m.x.values()) <= int(random.integers(2, 5)))
    m.meanings = []

    def square():
        unit = random.choice([1, 1, 0.5, np.pi]) if seed % 4 else random.random(n)
        weights = (random.integers(-3, 4, n) * unit).tolist()
        total = sum(w * m.x[i] for i, w in enumerate(weights))
        total -= m.target if random.random() < 0.4 else float(random.integers(8) / 2)
        spelling, weight = random.choice(SPELLINGS), (1, 0.5, -1, m.weight)[random.integers(4)]
        if spelling == "expression":
            m.sums[len(m.sums)] = total
            total = m.sums[len(m.sums) - 1]
        if spelling == "variable":
            m.meanings.append((name := m.names.add(), total))
            m.rows.add(2 * name == 2 * total)
            total = name
        return weight * total * total if spelling == "product" else weight * total**2

    objective = square() + square() + sum(int(random.integers(-4, 5)) * x for x in m.x.values())
    if random.random() < 0.5:
        objective += sum(int(random.integers(-3, 4)) * a * b for a, b in combinations(m.x[:], 2))
    if random.random() < 0.5:
        m.rows.add(square() + square() <= 12.123)
    m.obj = pyo.Objective(expr=objective)
    return m


def optimum(m):
    found = []
    for point in product(*(range(x.lb, x.ub + 1) for x in m.x.values())):
        m.x.set_values(dict(enumerate(point)))
        for name, total in m.meanings:
            name.value = pyo.value(total)
        if all(row.slack() > -1e-9 for row in m.rows.values()):
            found.append(pyo.value(m.obj))
    best = max if m.obj.sense == pyo.maximize else min
    return pytest.approx(best(found), abs=1e-3) if found else None


@pytest.mark.parametrize(
    "seed",
    [pytest.param(k, marks=pytest.mark.thorough if k > 5 else ()) for k in range(40 * EFFORT)],
)
def test_squares_stay_exact_whatever_the_objective_becomes(seed):
    plain, m = squares_model(seed), squares_model(seed)
    before, report, best = fingerprint(m), CUTS.apply_to(m), optimum(plain)
    if best is not None and report.bound is not None:
        assert report.bound <= best.expected + 1e-5
    if report.load_solution():
        assert pyo.value(m.obj) == pytest.approx(report.objective)
        assert all(row.slack() > -1e-6 for row in m.component_data_objects(pyo.Constraint))
    restored = m.clone()
    LINEARIZE.undo(restored)
    assert fingerprint(restored) == before
    m = pickle.loads(pickle.dumps(m))
    for target, weight, sense in ((2.5, 2, pyo.minimize), (-4, -1, pyo.minimize), (7, 3, -1)):
        for model in (m, plain):
            model.target, model.weight, model.obj.sense = target, weight, sense
        assert milp_value(m) == (best := optimum(plain))
    solved = pyo.check_optimal_termination(pyo.SolverFactory("mewcp").solve(m))
    assert (pyo.value(m.obj) if solved else None) == best


def teams(n=12, k=3, unit=1):
    m, skill = pyo.ConcreteModel(), np.random.default_rng(0).integers(1, 10, n) * unit
    m.x = pyo.Var(range(n), range(k), domain=pyo.Binary)
    m.once = pyo.Constraint(range(n), rule=lambda m, i: sum(m.x[i, :]) == 1)
    loads = [sum(float(s) * m.x[i, g] for i, s in enumerate(skill)) for g in range(k)]
    m.obj = pyo.Objective(expr=sum((load - float(skill.sum()) / k) ** 2 for load in loads))
    return m


def test_whole_sums_need_no_product_and_have_a_tight_bound():
    m = teams()
    report = CUTS.apply_to(m)
    assert report.form == "steps" and not hasattr(m.mewcp_products, "y")
    assert report.bound == pytest.approx(milp_value(m)) and report.bound >= 0
    CUTS.undo(m)
    assert fingerprint(m) == fingerprint(LINEARIZE.create_using(teams()))
    assert CUTS.apply_to(teams(), families=["rlt"]).initial_bound < -100


def test_ordered_groups_keep_a_solution_in_the_report():
    report = CUTS.apply_to(m := teams(), symmetry=True)
    assert report.load_solution()
    assert all(row.slack() >= 0 for row in m.mewcp_cuts.symmetry.values())


def test_very_many_interchangeable_groups():
    m = teams(3, 175)
    m.obj.expr = sum(m.x[0, g] * m.x[1, g] - m.x[1, g] * m.x[2, g] for g in range(175))
    assert CUTS.apply_to(m).objective == -1


def test_bounds_beside_a_domain_are_not_taken_for_mutable():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(2), domain=pyo.NonNegativeIntegers, bounds=(0, 3))
    m.obj = pyo.Objective(expr=m.n[0] * m.n[1])
    assert len(LINEARIZE.apply_to(m).products) == 4


def test_a_long_square_is_never_multiplied_out():
    m = teams(3000, 1)
    m.once.deactivate()
    m.obj.expr = (sum(m.x.values()) - 7.5) ** 2
    assert CUTS.apply_to(m).bound == pytest.approx(0.25)


def test_other_sums_get_tangents():
    report = CUTS.apply_to(teams(7, 2, unit=np.random.default_rng(1).random(7)))
    assert "2 squares of sums, bounded by tangents" in report.found
    assert report.initial_bound > -1e-6


@pytest.mark.parametrize("seed", range(3 * EFFORT))
def test_symmetry_is_broken_only_if_allowed_and_keeps_the_optimum(seed):
    random, m = np.random.default_rng(seed), teams(6, 3)
    for _ in range(8):
        (i, j), weight = random.choice(6, 2, replace=False).tolist(), int(random.integers(-9, 9))
        m.obj.expr += sum(weight * m.x[i, g] * m.x[j, g] for g in range(3))
    plain = CUTS.create_using(m)
    assert "symmetry" not in str(fingerprint(plain))
    report = CUTS.apply_to(m, symmetry=True, families=["rlt"])
    assert "3 interchangeable groups, which are now ordered" in report.found
    assert [milp_value(m), milp_value(REDUCE.create_using(m))] == pytest.approx(
        [milp_value(plain)] * 2
    )
    CUTS.undo(m)
    assert "symmetry" not in str(fingerprint(m))
