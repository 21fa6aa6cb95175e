"""Compressed files, NumPy's arrays and Excel's workbooks."""

import bz2
import gzip
import lzma
import tracemalloc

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
