"""Draw the pictures of concepts.md. Run it in this folder."""

import matplotlib.pyplot as plt
import numpy as np

from pyomo_mewcp import solve

CHOSEN, FAINT, NEGATIVE = "#1f6fb2", "#b8b8b8", "#c0392b"


def draw_graph(ax, places, edges, chosen):
    """`edges` has each pair's text, colour and width."""
    for (i, j), (text, colour, width) in edges.items():
        ends = np.array([places[i], places[j]])
        ax.plot(*ends.T, color=colour, linewidth=width, zorder=1)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 2}
        ax.text(*ends.mean(axis=0), text, ha="center", va="center", bbox=box)
    for label, place in places.items():
        fill, ink = (CHOSEN, "white") if label in chosen else ("white", "black")
        ax.scatter(*place, s=800, color=fill, edgecolors="black", zorder=2)
        ax.text(*place, label, ha="center", va="center", color=ink, fontsize=12)
    ax.margins(0.15)
    ax.set_axis_off()


def problem(ax):
    rapport = {("a", "b"): 5, ("b", "c"): 4, ("c", "d"): 6, ("a", "c"): -1, ("b", "d"): -3}
    chosen = set(solve(rapport, beta=3).selected)
    edges = {
        pair: (f"{weight:+}", *((CHOSEN, 3) if chosen.issuperset(pair) else (FAINT, 1)))
        for pair, weight in rapport.items()
    }
    draw_graph(ax, {"a": (0, 0), "b": (1, 1), "c": (1, -1), "d": (2, 0)}, edges, chosen)


def bounds(ax, n=30, b=8):
    counts = np.arange(b + 1)
    x, y = counts / n, counts * (counts - 1) / (n * (n - 1))
    ax.fill_between(x, x, color=FAINT, alpha=0.5, label="allowed by McCormick's inequalities")
    ax.fill(x, y, color=CHOSEN, label="mixtures of real selections")
    ax.scatter(x, y, color="black", s=14, zorder=3, label=f"selections of 0 to {b} items")
    for text, value in (("the LP's optimum", x[-1]), ("the true optimum", y[-1])):
        arrow = {"arrowstyle": "->"}
        ax.annotate(text, (x[-1], value), (x[-1] + 0.03, value), va="center", arrowprops=arrow)
    ax.set(xlim=(0, 0.4), xlabel="mean of $x_i$", ylabel="mean of $y_{ij}$")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="upper left", fontsize=9)


def double_star(ax):
    places = {"2": (0, 1), "3": (0, -1), "s": (1, 0), "t": (2.2, 0), "4": (3.2, 0)}
    edges = dict.fromkeys([("2", "s"), ("3", "s"), ("t", "4")], ("+1", CHOSEN, 2))
    draw_graph(ax, places, edges | {("s", "t"): ("+2", CHOSEN, 4)}, {"s", "t"})
    for label, coefficient in (("s", "\N{MINUS SIGN}2"), ("t", "\N{MINUS SIGN}1")):
        ax.text(places[label][0] + 0.05, 0.35, coefficient, ha="center", color=NEGATIVE)


for draw, size in ((problem, (4, 2.8)), (bounds, (6.5, 3.6)), (double_star, (5, 2.6))):
    figure, axes = plt.subplots(figsize=size, layout="constrained")
    draw(axes)
    figure.savefig(f"{draw.__name__}.png", dpi=100)
