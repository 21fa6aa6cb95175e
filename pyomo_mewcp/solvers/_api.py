"""Everything taken from `pyomo.contrib.solver`, which Pyomo still calls a preview."""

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
]
