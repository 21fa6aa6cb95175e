"""The default method on the wide set: cliques of graphs, cuts, assignments and large problems.

MEWCP_INSTANCES names the folder. Its `wide.csv` has the columns file, choose, value and set.
"""

import argparse
import csv
import os
from pathlib import Path

import numpy as np
from harness import table

from pyomo_mewcp import solve

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--time-limit", type=float, default=30.0)
parser.add_argument("--sets", nargs="+", default=["wide"])
options = parser.parse_args()
folder, lines = Path(os.environ["MEWCP_INSTANCES"]), []
with open(folder / "wide.csv") as file:
    rows = [row for row in csv.DictReader(file) if row["set"] in options.sets]
for row in rows:
    kind, value = row["file"].split("/")[0], float(row["value"])
    reading = {"format": kind} if kind in ("maxcut", "qubo") else {}
    if row["choose"]:
        reading = {"capacity": int(row["choose"]), "exactly": True}
    result = solve(folder / row["file"], time_limit=options.time_limit, **reading)
    proved = result.status == "optimal"
    found = result.objective is not None and bool(np.isclose(result.objective, value, rtol=1e-6))
    if proved and not found:
        raise SystemExit(f"{row['file']}: {result.objective} is called optimal, and not {value}")
    outcome = f"{result.seconds:.1f}" if proved else f"gap {result.gap:.1%}"
    lines.append([Path(row["file"]).name, outcome, "yes" if found else "no"])
table(["file", "seconds", "listed value found"], lines)
print(f"proved {sum(not line[1].startswith('gap') for line in lines)} of {len(lines)}")
