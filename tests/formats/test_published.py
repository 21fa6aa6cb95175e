"""The layouts of other libraries and of published collections, as their owners write them."""

import io

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from pyomo_mewcp import InputError, solve

pytestmark = pytest.mark.filterwarnings("error")
WEIGHTS = [[0, 3, 4, 9], [3, 0, 5.5, 0], [4, 5.5, 0, -6], [9, 0, -6, 0]]
MTX = "%%MatrixMarket matrix coordinate real symmetric\n% a note\n4 4 5\n"
MTX += "2 1 3\n3 1 4\n4 1 9\n3 2 5.5\n4 3 -6\n"
savings = pytest.mark.parametrize(
    "save",
    [
        str,
        lambda text: text.replace("\n", " \r\n\r\n").encode("utf-16"),
        lambda text: ("\n" + text.replace(" ", "\t").rstrip()).encode("utf-8-sig"),
        lambda text: text.replace("\n", "\n# 1 2 3\n"),
        lambda text: text.replace("5.5", "5,5"),
    ],
)


@savings
@pytest.mark.parametrize("format", [None, "matrix"])
def test_matrix_market(load, save, format):
    problem = load(save(MTX), capacity=2, format=format)
    assert (problem.nodes, problem.edge_weights.tolist()) == ((1, 2, 3, 4), WEIGHTS)


def sparse_triangle(matrix):
    return sparse.coo_array(np.triu(matrix))


@pytest.mark.parametrize("container", [np.array, np.triu, sparse.coo_array, sparse_triangle])
@pytest.mark.parametrize("symmetry", [None, "general"])
def test_matrix_market_as_scipy_writes_it(load, container, symmetry):
    mmwrite(stream := io.BytesIO(), container(np.array(WEIGHTS)), symmetry=symmetry)
    assert load(stream.getvalue(), capacity=2).edge_weights.tolist() == WEIGHTS


def test_matrix_market_patterns_and_repeated_entries(load, caplog):
    text = "%MatrixMarket matrix coordinate pattern symmetric\n3 3 4\n2 1\n1 2\n3 2\n3 3\n"
    assert load(text, capacity=2).edge_weights.tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    assert "the diagonal is ignored" in caplog.text
    assert load(MTX.replace("4 4 5", "4 4 6") + "2 1 3\n", capacity=2).value([1, 2]) == 3
    assert "listed twice" in caplog.text
    assert load("% ours\n" + MTX.replace("ric\n", "ric 2\n"), capacity=2).value([1, 2]) == 3
    assert load(MTX.replace("real", "integer"), capacity=2).value([2, 3]) == 5.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MTX[:-7], "line 7: .*4 of the 5 entries"),
        (MTX[:-4], "line 8: expected 'i j weight'"),
        (MTX + "4 2 1\n", "promises 5 entries, but 6"),
        (MTX.replace("4 4 5", "4 4 99999999999"), "cut short"),
        (MTX.replace("4 4 5", "99999 99999 5"), "limit of 10,000"),
        (MTX.replace("4 4 5", "4 5 5"), "4 by 5"),
        (MTX.replace("4 1 9", "0 1 9"), "line 6: .*from 1 to 4"),
        (MTX.replace("4 1 9", "1 2 9"), "line 6: two weights"),
        (MTX.replace("real", "complex"), "complex symmetric' is not read"),
        (MTX.replace("symmetric", "skew-symmetric"), "is not read"),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n1\n2\n0\n", "two weights"),
        ("%%MatrixMarket matrix array real general\n0 0\n", "1 or more"),
        ("4 4 1\n2 1 3\n", "banner"),
    ],
)
def test_bad_matrix_market(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, "graph.mtx", capacity=2)


def test_a_banner_comes_before_a_format_that_would_misread_it(load):
    with pytest.raises(InputError, match="has the format mtx; leave out --format"):
        load(MTX, capacity=2, format="kcluster")


QBSOLV = "c a note\np qubo 0 9 3 2\n0 0 -3\n2 2 -4\n7 7 1\nc couplers\n0 2 5.5\n2 7 -2\n"


@savings
@pytest.mark.parametrize("format", [None, "qubo"])
def test_qbsolv(load, save, format):
    problem = load(save(QBSOLV), format=format)
    assert (problem.nodes, problem.value([0, 2])) == ((0, 2, 7), -1.5)
    result = solve(problem)
    assert (result.objective, result.selected) == (-5, [2, 7])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (QBSOLV[:-7], "1 of the 2 couplers"),
        (QBSOLV + "1 1 1\n", "promises 3 linear terms, but 4"),
        (QBSOLV + "0 2 1\n", "line 9: a second weight"),
        (QBSOLV.replace("7", "9"), "from 0 to 8"),
        ("2 1\n1 2 3\n", "use --format qubo"),
    ],
)
def test_bad_qbsolv(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, "model.qubo")


def tsplib(layout, distances):
    keys = f"NAME: t\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{keys}EDGE_WEIGHT_SECTION\n{distances}\nDISPLAY_DATA_SECTION\n1 0 0\nEOF\n"


@savings
@pytest.mark.parametrize(
    ("layouts", "distances"),
    [
        (["FULL_MATRIX"], "999 3 4 9\n3 999 5.5 0\n4 5.5 999 -6\n9 0 -6 999"),
        (["UPPER_ROW", "LOWER_COL"], "3 4 9 5.5\n0 -6"),
        (["LOWER_ROW", "UPPER_COL"], "3 4 5.5 9\n0 -6"),
        (["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], "0 3 4 9 0 5.5 0 0 -6 0"),
        (["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], "0\n3 0\n4 5.5 0\n9 0 -6 0"),
    ],
)
def test_tsplib_with_listed_distances(load, caplog, save, layouts, distances):
    for layout in layouts:
        problem = load(save(tsplib(layout, distances)), capacity=2)
        assert (problem.nodes, problem.edge_weights.tolist()) == ((1, 2, 3, 4), WEIGHTS)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (tsplib("UPPER_ROW", "1 2 3 4 5"), "5 of the 6 distances"),
        (tsplib("UPPER_ROW", "0 1 2 3 0 4 5 0 6 0"), "promises 6 distances, but 10"),
        (tsplib("FUNCTION", "1"), "EDGE_WEIGHT_FORMAT"),
        (tsplib("UPPER_ROW", "1").replace("EXPLICIT", "GEO"), "EDGE_WEIGHT_TYPE: EXPLICIT"),
        (tsplib("FULL_MATRIX", "0 1 1 1\n2 0 1 1\n1 1 0 1\n1 1 1 0"), "line 7: two weights"),
    ],
)
def test_bad_listed_distances(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, capacity=2)


KNAPSACK = "3 4 float\n0 0 2\n0 1 5.5\n1 2 4\n2 2 1\n2 3 4\n5 7 9\n"


@savings
def test_a_knapsack_as_a_list_of_edges(load, save):
    for budget, value, selected in [(5, 7.5, [0, 1]), (9, 12.5, [0, 1, 2])]:
        result = solve(load(save(KNAPSACK), capacity=budget))
        assert (result.objective, result.selected) == (value, selected)
    assert solve(load(save(KNAPSACK.replace("5 7 9", "4")))).objective == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (KNAPSACK, "budgets 5, 7, 9; choose one with --capacity"),
        (KNAPSACK[:-6], "cut short"),
        (KNAPSACK[:16], "1 of the 4 profits"),
        (KNAPSACK.replace("3 4 float", "3 3 float"), "line 5: .*expected 3 sizes"),
        (KNAPSACK.replace("2 2 1", "0 0 1"), "two profits"),
        (KNAPSACK.replace("2 2 1", "3 3 1"), "from 0 to 2"),
    ],
)
def test_bad_knapsacks(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


DISPERSION = "4\n\n5\n\n2 1 3 4\n\n" + "".join(" ".join(map(str, row)) + "\n" for row in WEIGHTS)


@savings
def test_capacitated_dispersion(load, save):
    result = solve(load(save(DISPERSION)))
    assert (result.objective, result.selected) == (5.5, [2, 3])
    assert solve(load(save(DISPERSION), capacity=6)).objective == 12.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DISPERSION[:-9], "cut short.*no row for 4"),
        (DISPERSION[:-5], "line 10: .*missing"),
        (DISPERSION.replace("9 0", "8 0"), "two weights"),
    ],
)
def test_bad_capacitated_dispersion(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def edge_list(graph, **options):
    return "\n".join(nx.generate_edgelist(graph, **options)) + "\n"


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("number", [float, np.float64, np.float32, str])
@pytest.mark.parametrize("format", [None, "edges"])
def test_networkx(load, caplog, delimiter, number, format):
    graph = nx.from_numpy_array(np.array(WEIGHTS))
    for _, _, attributes in graph.edges(data=True):
        attributes.update(weight=number(attributes["weight"]), colour="a, b # {c}", value=8)
    text = "# by networkx\n" + edge_list(graph, delimiter=delimiter)
    problem = load(text, capacity=2, format=format)
    assert (problem.nodes, problem.edge_weights.tolist()) == (tuple("0123"), WEIGHTS)
    assert len(caplog.messages) == 1 and "not used: 'colour', 'value'" in caplog.text


def test_networkx_labels_and_missing_weights(load, caplog):
    grid = load(edge_list(nx.grid_2d_graph(2, 2)), capacity=2)
    assert (grid.value(grid.nodes), grid.value(["(0, 0)", "(1, 1)"])) == (4, 0)
    assert not caplog.messages
    graph = nx.Graph([("#a", "New York", {"distance": 5}), ("New York", "c", {})])
    assert load(edge_list(graph, delimiter="\t"), capacity=2).value(graph) == 6
    assert "the edges that have no 'distance' weigh 1" in caplog.text
    assert "'#a' is read as a label" in caplog.text
    with pytest.raises(InputError, match="line 1: .*if labels hold spaces"):
        load(edge_list(graph), capacity=2)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ("b c {'weight': 4", "cut short"),
        ("b c {'weight' 4}", "damaged"),
        ("b c {'weight': nan}", "not a finite number"),
        ("b c {'weight': abs(-4)}", "not a finite number"),
        ("b a {'weight': 4}", "two weights"),
    ],
)
def test_bad_networkx(load, second, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        load(f"a b {{'weight': 5}}\n{second}\n", capacity=2)
