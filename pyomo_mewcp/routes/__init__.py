"""From a program to a checked result: the choice of route, the cut loop, the MILP. Internal."""

from ._check import Answer
from ._compact import Share, Shares, compact_bound, is_worth_sharing
from ._equalities import Equality, EqualityProducts
from ._loop import Loop
from ._mixed_rows import mixed_row_products
from ._options import METHODS, Options
from ._relaxation import Formulation
from ._result import Result
from ._root import NotReducible, Start, find_fixings, find_start
from ._round import Round
from ._route import solve_program
from ._solve import solve
from ._stopping import TIGHT, LoopSettings, RootRelaxation

__all__ = [
    "METHODS",
    "TIGHT",
    "Answer",
    "Equality",
    "EqualityProducts",
    "mixed_row_products",
    "Loop",
    "LoopSettings",
    "NotReducible",
    "Options",
    "Formulation",
    "Result",
    "RootRelaxation",
    "Round",
    "Share",
    "Shares",
    "Start",
    "compact_bound",
    "find_fixings",
    "find_start",
    "is_worth_sharing",
    "solve",
    "solve_program",
]
