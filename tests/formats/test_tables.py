"""Tables as pandas, R and spreadsheets save them, and the same tables given to Python."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from pyomo_mewcp import BooleanQuadricBlock, InputError, Problem

pytestmark = pytest.mark.filterwarnings("error")
TRIANGLE = {"ab": 5, "bc": 4, "ac": 1}


def pairs(problem):
    """The weights that are not 0, by the two labels in alphabetical order."""
    labels = sorted(enumerate(map(str, problem.nodes)), key=lambda node: node[1])
    weights = {u + v: problem.edge_weights[i, j] for (i, u), (j, v) in combinations(labels, 2)}
    return {pair: weight for pair, weight in weights.items() if weight}


def frame(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


TABLES = [
    ("source,target,weight,distance\na,b,5,1\nb,c,4,2\na,c,1,30\n", ["distance"]),
    ("area,club,Weight,To,From\n1,2,5,a,b\n3,4,4,b,c\n5,6,1,a,c\n", ["area", "club"]),
    ("source,source_type,target,weight\na,x,b,5\nb,x,c,4\na,y,c,1\n", ["source_type"]),
    ("node1,node2,source,score\na,b,web,5\nb,c,web,4\na,c,book,1\n", ["source"]),
    ("id,origin,destination,km\n1,a,b,5\n2,b,c,4\n3,a,c,1\n", ["id"]),
    ("from,to,weight (kg),weight\na,b,9,5\nb,c,9,4\na,c,9,1\n", ["weight (kg)"]),
    (",source,target,weight\n0,a,b,5\n1,b,c,4\n2,a,c,1\n", []),
    ("worker,mate,fit\na,b,5\nb,c,4\na,c,1\nb,a,5\na,b,5\n", []),
    ("0,1,2\na,b,5\nb,c,4\na,c,1\nc,a,1\n", []),
    ("level_0,level_1,0\na,b,5\nb,c,4\na,c,1\n", []),
    (",level_0,level_1,0\n0,a,b,5\n1,b,c,4\n2,a,c,1\n", []),
    ("origin,destination,2023\na,b,5\nb,c,4\na,c,1\n", []),
    ("city_a,city_b,2023\na,b,5\nb,c,4\na,c,1\n", []),
    (",a,b,c\na,0,5,1\nb,5,0,4\nc,1,4,0\n", []),
    ("a,b,c\n0,5,1\n5,0,4\n1,4,0\n", []),
    ("a,b,c\n0,,\n5,0,\n1,4,0\n", []),
    ("a,b,c\n0,5,1\n0,0,4\n0,0,0\n", []),
    (",a,b,c\na,-,5,1\nb,-,-,4\nc,-,-,-\n", []),
    (",a,b,c\na,0,5,1\nb,#N/A,0,4\nc,#N/A,#N/A,0\n", []),
    ("city,a,b,c\na,,,\nb,5,,\nc,1,4,\n", []),
    ("city,a,b,c\na,NA,5,1\nb,NA,NA,4\nc,NA,NA,NA\n", []),
    ("city,region,a,b,c,Total\na,N,0,5,1,6\nb,S,5,0,4,9\nc,S,1,4,0,5\n", ["region", "Total"]),
    ("region,city,a,b,c\nN,a,0,5,1\nS,b,5,0,4\nS,c,1,4,0\n", ["region"]),
    (",city,a,b,c\n0,a,0,5,1\n1,b,5,0,4\n2,c,1,4,0\n", []),
]


@pytest.mark.parametrize(("text", "ignored"), TABLES)
@pytest.mark.parametrize("given", ["file", "table", "block"])
def test_a_table_of_pairs_as_a_file_and_in_pandas(load, caplog, given, text, ignored):
    if given == "block":
        m = pyo.ConcreteModel()
        m.q = BooleanQuadricBlock(nodes="abc", beta=2)
        m.q.y.set_values({("a", "b"): 100, ("b", "c"): 10, ("a", "c"): 1}, skip_validation=True)
        assert pyo.value(m.q.weight(edge_weights=frame(text))) == 541
    else:
        assert (
            pairs(load(text, capacity=2) if given == "file" else Problem(frame(text))) == TRIANGLE
        )
    assert len(caplog.messages) == bool(ignored)
    assert all(caplog.text.count(repr(name)) == 1 for name in ignored)


@pytest.mark.parametrize(
    "text",
    [
        ",source,target,weight\n0,1,2,5\n1,2,3,4\n2,1,3,1\n",
        ",u,v,w\n0,1,2,5\n1,2,3,4\n2,1,3,1\n",
        ",worker,mate,fit\n0,1,2,5\n1,2,3,4\n2,1,3,1\n3,2,1,5\n",
        ",0,1,2\n0,1,2,5\n1,2,3,4\n2,1,3,1\n3,2,1,5\n",
        '"";"from";"to";"weight"\n"1";1;2;5\n"2";2;3;4\n"3";1;3;1\n',
        '"from" "to" "weight"\n"1" 1 2 5\n"2" 2 3 4\n"3" 1 3 1\n',
        "from\tto\tweight\n1\t1\t2\t5\n2\t2\t3\t4\n3\t1\t3\t1\n",
        "#,source,target,weight\n1,1,2,5\n2,2,3,4\n3,1,3,1\n",
        "# weight source target\n5 2 1\n4 2 3\n1 1 3\n1 3 1\n",
        "source,target,weight\n1,2.0,5\n2,3.0,4\n1,3.0,1\n",
        "worker,mate,2023\n1,2,5\n2,3,4\n1,3,1\n",
        "1,2,3\n0,5,1\n5,0,4\n1,4,0\n",
        "0,0,0\n5,0,0\n1,4,0\n",
        "id,1,2,3\n1,,,\n2,5,,\n3,1,4,\n",
        "Distances from A to B\n\t1\t2\t3\n1\t\t5\t1\n2\t\t\t4\n3\n",
        "nan,5,1\n5,nan,4\n1,4,nan\n",
        '"1" "2" "3"\n"1" 0 5 1\n"2" 5 0 4\n"3" 1 4 0\n',
    ],
)
def test_numbered_nodes_and_numbered_rows(load, text):
    assert pairs(load(text, capacity=2)) == {"12": 5, "23": 4, "13": 1}


def test_the_index_of_a_table_counts_as_its_columns():
    edges = frame("source,target,weight\na,b,5\nb,c,4\na,c,1\n")
    for index in (["source"], ["source", "target"]):
        assert pairs(Problem(edges.set_index(index))) == TRIANGLE
    matrix = frame(",1,2,3\n1,0,5,1\n2,5,0,4\n3,1,4,0\n", index_col=0)
    assert Problem(matrix).value([1, 2]) == 5


def test_weights_that_are_taken_for_labels_are_pointed_out(load, caplog):
    assert load(",5,1\n5,,4\n1,4,\n", capacity=2).nodes == ("5", "1")
    assert "read as labels" in caplog.text


def test_r_numbers_the_rows_of_a_matrix(load):
    text = '"","V1","V2","V3"\n"1",0,5,1\n"2",5,0,4\n"3",1,4,0\n'
    assert pairs(load(text, capacity=2)) == {"V1V2": 5, "V2V3": 4, "V1V3": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("source,target,weight\na,b,5\nb,a,4\n", "two weights|neither symmetric"),
        ("source,target,weight\na,b,5\n,c,4\n", "a node is missing"),
        ("source,target,score,distance\na,b,5,1\n", "ambiguous columns"),
        ("item,weight,value\ntent,3,5\nstove,2,4\nmap,1,9\n", "not look like an edge list"),
        (",a,b,c\na,0,5,\nb,5,0,4\nc,1,4,0\n", "write 0"),
        (",a,b,All\na,0,5,5\nb,5,0,5\nAll,5,5,10\n", "'All' holds totals"),
    ],
)
def test_a_bad_table_is_refused_either_way(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, capacity=2)
    with pytest.raises(InputError, match=cause):
        Problem(frame(text))


@pytest.mark.parametrize(
    ("text", "distance", "ignored"),
    [
        ("id,east,north\n101,0,0\n999,3,4\n", 5, []),
        ("a,b,id\n0,0,101\n3,4,999\n", 5, []),
        (",id,x,y,year\n0,101,0,0,1990\n1,999,3,4,2020\n", 5, ["year"]),
        ('"X","name","x","y"\n1,101,0,0\n2,999,3,4\n', 5, ["X"]),
        ("X.1,name,X,Y\n1,101,0,0\n2,999,3,4\n", 5, ["X.1"]),
        ("name,easting,northing,x,y\n101,5,9,0,0\n999,80,13,3,4\n", 5, ["easting", "northing"]),
        ("id,x (m),y (m),x (ft),y (ft)\n101,0,0,0,0\n999,3,4,10,13\n", 5, ["x (ft)", "y (ft)"]),
        ("id,kind,p,q\n101,shop,0,0\n999,shop,3,4\n", 5, ["kind"]),
        ("Longitude,Latitude,name\n0,80,101\n90,80,999\n", 1568.5, []),
        ("site,lng,lat,x,y\n101,0,80,0,0\n999,90,80,3,4\n", 1568.5, ["x", "y"]),
    ],
)
@pytest.mark.parametrize("given", ["file", "table"])
def test_places_as_a_file_and_in_pandas(load, caplog, given, text, distance, ignored):
    if given == "file":
        problem = load(text, capacity=2, format="points")
    else:
        problem = Problem.from_points(frame(text))
    assert pairs(problem) == {"101999": pytest.approx(distance, abs=0.05)}
    others = [message for message in caplog.messages if "use .to_numpy()" not in message]
    assert len(others) == bool(ignored)
    assert all(caplog.text.count(repr(name)) == 1 for name in ignored)


def test_a_table_of_places_brings_its_sizes_and_weights():
    places = frame("name,weight,y,x,size\nA,7,0,0,2\nB,1,3,4,3\n", index_col=0)
    problem = Problem.from_points(places, beta=4)
    assert (problem.value("AB"), problem.rows.toarray().tolist()) == (13, [[2, 3]])
    assert Problem.from_points(places, node_weights=[0, 0]).value("AB") == 5
    with pytest.raises(InputError, match="points="):
        Problem(places)


def test_a_table_of_measurements_is_all_coordinates():
    table = pd.DataFrame({"age": [0, 2], "pay": [0, 2], "new": [False, True]}, index=[7, 9])
    assert Problem.from_points(table.rename_axis("zip")).value([7, 9]) == 3
    degrees = pd.DataFrame({"lat": [0, 3], "lon": [0, 4]})
    assert Problem.from_points(degrees, globe=False).value([0, 1]) == 5


@pytest.mark.parametrize(
    ("columns", "reading"),
    [
        (["x", "y", "cost"], "'cost' as the points' sizes"),
        (["x", "y", "score"], "'score' as the points' weights"),
        (["p", "q", "id"], "'id' as the points' names"),
        (["lat", "lon"], "'lat' and 'lon' as degrees"),
    ],
)
def test_numbers_that_are_no_plain_coordinates_are_pointed_out(caplog, columns, reading):
    Problem.from_points(pd.DataFrame(dict(zip(columns, [[0, 3], [0, 4], [1, 12]]))), beta=2)
    assert len(caplog.messages) == 1 and reading in caplog.text


def test_measurements_with_names_like_those_of_labels(caplog):
    gases = pd.DataFrame({"NO": [3, 0, 7], "NO2": [0, 4, 1]})
    assert Problem.from_points(gases).value([0, 1]) == 5
    assert not caplog.messages
    assert Problem.from_points(gases.set_axis(["min", "mean", "max"])).value(["min", "mean"]) == 5
    assert "'mean' is read as a place" in caplog.text
    numbered = pd.DataFrame({"No.": [1, 2, 4], "p": [0, 3, 1], "q": [0, 4, 1]})
    assert Problem.from_points(numbered).value([1, 2]) == 5


def test_a_matrix_with_other_labels_on_its_rows_is_no_edge_list():
    with pytest.raises(InputError, match="must both be labelled"):
        Problem(frame(",a,b,c\nx,0,5,1\ny,5,0,4\nz,1,4,0\n", index_col=0))


@pytest.mark.parametrize("header", ["x y", "x,y,z"])
def test_points_as_numpy_saves_them(load, header):
    points = np.array([[1, 2, 0], [4, 6, 0], [6, 1, 2], [2, 9, 4]])[:, : len(header[::2])]
    np.savetxt(text := io.StringIO(), points, delimiter=header[1], header=header)
    assert load(text.getvalue(), capacity=2).value([1, 2]) == 5
    np.savetxt(text := io.StringIO(), points, "%d", delimiter=header[1], header=header)
    with pytest.raises(InputError, match="line 1: ambiguous.*--format points"):
        load(text.getvalue(), capacity=2)
    assert load(text.getvalue(), capacity=2, format="points").value([1, 2]) == 5


def test_a_header_in_a_comment_names_columns(load, tmp_path, caplog):
    assert pairs(load("# x y\n1 2\n2 3\n", capacity=2)) == {"12": 1, "23": 1}
    assert "a comment names coordinates" in caplog.text
    places = load("# lon,lat\n0,80\n90,80\n", capacity=2, format="points")
    assert places.value([1, 2]) == pytest.approx(1568.5, abs=0.05)
    (nodes := tmp_path / "nodes").write_text("# node size\na 2\nb 3\n")
    assert load("a,b,5\n", capacity=2, nodes=nodes).rows.toarray().tolist() == [[2, 3]]


def test_row_numbers_are_no_coordinate(load, caplog):
    assert load("1 0 0\n2 1 1\n3 3 4\n", format="points", capacity=2).value(["1", "3"]) == 5
    assert "counts the rows" in caplog.text


@pytest.mark.parametrize(
    ("text", "ignored"),
    [
        ("node,name,weight,value\na,Ada,7,1\nb,Bo,0,1\nc,Cy,0,1\n", ["name", "value"]),
        ("id,name,weight\n1,a,7\n2,b,0\n3,c,0\n", ["id"]),
        (",city,profit\n0,a,7\n1,b,0\n2,c,0\n", []),
        ("weight,city\n7,a\n# 9,b\n", []),
    ],
)
def test_a_node_table_with_other_columns(load, tmp_path, caplog, text, ignored):
    (nodes := tmp_path / "nodes.csv").write_text(text)
    assert load("a,b,5\nb,c,4\n", capacity=2, nodes=nodes).node_weights.tolist() == [7, 0, 0]
    assert all(caplog.text.count(repr(name)) == 1 for name in ignored)


@pytest.mark.parametrize("mark", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "comment",
    ["# a,c,90", "# group 20", "% a;b;1,5", '# an "open quote, "', "#note", "  # 1,2 | 3", "// x"],
)
def test_a_comment_anywhere(load, mark, comment):
    rows = [mark.join(row) for row in (("a", "b", "5"), ("b", "c", "4"), ("a", "c", "1"))]
    text = "".join(f"{comment}\n{comment}\n{row}\n" for row in rows) + comment
    assert pairs(load(text, capacity=2)) == TRIANGLE
    assert pairs(load(" # a, b; 2\n".join([*rows, ""]), capacity=2)) == TRIANGLE


def test_a_label_that_starts_like_a_comment_never_vanishes_in_silence(load, caplog):
    assert pairs(load("#a,#b,5\n#b,#c,4\n", capacity=2)) == {"#a#b": 5, "#b#c": 4}
    assert pairs(load(",#1,#2\n#1,0,5\n#2,5,0\n", capacity=2)) == {"#1#2": 5}
    assert pairs(load('a,"x\n# y",5\nRoom # 1,a,4\n', capacity=2)) == {"ax\n# y": 5, "Room # 1a": 4}
    assert pairs(load(",u,v,w\n0,#a,#b,5\n1,#a,c,4\n", capacity=2)) == {"#a#b": 5, "#ac": 4}
    assert not caplog.messages
    assert pairs(load("a,b,5\n#1,b,4\n", capacity=2)) == {"ab": 5, "#1b": 4}
    assert "'#1' on line 2 is read as a label" in caplog.text
    assert pairs(load("a,b,5\n# 1,b,4\n", capacity=2)) == {"ab": 5}
    assert "if '# 1' is a label" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        '"1,1","1,2",1.414\n"1,2","2,2",2.236\n',
        "1,1 1,2 1.414\n1,2 2,2 2.236\n",
        "1,1\t1,2\t1.414\n1,2\t2,2\t2.236\n",
        "1.1;1.2;1,414\n1.2;2.2;2,236\n",
        "a;x,b;y,1.414\nb;y,c;z,2.236\n",
        "a|x,b|y,1.414\nb|y,c|z,2.236\n",
        "Route 1 N,Route 2 S,1.414\nRoute 2 S,Route 3 E,2.236\n",
        'source,target,weight,note\na,b,1.414,x; 1; 2\nb,c,2.236,"2,5"\n',
        "source target weight\na b 1,4140\nb c 2,236\n",
    ],
)
def test_labels_and_free_text_decide_no_mark(load, text):
    weights = load(text, capacity=2).edge_weights
    assert weights[np.triu_indices(3, 1)].tolist() == [1.414, 0, 2.236]


def test_a_later_number_shows_what_an_earlier_one_means(load, caplog):
    text = "from;to;weight;note\na;b;1.234;0.5\nb;c;2,5;\n"
    assert pairs(load(text, capacity=2)) == {"ab": 1234, "bc": 2.5}
    assert len(caplog.messages) == 1
    with pytest.raises(InputError, match="line 3: '1.234' is ambiguous"):
        load("a;b;1.5\nb;c;2,5\na;c;1.234\n", capacity=2)


def test_whole_numbers_of_another_quantity_put_no_comma_in_doubt(load):
    places = load("name;x;y;size\na;1,125;1,125;2\nb;4,125;5,125;3\n", capacity=5)
    assert pairs(places) == {"ab": 5}


def test_long_numbers_as_labels(load, caplog):
    text = f"source,target,weight\n{2**53},{2**53 + 1},5.5\n"
    assert Problem(frame(text)).nodes == (2**53, 2**53 + 1)
    assert load(text, capacity=2).nodes == (str(2**53), str(2**53 + 1))
    load("a,1.23457E+17,5\nb,a,1\n", capacity=2)
    assert "lost its last digits" in caplog.text


def test_no_control_character_is_in_a_warning(load, tmp_path, caplog):
    (nodes := tmp_path / "nodes.csv").write_text("node,weight,\x1b[1m\na,1,\nb,1,\n\x1b[2J,1,\n")
    load("source,target,weight,\x1b[31m\na,b,5,1\n", capacity=2, nodes=nodes)
    assert len(caplog.messages) == 3 and not any("\x1b" in text for text in caplog.messages)


@pytest.mark.parametrize("statistic", [np.corrcoef, np.cov])
@pytest.mark.parametrize("columns", [list("pqrst"), None])
@pytest.mark.parametrize("index", [True, False])
def test_a_matrix_that_is_symmetric_up_to_rounding(load, statistic, columns, index):
    matrix = statistic(np.random.default_rng(0).random((5, 20)))
    matrix[0, 1] = np.nextafter(matrix[1, 0], 1)
    table = pd.DataFrame(matrix, columns=columns)
    text = table.to_csv(index=index)
    for problem in (Problem(table), Problem(frame(text)), load(text, capacity=2)):
        assert problem.edge_weights == pytest.approx(matrix * (1 - np.eye(5)))


SQUARE = [[0, 3, 4, 9], [3, 0, 5, 7], [4, 5, 0, 6], [9, 7, 6, 0]]


@pytest.mark.parametrize(
    ("columns", "index"),
    [
        (["X1", "X2", "X3", "X4"], ["1", "2", "3", "4"]),
        (["X101", "X102", "X103", "X104"], ["101", "102", "103", "104"]),
        (["New.York", "St..Paul", "X3M", "d"], ["New York", "St. Paul", "3M", "d"]),
        (["x1", "x2", "x3", "x4"], None),
        (["X0", "X1", "X2", "X3"], None),
        (["North", "East", "South", "West"], None),
        (["x", "y", "u", "t"], None),
    ],
)
def test_a_matrix_whose_headings_look_like_coordinates_or_are_spelled_by_r(load, columns, index):
    text = pd.DataFrame(SQUARE, index, columns).to_csv(index=bool(index))
    for problem in (load(text, capacity=2), Problem(frame(text))):
        assert problem.edge_weights.tolist() == SQUARE
        assert list(map(str, problem.nodes)) == (index or columns)


def test_square_tables_of_places_and_of_directed_distances(load, caplog):
    rows = "0,3,4\n3,0,0\n4,0,0\n"
    assert load("x,y,z\n" + rows, capacity=2).value([2, 3]) == 1
    assert load("x1,x2,x3\n1,3,4\n3,0,0\n4,0,0\n", capacity=2).value([2, 3]) == 1
    assert not caplog.messages
    assert load("x1,x2,x3\n" + rows, capacity=2).value(["x1", "x3"]) == 4
    assert "if its rows are places" in caplog.text
    with pytest.raises(InputError, match="two weights for the edge"):
        load("X1,X2,X3,X4\n0,1,2,3\n4,0,5,6\n7,8,0,9\n1,2,3,0\n", capacity=2)


@pytest.mark.parametrize(("name", "numbers"), [("X", "731"), ("edge", "123"), ("n", "012")])
def test_row_numbers_are_no_weights(load, caplog, name, numbers):
    text = "{},from,to\n{},a,b\n{},a,c\n{},b,c\n".format(name, *numbers)
    for problem in (load(text, capacity=2), Problem(frame(text))):
        assert pairs(problem) == {"ab": 1, "ac": 1, "bc": 1}
    assert caplog.text.count(f"not used: {name!r}") == 2


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("worker,mate,7\na,b,5\nb,c,4\n", {"mateworker": 7, "ab": 5, "bc": 4}),
        ("n1,n2,7\nn3,n4,5\nn4,n5,4\n", {"n1n2": 7, "n3n4": 5, "n4n5": 4}),
        ("0,1\n0,2\n1,2\n", {"01": 1, "02": 1, "12": 1}),
    ],
)
def test_an_edge_that_could_be_a_header_is_pointed_out(load, caplog, text, weights):
    assert pairs(load(text, capacity=2)) == weights
    assert "line 1 is read as an edge" in caplog.text


def test_two_columns_that_pandas_has_numbered(load, caplog):
    assert pairs(load("0,1\na,b\nb,c\n", capacity=2)) == {"ab": 1, "bc": 1}
    assert pairs(load("0 1\n1 2\n", capacity=2)) == {"01": 1, "12": 1}
    assert not caplog.messages


def test_edges_under_row_numbers_in_any_order(load):
    edges = pd.DataFrame([(1, 2, 5), (2, 3, 4), (3, 4, 7), (1, 3, 1), (2, 4, 2)]).sort_values(2)
    weights = {"12": 5, "23": 4, "34": 7, "13": 1, "24": 2}
    for table, expected in [
        (edges, weights),
        (edges.set_axis(["row", "col", "weight"], axis=1), weights),
        (edges[[0, 1]], dict.fromkeys(weights, 1)),
    ]:
        text = table.to_csv()
        assert pairs(load(text, capacity=2)) == pairs(Problem(frame(text))) == expected


@pytest.mark.parametrize(
    "text",
    [
        ",3,4,9\n,,5,7\n,,,6\n,,,\n",
        ",3,4,9\n,,5,7\n,,,6\n",
        "0,3,4,9\n,0,5,7\n,,0,6\n,,,0\n",
        ",0,3,4,9\n,,0,5,7\n,,,0,6\n,,,,0\n",
        "0,3,4,9\n0,5,7\n0,6\n0\n",
        "0,,,\n3,0,,\n4,5,0,\n9,7,6,0\n",
        ",,,\n3,,,\n4,5,,\n9,7,6,\n",
        "0\n3,0\n4,5,0\n9,7,6,0\n",
        "1\n3,1\n4,5,1\n9,7,6,1\n",
        ",1,3,4,9\n,,1,5,7\n,,,1,6\n,,,,1\n",
        "Distances\n0\n3,0\n4,5,0\n9,7,6,0\n",
    ],
)
@pytest.mark.parametrize("mark", [",", ";", "\t"])
@pytest.mark.parametrize("format", [None, "matrix"])
def test_a_triangle_without_labels(load, text, mark, format):
    assert load(text.replace(",", mark), capacity=2, format=format).edge_weights.tolist() == SQUARE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\n3,0\n4,5,0\n9,7,6,0\n,1,2,3,0\n", "line 5: 4 values, but .* needs 5"),
        ("0,3,4,9,1\n0,5,7,1\n0,6,1\n0,1\n", "cut short.*4 of its 5 rows"),
    ],
)
def test_a_damaged_triangle(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, capacity=2)


def test_whether_a_triangle_has_its_diagonal(load):
    assert pairs(load(",0,4,9\n,,0,7\n,,,0\n,,,\n", capacity=2)) == {"13": 4, "14": 9, "24": 7}
    assert load("0\n3 0\n4 5 0\n9 7 6 0\n", capacity=2).edge_weights.tolist() == SQUARE
    for text in ("3\n4 5\n9 7 6\n", "3,4,9,2\n5,7,8\n6,1\n4\n"):
        with pytest.raises(InputError, match="with or without its diagonal"):
            load(text, capacity=2)


@pytest.mark.parametrize("half", [np.triu, np.tril])
@pytest.mark.parametrize("columns", ["abcd", "0123"])
def test_a_triangle_with_a_header_and_an_empty_row(load, half, columns):
    table = pd.DataFrame(half(SQUARE), columns=list(columns)).replace(0, np.nan)
    problem = load(table.to_csv(index=False), capacity=2)
    assert (problem.nodes, problem.edge_weights.tolist()) == (tuple(columns), SQUARE)
