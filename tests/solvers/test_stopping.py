"""Ctrl-C stops every solver, and no process or file outlives a caller that is killed."""

import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import CUTS, block_model, fingerprint, need, optimum
from pyomo.common import Executable
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy import sparse

from pyomo_mewcp import solve
from pyomo_mewcp.experiments import clique
from pyomo_mewcp.program import Program
from pyomo_mewcp.runtime import _jit, _process, _signals
from pyomo_mewcp.solvers import Goal, _adapters, _choice
from pyomo_mewcp.solvers.glpk import _problem

pytestmark = [
    pytest.mark.as_installed,
    pytest.mark.skipif(sys.platform != "linux", reason="needs signals and fork"),
    pytest.mark.filterwarnings("ignore:Using the Community license"),
]
EASY = clique(8, 3, seed=1)
#: Every solver needs many seconds for it, and the free licences cover it.
HARD = clique(30, 15)
#: The seconds after which a test gives up waiting.
PATIENCE = 30
MAKERS = {"name": str, "object": pyo.SolverFactory, "new": SolverFactory}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The temporary folder. Ctrl-C has its usual handler, which a background job lacks."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield folder
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize(
    "kind, name",
    [
        ("name", "appsi_highs"),
        ("new", "highs"),
        ("object", "glpk_persistent"),
        ("object", "glpk"),
        ("name", "cbc"),
        ("object", "appsi_cbc"),
        ("object", "gurobi_persistent"),
        ("new", "scip_persistent"),
        ("object", "cplex_persistent"),
        ("object", "xpress_persistent"),
        ("object", "xpress_persistent_v2"),
    ],
)
def test_ctrl_c_stops_the_solver_and_leaves_it_usable(kind, name, scratch, monkeypatch):
    need(name)
    solver, senders = MAKERS[kind](name), []
    real, stack = _adapters._PyomoSession.solve, list(TempfileManager._context_stack)

    def interrupted(*arguments):
        """The signal comes from outside, as a solver may let no thread run."""
        senders.append(subprocess.Popen(["sh", "-c", f"sleep 0.3; kill -s INT {os.getpid()}"]))
        return real(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(_adapters._PyomoSession, "solve", interrupted)
        try:
            result = solve(HARD, method="plain", solver=solver, time_limit=PATIENCE)
        finally:
            for sender in senders:
                sender.kill()
                sender.wait()
    assert (result.status, result.method) == ("interrupted", "plain")
    assert result.seconds < PATIENCE, "the limit stopped it, and not the signal"
    assert TempfileManager._context_stack == stack and not list(scratch.iterdir())
    assert solve(EASY, method="plain", solver=solver).objective == optimum(EASY)


@pytest.mark.parametrize("is_mixed", [False, True])
def test_a_time_limit_in_xpress_is_neither_ctrl_c_nor_an_error(is_mixed):
    """The LP is dense, and far too large for the hundredth of a second that it gets."""
    need("xpress_persistent")
    n, random = 600, np.random.default_rng(0)
    rows, cost = sparse.csr_array(random.uniform(-1, 1, (n, n))), random.random(n)
    domains, no_products = (np.zeros(n), np.ones(n), np.full(n, is_mixed)), np.zeros((0, 2), int)
    sides = np.full(n, -np.inf), random.random(n), np.zeros(n)
    model = Program(*domains, no_products, cost, rows, *sides)
    try:
        outcome = _choice.Solver("xpress_persistent").session(model, Goal()).solve(0.0)
    except KeyboardInterrupt:
        pytest.fail("It was taken for Ctrl-C.")
    assert outcome.status == "limit"


def test_ctrl_c_that_a_solver_swallows_still_takes_back_the_cuts(monkeypatch):
    real = _adapters.AppsiSession._solve

    def swallowing(*arguments):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return real(*arguments)

    monkeypatch.setattr(_adapters.AppsiSession, "_solve", swallowing)
    before = fingerprint(m := block_model(EASY))
    with pytest.raises(KeyboardInterrupt):
        CUTS.apply_to(m, solver="appsi_highs", exhaustive=True)
    assert fingerprint(m) == before


def test_a_handler_of_the_users_own_is_obeyed():
    def last_warning(number, frame):
        signal.signal(number, signal.SIG_IGN)
        sys.exit(3)

    before, went_on = signal.signal(signal.SIGTERM, last_warning), False
    try:
        with pytest.raises(SystemExit), _signals.kept(hold=True):
            signal.raise_signal(signal.SIGTERM)
            went_on = _signals.is_pending()
    finally:
        left = signal.signal(signal.SIGTERM, before)
    assert went_on and left is signal.SIG_IGN and not _signals.is_pending()


def test_ctrl_c_in_a_callback_of_the_compiler_is_not_lost(monkeypatch):
    from numba.core.codegen import JITCodeLibrary

    real = JITCodeLibrary._finalize_specific

    def swallowing(library):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        real(library)

    scope = {}
    exec("def doubled(x): return 2 * x", scope)  # with no file, it is never in the cache
    doubled = _jit.kernel(scope["doubled"])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(JITCodeLibrary, "_finalize_specific", swallowing)
        doubled(4)
    assert doubled(4) == 8


def test_glpk_pauses_in_a_long_lp_and_reaches_the_same_bound(monkeypatch):
    need("glpk_persistent")
    codes, real = [], _problem.glp.glp_simplex
    monkeypatch.setattr(_problem, "_SLICE_WORK", 0)
    monkeypatch.setattr(_problem, "_LEAST_SLICE", 3)
    monkeypatch.setattr(
        _problem.glp, "glp_simplex", lambda *given: codes.append(real(*given)) or codes[-1]
    )
    sliced, whole = (
        CUTS.apply_to(block_model(EASY), solver=name, exhaustive=True, families=["rlt"]).bound
        for name in ("glpk", "highs")
    )
    assert _problem.glp.GLP_EITLIM in codes and np.isclose(sliced, whole)


def is_readable(pipe):
    return bool(select.select([pipe], [], [], PATIENCE)[0])


@pytest.fixture
def lifeline(tmp_path):
    """A pipe that `cbc` holds open, and a process that it starts too. Neither ever ends."""
    need("cbc")
    os.mkfifo(pipe := tmp_path / "pipe")
    (program := tmp_path / "cbc").write_text(
        f'#!/bin/sh\ncase "$*" in *.lp*) exec >"{pipe}"; echo; sleep {2 * PATIENCE}; exit;; esac\n'
        f'exec "{shutil.which("cbc")}" "$@"\n'
    )
    program.chmod(0o700)
    Executable("cbc").set_path(str(program))
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as reading:
        yield reading
    Executable("cbc").set_path(None)


@pytest.mark.parametrize(
    "name, in_child, number",
    [
        ("cbc", False, "SIGINT"),
        ("cbc", False, "SIGTERM"),
        ("cbc", True, "SIGKILL"),
        ("appsi_cbc", False, "SIGHUP"),
    ],
)
def test_a_program_ends_with_its_caller(name, in_child, number, lifeline, scratch, monkeypatch):
    need(name)
    monkeypatch.setattr(_choice, "_LARGE", 0 if in_child else np.inf)
    monkeypatch.setenv("TMPDIR", str(scratch))

    def call(send):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGHUP, signal.SIG_DFL)  # nohup ignores it
        solve(EASY, method="plain", solver=name)

    caller = _process._Fork(call, ())
    try:
        assert is_readable(lifeline) and lifeline.read() == b"\n" and list(scratch.iterdir())
        os.kill(caller.pid, getattr(signal, number))
        assert is_readable(lifeline) and lifeline.read() == b""
        given_up = time.monotonic() + PATIENCE
        while list(scratch.iterdir()) and time.monotonic() < given_up:
            time.sleep(0.01)
        assert not list(scratch.iterdir())
    finally:
        caller.stop()
        caller.connect().close()
        caller.requests.close()
