from itertools import product

import pyomo.environ as pyo
import pytest
from oracles import LINEARIZE, fingerprint, milp_value

from pyomo_mewcp import BooleanQuadricBlock, InputError
from pyomo_mewcp.modeling import _records


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), domain=pyo.Binary)
    m.z = pyo.Var(bounds=(0, 3), initialize=2)
    m.p = pyo.Param(initialize=0, mutable=True)
    return m


@pytest.mark.parametrize(
    ("form", "count", "left"),
    [
        (lambda m, x: x[0] * x[1] + 2 * x[1] * x[0], 1, 0),
        (lambda m, x: x[0] ** 2 + x[1] ** 3 + x[2] * x[2], 0, 0),
        (lambda m, x: (1 - x[0]) * (1 - x[1]), 1, 0),
        (lambda m, x: -((x[0] + 2 * x[1] - x[2] + 1) ** 2) / 4, 3, 0),
        (lambda m, x: m.p * x[0] * x[1] + (m.p + x[2]) * x[3], 2, 0),
        (lambda m, x: x[0] * x[1] * x[2] + x[0] * x[3], 3, 0),
        (lambda m, x: (x[0] + m.z) * x[1] + pyo.exp(x[2] * x[3]), 2, 1),
        (lambda m, x: (x[0] - x[0]) * x[1] + x[2], 0, 0),
    ],
)
def test_every_value_stays_the_same(m, form, count, left):
    original = form(m, m.x)
    m.obj = pyo.Objective(expr=original)
    report = LINEARIZE.apply_to(m)
    assert (len(report.products), len(report.skipped)) == (count, left)
    assert all(text.startswith("obj: ") for text in report.skipped)
    assert left or m.obj.polynomial_degree() == 1
    m.p = 3
    for point in product((0, 1), repeat=4):
        m.x.set_values(dict(enumerate(point)))
        for y, (first, second) in report.products.items():
            y.value = first.value * second.value
        assert pyo.value(m.obj) == pytest.approx(pyo.value(original))


def test_named_expressions_keep_their_place(m):
    m.e = pyo.Expression(expr=m.x[0] * m.x[1])
    m.obj = pyo.Objective(expr=3 * m.e + m.x[2] * m.x[3], sense=pyo.maximize)
    report = LINEARIZE.apply_to(m)
    assert m.e.expr is report.product(m.x[1], m.x[0])
    m.e.expr = 2 * m.x[0]
    assert milp_value(m) == 7


def test_a_fixed_factor_stays_symbolic(m):
    m.z.fix(2)
    m.x[0].fix(0)
    m.obj = pyo.Objective(expr=m.z * m.x[0] * m.x[1] - m.x[1], sense=pyo.maximize)
    assert not LINEARIZE.apply_to(m).skipped
    m.x[0].unfix()
    m.z.fix(3)
    assert milp_value(m) == 2


def test_own_variables_are_reused(m):
    m.q = BooleanQuadricBlock(nodes="ab", beta=2)
    m.obj = pyo.Objective(expr=m.q.x["b"] * m.q.x["a"])
    report = LINEARIZE.apply_to(m)
    assert report.reused == 1 and m.obj.expr is m.q.y["a", "b"]


def test_twice_targets_and_undo_after_edits(m):
    m.obj = pyo.Objective(expr=m.x[0] * m.x[1])
    m.row = pyo.Constraint(expr=(0, m.x[1] * m.x[0] + m.x[2] * m.x[3], 1))
    before = fingerprint(m)
    copy = LINEARIZE.create_using(m, targets=[m.row])
    assert (copy.obj.polynomial_degree(), copy.row.body.polynomial_degree()) == (2, 1)
    assert fingerprint(m) == before
    assert LINEARIZE.apply_to(copy).reused == 1
    copy.mine = pyo.Constraint(expr=copy.obj.expr >= 1)
    LINEARIZE.undo(copy)
    assert str(copy.mine.expr) in ("1  <=  x[0]*x[1]", "1  <=  x[1]*x[0]")
    copy.del_component("mine")
    assert fingerprint(copy) == before


def test_ctrl_c_half_way_leaves_the_model_as_it_was(m, monkeypatch):
    m.obj = pyo.Objective(expr=m.x[0] * m.x[1])
    m.row = pyo.Constraint(expr=m.x[2] * m.x[3] <= 0)
    before, real = fingerprint(m), _records.add_product

    def failing(block, first, *others):
        if first is m.x[2]:
            raise KeyboardInterrupt
        return real(block, first, *others)

    monkeypatch.setattr(_records, "add_product", failing)
    with pytest.raises(KeyboardInterrupt):
        LINEARIZE.apply_to(m)
    assert fingerprint(m) == before


def test_bad_targets_and_options(m):
    with pytest.raises(InputError, match="not part of the model"):
        LINEARIZE.apply_to(m, targets=[pyo.ConcreteModel()])
    with pytest.raises(InputError, match="Unknown option 'target'"):
        LINEARIZE.apply_to(m, target=m)
