"""Number interchangeable groups, such as tables or lorries, in the order in which they are used."""

from __future__ import annotations

import numpy as np
from pyomo.core import ConstraintList

from ..presolve import interchangeable_groups, with_ordered_groups
from ..solvers import row_sums
from . import _records
from ._numbers import Columns
from ._reading import SymbolicModel


def break_symmetry(symbolic: SymbolicModel, on_failure: _records.OnFailure) -> int:
    """Every value of the present objective stays attainable. Returns the number of groups."""
    if symbolic.unread() or symbolic.model.parent_block() is not None:
        return 0  # what has not been read may tell the groups apart
    program, own = Columns(symbolic).program(), symbolic.variables.own
    if (items := interchangeable_groups(program)) is None:
        return 0
    items = items[[all(own(k) is not None for k in item) for item in items.tolist()]]
    if not len(items):
        return 0
    ordered = with_ordered_groups(program, items)
    variables = [symbolic.variables.variable(k) for k in range(program.n)]
    block = _records.add_block(symbolic.model, _records.CUTS, on_failure)
    block.symmetry = ConstraintList()
    for k in np.flatnonzero(ordered.high < program.high).tolist():
        block.symmetry.add(variables[k] <= 0)
    for body in row_sums(variables, ordered.rows[program.m :]):
        block.symmetry.add(body <= 0)
    return int(items.shape[1])
