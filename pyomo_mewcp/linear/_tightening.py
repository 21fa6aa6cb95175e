"""Choose a program's linear form and its cuts, for the transformation and for the solver alike."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..data._data import Array
from ..inequalities import RULES, KnapsackRow, Rows, Structure
from ..presolve import Conflicts
from ..program import Program
from ..solvers import Solver
from ..state import Parts, Steps
from ._compact import Shares, compact_model, lp_bound
from ._equalities import EqualityProducts, Pair
from ._formulation import Formulation
from ._loop import Loop
from ._mixed_rows import mixed_row_products
from ._stopping import LoopSettings, RootRelaxation

#: A model ends with at most this multiple of the products that it came with.
_GROWTH = 3
#: The compact form is tried only with at least this many products, in all and per variable.
_LEAST_PRODUCTS, _LEAST_DEGREE = 150, 4
#: The most variables for which it is tried, since it takes four LPs for each.
_MOST_VARIABLES = 500
#: Neither it nor cuts are tried if equalities replace the linking constraints of more than this
#: share of the products.
_UNLINKED = 0.9
#: The most products for which that rule applies.
_MOST_UNLINKED = 20_000
#: The compact form is taken without a trial of cuts if its gap is less than this share of the
#: products' contribution to a known solution.
_CLOSE = 0.15
#: It is also taken without a trial if the model has more than this many products.
_MOST_PRODUCTS = 2000
#: The deterministic time of the trial of cuts, in seconds.
_TRIAL = 0.6
#: The cuts win the trial if they close this share of the gap that the compact form leaves.
_CLOSED = 0.5
#: With no solution known, they win if their bound is lower than its bound by this share.
_BELOW = 0.03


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
    #: A solution, and a bound if one that needs no LP shows that no cuts would pay.
    solution: Array | None = None
    close_bound: Callable[[], float | None] = lambda: None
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

    def steps(self, solver: Solver, settings: LoopSettings) -> Steps[RootRelaxation]:
        choosing = self.conflicts is not None and bool(self.pairs)
        if choosing and self.may_multiply and self.parts.is_on("equality_products"):
            found = EqualityProducts.of(self.lasting, self.pairs, self.conflicts or ())
            self.parts.count("equality_products", bool(found))
            self.formulation.add_equalities(found)
        if choosing and settings.only_while_paying:
            if self._is_unlinked():
                self.reason = "the products of the equalities replace the linking constraints"
                settings.first_lp_only = True
            elif self._may_be_compact():
                root = yield from self._trial(solver, settings)
                self.parts.count("compact", self.shares is not None)
                return root
        return (yield from self._cut(solver, settings))

    def without_cuts(self, bound: float, reason: str = "does not pay") -> RootRelaxation:
        return RootRelaxation(Rows.none(len(self.program.cost)), bound, bound, reason)

    def with_cliques(self, program: Program) -> Program:
        starts = np.cumsum([0, *map(len, self.cliques)])
        columns = np.concatenate([starts[:0], *self.cliques])
        shape = len(self.cliques), program.n
        rows = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=shape)
        return program.with_rows(rows, -np.inf, 1.0)

    def _is_unlinked(self) -> bool:
        multiplied = self.formulation.multiplied
        if not multiplied or len(self.pairs) > _MOST_UNLINKED:
            return False
        return multiplied.share_unlinked(self.pairs) > _UNLINKED

    def _may_be_compact(self) -> bool:
        if self.reason or not self.parts.is_on("compact"):
            return False
        variables = len({k for pair in self.pairs for k in pair})
        if len(self.pairs) < max(_LEAST_PRODUCTS, _LEAST_DEGREE * variables):
            self.reason = "there are few products"
        elif variables > _MOST_VARIABLES:
            self.reason = "there are too many variables to try the compact form"
        return not self.reason

    def _trial(self, solver: Solver, settings: LoopSettings) -> Steps[RootRelaxation]:
        """The compact form, unless a short loop gets well below its bound."""
        program = self.with_cliques(self.program)
        shares = Shares(self.with_cliques(self.lasting), settings.deadline)
        compact = yield from compact_model(program, shares)
        bound = lp_bound(compact, settings.deadline)
        if bound == math.inf:
            return (yield from self._cut(solver, settings))
        self.reason = self._without_trial(bound, settings.value)
        if not self.reason:
            known = settings.value > -math.inf
            needed = bound - (_CLOSED * (bound - settings.value) if known else _BELOW * abs(bound))
            settings.trial = needed, _TRIAL
            root = yield from self._cut(solver, settings)
            by_cuts, by_form = (f"{program.users_value(b):.6g}" for b in (root.bound, bound))
            if root.bound <= needed:
                self.reason = f"cuts reach the bound {by_cuts}, and the compact form {by_form}"
                return root
            self.reason = f"its bound is {by_form}, and a short trial of cuts reached {by_cuts}"
        self.shares, self.multiplied, self.model = shares, None, compact
        return self.without_cuts(bound)

    def _without_trial(self, bound: float, value: float) -> str:
        """Why the loop would lose its trial, where that is known beforehand."""
        program = self.program
        if self.solution is not None:
            terms = program.cost * program.columns(self.solution) * program.binary_columns
            if (gap := abs(bound - value)) < _CLOSE * abs(terms[program.n :].sum()):
                return f"its bound is within {gap:.4g} of a solution"
        if len(program.products) > _MOST_PRODUCTS:
            return "with so many products, each LP with cuts would be slow"
        if self.conflicts is not None and len(self.conflicts.pairs()) > len(
            self.conflicts.variables
        ):
            return "the conflicts and at-most-one sets tighten it at no cost"
        return ""

    def _cut(self, solver: Solver, settings: LoopSettings) -> Steps[RootRelaxation]:
        if (close := self.close_bound()) is not None:
            return self.without_cuts(close)
        if time.monotonic() >= settings.deadline:
            return self.without_cuts(math.inf, "time limit")
        structure, pool = self._structure(settings), None
        if "rlt" in settings.families:
            usable = (self.lasting.low == self.program.low) & (
                self.lasting.high == self.program.high
            )
            pool = mixed_row_products(self.formulation, self.lasting, usable)
        self.model = self.with_cliques(self.formulation.model(self.all_links))
        yield 0.0
        root = yield from Loop(self.model, structure, solver, settings, pool).steps()
        if root.rounds:
            self.multiplied = self.formulation.multiplied
        return root

    def _structure(self, settings: LoopSettings) -> Structure:
        formulation = self.formulation
        self.sources += [KnapsackRow(clique, np.ones(len(clique)), 1.0) for clique in self.cliques]
        room = _GROWTH * (len(self.program.products) + self.other_products)
        room -= len(formulation.column_of) + len(formulation.tied())
        settings.sparse = formulation.is_sparse
        if self.conflicts is not None:
            formulation.add_zero_products(self.conflicts.pairs())
        groups = [sorted(source.variables.tolist()) for source in self.sources]
        if settings.sparse and settings.only_while_paying:
            # Its MILP would feel new products and dense cuts.
            settings.families = tuple(name for name in settings.families if name not in RULES)
            room = 0
        if groups or "odd_cycle" not in settings.families:  # those need no missing product
            formulation.complete(groups or [sorted(formulation.factors)], room)
        structure = formulation.structure(self.sources)
        if self.conflicts is not None and formulation.zero is not None:
            structure.conflicts = formulation.zero, self.conflicts.classes()[structure.variables]
        in_sources = {k for group in groups for k in group}
        structure.open[:] = [
            k in in_sources or self.is_open(k) for k in structure.variables.tolist()
        ]
        return structure
