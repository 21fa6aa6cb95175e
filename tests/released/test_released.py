"""What users stored with a release still opens, whole. `make.py` wrote the files."""

import gzip
import pickle
import shutil
from pathlib import Path

import pyomo.environ as pyo
import pytest
from oracles import CUTS, LINEARIZE, REDUCE, fingerprint, milp_value, optimum
from pyomo.version import version_info

from pyomo_mewcp import InputError, experiments, solve

#: Each is named for the version or the commit that wrote it.
FOLDERS = [Path(__file__).parent / release for release in ("0.1.0", "cfc4bc9")]


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def stored(folder):
    if version_info[:2] < (6, 11):
        pytest.skip("they were pickled with Pyomo 6.11, whose objects an older one cannot load")
    return pickle.loads(gzip.decompress((folder / "objects.pickle.gz").read_bytes()))


def test_a_problem_and_its_result(stored):
    problem = stored["problem"]
    assert solve(problem).objective == stored["result"].objective == optimum(problem)
    assert (len(problem.nodes), problem.rows.shape) == (7, (2, 7))


def test_a_transformed_model_and_its_reports(stored):
    m, original = stored["model"], stored["original"]
    assert stored["cuts"].cuts and all(
        str(stored[name]) for name in ("cuts", "linearize", "reduce")
    )
    assert stored["linearize"].product(m.extra[1], m.extra[0]).parent_block() is m.mewcp_products
    assert milp_value(m) == pytest.approx(stored["reduce"].objective)
    REDUCE.undo(m)
    m.room = original.room = 5
    best = milp_value(LINEARIZE.create_using(original))
    CUTS.apply_to(m)
    assert milp_value(m) == pytest.approx(best) and len(m.q.selected()) <= 5
    assert pyo.SolverFactory("mewcp").solve(m).problem.lower_bound == pytest.approx(best)
    LINEARIZE.undo(m)
    assert fingerprint(m) == fingerprint(original)


def test_a_results_file_is_read_and_resumed(folder, tmp_path):
    path = shutil.copy(folder / "results.jsonl", tmp_path)
    problem = experiments.clique(7, 3, "mixed").with_rows([[1, 1, 0, 0, 0, 0, 0]], upper=1)
    rows = experiments.run([problem], path, methods=["auto", "root"])
    assert rows == experiments.load(path) and rows[0]["objective"] == optimum(problem)
    assert Path(path).read_bytes() == (folder / "results.jsonl").read_bytes()


@pytest.mark.parametrize("folder", FOLDERS[1:], ids=lambda folder: folder.name)
def test_sparse_problems_rounds_and_the_other_forms_of_products(stored):
    assert solve(stored["sparse"]).selected == ["c", "d"]
    assert solve(stored["graph"]).objective == 3
    result = stored["result with rounds"]
    assert "round" in str(result.rounds[0]) and "optimal" in str(result)
    m, original = stored["other"], stored["other original"]
    assert milp_value(m) == pytest.approx(milp_value(LINEARIZE.create_using(original)))
    LINEARIZE.undo(m)
    assert fingerprint(m) == fingerprint(original)


def test_an_input_error():
    error = pickle.loads(b"cpyomo_mewcp._data\nInputError\n(Vcause\ntR.")
    assert isinstance(error, InputError) and error.args == ("cause",)
