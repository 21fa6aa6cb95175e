import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from oracles import CUTS, block_model, milp_value, optimum, random_numbers

from pyomo_mewcp import BooleanQuadricBlock, InputError, Problem

UPPER = np.array([[0, 5, -2], [0, 0, 4], [0, 0, 0]])
PAIRS = {("a", "b"): 5, ("c", "a"): -2, ("b", "c"): 4}


def block(**given):
    m = pyo.ConcreteModel()
    m.q = BooleanQuadricBlock(**{"nodes": "abc", "beta": 2} | given)
    return m


@pytest.mark.parametrize("sense", ["<=", ">=", "=="])
@pytest.mark.parametrize("n", [0, 1, 2, 6])
def test_any_row_with_and_without_cuts(n, sense):
    random = np.random.default_rng(n)
    for _ in range(5):
        alpha = random_numbers(random, n).round(2)
        beta = alpha @ random.integers(2, size=n) + random.choice([0, 0, 0.5, -0.5]) * (n > 0)
        weights = np.triu(random.integers(-9, 10, (n, n)), 1)
        problem = Problem(weights, node_weights=np.ones(n), alpha=alpha, beta=beta, sense=sense)
        m, best = block_model(problem), optimum(problem)
        m.spare = pyo.Var(bounds=(0, 0))  # HiGHS gives no status for a model with no variable
        m.obj.expr += m.spare
        assert milp_value(m) == (None if best is None else pytest.approx(best))
        CUTS.apply_to(m)
        assert milp_value(m) == (None if best is None else pytest.approx(best))
        if best is not None:
            assert problem.value(m.q.selected()) == pytest.approx(best)


@pytest.mark.parametrize(
    "weights",
    [
        UPPER,
        UPPER.T.tolist(),
        UPPER + UPPER.T,
        PAIRS,
        PAIRS | {("b", "a"): 5},
        pd.Series(PAIRS),
        pd.DataFrame(UPPER + UPPER.T, list("abc"), list("abc")).loc[list("cab"), list("bca")],
        pd.DataFrame(
            [(*pair, w) for pair, w in PAIRS.items()], columns=["source", "target", "weight"]
        ),
        nx.Graph([(*pair, {"weight": w}) for pair, w in PAIRS.items()]),
    ],
)
def test_each_pair_counts_once_in_any_container(weights):
    q = block().q
    for y, value in zip(q.y.values(), (1, 10, 100)):
        y.value = value
    assert pyo.value(q.weight(edge_weights=weights)) == 5 - 20 + 400
    assert Problem(weights, nodes="abc").value("ac") == -2


def test_params_stay_mutable():
    m = pyo.ConcreteModel()
    m.a = pyo.Param(list("abc"), default=1, mutable=True)
    m.b = pyo.Param(initialize=2, mutable=True)
    m.c = pyo.Param(list("abc"), list("abc"), initialize=PAIRS, default=0, mutable=False)
    m.q = BooleanQuadricBlock(nodes="abc", alpha=m.a, beta=m.b)
    m.obj = pyo.Objective(expr=m.q.weight(edge_weights=m.c), sense=pyo.maximize)
    assert milp_value(m) == 5
    m.a["a"] = 2
    assert milp_value(m) == 4
    m.b = 4
    assert milp_value(m) == 7


def test_labels_of_any_kind():
    labels = [(0, 1), "x", 2.5, frozenset({1})]
    m = block(nodes=labels, alpha=pd.Series([1, 1, 1, 1]).to_numpy())
    m.obj = pyo.Objective(expr=m.q.weight({2.5: -1}, {("x", (0, 1)): 3}), sense=pyo.maximize)
    assert milp_value(m) == 3 and m.q.selected() == [(0, 1), "x"]
    assert m.q.product("x", (0, 1)) is m.q.product((0, 1), "x") is m.q.y[(0, 1), "x"]


def test_indexed_nested_abstract_cloned_and_pickled():
    m = pyo.AbstractModel()
    m.nodes, m.teams = pyo.Set(), pyo.RangeSet(2)
    m.size = pyo.Param(m.teams)
    m.outer = pyo.Block()
    m.outer.q = BooleanQuadricBlock(m.teams, nodes=m.nodes, beta=m.size, sense="==")
    instance = m.create_instance({None: {"nodes": {None: list("abc")}, "size": {1: 2, 2: 3}}})
    instance.free = BooleanQuadricBlock(nodes={"k": 1}.keys(), beta=1)
    copy = pickle.loads(pickle.dumps(instance.clone()))
    copy.obj = pyo.Objective(
        expr=sum(q.weight(None, PAIRS) for q in copy.outer.q.values()), sense="maximize"
    )
    CUTS.apply_to(copy)
    assert milp_value(copy) == pytest.approx(12)
    assert [q.selected() for q in copy.outer.q.values()] == [["a", "b"], ["a", "b", "c"]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"alpha": [1, 2]}, "length 2"),
        ({"alpha": [1, np.nan, 1]}, r"alpha\['b'\] is NaN"),
        ({"alpha": {"a": 1}}, "no entry for the node 'b'"),
        ({"nodes": "aba"}, "'a' is repeated"),
        ({"sense": "<"}, "Unknown sense"),
        ({"beta": "two"}, "must be a number"),
        ({"beta": None}, "needs"),
    ],
)
def test_bad_rows(given, message):
    with pytest.raises(InputError, match=message):
        block(**given)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (UPPER + 2 * UPPER.T, r"Symmetrise it: \(C \+ C.T\) / 2"),
        (PAIRS | {("b", "a"): 6}, "neither symmetric nor triangular"),
        (np.ones((2, 2)), "shape"),
        (UPPER * np.nan, "NaN"),
        ({("a", "z"): 1}, "'z' is not in nodes"),
        ({"a": 1}, "not a pair"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(InputError, match=message):
        block().q.weight(edge_weights=weights)


def test_selected_needs_a_solution():
    with pytest.raises(InputError, match="solve the model first"):
        block().q.selected()
