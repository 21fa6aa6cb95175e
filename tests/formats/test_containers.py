"""Compressed files, NumPy's arrays and Excel's workbooks."""

import bz2
import gzip
import io
import lzma
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest

from pyomo_mewcp import InputError, solve
from pyomo_mewcp.formats import _file

pytestmark = pytest.mark.filterwarnings("error")
compressions = pytest.mark.parametrize(
    ("pack", "extension"), [(gzip.compress, ".gz"), (bz2.compress, ".bz2"), (lzma.compress, ".XZ")]
)


@compressions
def test_a_compressed_file_keeps_its_format(load, tmp_path, pack, extension):
    assert solve(load(pack(b"3 2\n1 2 5\n2 3 4\n"), "graph.mc" + extension)).objective == 9
    (nodes := tmp_path / "nodes").write_bytes(pack(b"node,weight\na,1\nb,2\n"))
    two_members = pack(b"a,b,5\n") + pack(b"b,c,4\n")
    assert load(two_members, capacity=3, nodes=nodes).value("abc") == 12


@compressions
def test_a_damaged_compressed_file(load, pack, extension):
    packed = pack(b"a,b,5\n" * 99)
    for damaged in (packed[:-5], packed[:20] + bytes(4) + packed[24:]):
        with pytest.raises(InputError, match="cut short or damaged"):
            load(damaged, "edges" + extension, capacity=2)
    with pytest.raises(InputError, match="empty"):
        load(pack(b""), capacity=2)


def test_too_much_is_refused_before_memory_is_taken(load, monkeypatch):
    monkeypatch.setattr(_file, "MAX_UNPACKED", 6_000_000)
    packed = gzip.compress(b"a,b,5\n" * 1_000_001)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 6,000,000 bytes; unpack it first"):
        load(packed, capacity=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


MATRIX = [[0, 5, 1], [5, 0, 4], [1, 4, 0]]


def saved(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "array",
    [MATRIX, np.tril(MATRIX).astype(">f4"), np.asfortranarray(np.triu(MATRIX)), [5.0, 1.0, 4.0]],
)
def test_an_array(load, array):
    for content in (saved(array), gzip.compress(saved(array))):
        problem = load(content, capacity=2)
        assert (problem.nodes, problem.edge_weights.tolist()) == ((1, 2, 3), MATRIX)


def test_an_array_of_points_or_a_qubo(load):
    assert load(saved([[0, 0], [1, 1], [3, 4]]), capacity=2, format="points").value([1, 3]) == 5
    assert solve(load(saved([[-1, 1], [-3, 1]]), format="qubo")).objective == -2


class Unpickled:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


@pytest.mark.parametrize(
    ("content", "format", "cause"),
    [
        (saved([Unpickled()]), None, "never unpickled"),
        (saved(MATRIX)[:-1], None, "cut short"),
        (saved(MATRIX)[:20], None, "cut short"),
        (saved(MATRIX).replace(b"(3, 3), }" + b" " * 14, b"(99999999, 99999999), }"), None, "cut"),
        (saved([["0", "1"], ["1", "0"]]), None, "real numbers"),
        (saved(np.zeros((2, 2, 2))), None, "shape"),
        (saved(np.zeros((5, 3))), None, "if its rows are points"),
        (saved([[0, 1], [2, 0]]), None, "neither symmetric"),
        (saved(MATRIX), "edges", "not as 'edges'"),
    ],
    ids=lambda given: "" if isinstance(given, bytes) else None,
)
def test_a_bad_array(load, content, format, cause):
    with pytest.raises(InputError, match=rf"data\.any: .*{cause}"):
        load(content, capacity=2, format=format)


EDGES = [["source", "target", "weight"], ["a", "b", 5], ["b", "c", 4], ["a", "c", 1]]


def workbook(*sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"s{number}")
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(book, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(book)) as before,
        zipfile.ZipFile(stream := io.BytesIO(), "w") as after,
    ):
        assert any(old in before.read(name) for name in before.namelist())
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new))
    return stream.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        EDGES,
        [["Team; 2024"], [], *([None, *row] for row in EDGES)],
        [[None, "a", "b", "c"], ["a", None, 5, 1], ["b", None, None, "4"], ["c"]],
        [[None, 1.0, 2, 3], [1, 0, 5, 1], ["2", 5, 0, 4], [3, 1, 4, 0]],
        MATRIX,
    ],
)
def test_a_workbook(load, caplog, rows):
    assert load(workbook([], rows), capacity=2).edge_weights.tolist() == MATRIX
    assert not caplog.messages


def test_the_cells_of_a_workbook_keep_their_meaning(load, tmp_path):
    (nodes := tmp_path / "nodes.xlsx").write_bytes(workbook([["node", "weight"], ["007", 10]]))
    rows = [EDGES[0], ["Łódź, PL", "007", 1.234], ["007", "two\nlines", "2,5"]]
    problem = load(workbook(rows), capacity=2, nodes=nodes)
    assert problem.nodes == ("Łódź, PL", "007", "two lines")
    assert problem.value(problem.nodes) == pytest.approx(13.734)


def test_other_sheets_are_named(load, caplog):
    assert load(workbook([["Read me"]], EDGES, MATRIX), capacity=2).value("ab") == 5
    assert "the sheet 's2' is read, and not 's3'" in caplog.text


def test_a_wrong_recorded_size_cuts_no_sheet(load):
    assert load(edited(workbook(EDGES), b"A1:C4", b"A1:C2"), capacity=2).value("abc") == 10


def test_formulas_count_by_their_stored_values(load):
    book = workbook([*EDGES[:3], ["a", "c", "=C2-C3"]])
    with pytest.raises(InputError, match="cell C4 has no stored value"):
        load(book, capacity=2)
    assert load(edited(book, b"</f>", b"</f><v>1</v>"), capacity=2).value("ac") == 1


def test_a_bad_workbook(load, monkeypatch):
    with pytest.raises(InputError, match="line 6: the weight is '#DIV/0!'"):
        load(workbook([*EDGES, [], ["c", "d", "#DIV/0!"]]), capacity=2)
    with pytest.raises(InputError, match="empty"):
        load(workbook([]), capacity=2)
    with pytest.raises(InputError, match="cut short or damaged"):
        load(workbook(EDGES)[:-30], capacity=2)
    monkeypatch.setattr(_file, "MAX_UNPACKED", 999)
    with pytest.raises(InputError, match="limit of 999 bytes"):
        load(workbook(EDGES), capacity=2)


def test_a_workbook_without_the_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        load(b"PK\x03\x04xl/workbook.xml", capacity=2)
