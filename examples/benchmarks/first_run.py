"""The first run after an install: each case is a fresh process with an empty kernel cache."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import table

README = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
IMPORTS = "import pyomo.environ, scipy.sparse, highspy"
LIMIT = 2.0
#: It prints the seconds of one call, whose data have been made before.
TIMED = """
import time, numpy as np, pyomo.environ as pyo
from pyomo_mewcp import *
from pyomo_mewcp.experiments import clique, densest, knapsack
{}
started = time.monotonic()
{}
print(time.monotonic() - started)
"""
SOLVE = f"solve(problem, time_limit={LIMIT})"
BLOCK = """
m = pyo.ConcreteModel()
m.q = BooleanQuadricBlock(nodes=range(120), beta=30)
m.obj = pyo.Objective(expr=m.q.weight(edge_weights=densest(120, 30).edge_weights), sense=-1)
"""
LIMITED = {
    "a clique of 120 nodes": ("problem = clique(120, 60, 'mixed')", SOLVE),
    "a knapsack of 120": ("problem = knapsack(120, 0.25, 1)", SOLVE),
    "120 nodes in 12 groups": (
        "problem = clique(120, 30).with_rows(np.tile(np.eye(12), 10), 1, 3)",
        SOLVE,
    ),
    "`mewcp.reduce` on 120": (
        BLOCK,
        f"pyo.TransformationFactory('mewcp.reduce').apply_to(m, time_limit={LIMIT})",
    ),
    "`mewcp.cuts` on 120": (
        BLOCK,
        f"pyo.TransformationFactory('mewcp.cuts').apply_to(m, time_limit={LIMIT})",
    ),
}


def cold(code):
    """The seconds of the whole process, and what it printed."""
    with tempfile.TemporaryDirectory() as cache:
        started, settings = time.monotonic(), os.environ | {"NUMBA_CACHE_DIR": cache}
        done = subprocess.run([sys.executable, "-c", code], env=settings, capture_output=True)
        if done.returncode:
            raise SystemExit(done.stderr.decode())
        return time.monotonic() - started, done.stdout


example = re.search(r"```python\n(.*?)```", README, re.S)[1]
imports, whole = (min(cold(code)[0] for _ in range(3)) for code in (IMPORTS, example))
print(f"The README's example takes {whole:.1f} s, and the imports alone {imports:.1f} s.\n")
table(
    [f"with a limit of {LIMIT:g} s", "seconds"],
    [[name, f"{float(cold(TIMED.format(*case))[1]):.1f}"] for name, case in LIMITED.items()],
)
