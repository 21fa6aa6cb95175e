"""Solves return, in threads and in children, and leave the process as it was."""

import gc
import logging
import math
import os
import random
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyomo.environ as pyo
import pytest
from oracles import CUTS, block_model, need, optimum
from threadpoolctl import threadpool_info

from pyomo_mewcp import solve
from pyomo_mewcp.experiments import clique
from pyomo_mewcp.runtime import _process
from pyomo_mewcp.solvers import _choice

pytestmark = pytest.mark.thorough

PROBLEM = clique(10, 4, seed=1)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


@pytest.fixture
def spawning(monkeypatch):
    """Every MILP goes to a fresh interpreter, as a large one does where there is no fork."""
    for name, setting in (("CAN_FORK", False), ("_LARGE", 0), ("_LARGE_FOR_FORK", 0)):
        monkeypatch.setattr(_choice, name, setting)
    started, real = [], _process._Interpreter
    monkeypatch.setattr(_process, "_Interpreter", lambda *task: started.append(1) or real(*task))
    yield
    assert started


def test_a_fresh_interpreter_is_not_misled_by_its_surroundings(spawning, tmp_path, monkeypatch):
    (tmp_path / "random.py").write_text("raise SystemExit('not the standard library')")
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text("print('hello', end='', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    monkeypatch.setattr(sys, "path", ["", Path(tmp_path / "site"), *sys.path])
    monkeypatch.chdir(tmp_path)
    result = solve(PROBLEM, method="plain")
    assert (result.objective, result.method) == (optimum(PROBLEM), "plain")


def test_a_child_finds_a_program_that_its_parent_located(spawning, monkeypatch):
    need("cbc")
    monkeypatch.setenv("PATH", "")  # Pyomo remembers where it is
    result = solve(PROBLEM, method="plain", solver="cbc")
    assert (result.objective, result.method) == (optimum(PROBLEM), "plain")


def test_a_solver_that_only_the_parent_registered(spawning):
    class Mine(pyo.SolverFactory.get_class("appsi_highs")):
        pass

    pyo.SolverFactory.register("mine")(Mine)
    try:
        result = solve(PROBLEM, method="plain", solver="mine")
    finally:
        pyo.SolverFactory.unregister("mine")
    assert (result.objective, result.method) == (optimum(PROBLEM), "plain")


@posix
def test_sigchld_may_be_ignored(monkeypatch):
    monkeypatch.setattr(_choice, "_LARGE_FOR_FORK", 0)
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        assert solve(PROBLEM, method="plain").objective == optimum(PROBLEM)
    finally:
        signal.signal(signal.SIGCHLD, before)


def test_a_child_does_not_repeat_buffered_output(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", (tmp_path / "log").open("w"))
    print("once")
    assert _process.isolated(callable, (), math.inf, fork=True)
    sys.stdout.close()
    assert (tmp_path / "log").read_text() == "once\n"


@posix
@pytest.mark.parametrize("fork", [True, False])
def test_ctrl_c_while_a_child_starts_leaves_none(monkeypatch, request, fork):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    started, guard = [], _process.ChildGuard

    def interrupted(pid):
        started.append(pid)
        signal.raise_signal(signal.SIGINT)
        return guard(pid)

    monkeypatch.setattr(_process, "ChildGuard", interrupted)
    with pytest.raises(KeyboardInterrupt):
        _process.Child(_process.Channel.receive, (), fork)
    with pytest.raises(ChildProcessError):
        os.waitpid(started[0], os.WNOHANG)


def test_threads_leave_the_process_as_it_was():
    solvers = ["highs", "appsi_highs"]
    solvers += [name for name in ("glpk", "cbc") if pyo.SolverFactory(name).available(False)]

    def process():
        logger = logging.getLogger("pyomo")
        streams = sys.stdout, sys.stderr, os.fstat(1).st_ino, os.fstat(2).st_ino
        pools = [pool["num_threads"] for pool in threadpool_info()]
        return streams, list(logger.handlers), logger.propagate, pools, gc.isenabled()

    def work(seed):
        problem, solver = clique(8, 3, seed=seed), solvers[seed % len(solvers)]
        assert solve(problem, method="plain", solver=solver).objective == optimum(problem)
        assert CUTS.apply_to(block_model(problem)).bound >= optimum(problem) - 1e-6
        return threading.get_ident()

    work(0)
    before, interval = process(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert len(set(pool.map(work, range(24)))) > 1
    finally:
        sys.setswitchinterval(interval)
    assert process() == before


def test_a_long_log_cannot_block_glpk():
    """GLPK goes round in circles on this model, and says so far beyond what a pipe holds."""
    need("glpk_persistent")
    r = random.Random(288)
    number = lambda: r.choice((-1, 1)) * 10 ** r.uniform(-6, 6)  # noqa: E731
    m = pyo.ConcreteModel()
    m.x, m.c = pyo.Var(range(6)), pyo.ConstraintList()
    for v in m.x.values():
        v.bounds = (0, abs(number())) if r.random() < 0.5 else (0, r.choice((1, None)))
    for _ in range(6):
        e = sum(number() * m.x[j] for j in r.sample(range(6), 3))
        m.c.add(e <= abs(number()) if r.random() < 0.8 else e == 0)
    m.o = pyo.Objective(expr=sum(number() * v for v in m.x.values()))
    solver = _choice._api.SolverFactory("glpk_persistent")
    results = solver.solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert len(results.solver_log) > 65536


def test_an_upgrade_runs_no_stale_kernel(tmp_path):
    (tmp_path / "outer.py").write_text(
        textwrap.dedent("""
            from inner import STEP, inner
            from pyomo_mewcp.runtime._jit import kernel

            @kernel
            def outer():
                return inner() + STEP
        """)
    )
    inner = "from pyomo_mewcp.runtime._jit import kernel\n"
    inner += "STEP = {}\n@kernel\ndef inner():\n    return {}\n"
    command = [sys.executable, "-B", "-c", "from outer import outer; print(outer())"]
    for step, value in ((1, 10), (1, 20)):
        (tmp_path / "inner.py").write_text(inner.format(step, value))
        assert int(subprocess.check_output(command, cwd=tmp_path)) == step + value
