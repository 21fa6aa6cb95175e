"""Generators, batch runs that resume, tables and pictures."""

from ._generators import clique, densest, generate, knapsack
from ._plots import plot_bounds, plot_gap_closed, plot_profile, plot_solution
from ._report import write_report
from ._runner import run
from ._store import load
from ._study import study
from ._tables import table

__all__ = [
    "clique",
    "densest",
    "generate",
    "knapsack",
    "load",
    "plot_bounds",
    "plot_gap_closed",
    "plot_profile",
    "plot_solution",
    "run",
    "study",
    "table",
    "write_report",
]
