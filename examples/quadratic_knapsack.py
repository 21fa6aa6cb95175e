"""On a quadratic knapsack the bound is close already, so fixing variables is what pays."""

import pyomo.environ as pyo

from pyomo_mewcp import BooleanQuadricBlock
from pyomo_mewcp.experiments import knapsack

data = knapsack(60, density=0.5, seed=1)

m = pyo.ConcreteModel()
m.q = BooleanQuadricBlock(nodes=data.nodes, alpha=data.rows.toarray()[0], beta=data.upper[0])
m.obj = pyo.Objective(expr=m.q.weight(data.node_weights, data.edge_weights), sense=pyo.maximize)

reduce = pyo.TransformationFactory("mewcp.reduce")
print(reduce.apply_to(m))
pyo.SolverFactory("highs").solve(m)
print(round(pyo.value(m.obj)), m.q.selected())
reduce.undo(m)  # before the objective or the data change
