"""The computational study of the paper's families: what share of the root gap each one closes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ..data import _data
from ..runtime import _plotting
from ..runtime._files import PathLike
from ._generators import clique
from ._report import can_draw, made, save, write_tables
from ._runner import run
from ._store import Row
from ._tables import table

_PAPER = {
    "none": (),
    "st": ("st",),
    "mixed": ("mixed",),
    "reverse": ("reverse",),
    "all three": ("st", "mixed", "reverse"),
}
_COMPANIONS = {"none": (), "rlt": ("rlt",), "triangle": ("triangle",), "both": ("rlt", "triangle")}
_SHARES = {"1/4": 0.25, "1/2": 0.5}
_SIGNS = ("positive", "mixed")


def study(
    folder: PathLike,
    *,
    sizes: Sequence[int] = (12, 18, 24),
    seeds: int = 2,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> str:
    """Run the study on random cliques, or resume it, and return its table as Markdown.

    Each family is run to exhaustion as the paper prints it, alone and together, with and without
    ``rlt`` and ``triangle``. The folder gets `runs.jsonl`, `study.csv`, `.md`, `.tex` and `.png`.
    """
    cells = list(product(sizes, _SHARES, _SIGNS, range(_data.whole("seeds", seeds, 1))))
    problems = [
        clique(n, max(2, round(n * _SHARES[share])), sign, seed) for n, share, sign, seed in cells
    ]
    settings = list(product(_COMPANIONS, _PAPER))[1:]
    folder = made(folder)
    rows = run(
        problems,
        folder / "runs.jsonl",
        families=[_COMPANIONS[companions] + _PAPER[paper] for companions, paper in settings],
        methods=["root"],
        strengthen=False,
        time_limit=300,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
    )
    found = {(row["instance"], row["families"]): row for row in rows}
    closed = defaultdict(list)
    for (cell, problem), (companions, paper) in product(zip(cells, problems), settings):
        row = found[problem.name, "+".join(_COMPANIONS[companions] + _PAPER[paper])]
        if row["status"] == "optimal" and row["gap_closed"] is not None:
            closed[(*cell[:3], companions, paper)].append(100 * row["gap_closed"])
    summary = [
        dict(zip(("n", "b/n", "weights", "companions"), key))
        | {
            paper: round(float(np.mean(v)), 1) if (v := closed[(*key, paper)]) else None
            for paper in _PAPER
        }
        for key in product(sizes, _SHARES, _SIGNS, _COMPANIONS)
    ]
    write_tables(summary, folder / "study", list(summary[0]))
    if can_draw():
        save(_picture(summary, max(sizes)), folder / "study.png")
    return table(summary, columns=list(summary[0]))


def _picture(summary: list[Row], n: int) -> Any:
    figure = _plotting.figure(9, 6)
    grid = figure.subplots(len(_SIGNS), len(_SHARES), sharey=True)
    for ax, (sign, share) in zip(grid.flat, product(_SIGNS, _SHARES)):
        lines = [
            row for row in summary if (row["n"], row["b/n"], row["weights"]) == (n, share, sign)
        ]
        for k, paper in enumerate(_PAPER):
            heights = [row[paper] or 0 for row in lines]
            ax.bar(np.arange(len(lines)) + 0.16 * (k - 2), heights, 0.16, label=paper)
        ax.set_xticks(range(len(lines)), [row["companions"] for row in lines])
        ax.set(title=f"n = {n}, b/n = {share}, {sign} weights", ylim=(0, 102))
    figure.supxlabel("companions")
    figure.supylabel("root gap closed (%)")
    legend = grid.flat[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=5, title="the paper's families")
    return figure
