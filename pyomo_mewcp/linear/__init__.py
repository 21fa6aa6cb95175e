"""Linear formulations, the cut loop, and the engines that use an LP or MILP solver. Internal."""

from ._branching import LpLeaves, LpSearch
from ._compact import Shares, is_worth_sharing
from ._conic_search import ConicSearch
from ._diving import Diving
from ._engines import CutsEngine, PlainEngine, Surroundings
from ._equalities import EqualityProducts
from ._first_order import FirstOrderBound
from ._formulation import Formulation
from ._outer import OuterEngine
from ._points import corners, feasible_start
from ._round import Round
from ._stopping import LoopSettings, RootRelaxation
from ._tangents import whole_steps
from ._tightening import Tightening
from .partitioning._engine import Origin, SetPartitioning

#: The switches of the special cases.
SPECIAL_CASES = ("compact", "equality_products", "first_order")

__all__ = [
    "SPECIAL_CASES",
    "ConicSearch",
    "CutsEngine",
    "Diving",
    "EqualityProducts",
    "FirstOrderBound",
    "Formulation",
    "LoopSettings",
    "LpLeaves",
    "LpSearch",
    "Origin",
    "OuterEngine",
    "PlainEngine",
    "RootRelaxation",
    "Round",
    "SetPartitioning",
    "Shares",
    "Surroundings",
    "Tightening",
    "corners",
    "feasible_start",
    "is_worth_sharing",
    "whole_steps",
]
