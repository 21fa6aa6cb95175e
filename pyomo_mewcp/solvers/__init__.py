"""LP and MILP solvers behind one interface, and what our own solvers share with Pyomo. Internal."""

from . import _api as api
from ._adapters import bounded, linear_sum, row_sums
from ._background import BackgroundMilp
from ._callbacks import tree_solver
from ._choice import Solver, without_empty_rows
from ._classic import ClassicSolve
from ._conic import solve_convex
from ._highs import HighsSession
from ._results import RankedSnapshot, Snapshot, conclude, now
from ._session import Goal, Outcome, Progress, Session, SolverFailure
from .glpk import _classic as _registers_glpk  # noqa: F401

__all__ = [
    "BackgroundMilp",
    "ClassicSolve",
    "Goal",
    "HighsSession",
    "Outcome",
    "Progress",
    "Session",
    "RankedSnapshot",
    "Snapshot",
    "Solver",
    "SolverFailure",
    "api",
    "bounded",
    "conclude",
    "linear_sum",
    "now",
    "row_sums",
    "solve_convex",
    "tree_solver",
    "without_empty_rows",
]
