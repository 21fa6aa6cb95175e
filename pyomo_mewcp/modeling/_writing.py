"""Write cuts from arrays back to the model, as ordinary constraints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core import ConstraintList, quicksum
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr import NPV_UnaryFunctionExpression, NumericValue

from ..data import _rows
from ..data._data import Array
from ..inequalities import NO_ROW, Rows
from ..linear import Formulation
from ..runtime._threads import paused_gc
from ..solvers import linear_sum, row_sums
from . import _records
from ._records import CUTS, PRODUCTS, OnFailure
from ._rewriting import Rewriter
from ._survey import ModelKnapsack, Survey
from ._variables import present_bounds


class CutWriter:
    """Each application gets blocks of its own, so that a failure can simply delete them."""

    def __init__(
        self, survey: Survey, relaxation: Formulation, rewriter: Rewriter, on_failure: OnFailure
    ) -> None:
        self._survey, self._relaxation, self._rewriter = survey, relaxation, rewriter
        self._on_failure, self._blocks = on_failure, ComponentMap()
        self._variables: dict[int, VarData] = {}
        self._in_equalities = {p for row in relaxation.multiplied.equalities for p in row.terms}

    def write(self, cuts: Rows, knapsacks: Sequence[ModelKnapsack]) -> None:
        if not len(cuts):
            return
        if (zero := self._relaxation.zero) is not None:
            matrix = _rows.with_entries(
                cuts.matrix, cuts.matrix.data * (cuts.matrix.indices != zero)
            )
            factors = cuts.factors * np.pad(
                cuts.columns != zero, ((0, 0), (1, 0)), constant_values=True
            )
            cuts = replace(cuts, matrix=matrix, factors=factors)[
                np.flatnonzero(np.diff(matrix.indptr))
            ]
        moving = np.array(
            [k != NO_ROW and knapsacks[k].source.mutable for k in cuts.source], dtype=bool
        )
        multiplied = cuts.columns[moving[:, None] & (cuts.factors[:, 1:] != 0)]
        used = {*cuts.matrix.indices.tolist(), *multiplied.tolist()}
        survey, column_of = self._survey, self._relaxation.column_of
        home = survey.symbolic.model
        if used.isdisjoint(survey.columns.of_pair.values()):
            home = survey.common_block([p for p in survey.stand_ins if column_of[p.pair] in used])
        betas = {k: _capped(knapsacks[k]) for k in set(cuts.source[moving].tolist())}
        with paused_gc:
            self._find_variables(used, home)
            self._tie(used)
            for k, body in enumerate(row_sums(self._variables, cuts.matrix)):
                source = cuts.source[k]
                cut = body <= float(cuts.sides[k])
                if moving[k]:
                    cut = self._following(cuts, k, knapsacks[source].source.beta, betas[source])
                self._add(
                    home if source == NO_ROW else knapsacks[source].block, cuts.family[k], cut
                )

    def write_cliques(self, cliques: Sequence[Array]) -> None:
        for clique in cliques:
            members = map(self._rewriter.variable, clique.tolist())
            self._add(self._survey.symbolic.model, "clique", quicksum(members) <= 1)

    def _block(self, parent: BlockData) -> BlockData:
        if parent not in self._blocks:
            self._blocks[parent] = _records.add_block(parent, CUTS, self._on_failure)
        return self._blocks[parent]

    def _add(self, parent: BlockData, name: str, inequality: NumericValue) -> None:
        block = self._block(parent)
        if not hasattr(block, name):
            block.add_component(name, ConstraintList())
        block.component(name).add(inequality)

    def _find_variables(self, used: set[int], home: BlockData) -> None:
        """The model's variable for each column in use. A product that it lacks is added."""
        rewriter, written = self._rewriter, list(self._survey.columns.of_pair)
        n, added = len(self._survey.binary), self._relaxation.added
        for column in sorted(used):
            if column < n:
                self._variables[column] = rewriter.variable(column)
            elif column < n + len(written):
                self._variables[column] = rewriter.product(written[column - n])
            else:
                self._variables[column] = self._new(added[column - n - len(written)], home)

    def _new(self, pair: tuple[int, int], home: BlockData) -> VarData:
        if pair in self._in_equalities:
            return self._rewriter.product(pair)
        first, second = map(self._rewriter.variable, pair)
        if self._survey.binary[pair[1]]:
            return _records.add_product(self._block(home), first, second)
        return _records.add_switched(self._block(home), first, second, *present_bounds(second))

    def _tie(self, used: set[int]) -> None:
        """Add constraints that tie the model's own variables to the products in the cuts."""
        earlier = _records.added_blocks(self._survey.symbolic.model, CUTS)
        tied = ComponentSet(
            y for b in earlier if b.active for y in _records.notes(b).get("tied", ())
        )
        for product in self._relaxation.tied():
            column = self._relaxation.column_of[product.pair]
            if column not in used:
                continue
            own, exact = self._rewriter.variable(product.variable), self._variables[column]
            if own is exact or own in tied:
                continue
            home = self._survey.home[product.variable]
            if product.exact:
                self._add(home, "ties", own == exact)
            else:
                self._add(home, "ties", own <= exact if product.at_most else own >= exact)
            _records.notes(self._block(home)).setdefault("tied", []).append(own)

    def _following(self, cuts: Rows, k: int, present: float, beta: NumericValue) -> NumericValue:
        """The cut with beta kept symbolic. It enters only as beta times the constraint's factor."""
        part = slice(cuts.matrix.indptr[k], cuts.matrix.indptr[k + 1])
        terms = dict(zip(cuts.matrix.indices[part].tolist(), cuts.matrix.data[part].tolist()))
        constant, *factors = cuts.factors[k].tolist()
        moving = [
            (terms.pop(column, 0.0) + factor * (present - beta)) * self._variables[column]
            for column, factor in zip(cuts.columns[k].tolist(), factors)
            if factor
        ]
        side = float(cuts.sides[k]) + (constant * (beta - present) if constant else 0)
        return linear_sum(self._variables, terms, terms.values()) + quicksum(moving) <= side


def _capped(knapsack: ModelKnapsack) -> NumericValue:
    """Beta, capped at the constraint's largest activity, so that no coefficient becomes huge.

    Below the least that it can add up to, the constraint itself fails, and any value will do. Not
    every solver interface takes `min`, so the smaller of two is the reciprocal of the larger
    reciprocal.
    """
    alpha = knapsack.source.alpha
    unit = float(np.abs(alpha).sum())
    least = float(alpha.clip(max=0).sum())
    inverse = 1 / (unit + _absolute(knapsack.beta - least))
    limit = 1 / (2 * unit)
    return least - unit + 2 / (inverse + limit + _absolute(inverse - limit))


def _absolute(expression: NumericValue) -> NumericValue:
    """Pyomo's interface to SCIP knows the function by its name, and not by its own class."""
    if expression.is_potentially_variable():
        return abs(expression)
    return NPV_UnaryFunctionExpression((expression,), "abs", abs)


def restate_compact(model: BlockData, on_failure: OnFailure) -> None:
    """Say what the variables of the compact form stand for, so that there are pairs to cut on."""
    for block in _records.added_blocks(model, PRODUCTS):
        if block.active and (meanings := _records.compact_meanings(block)):
            stated = _records.add_block(block.parent_block(), CUTS, on_failure)
            stated.ties = ConstraintList()
            for z, product in meanings:
                stated.ties.add(z == product)
