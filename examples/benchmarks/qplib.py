"""The binary QPLIB files of Mittelmann's benchmark that are in the folder, and the polynomial ones.

The clock starts once a file has been read, and counts loading the kernels.
"""

import argparse
import csv
import logging
import math
import os
import time
from pathlib import Path

from harness import shifted_mean, table
from threadpoolctl import threadpool_limits

import pyomo_mewcp as mewcp
from pyomo_mewcp.experiments._store import Store
from pyomo_mewcp.runtime._process import isolated

FOLDER = Path(os.environ["MEWCP_INSTANCES"])
#: The files numbered 100xx have been multiplied by this, to make their numbers whole.
FACTOR = 1e23
READING = 30.0


def published():
    """The least value of each file."""
    with open(FOLDER / "qplib97.csv") as file:
        values = {f"qplib97/{row['file']}": float(row["value"]) for row in csv.DictReader(file)}
    with open(FOLDER / "minlplib.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith("polynomial/")]
    return values | {row["file"]: float(row["value"]) for row in rows}


def timed(send, name):
    threadpool_limits(1)
    logging.disable(logging.WARNING)
    given = {"time_limit": options.limit, "threads": options.threads, "without": options.without}
    result = mewcp.solve(mewcp.read(FOLDER / name), **given)
    factor = FACTOR if "QPLIB_100" in name else 1.0
    value = math.inf if result.objective is None else result.objective / factor
    return {
        "proved": result.status == "optimal",
        "seconds": result.seconds,
        "value": min(value, 1e300),
        "bound": result.bound / factor,
        "method": result.method,
    }


def run(name):
    key = f"{name} | {options.limit} | {options.threads} | {','.join(options.without)}"
    if key not in store.rows:
        deadline = time.monotonic() + options.limit + READING
        store.append({"key": key} | isolated(timed, (name,), deadline, fork=True))
    row, slack = store.rows[key], 1e-6 * max(abs(values[name]), 1.0)
    if row["bound"] > values[name] + slack:
        raise SystemExit(f"{name}: the bound {row['bound']} is above the published value")
    return row | {"is_best": row["value"] <= values[name] + slack}


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", default="qplib.jsonl")
parser.add_argument("--limit", type=float, default=20.0)
parser.add_argument("--threads", type=int, default=1)
parser.add_argument("--without", nargs="+", default=[], help="parts to switch off")
parser.add_argument("--only", nargs="+", default=[""], help="parts of the files' names")
options = parser.parse_args()
store, values = Store(options.output), published()
rows = {name: run(name) for name in values if any(part in name for part in options.only)}
table(
    ["file", "seconds", "solution", "bound", "published", "by"],
    [
        [
            Path(name).stem,
            f"{row['seconds']:.1f}" if row["proved"] else "–",
            *(f"{number:.8g}" for number in (row["value"], row["bound"], values[name])),
            row["method"],
        ]
        for name, row in rows.items()
    ],
)
for folder in ("qplib97", "polynomial"):
    if own := [row for name, row in rows.items() if name.startswith(folder)]:
        proved, best = (sum(row[what] for row in own) for what in ("proved", "is_best"))
        mean = shifted_mean([min(row["seconds"], options.limit) for row in own])
        print(f"{folder}: {proved} of {len(own)} proved, {best} at the published value;", end=" ")
        print(f"the mean is {mean:.2f} s")
