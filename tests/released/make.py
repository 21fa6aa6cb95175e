"""Write the files of this folder. Run it with the release that they are to come from."""

import gzip
import pickle
import sys
import tempfile
from pathlib import Path

import pyomo.environ as pyo

from pyomo_mewcp import BooleanQuadricBlock, Problem, experiments, read, solve

folder = Path(__file__).parent / sys.argv[1]
folder.mkdir()
problem = experiments.clique(7, 3, "mixed").with_rows([[1, 1, 0, 0, 0, 0, 0]], upper=1)
m = pyo.ConcreteModel()
m.room = pyo.Param(initialize=3, mutable=True)
m.q = BooleanQuadricBlock(nodes=range(7), beta=m.room)
m.extra, m.loose = pyo.Var(range(2), domain=pyo.Binary), pyo.Var(bounds=(0, 1))
m.under = pyo.ConstraintList()
m.under.add(m.loose <= m.q.x[2])
m.under.add(m.loose <= m.q.x[3])
total = m.q.weight(edge_weights=problem.edge_weights) + 5 * m.extra[0] * m.extra[1] + 9 * m.loose
m.obj = pyo.Objective(expr=total - m.extra[0] * m.q.x[0], sense=pyo.maximize)
stored = {"problem": problem, "result": solve(problem), "original": m.clone(), "model": m}
for name, options in (("linearize", {}), ("cuts", {"exhaustive": True}), ("reduce", {})):
    stored[name] = pyo.TransformationFactory(f"mewcp.{name}").apply_to(m, **options)
# A Problem keeps sparse weights and the graph of a clique in forms of their own.
stored["sparse"] = Problem({("a", "b"): 5, ("b", "c"): 4, ("c", "d"): 6}, beta=2)
with tempfile.TemporaryDirectory() as scratch:
    path = Path(scratch, "graph.clq")
    path.write_text("p edge 4 4\ne 1 2\ne 1 3\ne 2 3\ne 3 4\n")
    stored["graph"] = read(path)
stored["result with rounds"] = solve(problem, method="cuts", reduce=False)
# The compact form, a binary expansion, and a product with a continuous variable.
other = pyo.ConcreteModel()
other.x = pyo.Var(range(5), domain=pyo.Binary)
other.k, other.t = pyo.Var(domain=pyo.Integers, bounds=(0, 5)), pyo.Var(bounds=(0, 2))
other.limit = pyo.Constraint(expr=sum(other.x.values()) + other.k + other.t <= 7)
pairs = sum((i + j) * other.x[i] * other.x[j] for i in range(5) for j in range(i))
other.obj = pyo.Objective(expr=pairs + other.k**2 + 3 * other.t * other.x[0], sense=pyo.maximize)
stored["other original"], stored["other"] = other.clone(), other
pyo.TransformationFactory("mewcp.linearize").apply_to(other, form="compact")
(folder / "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(stored, 4), mtime=0))
experiments.run([problem], folder / "results.jsonl", methods=["auto", "root"])
