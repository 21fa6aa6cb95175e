"""Choose a program's linear form and its cuts, for the transformation and for the solver alike."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ..data._data import Array
from ..inequalities import RULES, KnapsackRow, Rows, Structure
from ..presolve import Conflicts
from ..program import Program
from ..solvers import Solver
from ..state import Parts, Steps
from ._compact import Shares
from ._equalities import EqualityProducts, Pair
from ._formulation import Formulation
from ._loop import Loop
from ._mixed_rows import mixed_row_products
from ._stopping import LoopSettings, RootRelaxation
from ._trial import FormTrial

#: A model ends with at most this multiple of the products that it came with.
_GROWTH = 3


@dataclass
class Tightening:
    """Chooses between the compact form and the McCormick form with cuts, and builds the model."""

    program: Program
    #: The constraints and bounds on which the form may rest. The solver may use them all.
    lasting: Program
    formulation: Formulation
    #: The products of two binaries that the program has as such.
    pairs: list[Pair]
    #: The constraints to multiply. Those of the `cliques` are added to them.
    sources: list[KnapsackRow]
    #: If they are given, the form is ours to choose, and the products in conflict are gone.
    conflicts: Conflicts | None = None
    #: Conflicts merged into at-most-one constraints.
    cliques: list[Array] = field(default_factory=list)
    #: How many more products the model came with, as variables that constraints tie to them.
    other_products: int = 0
    #: Whether equalities may be multiplied; and why the form cannot be compact, if it cannot.
    may_multiply: bool = True
    reason: str = ""
    #: Whether cuts may be sought on a variable that is in none of the `sources`.
    is_open: Callable[[int], bool] = lambda variable: True
    #: Whether the LP has every linking constraint. If not, the loop adds the violated ones.
    all_links: bool = True
    parts: Parts = field(default_factory=Parts)

    # What has been chosen.

    #: How to bound the sums, if the form is compact.
    shares: Shares | None = None
    #: The equalities' products, if they are part of the form.
    multiplied: EqualityProducts | None = None
    #: The linear model in that form, without the cuts.
    model: Program | None = None

    _pool: Rows | None = None

    def steps(self, solver: Solver, settings: LoopSettings) -> Steps[RootRelaxation]:
        choosing = self.conflicts is not None and bool(self.pairs)
        if choosing and self.may_multiply and self.parts.is_on("equality_products"):
            found = EqualityProducts.of(self.lasting, self.pairs, self.conflicts or ())
            self.parts.count("equality_products", bool(found))
            self.formulation.add_equalities(found)
        self.sources += [KnapsackRow(clique, np.ones(len(clique)), 1.0) for clique in self.cliques]
        if self.conflicts is not None:
            self.formulation.add_zero_products(self.conflicts.pairs())
        if time.monotonic() >= settings.deadline:
            return self.without_cuts(math.inf, "time limit")
        if settings.only_while_paying and self.formulation.column_of:
            return (yield from FormTrial(self, solver, settings).steps())
        self.mccormick_model(settings, completing=True)
        return (yield from self.loop(solver, settings))

    def without_cuts(self, bound: float, reason: str = "does not pay") -> RootRelaxation:
        return RootRelaxation(Rows.none(len(self.program.cost)), bound, bound, reason)

    def with_cliques(self, program: Program) -> Program:
        starts = np.cumsum([0, *map(len, self.cliques)])
        columns = np.concatenate([starts[:0], *self.cliques])
        shape = len(self.cliques), program.n
        rows = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=shape)
        return program.with_rows(rows, -np.inf, 1.0)

    def mccormick_model(self, settings: LoopSettings, completing: bool) -> Program:
        """Build it for the next loop. If `completing`, missing products are added for the cuts."""
        if completing:
            self.formulation.add_products(self._missing(settings.families))
        if "rlt" in settings.families:
            program, lasting = self.program, self.lasting
            usable = (lasting.low == program.low) & (lasting.high == program.high)
            self._pool = mixed_row_products(self.formulation, lasting, usable)
        self.model = self.with_cliques(self.formulation.model(self.all_links))
        return self.model

    def row_products(self) -> Rows:
        assert self.model is not None
        return self._structure().row_products(self.model.n, self.formulation.zero)

    def loop(
        self, solver: Solver, settings: LoopSettings, kept: Rows | None = None
    ) -> Steps[RootRelaxation]:
        """Run the cut loop on the model that was built last, with the `kept` cuts on it."""
        model = self.model
        assert model is not None
        if kept is not None:
            model = model.with_rows(kept.matrix, -np.inf, kept.sides)
        if settings.only_while_paying and self.formulation.is_sparse:
            # Most terms of the paper's cuts would be missing, and be replaced by weak bounds.
            families = tuple(name for name in settings.families if name not in RULES)
            settings = replace(settings, families=families)
        root = yield from Loop(model, self._structure(), solver, settings, self._pool).steps()
        if root.rounds:
            self.multiplied = self.formulation.multiplied
        return root

    def _missing(self, families: tuple[str, ...]) -> list[Pair]:
        formulation = self.formulation
        room = _GROWTH * (len(self.program.products) + self.other_products)
        room -= len(set(formulation.column_of.values())) + len(formulation.tied())
        groups = [sorted(source.variables.tolist()) for source in self.sources]
        if not groups and "odd_cycle" in families:  # those need no missing product
            return []
        return formulation.missing(groups or [sorted(formulation.factors)], room)

    def missing_products(self, families: tuple[str, ...]) -> int:
        return len(self._missing(families))

    def _structure(self) -> Structure:
        formulation = self.formulation
        structure = formulation.structure(self.sources)
        if self.conflicts is not None and formulation.zero is not None:
            structure.conflicts = formulation.zero, self.conflicts.classes()[structure.variables]
        in_sources = {k for source in self.sources for k in source.variables.tolist()}
        structure.open[:] = [
            k in in_sources or self.is_open(k) for k in structure.variables.tolist()
        ]
        return structure
