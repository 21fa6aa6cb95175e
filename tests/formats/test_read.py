import tracemalloc
from itertools import permutations

import numpy as np
import pytest

from pyomo_mewcp import InputError, read, solve

QKP = "tiny\n3\n1 2 3\n4 5\n6\n\n0\n5\n2 3 4\n\nComments\n"
MDP = "3 2\n0 1 1.5\n0 2 2.25\n1 2 4\n"
KCLUSTER = "4 3 3\n1 2 0.500000\n2 3 0.500000\n1 3 0.500000\n"
DIMACS = "c a path\np edge 3 2\ne 1 2 5\ne 2 3 7\n"
QPLIB = """T
QBL
minimize
3 # variables
1 # constraints
3 # quadratic terms
2 1 -8
3 1 2
3 3 -2
0.0
1
1 0.5
10 # constant
3
1 1 1
1 2 1
1 3 1
1.79769313486232E+308
-1.79769313486232E+308
0
2
0
0
0
0
0
0
0
0
0
"""
EDGES = "source,target,weight\nNA,007,1.5\nŁódź,NA,-2\n007,Łódź,1234.25\n"
MATRIX = ",NA,007,Łódź\nNA,0,1.5,-2\n007,1.5,0,1234.25\nŁódź,-2,1234.25,0\n"
WEIGHTS = [[0, 1.5, -2], [1.5, 0, 1234.25], [-2, 1234.25, 0]]


def european(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("\n" + text.replace(" ", "\t").rstrip()).encode("utf-8-sig"),
    ],
)
@pytest.mark.parametrize(
    ("text", "value", "selected"),
    [
        (QKP, 7, [1, 2]),
        (MDP, 4, [1, 2]),
        (KCLUSTER, 3, [1, 2, 3]),
        (DIMACS, 7, [2, 3]),
        (QPLIB, 6.5, [1, 2]),
        ("p col 3 1\ne 3 1\n", 2, [1, 3]),
    ],
    ids=["qkp", "mdp", "kcluster", "dimacs", "qplib", "unweighted"],
)
def test_benchmark_layouts_by_content(load, save, text, value, selected):
    result = solve(load(save(text)))
    assert (result.objective, result.selected) == (value, selected)


@pytest.mark.parametrize("text", [EDGES, MATRIX], ids=["edges", "matrix"])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1250"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        european,
        lambda text: european(text).replace("1234", "1.234"),
        lambda text: "sep=;\n" + european(text),
        lambda text: european(text).replace(";", "\t"),
        lambda text: text.replace("1234.25", '"1,234.25"').replace("-2", "−2"),
        lambda text: text.replace("source,target,weight", "Source,TARGET,Weight (km)"),
        lambda text: text.replace("source,target,weight\n", ""),
        lambda text: "Distances, as of May\n\n" + text,
        lambda text: "Distances,,\n,,\n" + text.replace("\n", ",\n\n"),
        lambda text: "# exported\n" + text.replace(",", " , "),
        lambda text: text.replace(",", " "),
        lambda text: "Title\n," + text.replace("\n", "\n,"),
        lambda text: text.replace("ó", "o\u0301", 1),
    ],
)
def test_a_file_as_people_save_it(load, text, save):
    problem = load(save(text), capacity=2)
    assert problem.nodes == ("NA", "007", "Łódź")
    assert problem.edge_weights.tolist() == WEIGHTS


@pytest.mark.parametrize(
    "text",
    [
        EDGES + "007,NA,1.5\n",
        MATRIX.replace(",NA,007,Łódź", ",na,007,ŁÓDŹ"),
        "note,weight,from,to\nx,1.5,NA,007\n,-2,Łódź,NA\ny,1234.25,007,Łódź\n",
        "weight,to,from\n1.5,NA,007\n-2,Łódź,NA\n1234.25,007,Łódź\n",
        "NA,007,Łódź,city\n-2,1234.25,0,Łódź\n0,1.5,-2,NA\n1.5,0,1234.25,007\n",
        "city,NA,007,Łódź\nŁódź,-2,1234.25,-\nNA,-\n007,1.5,-\n",
        "NA,007,Łódź\nNA,,1.5,-2\n007,,,1234.25\nŁódź\n",
    ],
)
def test_other_arrangements(load, text):
    assert load(text, capacity=2).edge_weights.tolist() == WEIGHTS


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_columns_of_an_edge_list_in_any_order(load, order):
    rows = [("source", "target", "weight"), "AB1", "BC2", "AC4", "CD8"]
    problem = load("".join(",".join(row[k] for k in order) + "\n" for row in rows), capacity=2)
    by_name = np.argsort(problem.nodes)
    weights = problem.edge_weights[np.ix_(by_name, by_name)]
    assert weights[np.triu_indices(4, 1)].tolist() == [1, 4, 0, 2, 0, 8]


def test_a_matrix_with_labels_in_its_header_alone(load):
    problem = load("A,B,C\n0,1.5,-2\n1.5,0,1234.25\n-2,1234.25,0\n", capacity=2)
    assert problem.nodes == tuple("ABC") and problem.edge_weights.tolist() == WEIGHTS


@pytest.mark.parametrize(
    ("label", "page"),
    [("Zürich", "cp1252"), ("São Paulo", "cp1252"), ("Třebíč", "cp1250"), ("Москва", "cp1251")],
)
def test_code_pages(load, label, page):
    assert load(f"{label},b,1\n".encode(page), capacity=1).nodes == (label, "b")


@pytest.mark.parametrize("unit", ["£", "£m", "km²", "m³", "µg", "± 5", "¥"])
def test_a_symbol_does_not_decide_the_code_page(load, unit):
    text = f"source,target,weight ({unit})\nGenève,Lyon,5\n"
    assert load(text.encode("cp1252"), capacity=2).nodes == ("Genève", "Lyon")
    assert load("Michał,Łukasz,5\n".encode("cp1250"), capacity=2).nodes == ("Michał", "Łukasz")


def test_labels_that_look_alike_are_pointed_out(load, caplog):
    assert len(load("Rome,Oslo,1\nROME,Bern,2\n", capacity=2).nodes) == 4
    assert "'Rome' and 'ROME'" in caplog.text


def test_numbers_as_labels_are_no_benchmark_file(load):
    assert load("1,2,5\n2,3,4\n", capacity=2).nodes == ("1", "2", "3")
    assert load("1 2 5\n2 3 4\n", capacity=2).nodes == ("1", "2", "3")
    assert load("0,9,2,3\n9,0,4,5\n2,4,0,6\n3,5,6,0\n", capacity=2).value([3, 4]) == 6


def test_the_switches_and_a_node_table(load, tmp_path):
    nodes = tmp_path / "nodes.csv"
    nodes.write_text(
        "Size;Node;Weight\n2;NA;0,5\n1;007;0\n1;Łódź;0\n1;alone;-7\n", encoding="utf-8"
    )
    result = solve(load(EDGES, capacity=4, exactly=True, minimize=True, nodes=nodes))
    assert (result.objective, result.selected) == (-8.5, ["NA", "Łódź", "alone"])
    assert solve(load(QKP, capacity=9)).objective == 21
    assert solve(load(DIMACS, capacity=1)).objective == 0
    nodes.write_text("node,size\nNA,1\n")
    with pytest.raises(InputError, match="no row for the node '007'"):
        load(EDGES, capacity=2, nodes=nodes)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "empty"),
        ("source,target,weight\n", 1, "no edges"),
        (EDGES + "007,NA,2\n", 5, "two weights.*line 2"),
        (EDGES + "a,b,NaN\n", 5, "'NaN'"),
        ("a,b,NaN\nb,c,1\n", 1, "'NaN'"),
        ("a,b,1O\nb,c,1\n", 1, "'1O'"),
        (EDGES + "Total,,3\n", 5, "'Total' is no edge"),
        (EDGES + "a,b\n", 5, "missing"),
        (EDGES + "a,b,1,5\n", 5, "4 fields"),
        (EDGES + "a,a,3\n", 5, "itself"),
        (EDGES + 'a,"b,1\n', 5, "quotation"),
        ("a;b;1.234\nb;c;2\n", 1, "ambiguous"),
        ("a;b;1,200\nb;c;950\n", 1, "ambiguous"),
        ('a,b,"1,234"\nb,c,2\n', 1, "ambiguous"),
        ("a,b,c,d\nx,y,1,2\n", 1, "ambiguous columns"),
        ("3 2 2\n1 2 4\n2 3 5\n", 1, "ambiguous.*--format"),
        (MATRIX.replace("Łódź,-2", "Łódź,-3"), 4, "two weights"),
        (MATRIX[:-11], 4, "missing"),
        (MATRIX.rsplit("Łódź,", 1)[0], 3, "cut short"),
        (QKP[:18], 5, "cut short"),
        (QKP.replace("4 5", "4 nan"), 4, "'nan'"),
        (MDP[:-6], 3, "cut short"),
        (MDP.replace("1 2 4", "1 3 4"), 4, "from 0 to 2"),
        (KCLUSTER[:-13], 3, "cut short"),
        (DIMACS[:-8], 3, "cut short"),
        (QPLIB[:67], 7, "cut short|expected|not a finite"),
        (b"PK\x03\x04\x00\x00\xff" * 9, 1, "text|valid"),
        (b"a,b\xa7\xb6\x81,1\n", 1, "--encoding"),
    ],
)
def test_bad_files_name_the_line_and_the_cause(load, text, line, cause):
    with pytest.raises(InputError, match=rf"data\.any, line {line}: .*({cause})"):
        load(text, capacity=2)


@pytest.mark.parametrize(
    "text",
    [
        "t\n99999\n1 2\n",
        "99999 5\n0 1 2\n",
        "p edge 99999 1\n",
        QPLIB.replace("3 # v", "99999 # v"),
    ],
)
def test_a_huge_header_is_refused_before_memory_is_taken(load, text):
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 10,000"):
        load(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("", 3),
        ("n 4 1\n", 3),
        ("n 1 5\n", 7),
        ("n 4 0\nn 5 3.5\n", 3.5),
        ("d 2 L2\n" + "v 0.1 0.2\n" * 5 + "x MAXLENGTH 0.5\n", 3),
    ],
)
def test_a_dimacs_node_weighs_one_by_default(load, lines, value):
    assert solve(load(f"p edge 5 4\n{lines}e 1 2\ne 1 3\ne 2 3\ne 4 5\n")).objective == value


def test_dimacs_weights_that_stop_early_are_pointed_out(load, caplog):
    assert solve(load("p edge 5 1\ne 3 4 2\nn 1 0\nn 2 0\nn 3 0\n")).objective == 3
    assert "stop at node 3 of 5" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "item,weight,value\ntent,3,5\nstove,2,4\nmap,1,9\n",
        "tent,3,5\nstove,2,4\nmap,1,9\n",
        "tent,3\nstove,3\nmap,1\n",
        "id,weight,value\n1,3,5\n2,1,4\n3,2,9\n",
        "id,a,b\n1,3,5\n2,1,4\n3,2,9\n",
        "id,years,pay\n1,3,5\n2,1,4\n3,2,9\n",
        "name,team,score\nAda,red,5\nBo,red,4\nCy,blue,9\n",
        "name,area,total\nAda,2,5\nBo,3,4\nCy,7,9\n",
        "1,10.7,59.9\n2,12.5,41.9\n3,-77,-12\n",
        "Oslo;10,7;59,9\nRome;12,5;41,9\nLima;-77;-12\n",
        "0.5 1.5 2.25\n0.25 3.5 1.75\n",
    ],
)
def test_a_table_of_things_is_no_edge_list(load, text):
    with pytest.raises(InputError, match="not look like an edge list.*source, target") as error:
        load(text, capacity=2)
    assert "--format" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("worker,task,fit\nAda,1,5\nAda,2,4\nBo,1,9\n", {}),
        ("node1,node2,w\n1,4,5\n2,4,4\n1,5,9\n", {}),
        ("x,y,weight\na,b,5\nb,c,4\nc,d,9\n", {}),
        ("1.1,1.2,5\n1.2,2.1,4\n2.1,2.2,9\n", {}),
        ("source,target,weight\nAda,1,5\nBo,2,9\n", {}),
        ("Ada,1,5\nBo,2,9\n", {"format": "edges"}),
    ],
)
def test_unusual_edge_lists_are_read(load, text, options):
    problem = load(text, capacity=2, **options)
    assert (len(problem.nodes), problem.edge_weights.max()) == (4, 9)


def test_a_missing_file_or_capacity(load, tmp_path):
    with pytest.raises(InputError, match="nothing.txt: cannot be read"):
        read(tmp_path / "nothing.txt")
    with pytest.raises(InputError, match="--capacity"):
        load(EDGES)
    with pytest.raises(InputError, match="NaN"):
        load(EDGES, capacity=np.nan)
