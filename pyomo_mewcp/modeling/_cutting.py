"""Decide, without touching the model, which form it gets and which cuts."""

from __future__ import annotations

import math
import time

import numpy as np
from scipy import sparse

from .. import _work
from .._data import Array
from ..inequalities import Rows, Source
from ..presolve import Conflicts
from ..program import Program
from ..routes import (
    TIGHT,
    Loop,
    LoopSettings,
    Relaxation,
    RootRelaxation,
    Shares,
    Start,
    compact_bound,
    find_start,
)
from ..solvers import Solver
from . import _records
from ._numbers import Columns
from ._reading import SymbolicModel
from ._row import Row
from ._survey import Knapsack, Survey, Wanted
from ._variables import is_number

MCCORMICK, COMPACT = "mccormick", "compact"
#: A model ends with at most so many times the products that it came with.
_GROWTH = 3
#: The compact form is tried with at least so many products, and so many for each node; and with at
#: most so many nodes, since it takes four LPs for each.
_LEAST_PRODUCTS, _LEAST_DEGREE, _MOST_NODES = 150, 4, 500
#: It is taken at once if its bound is within this share of a solution.
_CLOSE = 0.15
#: So it is with more products than this.
_MOST_PRODUCTS = 2000
#: Otherwise the loop gets so many nominal seconds to close this share of the gap that it leaves;
#: or, with no solution known, to get this share below its bound.
_TRIAL, _CLOSED, _BELOW = 0.6, 0.5, 0.03


class Cutting:
    def __init__(self, symbolic: SymbolicModel, wanted: Wanted, choosing: bool) -> None:
        """If `choosing`, products that the rows make 0 are dropped, and the form is open."""
        self._model, self._wanted, self._choosing = symbolic.model, wanted, choosing
        self.conflicts: Conflicts | None = None
        #: Conflicts merged into at-most-one rows.
        self.cliques: list[Array] = []
        if choosing:
            self._find_conflicts(symbolic)
        self.survey = survey = Survey(symbolic)
        self.program = survey.columns.program()
        self.relaxation = Relaxation(
            self.program, survey.binary, survey.stand_ins, survey.detachable
        )
        self.knapsacks: list[Knapsack] = []
        #: How to bound the sums, if the form is compact; and why it is what it is.
        self.shares: Shares | None = None
        self.reason = ""
        self.start: Start | None = None

    def _holds_for_good(self, row: Row) -> bool:
        """A row of the model itself cannot be switched off with a block."""
        if row.constraint is None:
            return True
        top = _records.users_block(row.constraint) is self._model
        return top and self._wanted(row.constraint)

    def _find_conflicts(self, symbolic: SymbolicModel) -> None:
        columns = Columns(symbolic)
        if columns.of_pair:
            lasting = columns.lasting_program(self._holds_for_good)
            self.conflicts = Conflicts(lasting, among=lasting.is_factor)
            self.cliques = self.conflicts.cliques()
            symbolic.drop_products(self.conflicts)

    def run(self, solver: Solver, settings: LoopSettings) -> RootRelaxation:
        survey, program = self.survey, self._with_cliques(self.program)
        settings.deadline -= _work.WRITTEN_PRODUCT * len(program.products)
        self.knapsacks = survey.knapsacks(self._wanted, self.relaxation.factors)
        none = Rows.none(len(program.cost))
        if not settings.exhaustive:
            self.start = find_start(program, settings)
        compact = RootRelaxation(none, stop_reason="does not pay")
        if self._may_be_compact():
            lasting = survey.columns.lasting_program(self._holds_for_good)
            shares = Shares(self._with_cliques(lasting), settings.deadline)
            bound = compact.bound = compact.initial_bound = compact_bound(
                program, shares, settings.deadline
            )
            gap = abs(bound / settings.value - 1) if settings.value else math.inf
            if gap < _CLOSE:
                self.shares, self.reason = shares, f"its bound is within {gap:.1%} of a solution"
                return compact
            if bound < math.inf and (reason := self._without_trial()):
                self.shares, self.reason = shares, reason
                return compact
            if bound < math.inf:
                needed = (
                    _CLOSED * (bound - settings.value)
                    if settings.value > -math.inf
                    else _BELOW * abs(bound)
                )
                settings.trial = bound - needed, _TRIAL
        if self.start is not None and (close := self.start.close_bound(settings)) is not None:
            survey.skipped.append(
                f"all cuts: a quick bound on the relaxation is already within {TIGHT:.0%} of a "
                "solution; name the families to get them anyway, or try mewcp.reduce"
            )
            return RootRelaxation(none, close, close, "does not pay")
        if time.monotonic() >= settings.deadline:
            return RootRelaxation(none, stop_reason="time limit")
        root = self._loop(solver, settings)
        if settings.trial is None:
            return root
        bounds = [f"{program.users_value(part.bound):.6g}" for part in (root, compact)]
        if root.bound <= settings.trial[0]:
            self.reason = f"cuts reach the bound {bounds[0]}, and the compact form {bounds[1]}"
            return root
        self.shares = shares
        self.reason = f"its bound is {bounds[1]}, and a short trial of cuts reached {bounds[0]}"
        return compact

    def _without_trial(self) -> str:
        """Why the loop would lose its trial, where that is known beforehand."""
        if len(self.program.products) > _MOST_PRODUCTS:
            return "with so many products, each LP with cuts would be slow"
        if self.conflicts is not None and len(self.conflicts.pairs()) > len(self.conflicts.nodes):
            return "the conflicts and classes tighten it at no cost"
        return ""

    def _may_be_compact(self) -> bool:
        symbolic, products = self.survey.symbolic, self.program.products
        if not self._choosing or not len(products):
            return False
        pairs = products[self.survey.binary[products[:, 1]]]
        nodes = len(np.unique(pairs))
        if any(symbolic.variables.own(p.variable) is not None for p in self.survey.stand_ins):
            self.reason = "the model has variables for its products"
        elif not all(is_number(c) for key, c in symbolic.objective.items() if len(key) == 2):
            self.reason = "a product's coefficient is mutable"
        elif len(pairs) < max(_LEAST_PRODUCTS, _LEAST_DEGREE * nodes):
            self.reason = "there are few products"
        elif nodes > _MOST_NODES:
            self.reason = "there are too many nodes to try the compact form"
        return not self.reason

    def _with_cliques(self, program: Program) -> Program:
        starts = np.cumsum([0, *map(len, self.cliques)])
        columns = np.concatenate([starts[:0], *self.cliques])
        shape = len(self.cliques), program.n
        rows = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=shape)
        return program.with_rows(rows, -np.inf, 1.0)

    def _loop(self, solver: Solver, settings: LoopSettings) -> RootRelaxation:
        survey, relaxation = self.survey, self.relaxation
        merged = [Source(clique, np.ones(len(clique)), 1.0) for clique in self.cliques]
        self.knapsacks += [Knapsack(source, self._model, 1) for source in merged]
        sources = [knapsack.source for knapsack in self.knapsacks]
        own = {p.pair for p in survey.stand_ins if not survey.came_with_cuts(p)}
        room = _GROWTH * (len(self.program.products) + len(own))
        room -= len(relaxation.column_of) + len(relaxation.tied())
        settings.sparse = len(relaxation.column_of) < _LEAST_DEGREE * len(relaxation.factors)
        if self.conflicts is not None:
            relaxation.add_zero_products(self.conflicts.pairs())
        groups = [sorted(source.nodes.tolist()) for source in sources]
        if groups or "odd_cycle" not in settings.families:  # those need no missing product
            relaxation.complete(groups or [sorted(relaxation.factors)], room)
        structure = relaxation.structure(sources)
        targeted = {k for group in groups for k in group}
        variables = [survey.symbolic.variables.own(k) for k in structure.nodes]
        structure.open[:] = [
            k in targeted or x is None or self._wanted(x)
            for k, x in zip(structure.nodes, variables)
        ]
        lp = self._with_cliques(relaxation.model(all_links=True))
        return Loop(lp, structure, solver, settings).run()
