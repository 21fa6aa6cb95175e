"""Decide, without touching the model, which form it gets and which cuts."""

from __future__ import annotations

import math
from functools import cached_property

from pyomo.common.collections import ComponentMap

from ..data._data import Array
from ..linear import Formulation, LoopSettings, RootRelaxation, Tightening
from ..presolve import Conflicts
from ..program import Program
from ..runtime import _work
from ..runtime._deadline import GRACE, until
from ..solvers import Solver
from ..solving import Start, find_start, given_start
from ..state import finish
from ._reading import SymbolicModel
from ._squares import has_tangents
from ._survey import ModelKnapsack, Survey, Wanted
from ._variables import is_number

MCCORMICK, COMPACT, STEPS = "mccormick", "compact", "steps"


class Cutting:
    """Tells the `Tightening` what it may rely on in a model that the user can still change."""

    def __init__(self, symbolic: SymbolicModel, wanted: Wanted, choosing: bool) -> None:
        """If `choosing`, products that the constraints make 0 are dropped, and the form is open."""
        self._model, self._wanted = symbolic.model, wanted
        self.survey = Survey(symbolic)
        self.has_products = bool(self.survey.stand_ins or self.survey.binary_pairs())
        conflicts, cliques = (
            self._find_conflicts() if choosing and self.has_products else (None, [])
        )
        survey = self.survey
        self.program = program = survey.columns.program()
        own = {p.pair for p in survey.stand_ins if not survey.came_with_cuts(p)}
        self.tightening = Tightening(
            program,
            self._lasting,
            Formulation(program, survey.binary, survey.stand_ins, survey.detachable),
            survey.binary_pairs(),
            [],
            conflicts,
            cliques,
            other_products=len(own),
            may_multiply=not self._has_own_products(),
            reason=self._why_not_compact() if choosing and len(program.products) else "",
            is_open=self._is_open,
        )
        #: One for each of the tightening's sources.
        self.knapsacks: list[ModelKnapsack] = []
        self.start: Start | None = None

    def run(
        self, solver: Solver, settings: LoopSettings, known: ComponentMap | None = None
    ) -> RootRelaxation:
        """`known` has a solution's values, for all variables but those that the products add."""
        tightening = self.tightening
        settings.deadline -= _work.WRITTEN_PRODUCT * len(self.program.products)
        self.knapsacks = self.survey.knapsacks(self._wanted, tightening.formulation.factors)
        tightening.sources = [knapsack.source for knapsack in self.knapsacks]
        root = tightening.without_cuts(math.inf, "time limit")
        with until(settings.deadline + GRACE):
            if known is not None:
                given = self.survey.columns.point(known)
                self.start = given_start(self.program, given, settings)
            if not settings.exhaustive and self.start is None:
                self.start = find_start(tightening.with_cliques(self.program), settings)
            root = finish(tightening.steps(solver, settings))
        of_cliques = tightening.sources[len(self.knapsacks) :]
        self.knapsacks += [ModelKnapsack(source, self._model, 1) for source in of_cliques]
        return root

    @cached_property
    def _lasting(self) -> Program:
        return self.survey.lasting_program(self._wanted)

    def _find_conflicts(self) -> tuple[Conflicts, list[Array]]:
        survey, among = self.survey, self._lasting.is_factor.copy()
        among[[k for product in survey.stand_ins for k in product.pair]] = True
        conflicts = Conflicts(self._lasting, among)
        if any(pair in conflicts for pair in survey.binary_pairs()):
            survey.symbolic.drop_products(conflicts)
            self.survey = Survey(survey.symbolic)
            del self._lasting
        return conflicts, conflicts.cliques()

    def _has_own_products(self) -> bool:
        variables = self.survey.symbolic.variables
        return any(variables.own(p.variable) is not None for p in self.survey.stand_ins)

    def _why_not_compact(self) -> str:
        objective = self.survey.symbolic.objective
        if self._has_own_products():
            return "the model has variables for its products"
        if has_tangents(self._model):
            return "the tangents of the squares need a variable for each product"
        if not all(is_number(c) for key, c in objective.items() if len(key) == 2):
            return "a product's coefficient is mutable"
        return ""

    def _is_open(self, k: int) -> bool:
        variable = self.survey.symbolic.variables.own(k)
        return variable is None or self._wanted(variable)
