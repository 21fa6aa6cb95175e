"""A Pyomo model to a program; products and cuts back onto it; and what `undo` needs. Internal."""

from . import _records as records
from ._model_of import model_of
from ._numbers import Columns
from ._reading import SymbolicModel
from ._rewriting import Rewriter
from ._survey import Knapsack, Survey, Wanted
from ._undo import remove_cuts, restore_products
from ._writing import CutWriter

__all__ = [
    "Columns",
    "CutWriter",
    "Knapsack",
    "Rewriter",
    "Survey",
    "SymbolicModel",
    "Wanted",
    "model_of",
    "records",
    "remove_cuts",
    "restore_products",
]
