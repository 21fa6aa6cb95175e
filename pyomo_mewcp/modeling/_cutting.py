"""Decide, without touching the model, which form it gets and which cuts."""

from __future__ import annotations

import math
import time
from functools import cached_property

import numpy as np
from scipy import sparse

from ..data._data import Array
from ..inequalities import RULES, KnapsackRow, Rows, Structure
from ..presolve import Conflicts
from ..program import Program
from ..routes import (
    TIGHT,
    EqualityProducts,
    Formulation,
    Loop,
    LoopSettings,
    RootRelaxation,
    Shares,
    Start,
    compact_bound,
    find_start,
    mixed_row_products,
)
from ..runtime import _work
from ..runtime._deadline import GRACE, until
from ..solvers import Solver
from . import _records
from ._reading import SymbolicModel
from ._row import Row
from ._survey import ModelKnapsack, Survey, Wanted
from ._variables import is_number

MCCORMICK, COMPACT = "mccormick", "compact"
#: A model ends with at most so many times the products that it came with.
_GROWTH = 3
#: The compact form is tried with at least so many products, and so many for each node; and with at
#: most so many nodes, since it takes four LPs for each.
_LEAST_PRODUCTS, _LEAST_DEGREE, _MOST_NODES = 150, 4, 500
#: Neither it nor cuts pay where equalities replace the links of this share of so many products.
_UNLINKED, _MOST_UNLINKED = 0.9, 20_000
#: It is taken at once if its gap is less than this share of what a solution has from its pairs.
_CLOSE = 0.15
#: So it is with more products than this.
_MOST_PRODUCTS = 2000
#: Otherwise the loop gets so many deterministic seconds to close this share of the gap that it leaves;
#: or, with no solution known, to get this share below its bound.
_TRIAL, _CLOSED, _BELOW = 0.6, 0.5, 0.03


class Cutting:
    def __init__(self, symbolic: SymbolicModel, wanted: Wanted, choosing: bool) -> None:
        """If `choosing`, products that the rows make 0 are dropped, and the form is open."""
        self._model, self._wanted, self._choosing = symbolic.model, wanted, choosing
        self.conflicts: Conflicts | None = None
        #: Conflicts merged into at-most-one rows.
        self.cliques: list[Array] = []
        self.survey = survey = Survey(symbolic)
        self.has_products = bool(survey.stand_ins or survey.binary_pairs())
        if choosing and self.has_products:
            self._find_conflicts()
        survey = self.survey
        self.program = survey.columns.program()
        self.relaxation = Formulation(
            self.program, survey.binary, survey.stand_ins, survey.detachable
        )
        self.knapsacks: list[ModelKnapsack] = []
        #: How to bound the sums, if the form is compact; and why it is what it is.
        self.shares: Shares | None = None
        self.reason = ""
        #: The equalities' products, if they are part of the form.
        self.multiplied: EqualityProducts | None = None
        self.start: Start | None = None

    def _holds_for_good(self, row: Row) -> bool:
        """A row of the model itself cannot be switched off with a block."""
        if row.constraint is None:
            return True
        top = _records.users_block(row.constraint) is self._model
        return top and self._wanted(row.constraint)

    @cached_property
    def _lasting(self) -> Program:
        return self.survey.columns.lasting_program(self._holds_for_good)

    def _find_conflicts(self) -> None:
        survey, among = self.survey, self._lasting.is_factor.copy()
        among[[k for product in survey.stand_ins for k in product.pair]] = True
        self.conflicts = conflicts = Conflicts(self._lasting, among)
        self.cliques = conflicts.cliques()
        if any(pair in conflicts for pair in survey.binary_pairs()):
            survey.symbolic.drop_products(conflicts)
            self.survey = Survey(survey.symbolic)
            del self._lasting

    def run(self, solver: Solver, settings: LoopSettings) -> RootRelaxation:
        settings.deadline -= _work.WRITTEN_PRODUCT * len(self.program.products)
        with until(settings.deadline + GRACE):
            return self._run(solver, settings)
        return self._without_cuts(math.inf, "time limit")

    def _run(self, solver: Solver, settings: LoopSettings) -> RootRelaxation:
        program = self._with_cliques(self.program)
        self.knapsacks = self.survey.knapsacks(self._wanted, self.relaxation.factors)
        if not settings.exhaustive:
            self.start = find_start(program, settings)
        if self._choosing and len(program.products) and not self._has_own_products():
            pairs = self.survey.binary_pairs()
            self.relaxation.add_equalities(
                EqualityProducts.of(self._lasting, pairs, self.conflicts or ())
            )
        if self._is_unlinked():
            self.reason = "the products of the equalities take the place of the links"
            settings.first_lp_only = True
        elif self._may_be_compact():
            return self._trial(program, solver, settings)
        return self._cut(solver, settings)

    def _without_cuts(self, bound: float, reason: str = "does not pay") -> RootRelaxation:
        return RootRelaxation(Rows.none(len(self.program.cost)), bound, bound, reason)

    def _has_own_products(self) -> bool:
        variables = self.survey.symbolic.variables
        return any(variables.own(p.variable) is not None for p in self.survey.stand_ins)

    def _is_unlinked(self) -> bool:
        pairs, multiplied = self.survey.binary_pairs(), self.relaxation.multiplied
        if not multiplied or len(pairs) > _MOST_UNLINKED:
            return False
        return multiplied.share_unlinked(pairs) > _UNLINKED

    def _may_be_compact(self) -> bool:
        if not self._choosing or not len(self.program.products):
            return False
        objective, pairs = self.survey.symbolic.objective, self.survey.binary_pairs()
        nodes = len({k for pair in pairs for k in pair})
        if self._has_own_products():
            self.reason = "the model has variables for its products"
        elif not all(is_number(c) for key, c in objective.items() if len(key) == 2):
            self.reason = "a product's coefficient is mutable"
        elif len(pairs) < max(_LEAST_PRODUCTS, _LEAST_DEGREE * nodes, 1):
            self.reason = "there are few products"
        elif nodes > _MOST_NODES:
            self.reason = "there are too many nodes to try the compact form"
        return not self.reason

    def _trial(self, program: Program, solver: Solver, settings: LoopSettings) -> RootRelaxation:
        """The compact form, unless a short loop gets well below its bound."""
        shares = Shares(self._with_cliques(self._lasting), settings.deadline)
        bound = compact_bound(program, shares, settings.deadline)
        if bound == math.inf:
            return self._cut(solver, settings)
        self.reason = self._without_trial(bound, settings.value)
        if not self.reason:
            known = settings.value > -math.inf
            needed = bound - (_CLOSED * (bound - settings.value) if known else _BELOW * abs(bound))
            settings.trial = needed, _TRIAL
            root = self._cut(solver, settings)
            cut, compact = (f"{program.users_value(b):.6g}" for b in (root.bound, bound))
            if root.bound <= needed:
                self.reason = f"cuts reach the bound {cut}, and the compact form {compact}"
                return root
            self.reason = f"its bound is {compact}, and a short trial of cuts reached {cut}"
        self.shares, self.multiplied = shares, None
        return self._without_cuts(bound)

    def _without_trial(self, bound: float, value: float) -> str:
        """Why the loop would lose its trial, where that is known beforehand."""
        if self.start is not None:
            program = self.program
            pairs = (program.cost * program.columns(self.start.x) * program.binary_columns)[
                program.n :
            ]
            if (gap := abs(bound - value)) < _CLOSE * abs(pairs.sum()):
                return f"its bound is within {gap:.4g} of a solution"
        if len(self.program.products) > _MOST_PRODUCTS:
            return "with so many products, each LP with cuts would be slow"
        if self.conflicts is not None and len(self.conflicts.pairs()) > len(self.conflicts.nodes):
            return "the conflicts and classes tighten it at no cost"
        return ""

    def _with_cliques(self, program: Program) -> Program:
        starts = np.cumsum([0, *map(len, self.cliques)])
        columns = np.concatenate([starts[:0], *self.cliques])
        shape = len(self.cliques), program.n
        rows = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=shape)
        return program.with_rows(rows, -np.inf, 1.0)

    def _cut(self, solver: Solver, settings: LoopSettings) -> RootRelaxation:
        if self.start is not None and (close := self.start.close_bound(settings)) is not None:
            self.survey.skipped.append(
                f"all cuts: a quick bound on the relaxation is already within {TIGHT:.0%} of a "
                "solution; name the families to get them anyway, or try mewcp.reduce"
            )
            return self._without_cuts(close)
        if time.monotonic() >= settings.deadline:
            return self._without_cuts(math.inf, "time limit")
        structure, pool = self._structure(settings), None
        if "rlt" in settings.families:
            lasting, program = self._lasting, self.program
            usable = (lasting.low == program.low) & (lasting.high == program.high)
            pool = mixed_row_products(self.relaxation, lasting, usable)
        lp = self._with_cliques(self.relaxation.model(all_links=True))
        root = Loop(lp, structure, solver, settings, pool).run()
        if root.rounds:
            self.multiplied = self.relaxation.multiplied
        return root

    def _structure(self, settings: LoopSettings) -> Structure:
        survey, relaxation = self.survey, self.relaxation
        merged = [KnapsackRow(clique, np.ones(len(clique)), 1.0) for clique in self.cliques]
        self.knapsacks += [ModelKnapsack(source, self._model, 1) for source in merged]
        sources = [knapsack.source for knapsack in self.knapsacks]
        own = {p.pair for p in survey.stand_ins if not survey.came_with_cuts(p)}
        room = _GROWTH * (len(self.program.products) + len(own))
        room -= len(relaxation.column_of) + len(relaxation.tied())
        settings.sparse = relaxation.is_sparse
        if self.conflicts is not None:
            relaxation.add_zero_products(self.conflicts.pairs())
        groups = [sorted(source.nodes.tolist()) for source in sources]
        if settings.sparse and self._choosing:  # its MILP would feel new products and dense cuts
            settings.families = tuple(name for name in settings.families if name not in RULES)
            room = 0
        if groups or "odd_cycle" not in settings.families:  # those need no missing product
            relaxation.complete(groups or [sorted(relaxation.factors)], room)
        structure = relaxation.structure(sources)
        if self.conflicts is not None and relaxation.zero is not None:
            structure.conflicts = relaxation.zero, self.conflicts.classes()[structure.nodes]
        targeted = {k for group in groups for k in group}
        variables = [survey.symbolic.variables.own(k) for k in structure.nodes]
        structure.open[:] = [
            k in targeted or x is None or self._wanted(x)
            for k, x in zip(structure.nodes, variables)
        ]
        return structure
