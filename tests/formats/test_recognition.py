"""What a file is taken for, and how benchmark files may differ from their plainest form."""

import gzip
import io
import pickle
import time
import zipfile

import numpy as np
import pytest

from pyomo_mewcp import InputError, solve

pytestmark = pytest.mark.filterwarnings("error")
TSPLIB = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 {}\n2 {}\nEOF\n"
QAP = "\n0 1 2\n1 0 3\n2 3 0\n0 5 2\n5 0 1\n2 1 0\n"


def archive(name):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as file:
        file.writestr(name, bytes(600))
    return stream.getvalue()


def saved(save):
    save(stream := io.BytesIO(), np.eye(3))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (archive("xl/workbook.xml"), "Excel workbook"),
        (archive("edges.csv"), "ZIP archive"),
        (gzip.compress(gzip.compress(b"a,b,1\n")), "gzip"),
        (saved(np.savez), "npz"),
        (pickle.dumps([1]), "pickle"),
        (b"PAR1\x15\x04PAR1", "Parquet"),
        (b"%PDF-1.4\n1 0 obj\n", "PDF"),
        (np.arange(99.0).tobytes(), "binary file"),
        ('{"nodes": [1, 2],\n"links": [1, 2]}\n', "JSON"),
        ('<?xml version="1.0"?>\n<graphml>\n', "XML"),
        ("*Vertices 2\n*Edges\n1 2 5\n", "Pajek"),
    ],
    ids=lambda given: given[:12] if isinstance(given, str) else "bytes",
)
@pytest.mark.parametrize("format", [None, "edges"])
def test_what_is_not_read_is_named(load, content, kind, format):
    with pytest.raises(InputError, match=kind) as error:
        load(content, capacity=2, format=format)
    assert "--format" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("max: +3 x1 +2 x2;\n", "model.lp", "LP file"),
        ("3 3 2\n2 1 4\n3 1 5\n", "data", "sparse matrix"),
        ("1 2 5\n2 3 4\n", "graph.clq", "p edge"),
        (TSPLIB.format("XRAY1", "0 0", "1 1"), "data", "XRAY1 is not read"),
        (TSPLIB.format("\x1b[1m", "0 0", "1 1"), "data", r"'\\x1b\[1M' is not read"),
        ("2 1\n1 2 1.7e308\n", "graph.mc", "finite"),
    ],
)
def test_other_layouts_are_not_misread(load, text, name, cause):
    with pytest.raises(InputError, match=cause) as error:
        load(text, name, capacity=2)
    assert "--format" not in str(error.value)


@pytest.mark.parametrize(
    "text", ["PAR1,b,7\nb,c,1\n", "min: a,b,7\nb,c,1\n", "[a],[b],7\n[b],c,1\n", "3,2,7\n1,2,0.5\n"]
)
def test_a_label_is_no_banner(load, text):
    assert load(text, capacity=2).edge_weights.max() == 7


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("tiny\n3\n1 2 3\n4 5\n6\n0\n5\n2 3 4\n" + "Density, in %; 1,5\n" * 9, 7),
        ("3 2\n0 1 1.5\n0 2 2.25\n1 2 4.125\n", 4.125),
        ("4 3 3\n1 2 0.500\n2 3 0.500\n1 3 0.500\n", 3),
        ("c runs 1,2; 3\np edge 3 2\ne 1 2 1.414\ne 2 3 2.236\n", 2.236),
        ("* runs 1,2\nmin: -1.414 x1 x2 ;\n+1 x1 >= 1 ;\n", -1.414),
        ("t\nQBN\nminimize\n2\n1\n2 1 -2.828\n0\n0\n0\n1e30\n0\n0\n0\n0\n0\n", -1.414),
        ("3" + QAP, 24),
        ("3 24" + QAP, 24),
    ],
    ids=["qkp", "mdp", "kcluster", "dimacs", "opb", "qplib", "qap", "qap with its value"],
)
@pytest.mark.parametrize("end", ["\n", "\n# from to 1,5; 2\n", "\n%1 2 3\n", " # 1,5; 2\n"])
def test_comments_in_benchmark_files(load, text, value, end):
    assert solve(load(text.replace("\n", end))).objective == value


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "1 2", 5**0.5),
        ("CEIL_2D", "1 2", 3),
        ("ATT", "30 10", 10),
        ("MAN_2D", "1 -2", 3),
        ("MAX_3D", "1 -2 0", 2),
    ],
)
def test_each_tsplib_type_has_its_own_distance(load, kind, point, distance):
    text = TSPLIB.format(kind, " ".join("0" for _ in point.split()), point)
    assert load(text, capacity=2).value([1, 2]) == pytest.approx(distance)


def test_a_dimacs_header_may_count_each_edge_twice(load, caplog):
    assert solve(load("p edge 4 8\ne 2 1\ne 3 1\ne 3 2\ne 4 3\n")).objective == 3
    assert not caplog.messages
    assert solve(load("p edge 4 4\ne 2 1\ne 4 3\n")).objective == 2
    assert "otherwise the file is cut short" in caplog.text


def named_variables(n):
    names = "".join(f"{k} b{k}\n" for k in range(1, n + 1))
    return f"t\nQBN\nminimize\n{n}\n1\n2 1 3\n0\n0\n0\n1e30\n0\n0\n0\n0\n{n}\n{names}0\n"


def long_objective(n):
    return "min: " + " ".join(f"-1 x{k} x{k + 1}" for k in range(1, n)) + " ;\n"


@pytest.mark.parametrize("write", [named_variables, long_objective])
def test_a_long_file_is_read_in_linear_time(load, write):
    seconds = []
    for n in (2000, 32000):
        start = time.process_time()
        assert len(load(write(n)).nodes) == n
        seconds.append(time.process_time() - start)
    assert seconds[1] < 64 * max(seconds[0], 0.02)
