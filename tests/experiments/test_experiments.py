import csv
import io
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from oracles import optimum

from pyomo_mewcp import InputError, Problem, solve
from pyomo_mewcp import experiments as ex
from pyomo_mewcp.cli import main
from pyomo_mewcp.experiments import _job
from pyomo_mewcp.solving import _run

SPEC = "clique:n=10,b=4,seed=1..2"
SETTINGS = {"methods": ["root", "auto"], "families": [["st"]], "jobs": 2}


def timeless(rows):
    return [{k: v for k, v in row.items() if k not in ("seconds", "times")} for row in rows]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return ex.run(ex.generate(SPEC), tmp_path_factory.mktemp("runs") / "a.jsonl", **SETTINGS)


def test_rows_hold_what_was_measured(undisturbed):
    root, auto = undisturbed[:2]
    best = optimum(ex.clique(10, 4, seed=1))
    assert (root["objective"], auto["objective"], auto["status"]) == (best, best, "optimal")
    assert root["gap_closed"] == pytest.approx(
        (root["bounds"][0] - root["bound"]) / (root["bounds"][0] - best)
    )
    assert set(root["cuts"]) == {"st"} and "pyomo" in root["versions"] and root["seed"] == 0


@pytest.mark.as_installed
@pytest.mark.thorough
def test_killed_and_resumed(undisturbed, tmp_path):
    path = tmp_path / "b.jsonl"
    arguments = [
        "experiment",
        SPEC,
        "--output",
        str(path),
        "--methods",
        "root",
        "auto",
        "--families",
        "st",
    ]
    with subprocess.Popen([sys.executable, "-m", "pyomo_mewcp", *arguments]) as child:
        while child.poll() is None and not (path.exists() and path.read_text().count("\n") >= 2):
            time.sleep(0.005)
        child.kill()
    kept = ex.load(path)
    assert 1 <= len(kept) < 4
    with path.open("a") as file:
        file.write('{"key": "torn')
    assert main([*arguments, "--report", str(tmp_path / "report")]) == 0
    assert ex.load(path)[: len(kept)] == kept
    assert timeless(ex.load(path)) == timeless(undisturbed)
    assert len(list((tmp_path / "report").iterdir())) == 6


@pytest.mark.thorough
def test_on_dask(undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with distributed.LocalCluster(**options) as cluster:
        rows = ex.run(
            ex.generate(SPEC), tmp_path / "c.jsonl", scheduler=cluster.scheduler_address, **SETTINGS
        )
    assert timeless(rows) == timeless(undisturbed)


@pytest.mark.skipif(sys.platform != "linux", reason="the patches reach only a forked child")
def test_a_crash_or_an_overrun_is_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(_job, "_GRACE", 0)
    for limit, measure, status, error in (
        (60, lambda send, job: 1 / 0, "error", "ZeroDivisionError"),
        (61, lambda send, job: os.kill(os.getpid(), signal.SIGKILL), "error", "died"),
        (0.2, lambda send, job: time.sleep(600), "time_limit", "killed"),
    ):
        monkeypatch.setattr(_job, "_measure", measure)
        (row,) = ex.run([ex.clique(4, 2)], tmp_path / "d.jsonl", time_limit=limit)
        assert row["status"] == status and error in row["error"]


def test_ctrl_c_while_the_kernels_load_ends_the_experiment(tmp_path, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(_run, "take_turns", interrupted)
    _job.load_kernels.cache_clear()
    with pytest.raises(KeyboardInterrupt):
        ex.run([ex.clique(4, 2)], tmp_path / "f.jsonl")
    assert ex.load(tmp_path / "f.jsonl") == []


def test_version_1_opens_and_other_files_are_left_alone(tmp_path):
    path = tmp_path / "e.jsonl"
    path.write_text(
        '{"format": "pyomo-mewcp-results", "version": 1}\n{"key": "k", "objective": 3}\n'
    )
    assert ex.load(path) == [{"key": "k", "objective": 3}]
    for text, message in (
        ("my notes", "not a results file"),
        (json.dumps({"format": "pyomo-mewcp-results", "version": 2}), "upgrade"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            ex.run([ex.clique(4, 2)], path)
        assert path.read_text() == text


def test_generators_are_seeded_and_named():
    for problem in (ex.clique(9, 3, "mixed", 4), ex.knapsack(9, 0.5, 4), ex.densest(9, 3, 0.5, 4)):
        (again,) = ex.generate(problem.name)
        (other,) = ex.generate(problem.name.replace("seed=4", "seed=5"))
        assert (again.edge_weights == problem.edge_weights).all()
        assert (other.edge_weights != problem.edge_weights).any()
    with pytest.raises(InputError, match="clique takes n, b"):
        ex.generate("clique:size=3")


def test_a_label_never_becomes_a_formula_or_markup(undisturbed):
    label = "=SUM(A1)|<b>*$x^$_ 5%\\"
    rows, columns = (
        [undisturbed[0] | {"instance": label, "objective": -3.0}],
        ["instance", "objective"],
    )
    assert list(csv.reader(io.StringIO(ex.table(rows, "csv", columns))))[1] == ["'" + label, "-3.0"]
    assert r"=SUM(A1)\|\<b\>\*\$x^\$\_ 5%\\ | -3 |" in ex.table(rows, "markdown", columns)
    assert r"\$x\textasciicircum{}\$\_ 5\%\textbackslash{} & -3 \\" in ex.table(
        rows, "latex", columns
    )
    problem = Problem({(label, "b"): 1}, name=label)
    for ax in (ex.plot_bounds(rows), ex.plot_solution(problem, solve(problem).selected)):
        ax.figure.savefig(io.BytesIO())  # would raise if the label were parsed as mathematics
        assert len(ax.lines) == 1


def test_a_profile_counts_what_was_proved(undisturbed):
    base = undisturbed[1]
    rows = [
        base | {"instance": instance, "method": method, "seconds": seconds, "status": status}
        for instance, method, seconds, status in [
            ("a", "cuts", 1, "optimal"),
            ("a", "plain", 4, "optimal"),
            ("b", "cuts", 2, "optimal"),
            ("b", "plain", 1, "time_limit"),
        ]
    ]
    cuts, plain = (line.get_xydata().tolist() for line in ex.plot_profile(rows).lines)
    assert [1, 1] in cuts and plain[1:] == [[4, 0.5], [8, 0.5]]
    run_once = [row for row in rows if (row["instance"], row["method"]) != ("b", "plain")]
    plain = ex.plot_profile(run_once).lines[1]
    assert (plain.get_label(), plain.get_ydata()[-1]) == ("plain (run on 1 of 2)", 1)
