"""The best crew of eight from thirty specialists: the block, the cuts, and your own solve."""

from pathlib import Path

import pyomo.environ as pyo

from pyomo_mewcp import BooleanQuadricBlock, read

team = read(Path(__file__).with_name("team.csv"), capacity=8)

m = pyo.ConcreteModel()
m.q = BooleanQuadricBlock(nodes=team.nodes, beta=8)
m.obj = pyo.Objective(expr=m.q.weight(edge_weights=team.edge_weights), sense=pyo.maximize)

print(pyo.TransformationFactory("mewcp.cuts").apply_to(m, tee=True))
pyo.SolverFactory("highs").solve(m)
print(round(pyo.value(m.obj)), m.q.selected())
