"""The default method on the wide set: cliques of graphs, cuts, assignments and large problems.

MEWCP_INSTANCES names the folder. Each run is a fresh process.
"""

import argparse
import os
import sys
import time
from pathlib import Path

import numpy as np
from contenders import route, timed
from harness import shifted_mean, table
from wide_set import LIMITS, best_peer, has_peer, listed

from pyomo_mewcp.experiments._store import Store
from pyomo_mewcp.runtime._process import isolated


def run(row):
    if row["file"] not in store.rows:
        kind, limit = row["file"].split("/")[0], LIMITS[row["set"]]
        reading = {"format": kind} if kind in ("maxcut", "qubo") else {}
        if row["choose"]:
            reading = {"capacity": int(row["choose"]), "exactly": True}
        task = folder / row["file"], limit, route, {}, reading
        store.append({"key": row["file"]} | isolated(timed, task, time.monotonic() + limit + 30))
        print(row["file"], store.rows[row["file"]], file=sys.stderr)
    done = store.rows[row["file"]]
    found = done["value"] is not None and np.isclose(done["value"], float(row["value"]), rtol=1e-8)
    if done["proved"] and not found:
        raise SystemExit(f"{row['file']}: {done['value']} is called optimal, not {row['value']}")
    peers = {"peer": best_peer(row), "has peer": has_peer(row)}
    return done | {"file": row["file"], "found": found} | peers


def outcome(done):
    if done["proved"]:
        return f"{done['seconds']:.1f}"
    return f"gap {abs(done['bound'] / done['value'] - 1):.1%}"


def compare(what, runs, limit):
    ours = shifted_mean([done["seconds"] if done["proved"] else limit for done in runs])
    theirs = shifted_mean([done["peer"] for done in runs])
    print(f"On the {len(runs)} {what}: a shifted mean of {ours:.2f} s against {theirs:.2f} s")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="wide.jsonl")
parser.add_argument("--sets", nargs="+", default=list(LIMITS), choices=list(LIMITS))
options = parser.parse_args()
folder, store = Path(os.environ["MEWCP_INSTANCES"]), Store(options.output)
rows = listed(folder)
for name in options.sets:
    runs = [run(row) for row in rows if row["set"] == name]
    table(
        [name, "seconds", "best peer", "listed value found", "MB"],
        [
            [
                Path(done["file"]).name,
                outcome(done),
                done["peer"] or ("–" if done["has peer"] else "not run"),
                "yes" if done["found"] else "no",
                round(done.get("megabytes", 0)),
            ]
            for done in runs
        ],
    )
    print(f"Proved {sum(done['proved'] for done in runs)} of {len(runs)}")
    if shared := [done for done in runs if done["has peer"]]:
        ours = sum(done["proved"] for done in shared)
        theirs = sum(done["peer"] is not None for done in shared)
        print(f"Of the {len(shared)} that a peer was run on: proved {ours} against {theirs}")
    if rivalled := [done for done in runs if done["peer"]]:
        compare("that a peer proves", rivalled, LIMITS[name])
        compare("graphs", [d for d in rivalled if d["file"].startswith("dimacs")], LIMITS[name])
