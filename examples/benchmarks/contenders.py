"""What the benchmarks time. Each contender runs in a fresh process, on one thread.

The clock starts when the file has been read, so it counts building the model and loading kernels.
"""

import time

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_mewcp as mewcp


def route(problem, limit, **options):
    """One of the package's own routes."""
    result = mewcp.solve(problem, time_limit=limit, **options)
    return {
        "proved": result.status == "optimal",
        "value": result.objective,
        "bound": result.bound,
        "nodes": result.nodes,
        "method": result.method,
        "times": result.times,
    }


def build(problem, style):
    """The problem as a user would write it: quadratic, one-sided, or with the block."""
    n, c, w = len(problem.nodes), problem.edge_weights, problem.node_weights
    alpha, beta = problem.rows.toarray()[0], float(problem.upper[0])
    sense = "==" if problem.lower[0] == beta else "<="
    m = pyo.ConcreteModel()
    if style == "block":
        m.q = mewcp.BooleanQuadricBlock(nodes=range(n), alpha=alpha, beta=beta, sense=sense)
        m.value = pyo.Objective(expr=m.q.weight(node_weights=w, edge_weights=c), sense="maximize")
        return m
    pairs = [tuple(pair) for pair in np.argwhere(np.triu(c)).tolist()]
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    used = sum(float(a) * m.x[i] for i, a in enumerate(alpha))
    m.row = pyo.Constraint(expr=used == beta if sense == "==" else used <= beta)
    if style == "quadratic":
        total = sum(float(c[i, j]) * m.x[i] * m.x[j] for i, j in pairs)
    else:
        m.y = pyo.Var(pairs, bounds=(0, 1))
        m.links = pyo.ConstraintList()
        for i, j in pairs:
            if c[i, j] > 0:
                m.links.add(m.y[i, j] <= m.x[i])
                m.links.add(m.y[i, j] <= m.x[j])
            else:
                m.links.add(m.y[i, j] >= m.x[i] + m.x[j] - 1)
        total = sum(float(c[i, j]) * m.y[i, j] for i, j in pairs)
    total += sum(float(w[i]) * m.x[i] for i in range(n))
    m.value = pyo.Objective(expr=total, sense="maximize")
    return m


def modeller(problem, limit, style, solver):
    """A Pyomo model, and then the user's own solve."""
    started = time.perf_counter()
    model = build(problem, style)
    whole = all(not (w % 1).any() for w in (problem.edge_weights, problem.node_weights))
    gaps = {"rel_gap": 0 if whole else 1e-6, "abs_gap": 0.99 if whole else 0}
    return users_solve(model, solver, started, limit, **gaps)


def users_solve(model, solver, started, limit, **options):
    """Solve on one thread, in what is left of a limit whose clock has `started`."""
    results = SolverFactory(solver).solve(
        model,
        threads=1,
        time_limit=max(limit - (time.perf_counter() - started), 0.01),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        **options,
    )
    return {
        "proved": results.termination_condition.name == "convergenceCriteriaSatisfied",
        "seconds": time.perf_counter() - started,
        "value": results.incumbent_objective,
    }


def timed(send, path, limit, contender, options, reading=None):
    problem = mewcp.read(path, **reading or {})
    started = time.perf_counter()
    row = contender(problem, limit, **options)
    row["seconds"] = time.perf_counter() - started
    try:  # Linux only
        with open("/proc/self/status") as status:
            peak = next(line for line in status if line.startswith("VmHWM"))
        row["megabytes"] = int(peak.split()[1]) / 1024
    except OSError:
        pass
    return row
