"""Places, and the layouts of TSPLIB, OPB, QAPLIB and Biq Mac."""

import json
from itertools import permutations, product

import numpy as np
import pytest

from pyomo_mewcp import InputError, Problem, read, solve
from pyomo_mewcp.cli import main


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "data").write_text(text, encoding)
        return path

    return write


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,x,y\nÅs,0,0\nB,1,0.5\nC,3,4\n", {}),
        ("Depots 2024\n\nY (km);City;X (km);remark\n0;Ås;0;old\n0,5;B;1;\n\n4;C;3;new\n", {}),
        ("id\tx1\tx2\tx3\nÅs\t0\t0\t7\nB\t1\t0\t7\nC\t3\t4\t7\n", {}),
        ("Ås,0,0\nB,1,0.5\nC,3,4\n", {"format": "points"}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_places(file, text, options, encoding):
    result = solve(file(text, encoding), capacity=2, **options)
    assert (result.selected, result.objective) == (["Ås", "C"], 5)


def test_places_on_the_globe_with_sizes(file):
    text = "city,lon,lat,size\nPole,0,90,1\nQuito,-78,0,1\nFar,102,0,2\n"
    assert solve(file(text), capacity=3).objective == pytest.approx(20015.1, abs=0.1)
    assert solve(file(text), capacity=2).objective == pytest.approx(10007.6, abs=0.1)
    places = {"Pole": (90, 0), "Quito": (0, -78)}
    assert solve(points=places, globe=True).selected == ["Pole", "Quito"]


@pytest.mark.parametrize(
    "text",
    [
        ",x,y,z\nx,0,1,7\ny,1,0,2\nz,7,2,0\n",
        "source,target,weight,x,y\nx,y,1,0,0\nx,z,7,0,90\n",
    ],
)
def test_coordinates_in_a_header_do_not_make_places(file, text):
    assert solve(file(text), capacity=2).objective == 7


def test_tsplib(file):
    head = "NAME : t\nCOMMENT : a, b\nDIMENSION: 3\nEDGE_WEIGHT_TYPE : {}\nNODE_COORD_SECTION\n"
    text = head.format("EUC_2D") + "1 0 0\n2 1.0e+00 1\n3 0.5 0\nEOF\n"
    assert solve(file(text), capacity=2, exactly=True).objective == pytest.approx(2**0.5)
    text = head.format("GEO") + "1 0.00 0.00\n2 0.30 0.00\n3 0.10 0.00\n"
    assert solve(file(text), capacity=2).objective == pytest.approx(6378.388 * np.radians(0.5))


def test_opb(file):
    text = "* #variable= 3 #constraint= 2\nmin: +3 x10 x2 -4 ~x1 x2\n+2 ~x10 ;\n"
    problem = read(file(text + "+1 x1 +1 ~x2 >= 1 ;\n+1 x2 +1 x10 +1 x1 = 2;\n"))
    assert problem.nodes == ("x1", "x2", "x10") and not problem.maximize
    for a, b, c in product((0, 1), repeat=3):
        chosen = [name for name, x in zip(problem.nodes, (a, b, c)) if x]
        assert problem.value(chosen) == 3 * c * b - 4 * (1 - a) * b + 2 * (1 - c)
    assert solve(problem).selected == ["x1", "x10"]


def test_qaplib(file, capsys):
    a, b = np.random.default_rng(0).integers(9, size=(2, 4, 4))
    text = "4\n\n" + "\n".join(" ".join(map(str, row)) for row in np.append(a, b).reshape(4, 8))
    cost = {p: (a * b[np.ix_(p, p)]).sum() for p in permutations(range(4))}
    main(["solve", str(file(text)), "--json", "--quiet"])
    result = json.loads(capsys.readouterr().out)
    assert (
        result["objective"]
        == min(cost.values())
        == cost[tuple(np.array(result["permutation"]) - 1)]
    )


def test_biq_mac(file):
    path = file("3 4\n1 2 5\n2 3 -1\n1 3 2\n3 3 -4\n")
    assert solve(path, format="maxcut").objective == 7
    assert solve(path, format="qubo").objective == -6


def test_a_knapsack_with_its_best_value(file):
    problem = read(file("t\n3\n1 2 3\n4 5\n6\n11.0\n0\n5\n4 2 3\n0 1 1\n"))
    assert (problem.upper[0], solve(problem).objective) == (5, 11)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 2\n1 2 5\n2 3 1\n", "--format maxcut or --format qubo"),
        ("name,x,y\nA,0,0\nA,1,1\n", "line 3: 'A' is on line 2 too"),
        ("name,x,y\nA,0,0\nB,1\n", "line 3: a coordinate is missing"),
        ("name,lat,lon\nA,120,30\n", "swapped"),
        ("name,x,y\nA,0,1\nTotal,0,1\n", "'Total' is no place"),
        ("DIMENSION : 99999999999\nNODE_COORD_SECTION\n1 0 0\n", "more than the limit"),
        ("DIMENSION : 2\nNODE_COORD_SECTION\n1 0 0\n", "cut short"),
        ("DIMENSION : 2\nEDGE_WEIGHT_TYPE : EXPLICIT\n", "cut short"),
        ("min: +1 x1 +3 ;\n", "the coefficient .3 has no variable"),
        ("min: +1 x1 ;\n+1 x1 +1 x2 >=", "cut short"),
        ("2\n0 1\n1 0\n0 3\n", "6 of the 8 entries"),
        ("city,A,B,C\nX,0,1,2\nY,1,0,3\nZ,2,3,0\n", "'X'.*the column 'A' has no row"),
        ("city,A,B,C\nA,0,1,2\nBee,1,0,3\nC,2,3,0\n", "'Bee'.*the column 'B' has no row"),
    ],
)
def test_refusals_name_the_cause(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read(file(text), capacity=2)


def test_bad_points():
    with pytest.raises(InputError, match="shape"):
        Problem.from_points([1, 2, 3])
    with pytest.raises(InputError, match="latitude"):
        Problem.from_points([(100, 0)], globe=True)
