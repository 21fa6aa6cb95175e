"""Weights and constraints that are given as arrays and mappings."""

import tracemalloc

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist

from pyomo_mewcp import BooleanQuadricBlock, InputError, Problem, solve

pytestmark = pytest.mark.filterwarnings("error")


def as_mapping(matrix):
    return {(i, j): matrix[i, j] for i, j in np.ndindex(matrix.shape)}


def as_series(matrix):
    return pd.Series(matrix.ravel(), pd.MultiIndex.from_tuples(list(np.ndindex(matrix.shape))))


def as_edge_table(matrix):
    return as_series(matrix).rename_axis(["source", "target"]).reset_index(name="weight")


CONTAINERS = [np.asarray, list, pd.DataFrame, as_mapping, as_series, as_edge_table]


@pytest.mark.parametrize(
    ("container", "kind"),
    [(container, kind) for container in CONTAINERS for kind in (np.float16, np.float32)]
    + [(sparse.csr_array, np.float32)],
)
def test_symmetry_is_judged_by_the_precision_of_the_type(container, kind):
    matrix = np.array([[0, 1.1, 2], [1.1, 0, 3], [2, 3, 0]], dtype=kind)
    matrix[0, 1] = np.nextafter(matrix[0, 1], kind(9))
    weights = Problem(container(matrix)).edge_weights
    assert (weights == weights.T).all() and weights[0, 1] == pytest.approx(1.1, rel=2e-3)
    with pytest.raises(InputError, match="neither symmetric"):
        Problem(container(matrix.astype(float)))
    matrix[0, 1] = 1.12
    with pytest.raises(InputError, match="neither symmetric"):
        Problem(container(matrix))


def test_a_large_penalty_hides_no_asymmetry():
    matrix = np.array([[0, 1, 1e9], [2, 0, 3], [1e9, 3, 0]], dtype=np.float32)
    with pytest.raises(InputError, match=r"\(0, 1\) is 1 and \(1, 0\) is 2"):
        Problem(matrix)


def test_a_matrix_of_many_strips():
    above = np.triu(np.random.default_rng(0).random((300, 300)), 1)
    full = above + above.T
    for given in (above, above.T, full):
        kept = given.copy()
        assert (Problem(given).edge_weights == full).all() and (given == kept).all()
    full[290, 170] += 1
    with pytest.raises(InputError, match=r"\(170, 290\)"):
        Problem(full)


@pytest.mark.parametrize("given", ["points", "places", "matrix", "triangle", "table"])
def test_a_dense_problem_takes_the_memory_of_one_matrix(given):
    n = 2000
    points = np.random.default_rng(0).random((n, 2))
    matrix = Problem.from_points(points).edge_weights
    matrix = {"triangle": np.triu, "table": pd.DataFrame}.get(given, np.asarray)(matrix)
    tracemalloc.start()
    if given in ("points", "places"):
        Problem.from_points(points, globe=given == "places")
    else:
        Problem(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * 8 * n * n


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (np.array([[0, 1j], [1j, 0]]), "real numbers"),
        (sparse.csr_array(np.array([[0, 1j], [1j, 0]])), "real numbers"),
        ({(0, 1): np.complex128(1j)}, "must be a number"),
        ([[0, 10**400], [0, 0]], "beyond 1e308"),
        ({(0, 1): 10**400}, "beyond 1e308"),
        ([[0, 1.7e308], [-1.7e308, 0]], "neither symmetric"),
    ],
)
def test_odd_numbers_give_an_error_and_no_numpy_warning(weights, cause):
    with pytest.raises(InputError, match=cause):
        Problem(weights)


@pytest.mark.parametrize("kind", [float, np.float32, int])
def test_condensed_distances(kind):
    condensed = pdist([[0], [1], [3], [7]]).astype(kind)
    problem = Problem(condensed, nodes="abcd")
    assert [problem.value(pair) for pair in ("ab", "ad", "bc", "cd")] == [1, 7, 2, 4]
    m = pyo.ConcreteModel()
    m.q = BooleanQuadricBlock(nodes="abcd", beta=2)
    m.q.y.set_values({pair: int(pair == ("b", "d")) for pair in m.q.y})
    assert pyo.value(m.q.weight(edge_weights=condensed)) == 6
    with pytest.raises(InputError, match=r"shape \(5,\).*one for each pair"):
        Problem(condensed[:5])


QUBO = np.array([[-3, 100, 0], [100, -2, -4], [1, 0, 5]], dtype=np.int8)


def as_nested_mapping(matrix):
    return {i: dict(enumerate(row)) for i, row in enumerate(matrix)}


def with_columns_reversed(matrix):
    return pd.DataFrame(matrix).iloc[:, ::-1]


@pytest.mark.parametrize(
    "container", [*CONTAINERS, sparse.csr_array, as_nested_mapping, with_columns_reversed]
)
def test_a_qubo(container, caplog):
    problem = Problem.from_qubo(container(QUBO), constant=7)
    for x in np.ndindex(2, 2, 2):
        assert problem.value(np.flatnonzero(x)) == 7 + x @ QUBO.astype(int) @ x
    assert not problem.maximize and not caplog.messages


def test_a_qubo_with_labels_and_a_constraint(caplog):
    qubo = {("a", "a"): -1, ("b",): -2, ("a", "b"): 2, ("b", "a"): 3, ((0, 1), "b"): -4}
    result = solve(Problem.from_qubo(qubo))
    assert (result.objective, result.selected) == (-6, ["b", (0, 1)])
    assert solve(Problem.from_qubo(qubo, beta=1)).objective == -2
    assert solve(Problem.from_qubo(qubo, maximize=True)).objective == 2
    assert Problem.from_qubo(QUBO, nodes="xyz").value("yz") == -1
    assert Problem({(0, 0): -1, (0, 1): 2}).value([0, 1]) == 2
    assert "Problem.from_qubo" in caplog.text


@pytest.mark.parametrize(
    ("qubo", "options", "cause"),
    [
        ({"a": 1}, {}, "write a linear term as"),
        ({(0, 1, 2): 1}, {}, "not a pair"),
        ({(0, 1): np.nan}, {}, "NaN"),
        ({(0, 1): 1}, {"nodes": [0]}, "1 is not in nodes"),
        (np.ones((2, 3)), {}, "square"),
        (np.full((2, 2), 1.7e308), {}, "finite"),
        (QUBO, {"node_weights": [1, 2, 3]}, "diagonal"),
    ],
)
def test_a_bad_qubo(qubo, options, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_qubo(qubo, **options)


@pytest.mark.parametrize(
    ("given", "keywords", "message"),
    [
        ("never-opened.csv", {"beta": 2}, "'beta'. With a file, .* by capacity, exactly"),
        ({(0, 1): 1}, {"timelimit": 2}, "'timelimit'. With edge weights, .* time_limit"),
        (None, {"points": [(0, 0), (1, 1)], "capacity": 2}, "'capacity'. With points, .* beta"),
    ],
)
def test_a_wrong_keyword_is_answered_with_the_right_ones(given, keywords, message):
    with pytest.raises(InputError, match=message):
        solve(given, **keywords)
