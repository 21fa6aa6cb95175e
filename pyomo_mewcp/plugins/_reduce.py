"""`mewcp.reduce`: fix the variables that bounding settles for the present objective."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from pyomo.core import TransformationFactory

from .. import _data
from .._data import logger
from .._threads import one_blas_thread
from ..modeling import _records
from ..modeling._extraction import NotQuadratic, extract, require_plain
from ..modeling._reading import Reading
from ..modeling._recognition import recognise
from ..routes._result import result_of
from ..search._bqp import BQP
from ..search._reduction import reduce
from ..search._state import SolveState
from ._transformation import Reversible, options


@dataclass
class ReduceReport:
    """What `mewcp.reduce` did."""

    #: The binaries that it fixed, and those that are still free.
    fixed: int = 0
    free: int = 0
    #: The value of the solution that it found, which the variables now hold, and a bound.
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    #: Why it fixed nothing, if it could not try.
    skipped: str = ""

    def __str__(self) -> str:
        if self.skipped:
            return f"mewcp.reduce fixed nothing: {self.skipped}"
        return (
            f"mewcp.reduce fixed {self.fixed:,} binaries and left {self.free:,} in "
            f"{self.seconds:.2f} s; solution {self.objective:.10g}, bound {self.bound:.10g}"
        )


@TransformationFactory.register("mewcp.reduce", doc="Fix binaries by bounding.")
class Reduce(Reversible):
    """Find a good solution, and fix each binary for which a bound shows that it does no harm.

    An optimum is kept for the present objective and data only: undo it before you change either.
    The variables are left at the solution, as a warm start. It takes a model that is binary
    quadratic with linear rows, linearised or not, and returns a :class:`ReduceReport`.

    Parameters
    ----------
    time_limit
        In seconds.
    seed
        Of the heuristic.
    tee
        Print what it does.
    """

    CONFIG = options(time_limit=None, seed=0, tee=False)

    def _transform(self, model: Any, **settings: Any) -> ReduceReport:
        started = time.monotonic()
        deadline = _data.deadline_after(started, settings["time_limit"])
        reading = Reading(model)
        try:
            require_plain(reading)
            if not reading.objectives or model.parent_block() is not None:
                raise NotQuadratic("it needs a whole model with an active objective")
            found = extract(reading, recognise(reading))
            state = SolveState(
                BQP.of(found.problem), deadline, _data.whole("seed", settings["seed"], 0)
            )
            if settings["tee"]:
                state.say = print
            with one_blas_thread:
                fixings = reduce(state)
            if state.incumbent is None:
                raise NotQuadratic("it is infeasible" if state.proved else "no solution was found")
        except NotQuadratic as reason:
            report = ReduceReport(skipped=str(reason), seconds=time.monotonic() - started)
            logger.warning("%s.", report)
            return report
        # Every better solution agrees with all the fixings. Those that the solution in hand agrees
        # with therefore keep an optimum either way.
        settled = (fixings == state.incumbent) | state.proved
        fixed = [reading.variables[k] for k, yes in zip(found.problem.nodes, settled) if yes]  # type: ignore[call-overload]
        with _records.transaction() as on_failure:
            for variable, value in found.values(state.incumbent).items():
                on_failure(variable.set_value, variable.value, True)
                variable.set_value(value, skip_validation=True)
            for variable in fixed:
                on_failure(variable.unfix)
                variable.fix()
            _records.notes(model).setdefault("fixed", []).extend(fixed)
        result = result_of(found.problem, state, time.monotonic() - started)
        return ReduceReport(
            len(fixed), len(settled) - len(fixed), result.objective, result.bound, result.seconds
        )

    def undo(self, model: Any) -> None:
        """Free the variables that it fixed. They keep their values."""
        for variable in _records.peek(model).pop("fixed", ()):
            variable.unfix()
