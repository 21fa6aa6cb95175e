"""Why a model or a problem is infeasible."""

from __future__ import annotations

import os
import time
from typing import Any

from pyomo.core.base.block import BlockData

from ..formats import read
from ..modeling import ModelConditions
from ..problem import Problem
from ..runtime._text import InputError
from ..runtime._threads import quiet_numpy
from ..solving import Conflict, Options, conditions_of, conflict_in


@quiet_numpy()
def find_conflict(model: Any, *, time_limit: float | None = None) -> Conflict:
    """Find a minimal set of constraints, bounds and fixed variables that cannot hold together.

    The variables keep their domains, such as ``Binary`` or ``NonNegativeReals``. The model is left
    as it was. A model may have several conflicts, and this gives one of them.

    Parameters
    ----------
    model
        A Pyomo model that the solver ``mewcp`` takes, a :class:`Problem`, or the path of a file.
    time_limit
        In seconds. At the limit, or at Ctrl-C, the smallest set so far is returned.

    Raises
    ------
    InputError
        If the model is feasible.
    """
    options = Options.checked(time.monotonic(), time_limit=time_limit)
    if isinstance(model, (str, os.PathLike)):
        model = read(model)
    if isinstance(model, Problem):
        return conflict_in(conditions_of(model), options)
    if not isinstance(model, BlockData):
        raise InputError(
            f"find_conflict takes a Pyomo model, a Problem or a path, not a {type(model).__name__}."
        )
    return conflict_in(ModelConditions(model), options)
