"""From a program to a checked result: the scheduler, the log and the check. Internal."""

from ._check import Answer
from ._conditions import conditions_of
from ._conflict import CONSTRAINT, FIXED, LOWER, UPPER, Condition, Conflict, conflict_in, wide_box
from ._for_transformations import NotReducible, Start, find_fixings, find_start, given_start
from ._options import METHODS, SWITCHES, Options, checked_callback
from ._ranking import solve_and_rank
from ._result import WHY_INFEASIBLE, Result, Solution
from ._run import Solved, solve_program
from ._solve import solve
from ._watcher import Found

__all__ = [
    "METHODS",
    "CONSTRAINT",
    "FIXED",
    "LOWER",
    "UPPER",
    "Condition",
    "Conflict",
    "conflict_in",
    "wide_box",
    "conditions_of",
    "SWITCHES",
    "WHY_INFEASIBLE",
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
    "solve_and_rank",
    "solve_program",
]
