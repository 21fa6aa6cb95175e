"""From a program to a checked result: the scheduler, the log and the check. Internal."""

from ._check import Answer
from ._for_transformations import NotReducible, Start, find_fixings, find_start, given_start
from ._options import METHODS, SWITCHES, Options, checked_callback
from ._result import Result, Solution
from ._run import Solved, solve_program
from ._solve import solve
from ._watcher import Found

__all__ = [
    "METHODS",
    "SWITCHES",
    "Answer",
    "Found",
    "NotReducible",
    "Options",
    "Result",
    "Solution",
    "Solved",
    "Start",
    "checked_callback",
    "find_fixings",
    "find_start",
    "given_start",
    "solve",
    "solve_program",
]
