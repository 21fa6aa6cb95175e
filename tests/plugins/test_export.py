import re
import shutil
import subprocess

import numpy as np
import pytest
from oracles import optimum

from pyomo_mewcp import Problem, export

WEIGHTS = np.triu(np.random.default_rng(0).integers(-3, 10, (7, 7)), 1)
LONG = ["é" * 60 + str(k) for k in range(7)]
PROBLEMS = [
    Problem(WEIGHTS, beta=3),
    Problem(WEIGHTS, beta=3, constant=-4.5),
    Problem(WEIGHTS, beta=3, sense="==", maximize=False, constant=5),
    Problem(WEIGHTS, nodes=LONG, maximize=False).with_rows(np.ones(7), 2, 4),
    Problem(WEIGHTS, maximize=False),
]


def glpsol(path):
    layout = "--lp" if path.suffix.lower() == ".lp" else "--freemps"
    subprocess.run(["glpsol", layout, path, "-o", f"{path}.out"], check=True, capture_output=True)
    with open(f"{path}.out") as file:
        return float(re.search(r"= (\S+)", file.read())[1])


def cbc(path):
    printed = subprocess.run(["cbc", path, "solve"], capture_output=True, text=True).stdout
    return float(re.search(r"Objective value:\s+(\S+)", printed)[1])


@pytest.mark.parametrize("reader", [glpsol, cbc])
@pytest.mark.parametrize("name", ["model.lp", "model.mps", "model.MPS"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_other_solvers_read_the_same_optimum(problem, name, reader, tmp_path, caplog):
    if not shutil.which(reader.__name__):
        pytest.skip(f"{reader.__name__} is not installed")
    report = export(problem, tmp_path / name)
    negated = problem.maximize and name != "model.lp"
    assert ("negated" in (tmp_path / name).read_text()) == ("negated" in str(report)) == negated
    assert reader(tmp_path / name) == pytest.approx(
        -optimum(problem) if negated else optimum(problem)
    )
    assert not caplog.text
