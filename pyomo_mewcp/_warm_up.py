"""Compile every kernel into the cache, by solving a small problem of each kind."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from .experiments import clique, densest, knapsack
from .inequalities import separate
from .linear import Origin, SetPartitioning
from .presolve import Reduction
from .problem import Problem
from .program import Program
from .runtime import _compiling, _jit
from .search import PropagationSearch, SearchSpace
from .solving import solve
from .state import SolveState, finish

#: The time limit of each sample, in seconds. The longer ones are tried only if a kernel has not
#: been reached, as may happen on a slow or busy machine.
_TIME_LIMITS = (0.5, 2.0, 8.0)


def compile_kernels(say: Callable[[str], None]) -> str:
    """Return a sentence that says where the kernels are. Raise if some are not in the cache."""
    kernels = _jit.entry_points()
    _cache_folder(kernels)
    for time_limit in _TIME_LIMITS:
        for number, (name, sample) in enumerate(_SAMPLES.items(), 1):
            started = time.monotonic()
            _repeat_while_new(partial(sample, time_limit), kernels)
            say(f"{number}/{len(_SAMPLES)} {name}: {time.monotonic() - started:.1f} s")
            folder = _cache_folder(kernels)
        missing = [kernel.name for kernel in kernels if not kernel.signatures]
        if not missing:
            return f"All {len(kernels)} kernels are compiled, and cached under {folder}."
    raise RuntimeError(f"No sample problem has reached these kernels: {', '.join(missing)}.")


def _repeat_while_new(sample: Callable[[], None], kernels: list[_jit.Kernel]) -> None:
    """Compiling uses up the time limit, so each run may get only one kernel further."""
    before = None
    while (known := [kernel.signatures for kernel in kernels]) != before:
        before = known
        with _compiling.in_process():
            sample()


def _cache_folder(kernels: list[_jit.Kernel]) -> str:
    return os.path.commonpath([kernel.cache_folder() for kernel in kernels])


def _search(make: Callable[[], Problem], time_limit: float) -> None:
    solve(make(), method="search", time_limit=time_limit)


def _separate(time_limit: float) -> None:
    n, families = 12, ["st", "mixed", "reverse", "triangle"]
    separate(np.full(n, 0.5), np.zeros((n, n)), np.ones(n), 6, families=families, strengthen=True)


def _convex(time_limit: float) -> None:
    solve(clique(30, 10, "mixed"), method="search", without="tree", time_limit=time_limit)


def _propagation(time_limit: float) -> None:
    """In a solve, other engines would end so small a problem before this one starts."""
    state = SolveState(Program.of(_groups()), time.monotonic() + time_limit)
    finish(PropagationSearch(SearchSpace(state)).steps())


def _set_partitioning(time_limit: float) -> None:
    items, tables = 9, 3
    weights = np.kron(clique(items, items, "mixed").edge_weights, np.eye(tables))
    one_table_each, seats = np.kron(np.eye(items), np.ones(tables)), np.tile(np.eye(tables), items)
    program = Program.of(Problem(weights).with_rows(one_table_each, 1, 1).with_rows(seats, 3, 3))
    state = SolveState(program, time.monotonic() + time_limit)
    finish(SetPartitioning(state, Origin(program, Reduction(program))).steps())


def _groups() -> Problem:
    return clique(40, 10, "mixed").with_rows(np.tile(np.eye(10), 4), 1, 1)


def _assignment() -> Problem:
    items, places = 60, 4
    problem = Problem(clique(items * places, items, "mixed").edge_weights)
    one_place_each = np.kron(np.eye(items), np.ones(places))
    loads = np.kron(1 + np.arange(items) % 5, np.eye(places))
    return problem.with_rows(one_place_each, 1, 1).with_rows(loads, upper=items)


def _sparse_rows() -> Problem:
    n = 1200
    path = sparse.eye_array(n, k=1, format="csr")
    rows = np.random.RandomState(0).randint(1, 50, (3, n))
    return Problem(path, node_weights=-np.ones(n) / 2).with_rows(rows, upper=rows.sum(axis=1) // 2)


def _max_cut() -> Problem:
    """Sparse enough for the cycle relaxation, and dense enough for it to look for triangles."""
    n, density = 100, 0.113
    edges = np.triu(np.random.RandomState(0).rand(n, n) < density, 1)
    return Problem(-2.0 * edges, node_weights=(edges | edges.T).sum(axis=1))


def _graph() -> Problem:
    n = 40
    missing = np.argwhere(np.triu(np.random.RandomState(0).rand(n, n) < 0.5, 1))
    conflicts = np.eye(n)[missing].sum(axis=1)
    return Problem(clique(n, n).edge_weights).with_rows(conflicts, upper=1)


_SAMPLES: dict[str, Callable[[float], None]] = {
    "separation of cuts": _separate,
    "quadratic knapsacks": partial(_search, partial(knapsack, 60)),
    "dense subgraphs": partial(_search, partial(densest, 60, 30)),
    "one item from each group": partial(_search, _groups),
    "assignments with capacities": partial(_search, _assignment),
    "large sparse models": partial(_search, _sparse_rows),
    "maximum cuts": partial(_search, _max_cut),
    "convex terms": _convex,
    "tight constraints": _propagation,
    "items in small groups": _set_partitioning,
    "cliques of a graph": partial(_search, _graph),
}
