"""Measured seconds for each deterministic second of the cost model, for each bound at its root."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from pyomo_mewcp import Problem
from pyomo_mewcp.linear import LpLeaves
from pyomo_mewcp.program import Program
from pyomo_mewcp.search import SearchSpace
from pyomo_mewcp.search.relaxations._contract import Subproblem
from pyomo_mewcp.search.relaxations.concave._bound import Concave
from pyomo_mewcp.search.relaxations.lagrangian._bound import Lagrangian
from pyomo_mewcp.search.relaxations.semidefinite._bound import Semidefinite
from pyomo_mewcp.state import SolveState, finish

threadpool_limits(1)
for bound in (Lagrangian(), Semidefinite(), Concave()):
    ratios = []
    for n in (20, 50, 100, 200):  # the first loads the kernels
        weights = np.triu(np.random.default_rng(n).integers(1, 100, (n, n)), 1)
        state = SolveState(Program.of(Problem(weights, beta=n // 4, sense="==")))
        bqp = finish(bound.prepare(state, SearchSpace(state, LpLeaves(state)).bqp))
        node = Subproblem(bqp, state, state.offer)
        started = time.perf_counter()
        work = sum(bound.evaluate(node))
        ratios.append(f"n = {n}: {(time.perf_counter() - started) / work:.1f}")
    print(bound.name, *ratios[1:], sep="   ")
