"""The families of inequalities, one file each, and their separation on a model. Internal."""

from . import _mccormick as mccormick
from . import _rlt as rlt
from ._cut import Cut, separate
from ._cut_rows import NO_ROW, Rows
from ._facets import Face, build_cut, draw_support, face, theorem_2_applies
from ._family import Batch, Query, position
from ._registry import FAMILIES, RULES, chosen_families, family_names
from ._selection import Budget, select
from ._source import KnapsackRow
from ._structure import WINDOW, Structure

__all__ = [
    "FAMILIES",
    "NO_ROW",
    "RULES",
    "WINDOW",
    "Batch",
    "Budget",
    "Cut",
    "Face",
    "Query",
    "Rows",
    "KnapsackRow",
    "Structure",
    "build_cut",
    "chosen_families",
    "draw_support",
    "face",
    "family_names",
    "mccormick",
    "position",
    "rlt",
    "select",
    "separate",
    "theorem_2_applies",
]
