"""Write cuts from arrays back to the model, as ordinary constraints."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core import ConstraintList, quicksum, value

from .._threads import paused_gc
from ..inequalities._structure import NO_ROW, Rows
from ..plugins._linearize import Rewriter
from ..solvers._adapters import linear_sum, row_sums
from . import _records
from ._arrays import ModelArrays
from ._polynomial import is_number
from ._records import CUTS, OnFailure


def write_cuts(arrays: ModelArrays, cuts: Rows, rewriter: Rewriter, on_failure: OnFailure) -> None:
    """Each application gets blocks of its own, so that a failure can simply delete them."""
    if not len(cuts):
        return
    blocks = ComponentMap()

    def add(parent: Any, name: str | None = None, inequality: Any = None) -> Any:
        if parent not in blocks:
            blocks[parent] = _records.add_block(parent, CUTS, on_failure)
        if name is not None:
            if not hasattr(blocks[parent], name):
                blocks[parent].add_component(name, ConstraintList())
            blocks[parent].component(name).add(inequality)
        return blocks[parent]

    betas = [origin.beta for origin in arrays.origins]
    symbolic = np.array([k != NO_ROW and not is_number(betas[k]) for k in cuts.source])
    used = {
        *cuts.matrix.indices.tolist(),
        *cuts.columns[symbolic[:, None] & (cuts.factors[:, 1:] != 0)],
    }
    home = _home(arrays, used)
    variables = dict(enumerate(arrays.reading.variables))
    with paused_gc:
        for column, pair in enumerate(arrays.virtual, len(variables)):
            if pair in arrays.written:
                variables[column] = rewriter.product(pair)
            elif column in used:
                variables[column] = _records.add_product(add(home), *(variables[k] for k in pair))
        earlier = _records.added_blocks(arrays.reading.model, CUTS)
        tied = ComponentSet(
            y for b in earlier if b.active for y in _records.notes(b).get("tied", ())
        )
        for product in arrays.tied():
            own, column = variables[product.variable], arrays.exact[product.pair]
            if column in used and own not in tied:
                exact = variables[column]
                tie = (
                    own == exact
                    if product.exact
                    else own <= exact
                    if product.at_most
                    else own >= exact
                )
                _records.notes(add(home, "ties", tie)).setdefault("tied", []).append(own)
        for k, body in enumerate(row_sums(variables, cuts.matrix)):
            origin = None if cuts.source[k] == NO_ROW else arrays.origins[cuts.source[k]]
            parent = home if origin is None else origin.constraint.parent_block()
            if origin is not None and symbolic[k]:
                add(parent, cuts.family[k], _following(cuts, k, origin.beta, variables))
            else:
                add(parent, cuts.family[k], body <= float(cuts.sides[k]))


def _following(cuts: Rows, k: int, beta: Any, variables: dict[int, Any]) -> Any:
    """The cut with beta kept symbolic: its form at beta = 0, less beta times the row's factor."""
    part = slice(cuts.matrix.indptr[k], cuts.matrix.indptr[k + 1])
    terms = dict(zip(cuts.matrix.indices[part].tolist(), cuts.matrix.data[part].tolist()))
    present, (constant, *factors) = value(beta), cuts.factors[k].tolist()
    moving = [
        (terms.pop(column, 0.0) + factor * present - factor * beta) * variables[column]
        for column, factor in zip(cuts.columns[k].tolist(), factors)
        if factor
    ]
    side = float(cuts.sides[k]) - constant * present + (constant * beta if constant else 0)
    return linear_sum(variables, terms, terms.values()) + quicksum(moving) <= side


def _home(arrays: ModelArrays, used: set[int]) -> Any:
    """Cuts that need no row go into the innermost block around their products' links."""
    reading = arrays.reading
    products = [p for p in arrays.hand if arrays.exact[p.pair] in used]
    if arrays.written or not products:
        return reading.model
    parents = ComponentSet(
        reading.rows[r].constraint.parent_block() for p in products for r in p.links
    )
    first = next(iter(parents))
    return next(
        block
        for block in (first, *_records.ancestors(first))
        if "kind" not in _records.peek(block)
        and all(parent is block or _records.is_within(parent, block) for parent in parents)
    )
