import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, block_model, fingerprint, milp_value, optimum
from pyomo.gdp import Disjunction

from pyomo_mewcp import BooleanQuadricBlock, InputError, Problem, solve
from pyomo_mewcp.experiments import clique, knapsack
from pyomo_mewcp.linear import _loop
from pyomo_mewcp.modeling import _writing, model_of

PROBLEM = clique(12, 5)


def relaxed_value(model):
    return milp_value(pyo.TransformationFactory("core.relax_integer_vars").create_using(model))


def test_the_report_tells_the_truth(capsys):
    m = block_model(PROBLEM)
    before = relaxed_value(m)
    report = CUTS.apply_to(m, tee=True)
    assert (report.initial_bound, report.bound) == pytest.approx((before, relaxed_value(m)))
    assert optimum(PROBLEM) - 1e-6 <= report.bound < 0.7 * before
    assert len(capsys.readouterr().out.splitlines()) == len(report.rounds) + 1
    assert report.rounds[-1].bound == report.bound and report.rounds[0].cuts
    assert sum(report.cuts.values()) == len(
        list(m.q.mewcp_cuts.component_data_objects(pyo.Constraint))
    )
    assert "q.knapsack, a constraint on 12 binaries" in str(report)
    assert all(x.is_binary() and x.value is None for x in m.q.x.values())


def test_limits_and_an_exact_list_of_families():
    report = CUTS.apply_to(block_model(PROBLEM), families=["st", "triangle"], max_rounds=2)
    assert (len(report.rounds), report.stop_reason) == (2, "round limit")
    assert {name for done in report.rounds for name in done.cuts} <= {"st", "triangle"}
    assert CUTS.apply_to(block_model(PROBLEM), time_limit=0).stop_reason == "time limit"
    assert not CUTS.apply_to(block_model(PROBLEM), families=[]).cuts


@pytest.mark.parametrize(
    "given", [{"beta": -1}, {"beta": 13, "sense": ">="}, {"beta": 2.5, "sense": "=="}]
)
def test_an_infeasible_row_is_reported(given):
    m = block_model(Problem(PROBLEM.edge_weights, **given))
    report = CUTS.apply_to(m)
    assert (report.stop_reason, report.bound) == ("infeasible", -np.inf)
    assert milp_value(m) is None


def test_a_sweep_needs_one_transformation():
    m = pyo.ConcreteModel()
    m.b = pyo.Param(initialize=4, mutable=True)
    m.q = BooleanQuadricBlock(nodes=range(12), beta=m.b)
    m.obj = pyo.Objective(expr=m.q.weight(edge_weights=PROBLEM.edge_weights), sense=pyo.maximize)
    report = CUTS.apply_to(m, families=["st", "mixed", "reverse", "rlt"], exhaustive=True)
    assert relaxed_value(m) == pytest.approx(report.bound) and report.cuts["st"]
    for m.b in (0, 2, 7, 12):
        assert milp_value(m) == pytest.approx(
            optimum(Problem(PROBLEM.edge_weights, beta=m.b.value))
        )


def test_what_cannot_be_followed_is_skipped_and_named():
    m = model_of(Problem(PROBLEM.edge_weights))
    m.a, m.z = pyo.Param(initialize=1, mutable=True), pyo.Var()
    m.z.fix(3)
    m.scaled = pyo.Constraint(expr=m.a * sum(m.x.values()) <= 4)
    m.open = pyo.Constraint(expr=sum(m.x.values()) <= m.z)
    m.curved = pyo.Constraint(expr=m.z**2 + pyo.exp(m.x[1]) <= 99)
    report = CUTS.apply_to(m)
    assert set(report.cuts) <= {"triangle"}
    for text in ("scaled: a coefficient is mutable", "open: z has no bound", "curved: "):
        assert text in str(report)


def test_rows_of_a_disjunct_are_not_global():
    m = model_of(Problem(PROBLEM.edge_weights))
    size = sum(m.x.values())
    m.either = Disjunction(expr=[[size <= 2], [size <= 6, m.x[1] * m.x[2] == 0]])
    assert "not global" in str(CUTS.apply_to(m))
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    apart = np.eye(12)[0] + np.eye(12)[1]
    assert milp_value(m) == pytest.approx(
        optimum(Problem(PROBLEM.edge_weights, beta=6).with_rows(apart, upper=1))
    )


def test_targets_and_create_using():
    m = pyo.ConcreteModel()
    m.q = BooleanQuadricBlock([1, 2], nodes=range(12), beta=5)
    m.obj = pyo.Objective(
        expr=sum(q.weight(None, PROBLEM.edge_weights) for q in m.q.values()), sense="maximize"
    )
    before = fingerprint(m)
    copy = CUTS.create_using(m, targets=[m.q[2]], solver=pyo.SolverFactory("highs"))
    assert fingerprint(m) == before
    added = {part[0] for part in fingerprint(copy)} - {part[0] for part in before}
    assert added and all(name.startswith("q[2].") for name in added)
    assert CUTS.apply_to(m.q[1]).cuts and not hasattr(m.q[2], "mewcp_cuts")


@pytest.mark.parametrize("n", [40, 450])
def test_a_sparse_model_stays_sparse(n):
    random = np.random.default_rng(0)
    pairs = {tuple(sorted(random.choice(n, 2, replace=False).tolist())): 1.0 for _ in range(3 * n)}
    m = model_of(Problem(pairs, nodes=range(n), beta=4))
    assert len(list(CUTS.create_using(m).component_data_objects(pyo.Var))) - n <= 3 * len(pairs)
    for _ in range(2):
        report = CUTS.apply_to(m, families=["rlt", "triangle", "st"])
    assert len(list(m.component_data_objects(pyo.Var))) - n <= 3 * len(pairs)
    assert relaxed_value(m) == pytest.approx(report.bound) and report.bound <= 6 + 1e-6


def test_binary_product_variables_are_not_taken_for_nodes():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(5), domain=pyo.Binary), pyo.Var(range(5), domain=pyo.Binary)
    m.links = pyo.ConstraintList()
    for i in range(5):
        m.links.add(2 * m.y[i] <= m.x[i] + m.x[(i + 1) % 5])
    m.obj = pyo.Objective(expr=sum(m.y.values()), sense=pyo.maximize)
    assert CUTS.apply_to(m).found[0].startswith("5 variables that stand for products")


def test_a_large_tight_model_is_spared_unless_families_are_named():
    m = model_of(knapsack(70, 1.0, 3))
    report = CUTS.apply_to(m)
    assert (report.stop_reason, report.cuts) == ("does not pay", {})
    assert (
        report.bound >= solve(knapsack(70, 1.0, 3)).objective and m.weight.polynomial_degree() == 1
    )
    assert CUTS.apply_to(m, families=["rlt"], max_rounds=1).cuts


def test_nothing_to_strengthen(caplog):
    m = model_of(Problem(np.zeros((3, 3)), node_weights=[1, 2, 3], beta=2))
    before = fingerprint(m)
    assert CUTS.apply_to(m).stop_reason == "nothing to strengthen"
    assert fingerprint(m) == before and "product of two binaries" in caplog.text


@pytest.mark.parametrize("where", [(_loop, "select"), (_writing, "row_sums")])
def test_ctrl_c_leaves_the_model_as_it_was(where, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    m = model_of(PROBLEM)
    before = fingerprint(m)
    monkeypatch.setattr(*where, interrupt)
    with pytest.raises(KeyboardInterrupt):
        CUTS.apply_to(m)
    assert fingerprint(m) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": ["odd"]}, "Unknown family"),
        ({"solver": "odd"}, "Unknown solver"),
        ({"max_rounds": -1}, "max_rounds"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        CUTS.apply_to(block_model(PROBLEM), **options)
