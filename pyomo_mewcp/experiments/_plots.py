"""Pictures of rows and solutions. Each draws on `ax` or on a new figure, and returns the axes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from ..problem import Problem
from ..runtime._plotting import axes, literal
from ._store import Row

_SETTINGS = ("method", "solver", "families")
#: More lines than this get no legend.
_LEGEND = 12


def _labels(rows: list[Row], fields: tuple[str, ...]) -> list[str]:
    """For each row, those of the fields in which the rows differ."""
    shown = [name for name in fields if len({row[name] for row in rows}) > 1] or fields[:1]
    return [literal(", ".join(str(row[name]) for name in shown)) for row in rows]


def plot_bounds(rows: Iterable[Row], ax: Any = None) -> Any:
    """The bound after each round of cuts, a line for each run that had any."""
    ax, rows = axes(ax), [row for row in rows if row["bounds"]]
    for row, label in zip(rows, _labels(rows, ("instance", *_SETTINGS))):
        ax.plot(row["bounds"], marker=".", label=label)
    ax.set(xlabel="round", ylabel="bound")
    ax.xaxis.get_major_locator().set_params(integer=True)
    if 0 < len(rows) <= _LEGEND:
        ax.legend(fontsize="small")
    return ax


def plot_gap_closed(rows: Iterable[Row], ax: Any = None) -> Any:
    """The mean share of the root gap that each set of families closed."""
    ax, shares = axes(ax), defaultdict(list)
    for row in rows:
        if row["gap_closed"] is not None:
            shares[literal(row["families"])].append(100 * row["gap_closed"])
    bars = ax.barh(list(shares), [np.mean(values) for values in shares.values()])
    ax.bar_label(bars, fmt="%.1f", padding=2)
    ax.set(xlabel="root gap closed (%)", xlim=(0, 112), xticks=range(0, 101, 20))
    ax.yaxis.set_inverted(True)
    return ax


def plot_profile(rows: Iterable[Row], ax: Any = None) -> Any:
    """For each setting, the share of instances that it proved within a factor of the best time.

    The share is of the instances that the setting was run on. The legend says if that is not all.
    """
    ax, rows = axes(ax), [row for row in rows if row["method"] != "root"]
    best: dict[Any, float] = defaultdict(lambda: np.inf)
    times: dict[str, dict[Any, float]] = defaultdict(dict)
    for row, label in zip(rows, _labels(rows, _SETTINGS)):
        proved, instance = (
            row["status"] in ("optimal", "infeasible"),
            (row["instance"], row["data"]),
        )
        times[label][instance] = max(row["seconds"], 1e-6) if proved else np.inf
        best[instance] = min(best[instance], times[label][instance])
    ratios = {
        label: sorted(seconds / best[key] for key, seconds in own.items() if seconds < np.inf)
        for label, own in times.items()
    }
    end = 2 * max((r[-1] for r in ratios.values() if r), default=1.0)
    for label, found in ratios.items():
        shares = np.array([0, *range(1, len(found) + 1), len(found)]) / len(times[label])
        if len(times[label]) < len(best):
            label += f" (run on {len(times[label])} of {len(best)})"
        ax.step([1, *found, end], shares, where="post", label=label)
    ax.set(xscale="log", xlabel="time, relative to the best", ylabel="share proved", ylim=(0, 1.03))
    if ratios:
        ax.legend(fontsize="small")
    return ax


def plot_solution(
    problem: Problem,
    selected: Iterable[Hashable],
    positions: Mapping[Hashable, Any] | None = None,
    ax: Any = None,
) -> Any:
    """The chosen nodes and their pairs, at the given (x, y) positions or on a circle."""
    problem = problem._as_binary("plot_solution")
    ax, n = axes(ax, 6, 6), len(problem.nodes)
    angles = 2 * np.pi * np.arange(n) / max(n, 1)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    if positions is not None:
        points = np.array([positions[node] for node in problem.nodes], dtype=float).reshape(n, 2)
    wanted = set(selected)
    chosen = [k for k, node in enumerate(problem.nodes) if node in wanted]
    heaviest = np.abs(problem._pairs()[2]).max(initial=0.0)
    for i, j in combinations(chosen, 2):
        if weight := problem.edge_weights[i, j]:
            colour, width = (
                "tab:blue" if weight > 0 else "tab:red",
                0.3 + 2 * abs(weight) / heaviest,
            )
            ax.plot(*points[[i, j]].T, color=colour, linewidth=width, alpha=0.5, zorder=1)
    ax.scatter(*points.T, color="lightgray", zorder=2)
    ax.scatter(*points[chosen].T, color="tab:orange", s=70, zorder=3)
    for k in range(n) if n <= 60 else chosen:
        offset = {"xytext": (4, 4), "textcoords": "offset points"}
        ax.annotate(literal(problem.nodes[k]), points[k], fontsize="small", **offset)
    ax.set(aspect="equal", title=literal(problem.name))
    ax.set_axis_off()
    return ax
