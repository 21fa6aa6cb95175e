"""What users stored with a release still opens, whole. `make.py` wrote the files."""

import gzip
import pickle
import shutil
from pathlib import Path

import pyomo.environ as pyo
import pytest
from oracles import CUTS, LINEARIZE, REDUCE, fingerprint, milp_value, optimum
from pyomo.version import version_info

from pyomo_mewcp import experiments, solve

FOLDER = Path(__file__).parent / "0.1.0"


@pytest.fixture
def stored():
    if version_info[:2] < (6, 11):
        pytest.skip("they were pickled with Pyomo 6.11, whose objects an older one cannot load")
    return pickle.loads(gzip.decompress((FOLDER / "objects.pickle.gz").read_bytes()))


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


def test_a_results_file_is_read_and_resumed(tmp_path):
    path = shutil.copy(FOLDER / "results.jsonl", tmp_path)
    problem = experiments.clique(7, 3, "mixed").with_rows([[1, 1, 0, 0, 0, 0, 0]], upper=1)
    rows = experiments.run([problem], path, methods=["auto", "root"])
    assert rows == experiments.load(path) and rows[0]["objective"] == optimum(problem)
    assert Path(path).read_bytes() == (FOLDER / "results.jsonl").read_bytes()
