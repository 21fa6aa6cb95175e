"""Run contenders on public files, check their answers, and keep the rows so a run can resume."""

import argparse
import csv
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np
from contenders import modeller, timed

from pyomo_mewcp.experiments._store import Store
from pyomo_mewcp.runtime._process import isolated


class Bench:
    def __init__(self, description, limit=30.0):
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--instances", default=os.environ.get("MEWCP_INSTANCES"))
        parser.add_argument("--output", default=Path(sys.argv[0]).stem + ".jsonl")
        parser.add_argument("--time-limit", type=float, default=limit)
        parser.add_argument("--jobs", type=int, default=1, help="runs side by side")
        parser.add_argument("--only", nargs="+", help="contenders to run")
        parser.add_argument("--files", nargs="+", help="file names, without the extension")
        self.options = parser.parse_args()
        if not self.options.instances:
            parser.error("give --instances, or set MEWCP_INSTANCES, to the folder of public files")
        folder = Path(self.options.instances)
        self.limit = self.options.time_limit
        with open(folder / "optima.csv") as file:
            known = list(csv.DictReader(file))
        self.paths = {Path(row["file"]).stem: folder / row["file"] for row in known}
        self.optima = {Path(row["file"]).stem: float(row["value"]) for row in known}

    def run(self, files, contenders):
        """The rows, by contender and then by file."""
        self.files = self.options.files or files
        names = [name for name in contenders if name in (self.options.only or contenders)]
        store = Store(self.options.output)
        keys = {(n, f): f"{n} | {f} | {self.limit:g}" for n in names for f in self.files}
        with ThreadPoolExecutor(self.options.jobs) as pool:
            jobs = [
                pool.submit(self._one, key, file, *contenders[name])
                for (name, file), key in keys.items()
                if key not in store.rows
            ]
            for job in as_completed(jobs):
                store.append(row := job.result())
                print(row["key"], row["proved"], f"{row['seconds']:.2f}", file=sys.stderr)
        rows = {name: {file: store.rows[keys[name, file]] for file in self.files} for name in names}
        for name, file in keys:
            row = rows[name][file]
            if row["proved"] and not np.isclose(row["value"], self.optima[file], rtol=1e-6):
                raise SystemExit(f"{name} claims {row['value']} on {file}: {self.optima[file]}?")
        return rows

    def _one(self, key, file, contender, options):
        arguments = (self.paths[file], self.limit, contender, options)
        try:
            row = isolated(timed, arguments, time.monotonic() + self.limit + 5)
        except Exception as error:  # past the limit, or beyond a free licence
            row = {"proved": False, "seconds": self.limit, "error": repr(error)[:200]}
            if refused(row) and contender is not modeller:  # only a solver may refuse a file
                raise
        return {"key": key} | row

    def seconds(self, rows):
        """An unsolved run counts as the limit, and a file that was refused is NaN."""
        spent = [row["seconds"] if row["proved"] else self.limit for row in rows.values()]
        spent = np.where([refused(row) for row in rows.values()], np.nan, spent)
        return np.minimum(spent, self.limit)

    def mean(self, rows, shift=0.0):
        return shifted_mean(self.seconds(taken(rows)), shift)

    def print_times(self, rows):
        def cell(row):
            if refused(row):
                return "refused"
            return f"{row['seconds']:.2f}" if row["proved"] else "–"

        def proved(runs):
            return f"{sum(row['proved'] for row in runs.values())} of {len(taken(runs))}"

        table(
            ["file", *rows],
            [[file, *(cell(r[file]) for r in rows.values())] for file in self.files]
            + [
                ["proved", *map(proved, rows.values())],
                ["geometric mean", *(f"{self.mean(r):.2f}" for r in rows.values())],
                ["shifted by 1 s", *(f"{self.mean(r, 1):.2f}" for r in rows.values())],
            ],
        )


def refused(row):
    """Whether the solver would not take the case. Overrunning the limit or crashing is a miss."""
    return "error" in row and not row["error"].startswith(("TimeoutError", "ChildDied"))


def taken(rows):
    return {file: row for file, row in rows.items() if not refused(row)}


def shifted_mean(seconds, shift=1.0):
    return float(np.exp(np.log(np.add(seconds, shift)).mean()) - shift)


def table(header, lines):
    for line in [header, ["---"] + ["--:"] * (len(header) - 1), *lines]:
        print("| " + " | ".join(map(str, line)) + " |")
    print()
