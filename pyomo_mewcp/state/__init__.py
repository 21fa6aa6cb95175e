"""What the engines of a solve share: its state, their interface, and the counters. Internal."""

from ._engine import Engine, Steps, finish
from ._gap import Gap, compiled_cutoff_above, cutoff_above
from ._parts import Part, Parts
from ._ranking import Ranked, RankingState
from ._state import SolveState

__all__ = [
    "Engine",
    "Gap",
    "Part",
    "Parts",
    "Ranked",
    "RankingState",
    "SolveState",
    "Steps",
    "compiled_cutoff_above",
    "cutoff_above",
    "finish",
]
