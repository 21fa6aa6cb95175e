"""A quadratic model that HiGHS refuses, strengthened once and then solved for several budgets."""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo

import pyomo_mewcp  # noqa: F401  (registers the plugins)

d = np.random.default_rng(1).integers(1, 100, (16, 16))

m = pyo.ConcreteModel()
m.x = pyo.Var(range(16), domain=pyo.Binary)
m.budget = pyo.Param(initialize=5, mutable=True)
m.limit = pyo.Constraint(expr=sum(m.x.values()) <= m.budget)
m.obj = pyo.Objective(
    expr=sum(d[i, j] * m.x[i] * m.x[j] for i, j in combinations(m.x, 2)), sense=pyo.maximize
)

pyo.SolverFactory("mewcp").solve(m)  # one call, and the model stays as it is
print("mewcp:", pyo.value(m.obj))

print(pyo.TransformationFactory("mewcp.cuts").apply_to(m))
for budget in (4, 5, 6):
    m.budget = budget
    pyo.SolverFactory("highs").solve(m)
    print(f"budget {budget}: {pyo.value(m.obj):.0f}")
