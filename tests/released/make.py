"""Write the files of this folder. Run it with the release that they are to come from."""

import gzip
import pickle
import sys
from pathlib import Path

import pyomo.environ as pyo

from pyomo_mewcp import BooleanQuadricBlock, experiments, solve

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
(folder / "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(stored, 4), mtime=0))
experiments.run([problem], folder / "results.jsonl", methods=["auto", "root"])
