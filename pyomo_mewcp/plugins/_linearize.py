"""`mewcp.linearize`: replace products by variables that equal them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import TransformationFactory
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from ..data import _data
from ..linear import Shares
from ..modeling import (
    COMPACT,
    MCCORMICK,
    Rewriter,
    Survey,
    SymbolicModel,
    records,
    restore_products,
)
from ..runtime._text import logger, printable
from ._report import Report, bounding_notes, shortened
from ._transformation import Reversible, options


@dataclass
class LinearizeReport(Report):
    """What `mewcp.linearize` did."""

    #: For each variable that replaced a product, its two factors.
    products: ComponentMap = field(default_factory=ComponentMap)
    #: How many of those variables the model already had.
    reused: int = 0
    #: The terms that were left alone, each with its constraint or objective, and why.
    skipped: list[str] = field(default_factory=list)
    #: What else the user should know.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def _by_factors(self) -> dict[frozenset[int], VarData]:
        return {frozenset(map(id, factors)): y for y, factors in self.products.items()}

    def product(self, first: VarData, second: VarData) -> VarData:
        """The variable that replaced ``first * second``, in either order."""
        try:
            return self._by_factors[frozenset((id(first), id(second)))]
        except KeyError:
            raise KeyError(f"{first.name} * {second.name} was not replaced.") from None

    def __str__(self) -> str:
        head = f"{len(self.products):,} products replaced, {self.reused:,} by existing variables"
        lines = [head, *(f"  left alone: {term}" for term in shortened(self.skipped))]
        return "\n".join(map(printable, lines + [f"  note: {text}" for text in self.notes]))


@TransformationFactory.register("mewcp.linearize", doc="Replace products of binaries.")
class Linearize(Reversible):
    """Replace each product that has an exact linear form by variables that equal it.

    For two binaries, y lies in [0, 1] with ``y <= x1``, ``y <= x2`` and ``x1 + x2 - y <= 1``. For
    a binary and a continuous or integer variable with ``l <= t <= u``, the constraints are
    ``l x <= y <= u x`` and ``t - u (1 - x) <= y <= t - l (1 - x)``. Longer products become chains
    of these, and bounded integers get binary expansions. So the feasible set and every objective
    value stay the same.

    All this goes into a block ``mewcp_products``. A variable that the model already forces to
    equal a product of two binaries is used instead of a new one.

    With ``form="compact"``, the products of binaries in an objective or a constraint get one
    variable for each binary and not for each pair: the binary times its half of their weights.
    Those with a mutable coefficient keep a variable each.

    `targets` limits it to some blocks, constraints or objectives. It returns a
    :class:`LinearizeReport`.
    """

    CONFIG = options(targets=None, form=MCCORMICK)

    def _transform(self, model: BlockData, **settings: Any) -> LinearizeReport:
        wanted = records.target_filter(model, settings["targets"])
        form = _data.choice("form", settings["form"], (MCCORMICK, COMPACT))
        survey = Survey(SymbolicModel(model))
        with records.transaction() as on_failure:
            rewriter = Rewriter(survey, on_failure, Shares() if form == COMPACT else None)
            rewriter.rewrite(wanted)
        skipped = list(map(str, rewriter.refusals))
        if skipped:
            logger.warning("mewcp.linearize left alone: %s", "; ".join(shortened(skipped, 5)))
        return LinearizeReport(
            rewriter.products, rewriter.reused, skipped, bounding_notes(rewriter)
        )

    def undo(self, model: BlockData) -> None:
        """Put the products back. Cuts rest on the new variables, so they are removed too."""
        restore_products(model)
