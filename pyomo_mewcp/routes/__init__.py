"""From a program to a checked result: the choice of route, the cut loop, the MILP. Internal."""

from ._loop import TIGHT, Loop, LoopSettings, RootRelaxation
from ._options import METHODS, Options
from ._relaxation import Relaxation
from ._result import Result
from ._root import NotReducible, aim_at_solution, find_fixings
from ._round import Round
from ._route import solve_program
from ._solve import solve

__all__ = [
    "METHODS",
    "TIGHT",
    "Loop",
    "LoopSettings",
    "NotReducible",
    "Options",
    "Relaxation",
    "Result",
    "RootRelaxation",
    "Round",
    "aim_at_solution",
    "find_fixings",
    "solve",
    "solve_program",
]
