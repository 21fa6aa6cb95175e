"""A Pyomo model to a program; products and cuts back onto it; and what `undo` needs. Internal."""

from . import _records as records
from ._cutting import COMPACT, MCCORMICK, Cutting
from ._model_of import model_of
from ._numbers import Columns, FrozenModel, read_once
from ._reading import SymbolicModel
from ._rewriting import Rewriter
from ._solution import load_solution
from ._survey import Survey, Wanted
from ._undo import remove_cuts, restore_products, rests_on_rows
from ._verification import find_flaw
from ._writing import CutWriter, restate_compact

__all__ = [
    "COMPACT",
    "MCCORMICK",
    "Columns",
    "CutWriter",
    "Cutting",
    "FrozenModel",
    "Rewriter",
    "Survey",
    "SymbolicModel",
    "Wanted",
    "find_flaw",
    "load_solution",
    "model_of",
    "read_once",
    "records",
    "remove_cuts",
    "restate_compact",
    "restore_products",
    "rests_on_rows",
]
