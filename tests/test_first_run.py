"""Small problems with no compiler, and time limits while it runs."""

import dis
import importlib
import inspect
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from oracles import EFFORT, check_result, random_point, random_problem, random_row

import pyomo_mewcp
from pyomo_mewcp import cli, separate, solve
from pyomo_mewcp.experiments import knapsack
from pyomo_mewcp.runtime import _jit, _kernel_cache

pytestmark = [pytest.mark.as_installed, pytest.mark.thorough]
START = """
import sys
import numpy as np
import pyomo.environ as pyo
from pyomo_mewcp import *
from pyomo_mewcp.experiments import clique, knapsack
"""


def run_cold(code, folder, **settings):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)} | settings
    command = [sys.executable, "-c", START + code]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_small_models_do_not_import_numba(tmp_path):
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    code = re.search(r"```python\n(.*?)```", readme, re.S)[1]
    code += """
assert pyo.SolverFactory("mewcp").solve(m).solver.termination_condition == "optimal"
m = pyo.ConcreteModel()
m.q = BooleanQuadricBlock(nodes=range(10), beta=5)
m.obj = pyo.Objective(expr=m.q.weight(edge_weights=clique(10, 5, "mixed").edge_weights), sense=-1)
assert pyo.TransformationFactory("mewcp.cuts").apply_to(m.clone(), exhaustive=True).cuts
pyo.TransformationFactory("mewcp.reduce").apply_to(m)
for method in ("auto", "search", "cuts", "plain"):
    assert solve(clique(16, 6), method=method).status == "optimal"
assert "numba" not in sys.modules
"""
    assert not run_cold(code, tmp_path)


@pytest.mark.parametrize("method", ["auto", "cuts"])
def test_small_problems_agree_with_the_oracle(method):
    random = np.random.default_rng(1)
    for _ in range(400 * EFFORT):
        problem = random_problem(random, int(random.integers(13)), random.choice([0, 1, 1, 2, 8]))
        check_result(problem, solve(problem, method=method))


def test_interpreted_separation_is_as_deep_as_compiled(monkeypatch):
    random, seen = np.random.default_rng(2), 0
    for _ in range(20 * EFFORT):
        point, row, depths = random_point(random, 6), random_row(random, 6), []
        for few in (6, 0):
            monkeypatch.setattr(_jit, "_FEW_VARIABLES", few)
            depths.append([cut.violation for cut in separate(*point, *row, max_cuts=5)])
        assert depths[0] == pytest.approx(depths[1])
        seen += len(depths[0])
    assert seen > 50


def test_a_limit_stops_the_compiler_and_leaves_a_solution(tmp_path):
    code = """
from types import SimpleNamespace
from pyomo_mewcp.runtime import _compiling, _deadline
_compiling._use_child = False
_compiling._deadline = SimpleNamespace(has_passed=lambda: True, OutOfTime=_deadline.OutOfTime)
problem = Problem(clique(60, 20).edge_weights, beta=20, sense="==")
result = solve(problem)
assert result.status == "time_limit" and len(result.selected) == 20, result
assert result.objective == problem.value(result.selected) < result.bound
"""
    said = run_cold(code, tmp_path)
    assert "compiling kernels, once" in said and "`pyomo-mewcp compile`" in said
    assert "The time limit was spent on compiling" in said
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_limit_that_ends_the_wait_for_the_compiler_leaves_a_solution(tmp_path):
    code = """
from pyomo_mewcp.runtime._compile_server import Ticket, server
server.submit = lambda job: Ticket()
problem = Problem(clique(60, 20).edge_weights, beta=20)
result = solve(problem, method="search", time_limit=2)
assert result.status == "time_limit" and len(result.selected) == 20, result
assert result.objective == problem.value(result.selected) > 0
"""
    assert "solve once with no limit" in run_cold(code, tmp_path)


def test_a_stopped_compilation_can_be_taken_up_again(tmp_path):
    code = """
import time
from pyomo_mewcp.runtime import _deadline
x, y, found = np.full(12, 0.5), np.zeros((12, 12)), None
with _deadline.until(time.monotonic()):
    found = separate(x, y, np.ones(12), 6, families=["triangle"])
assert found is None and separate(x, y, np.ones(12), 6, families=["triangle"])
"""
    run_cold(code, tmp_path)


def kernels_that_python_calls():
    """Those that the package's other functions name, directly or in code nested in them."""
    by_name, found = {kernel.name: kernel for kernel in _jit.KERNELS.values()}, set()
    for module in [m for name, m in sys.modules.items() if name.startswith("pyomo_mewcp.")]:
        if module.__loader__ is None:  # it only stands for an earlier release's module
            continue
        codes = [module.__loader__.get_code(module.__name__)]
        for code in codes:
            for inner in code.co_consts:
                if inspect.iscode(inner) and f"{module.__name__}.{inner.co_name}" not in by_name:
                    codes.append(inner)
        steps = [step for code in codes[1:] for step in dis.get_instructions(code)]
        for name in {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}:
            used = vars(module).get(name)
            if function := getattr(used, "_function", None) or getattr(used, "py_func", None):
                found.add(by_name[f"{function.__module__}.{function.__name__}"])
    return found


def test_the_compile_command_reaches_every_kernel_that_python_calls(capfd):
    imported = set(_jit.entry_points())
    for module in pkgutil.walk_packages(pyomo_mewcp.__path__, "pyomo_mewcp."):
        source = Path(module.module_finder.find_spec(module.name).origin).read_text("utf-8")
        if "_jit import" in source:
            importlib.import_module(module.name)
    assert kernels_that_python_calls() == imported
    # In a new process, as this one has kernels that other tests have reached. It fails if one of
    # the entry points is left.
    subprocess.run([sys.executable, "-m", "pyomo_mewcp", "compile"], check=True)
    out, err = capfd.readouterr()
    assert f"All {len(imported)} kernels are compiled" in out and "separation of cuts" in err


def test_the_compile_command_fails_if_nothing_can_be_cached(monkeypatch, capfd):
    monkeypatch.setattr(_kernel_cache._Cache, "failure", "in /cache (No space left on device)")
    assert cli.main(["compile"]) == 1
    assert "cannot be cached in /cache (No space left on device)" in capfd.readouterr().err


def test_the_search_works_with_the_compiler_disabled(tmp_path):
    random = np.random.default_rng(3)
    edges = [(i, j) for i in range(20) for j in range(i) if random.random() < 0.5]
    lines = [f"e {i + 1} {j + 1} {(i + j) % 7 + 1}\n" for i, j in edges]
    (graph := tmp_path / "graph.clq").write_text(f"p edge 20 {len(edges)}\n" + "".join(lines))
    code = f"""
assert solve({str(graph)!r}).objective == {solve(graph).objective}
assert solve(knapsack(18, 0.5, 1)).objective == {solve(knapsack(18, 0.5, 1)).objective}
"""
    assert not run_cold(code, tmp_path, NUMBA_DISABLE_JIT="1")
