import json
import signal
import subprocess
import sys

import highspy
import numpy as np
import pytest

from pyomo_mewcp.cli import main

EDGES = "from,to,weight\n[red]a,b\\,5\nb\\,Łódź,4\n[red]a,Łódź,-1\nŁódź,d,6\n"


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "edges.csv").write_text(EDGES, encoding="utf-8")
    return str(tmp_path / "edges.csv")


@pytest.mark.parametrize("method", ["auto", "plain", "cuts", "search"])
def test_json_is_one_object_on_standard_output(edges, method, capfd):
    assert main(["solve", edges, "--capacity", "3", "--method", method, "--json"]) == 0
    out, err = capfd.readouterr()
    answer = json.loads(out)
    assert (answer["status"], answer["objective"], answer["bound"]) == ("optimal", 10, 10)
    assert answer["selected"] == ["b\\", "Łódź", "d"] and answer["seconds"] > 0
    assert "solution 10" in err


def test_a_readable_result(edges, capfd):
    assert main(["solve", edges, "--capacity", "2", "--exactly", "--minimize", "--quiet"]) == 0
    assert "objective  -1\nselected   [red]a, Łódź\n" in capfd.readouterr().out
    assert main(["solve", edges, "--capacity", "9", "--exactly", "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["status"] == "infeasible"


@pytest.mark.parametrize(
    "more",
    [
        [],
        ["--capacity", "2", "--solver", "odd"],
        ["--capacity", "2", "--families", "odd"],
        ["--capacity", "2", "--time-limit", "nan"],
    ],
)
def test_bad_input_exits_with_2_and_one_line(edges, more, capfd):
    assert main(["solve", edges, *more]) == 2
    out, err = capfd.readouterr()
    assert not out and len(err.splitlines()) == 1


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_exported_model_has_the_same_optimum(edges, tmp_path, suffix):
    target = tmp_path / f"model{suffix}"
    assert main(["export", edges, str(target), "--capacity", "3"]) == 0
    highs = highspy.Highs()
    highs.readModel(str(target))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(10 if suffix == ".lp" else -10)
    kept = target.read_text()
    assert "mewcp_cuts" in kept and 'x(1) = "[red]a"' in kept
    assert main(["export", edges, str(target), "--capacity", "3", "--solver", "odd"]) == 2
    assert target.read_text() == kept and len(list(tmp_path.iterdir())) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_prints_the_best_solution(tmp_path):
    weights = np.triu(np.random.default_rng(0).integers(1, 100, (150, 150)), 1)
    np.savetxt(tmp_path / "m.csv", weights, fmt="%d", delimiter=",")
    command = [
        sys.executable,
        "-m",
        "pyomo_mewcp",
        "solve",
        tmp_path / "m.csv",
        "--capacity",
        "30",
        "--json",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    default = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(command, preexec_fn=default, **pipes) as child:
        next(line for line in child.stderr if line.startswith("Branch and bound"))
        child.send_signal(signal.SIGINT)
        answer = json.loads(child.communicate()[0])
    assert (child.returncode, answer["status"], len(answer["selected"])) == (130, "interrupted", 30)
    assert answer["objective"] < answer["bound"]
