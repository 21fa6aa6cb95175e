"""The compact form and the products that conflicts make 0, against enumeration."""

import pickle
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import (
    CUTS,
    EFFORT,
    LINEARIZE,
    REDUCE,
    feasible_points,
    fingerprint,
    milp_value,
    need,
    random_problem,
)

from pyomo_mewcp import InputError, solve, solve_with_tree_cuts
from pyomo_mewcp.experiments import clique, knapsack
from pyomo_mewcp.linear import Shares, _trial
from pyomo_mewcp.modeling import model_of
from pyomo_mewcp.presolve import Conflicts
from pyomo_mewcp.program import Program

pytestmark = pytest.mark.thorough


def test_conflicts_cliques_and_the_bounds_of_sums_hold():
    random, cliques, tightened = np.random.default_rng(0), 0, 0
    for _ in range(150 * EFFORT):
        n = int(random.integers(3, 9))
        problem = random_problem(random, n, random.integers(3))
        for _ in range(random.integers(12)):
            problem = problem.with_rows(
                1.0 * np.isin(range(n), random.choice(n, 2, False)), upper=1
            )
        program = Program.of(problem)
        x = feasible_points(problem.rows.toarray(), problem.lower, problem.upper)
        conflicts = Conflicts(program, np.ones(n, dtype=bool))
        for members in [*conflicts.pairs(), *conflicts.cliques()]:
            assert (x[:, list(members)].sum(axis=1) <= 1).all()
            cliques += len(members) > 2
        if not len(program.products):
            continue
        for share in Shares(program).of(program.products, program.cost[n:]):
            sums, slack = x[:, share.others] @ share.weights, 1e-12 * np.abs(share.weights).sum()
            for value, (least, most) in ((1, share.if_chosen), (0, share.if_not)):
                found = sums[x[:, share.variable] == value]
                assert ((found >= least - slack) & (found <= most + slack)).all()
            tightened += share.if_chosen[1] < 0.9 * share.weights.clip(0).sum()
    assert cliques > 50 and tightened > 50


class Case:
    """Seven binaries with classes, conflicts, a quadratic row, and parts that can change."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.model = m = pyo.ConcreteModel()
        m.x = pyo.Var(range(7), domain=pyo.Binary)
        m.room, m.factor = (pyo.Param(initialize=v, mutable=True) for v in (4, 1))
        m.rows, m.policy = pyo.ConstraintList(), pyo.Block()
        x = list(m.x.values())
        for i, j in combinations(range(7), 2):
            if random.random() < 0.15:
                m.rows.add(x[i] + x[j] <= 1)
        if random.random() < 0.5:
            m.rows.add(sum(x[:3]) == 1)
        if random.random() < 0.5:
            m.rows.add(sum(int(random.integers(1, 9)) * v for v in x) <= 17)
        if random.random() < 0.4:
            m.rows.add(self.quadratic(0) <= 25)
        m.size = pyo.Constraint(expr=sum(x) <= m.room)
        m.policy.apart = pyo.Constraint(expr=x[3] + x[4] + x[5] <= 1)
        m.named = pyo.Expression(expr=x[0] * x[6])
        total = (
            self.quadratic(-9) / (7 if random.random() < 0.5 else 1)
            + m.named
            + 3 * x[4] * x[5] * x[6]
        )
        if random.random() < 0.3:
            total += m.factor * x[1] * x[5]
        m.obj = pyo.Objective(expr=total, sense=random.choice(["maximize", "minimize"]).item())
        if random.random() < 0.3:
            x[3].fix(1)

    def quadratic(self, low):
        pairs = combinations(self.model.x.values(), 2)
        return sum(int(self.random.integers(low, 10)) * a * b for a, b in pairs)


def optimum(m):
    """By enumeration, on a model that has not been transformed."""
    found = []
    for point in product(*([x.value] if x.fixed else (0, 1) for x in m.x.values())):
        m.x.set_values(dict(enumerate(point)))
        if all(row.slack() >= 0 for row in m.component_data_objects(pyo.Constraint, active=True)):
            found.append(pyo.value(m.obj))
    best = max if m.obj.sense == pyo.maximize else min
    return pytest.approx(best(found), abs=1e-4) if found else None


def edits(m):
    yield
    m.x.unfix()
    m.room, m.factor, m.obj.sense = 6, -20, -m.obj.sense
    yield
    m.policy.deactivate()
    m.named.expr = 30 * m.x[2]
    yield


def prefer_the_last_form(monkeypatch, compact):
    """Every candidate is tried and replaces the one before it, up to the compact one if asked."""
    monkeypatch.setattr(_trial, "_CLEARLY", 1e9)
    if compact:
        monkeypatch.setattr(_trial.FormTrial, "_try_cuts", lambda *arguments: iter(()))
        monkeypatch.setattr(_trial, "_at_best", lambda *arguments: np.inf)


@pytest.mark.parametrize("seed", range(30 * EFFORT))
def test_every_form_keeps_its_promise(seed, monkeypatch):
    if seed % 3 == 1:
        prefer_the_last_form(monkeypatch, compact=seed % 2)
    plain = Case(seed).model
    m, before = plain.clone(), fingerprint(plain)
    if seed % 3 == 0:
        LINEARIZE.apply_to(m, form="compact")
        assert len(m.mewcp_products.compact) > 0
    else:
        report, best = CUTS.apply_to(m), optimum(plain)
        if best is not None:
            assert m.obj.sense * (best.expected - report.bound) > -1e-5
        if report.load_solution():
            assert pyo.value(m.obj) == pytest.approx(report.objective)
            assert all(row.slack() > -1e-7 for row in m.component_data_objects(pyo.Constraint))
    restored = m.clone()
    CUTS.undo(restored)
    LINEARIZE.undo(restored)
    assert fingerprint(restored) == before
    m = pickle.loads(pickle.dumps(m))
    for _ in zip(edits(m), edits(plain)):
        best = optimum(plain)
        assert milp_value(m) == best
        results = pyo.SolverFactory("mewcp").solve(m)
        assert (pyo.value(m.obj) if pyo.check_optimal_termination(results) else None) == best
    CUTS.undo(m)
    for model in (m, plain):
        for row in model.rows.values():
            row.deactivate()
    assert milp_value(m) == optimum(plain)


def test_the_form_is_chosen_by_trial_and_named():
    m = model_of(knapsack(45, 1.0, 1))
    report = CUTS.apply_to(m)
    assert report.form == "compact" and "s with the compact form, against" in str(report)
    assert len(list(m.component_data_objects(pyo.Var))) == 90
    relaxed = pyo.TransformationFactory("core.relax_integer_vars").create_using(m)
    assert milp_value(relaxed) == pytest.approx(report.bound)
    assert REDUCE.create_using(m).x[1].fixed  # the search still takes it
    assert milp_value(m) == pytest.approx(solve(knapsack(45, 1.0, 1)).objective)
    assert CUTS.apply_to(model_of(knapsack(45, 1.0, 1)), families=["rlt"]).form == "mccormick"
    report = CUTS.apply_to(model_of(clique(22, 11, "mixed")))
    assert report.form == "mccormick" and "s with cuts, against" in report.form_reason
    with pytest.raises(InputError, match="Unknown form"):
        LINEARIZE.apply_to(m, form="short")


def test_products_in_a_conflict_get_no_variable_and_conflicts_merge():
    m = model_of(clique(8, 4))
    for i, j in combinations(range(1, 5), 2):
        m.rows.add(m.x[i] + m.x[j] <= 1)
    report = CUTS.apply_to(m)
    assert len(m.mewcp_products.y) == 28 - 6
    assert "6 products that the constraints make 0" in str(report)
    assert str(m.mewcp_cuts.clique[1].expr) == "x[1] + x[2] + x[3] + x[4]  <=  1"


def test_the_solution_is_a_warm_start(capsys):
    m, solver = model_of(clique(20, 6)), pyo.SolverFactory("appsi_highs")
    report = CUTS.apply_to(m, max_rounds=0)
    assert report.load_solution() and report.objective == solve(clique(20, 6)).objective
    results = solver.solve(m, warmstart=True, load_solutions=False, options={"mip_max_nodes": 0})
    assert results.problem.lower_bound == pytest.approx(report.objective)


def test_gurobi_solves_the_compact_form_with_no_cuts_in_its_tree():
    need("gurobi_persistent")
    m = LINEARIZE.create_using(model_of(clique(10, 4)), form="compact")
    results, offered = solve_with_tree_cuts(m)
    assert not offered and pyo.value(m.weight) == pytest.approx(solve(clique(10, 4)).objective)
