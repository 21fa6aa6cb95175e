"""Some projects cost money and some bring it in; the portfolio must pay for itself."""

import numpy as np
import pyomo.environ as pyo

from pyomo_mewcp import BooleanQuadricBlock

random = np.random.default_rng(0)
net_cost = random.uniform(-3, 8, 16).round(1)
synergy = np.triu(random.integers(-20, 60, (16, 16)), 1)

m = pyo.ConcreteModel()
m.q = BooleanQuadricBlock(nodes=range(16), alpha=net_cost, beta=0)
m.obj = pyo.Objective(expr=m.q.weight(edge_weights=synergy), sense=pyo.maximize)

print(pyo.TransformationFactory("mewcp.cuts").apply_to(m))
pyo.SolverFactory("highs").solve(m)
print(round(pyo.value(m.obj)), m.q.selected(), f"net cost {net_cost[m.q.selected()].sum():.1f}")
