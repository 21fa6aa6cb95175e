"""Gather the finished benchmarks into the manual's data file, picture and summary tables.

Run it in the folder where `modelling.py`, `solver.py`, `headline.py`, `wide.py` and `qplib.py` have
left their results files. MEWCP_INSTANCES names the folder of `wide.csv`, for the peers' times. With
`--redraw` it needs neither, and makes the picture and the tables from the data file.
"""

import argparse
import csv
import os
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import convex_models
import models
import unseen_models
import wide_set
from harness import refused, shifted_mean, table
from matplotlib.figure import Figure

from pyomo_mewcp.experiments import load

DOCS = Path(__file__).parents[2] / "docs"
DATA = DOCS / "data" / "runs.csv"
LIMITS = defaultdict(lambda: 30, {"QPLIB": 20, **wide_set.LIMITS})
SET_OF_KIND = (
    dict.fromkeys(models.KINDS, "modelling")
    | dict.fromkeys(unseen_models.KINDS, "unseen")
    | dict.fromkeys(convex_models.KINDS, "convex")
)
#: The sets that are drawn, and their titles.
DRAWN = {
    "modelling, transformed": "mewcp.cuts on the modelling set",
    "unseen, transformed": "mewcp.cuts on the unseen set",
    "headline": "The headline files",
    "modelling": "The solver on the modelling set",
    "unseen": "The solver on the unseen set",
    "convex": "The solver on the convex set",
}
#: The label and the colour of each contender. The package's own are drawn solid, the others dashed.
OURS = {"auto": ("the mewcp solver", "C0"), "cuts HiGHS": ("mewcp.cuts, then HiGHS", "C1")}
OTHERS = {"plain HiGHS": ("HiGHS", "C1"), "Gurobi": ("Gurobi", "C3"), "SCIP": ("SCIP", "C4")}
#: The files are given to the solver's method, which also fixes variables, and not to `mewcp.cuts`.
SPECIAL_LABELS = {("headline", "cuts HiGHS"): 'the solver, method="cuts"'}
EARLIEST = 0.1


class Run(NamedTuple):
    set: str
    case: str
    contender: str
    #: "proved" or "not proved"; or else "refused" or "not run", which have no time.
    outcome: str
    seconds: float | None


def judged(name: str, case: str, contender: str, row: dict) -> Run:
    """A run that is not proved within the limit counts as the limit."""
    if row["proved"] and row["seconds"] < LIMITS[name]:
        return Run(name, case, contender, "proved", round(row["seconds"], 2))
    if contender in OTHERS and refused(row):  # an error on a route of our own is a miss
        return Run(name, case, contender, "refused", None)
    return Run(name, case, contender, "not proved", LIMITS[name])


def gathered() -> list[Run]:
    runs = []
    for row in load("modelling.jsonl"):
        contender, kind, seed = row["key"].split(" | ")
        if "GLPK" in contender:
            name = f"{SET_OF_KIND[kind]}, transformed for GLPK"
        elif "HiGHS" in contender:
            name = f"{SET_OF_KIND[kind]}, transformed"
        else:
            continue
        runs.append(judged(name, f"{kind} {seed}", contender, row))
    for row in load("solver.jsonl"):
        contender, kind, size, seed = row["key"].split(" | ")
        if size == "full":
            runs.append(judged(SET_OF_KIND.get(kind, "miqp"), f"{kind} {seed}", contender, row))
    for row in load("qplib.jsonl"):
        file, limit, threads, without = row["key"].split(" | ")
        if file.startswith("qplib97") and (float(limit), threads, without) == (20, "1", ""):
            runs.append(judged("QPLIB", file, "auto", row))
    for row in load("headline.jsonl"):
        contender, file, _ = row["key"].split(" | ")
        runs.append(judged("headline", file, contender, row))
    rows = {row["key"]: row for row in load("wide.jsonl")}
    for known in wide_set.listed(Path(os.environ["MEWCP_INSTANCES"])):
        if known["file"] in rows:
            runs.append(judged(known["set"], known["file"], "auto", rows[known["file"]]))
        if known["set"] == "wide" and not wide_set.has_peer(known):
            runs.append(Run("wide", known["file"], "best peer", "not run", None))
        elif known["set"] == "wide":
            seconds = wide_set.best_peer(known)
            best = {"proved": seconds is not None, "seconds": seconds}
            runs.append(judged("wide", known["file"], "best peer", best))
    return sorted(runs)


def recorded() -> list[Run]:
    with open(DATA, newline="") as file:
        _, *lines = csv.reader(file)
    return [Run(*cells, float(seconds) if seconds else None) for *cells, seconds in lines]


def on_common_cases(contenders: dict[str, list[Run]]) -> dict[str, list[Run]]:
    """The runs on those cases that every contender was run on."""
    left_out = {run.case for runs in contenders.values() for run in runs if run.seconds is None}
    return {
        contender: [run for run in runs if run.case not in left_out]
        for contender, runs in contenders.items()
    }


def summary(runs: list[Run]) -> list[str]:
    made = [run for run in runs if run.seconds is not None]
    proved = sum(run.outcome == "proved" for run in made)
    return [f"{proved} of {len(made)}", f"{shifted_mean([run.seconds for run in made]):.2f}"]


def draw(ax, name: str, contenders: dict[str, list[Run]]) -> None:
    for contender, (label, colour) in (OURS | OTHERS).items():
        if runs := contenders.get(contender):
            times = sorted(max(run.seconds, EARLIEST) for run in runs if run.outcome == "proved")
            ax.step(
                [EARLIEST, *times, LIMITS[name]],
                [*range(len(times) + 1), len(times)],
                where="post",
                color=colour,
                linestyle="-" if contender in OURS else "--",
                label=SPECIAL_LABELS.get((name, contender), label),
            )
    cases = max(map(len, contenders.values()))
    ax.set(title=DRAWN[name], xscale="log", xlabel="seconds", ylabel=f"proved, of {cases}")
    ax.set(xlim=(EARLIEST, LIMITS[name]), ylim=(0, 1.03 * cases))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.get_major_locator().set_params(integer=True)
    ax.legend(loc="best", fontsize="small", framealpha=0.5)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--redraw", action="store_true", help="keep the data file as it is")
if not parser.parse_args().redraw:
    runs = gathered()
    with open(DATA, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([Run._fields, *runs])
sets = defaultdict(lambda: defaultdict(list))
for run in recorded():
    sets[run.set][run.contender].append(run)
for name, contenders in sets.items():
    common = on_common_cases(contenders)
    table(
        [name, "proved", "shifted mean", "proved, where all ran", "shifted mean there"],
        [[who, *summary(contenders[who]), *summary(common[who])] for who in contenders],
    )
figure = Figure(figsize=(10.5, 6.4), layout="constrained")
for ax, name in zip(figure.subplots(2, 3).flat, DRAWN):
    draw(ax, name, on_common_cases(sets[name]))
figure.savefig(DOCS / "benchmarks.png", dpi=90)
