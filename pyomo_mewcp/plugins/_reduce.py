"""`mewcp.reduce`: fix the variables that bounding settles for the present objective."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from pyomo.core import TransformationFactory
from pyomo.core.base.block import BlockData

from ..data import _data
from ..modeling import find_flaw, read_once, records
from ..runtime._text import logger, printable
from ..solving import NotReducible, find_fixings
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
            return f"mewcp.reduce fixed nothing: {printable(self.skipped)}"
        return (
            f"mewcp.reduce fixed {self.fixed:,} binaries and left {self.free:,} in "
            f"{self.seconds:.2f} s; solution {self.objective:.10g}, bound {self.bound:.10g}"
        )


@TransformationFactory.register("mewcp.reduce", doc="Fix binaries by bounding.")
class Reduce(Reversible):
    """Find a good solution, and fix each binary for which a bound shows that it does no harm.

    An optimum is kept for the present objective and data only: undo it before you change either.
    The variables are left at the solution, as a warm start. It takes what the search takes,
    linearised or not, and returns a :class:`ReduceReport`.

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

    def _transform(self, model: BlockData, **settings: Any) -> ReduceReport:
        started = time.monotonic()
        deadline = _data.deadline_after(started, settings["time_limit"])
        seed = _data.whole("seed", settings["seed"], 0)
        try:
            if (frozen := read_once(model, deadline)) is None:
                raise NotReducible("the time limit was spent on reading the model")
            symbolic, columns, program = frozen
            if reason := symbolic.unread():
                raise NotReducible(reason)
            if not symbolic.objectives or model.parent_block() is not None:
                raise NotReducible("it needs a whole model with an active objective")
            say = print if settings["tee"] else lambda text: None
            found = find_fixings(program, deadline, seed, say)
            error = program.value_error(found.x)
            if flaw := find_flaw(model, columns.values(found.x), found.objective, error):
                raise NotReducible(f"the solution that was found {flaw}")
        except NotReducible as why:
            report = ReduceReport(skipped=str(why), seconds=time.monotonic() - started)
            logger.warning("%s.", report)
            return report
        nodes = [item for item in columns.values(found.settled).items() if item[0].is_integer()]
        fixed = [x for x, settled in nodes if settled]
        with records.transaction() as on_failure:
            for variable, value in columns.values(found.x).items():
                on_failure(variable.set_value, variable.value, True)
                variable.set_value(value, skip_validation=True)
            for variable in fixed:
                on_failure(variable.unfix)
                variable.fix()
            records.notes(model).setdefault("fixed", []).extend(fixed)
        seconds = time.monotonic() - started
        return ReduceReport(
            len(fixed), len(nodes) - len(fixed), found.objective, found.bound, seconds
        )

    def undo(self, model: BlockData) -> None:
        """Free the variables that it fixed. They keep their values."""
        for variable in records.peek(model).pop("fixed", ()):
            variable.unfix()
