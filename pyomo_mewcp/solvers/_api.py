"""Everything taken from `pyomo.contrib.solver`, which Pyomo still calls a preview."""

from __future__ import annotations

import threading

from pyomo.contrib.observer.model_observer import (
    AutoUpdateConfig,
    ModelChangeDetector,
    Observer,
    Reason,
)
from pyomo.contrib.solver.common.base import (
    Availability,
    LegacySolverWrapper,
    PersistentSolverBase,
    SolverBase,
)
from pyomo.contrib.solver.common.config import BranchAndBoundConfig, SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import (
    IncompatibleModelError,
    NoDualsError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoReducedCostsError,
    NoSolutionError,
)

from ..runtime._threads import after_fork

__all__ = [
    "AutoUpdateConfig",
    "Availability",
    "BranchAndBoundConfig",
    "IncompatibleModelError",
    "LegacySolverWrapper",
    "ModelChangeDetector",
    "NoDualsError",
    "NoFeasibleSolutionError",
    "NoOptimalSolutionError",
    "NoReducedCostsError",
    "NoSolutionError",
    "Observer",
    "PersistentSolverBase",
    "Reason",
    "Results",
    "SolutionLoader",
    "SolutionStatus",
    "SolverBase",
    "SolverConfig",
    "SolverFactory",
    "TerminationCondition",
    "interfaces",
    "is_busy",
]

_lock = threading.RLock()


def interfaces() -> threading.RLock:
    """The lock under which Pyomo's solver interfaces are called, one thread at a time.

    They redirect the process's streams, and keep their temporary files on one stack.
    """
    return _lock


def is_busy() -> bool:
    """Whether another thread is in one of them."""
    free = _lock.acquire(blocking=False)
    if free:
        _lock.release()
    return not free


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


after_fork(_renew_lock)
