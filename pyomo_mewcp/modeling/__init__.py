"""A Pyomo model to a program; products and cuts back onto it; and what `undo` needs. Internal."""

from . import _records as records
from ._conditions import ModelConditions
from ._cutting import COMPACT, MCCORMICK, STEPS, Cutting
from ._model_of import model_of
from ._numbers import Columns, FrozenModel, read_once
from ._reading import SymbolicModel
from ._rewriting import Rewriter
from ._solution import load_solution, with_squares
from ._squares import SquareWriter
from ._survey import Survey, Wanted
from ._symmetry import break_symmetry
from ._undo import has_lost_solutions, remove_cuts, restore_products, rests_on_rows
from ._verification import find_flaw
from ._writing import CutWriter, restate_compact

__all__ = [
    "COMPACT",
    "MCCORMICK",
    "STEPS",
    "Columns",
    "CutWriter",
    "Cutting",
    "FrozenModel",
    "ModelConditions",
    "Rewriter",
    "SquareWriter",
    "Survey",
    "SymbolicModel",
    "Wanted",
    "break_symmetry",
    "find_flaw",
    "has_lost_solutions",
    "load_solution",
    "model_of",
    "read_once",
    "records",
    "remove_cuts",
    "restate_compact",
    "restore_products",
    "rests_on_rows",
    "with_squares",
]
