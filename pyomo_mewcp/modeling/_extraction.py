"""Recover a problem on arrays from a model that is at heart binary quadratic with linear rows."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import Block, Constraint, Objective, Suffix
from pyomo.core.base.component import ActiveComponent
from scipy import sparse

from .._data import Array
from ..problem import MAX_NODES, Problem
from ._polynomial import Terms
from ._reading import Reading, Row
from ._recognition import HandProduct


class NotQuadratic(Exception):
    """The message says what keeps the model from being such a problem."""


@dataclass
class Extraction:
    """The problem's nodes are the numbers of the model's free binaries."""

    reading: Reading
    problem: Problem
    #: The variables that were eliminated, each as a polynomial in earlier ones.
    defined: dict[int, Terms] = field(default_factory=dict)

    def values(self, x: Array) -> ComponentMap:
        """A value for every variable that is not fixed."""
        variables = self.reading.variables
        known = {k: v.value for k, v in enumerate(variables) if v.fixed}
        known |= dict(zip(self.problem.nodes, x.tolist()))  # type: ignore[arg-type]
        for k, terms in self.defined.items():
            known[k] = float(sum(c * np.prod([known[j] for j in key]) for key, c in terms.items()))
        return ComponentMap((variables[k], v) for k, v in known.items() if not variables[k].fixed)


def extract(reading: Reading, hand: list[HandProduct]) -> Extraction:
    variables = reading.variables
    for part in reading.nonlinear:
        raise NotQuadratic(
            f"{part.name} has terms that are neither linear nor products of binaries"
        )
    if len(reading.objectives) > 1:
        raise NotQuadratic("it has several active objectives")
    factors = {k for p in hand for k in p.pair}
    products = {
        p.variable: p
        for p in hand
        if p.attains and not variables[p.variable].fixed and p.variable not in factors
    }
    links = {r for p in products.values() for r in p.links}
    rows = [row for r, row in enumerate(reading.rows) if r not in links and not row.is_cut]
    objective = _numeric(
        reading, reading.objective, reading.objectives[0] if reading.objective else None
    )
    defined: dict[int, Terms] = {k: {p.pair: 1.0} for k, p in products.items()}
    objective, rows = _without_epigraph(reading, objective, rows, defined)
    for k, product in products.items():
        push = reading.sign * objective.get((k,), 0.0)
        if (push > 0 and not product.at_most) or (push < 0 and not product.at_least):
            raise NotQuadratic(f"the objective pushes {variables[k].name} away from its product")
        twin = products.get(product.twin) if product.twin is not None else product
        if twin is None or twin.pair != product.pair:
            raise NotQuadratic(f"{variables[k].name} is tied to a variable that is no product")
    used = {
        k
        for terms in (objective, *(row.terms for row in reading.rows))
        for key in terms
        for k in key
    }
    for k, variable in enumerate(variables):  # such as the y of a pair that weighs 0
        if k not in used and not variable.fixed and (variable.lb or 0) <= 0 <= (variable.ub or 0):
            defined.setdefault(k, {})
    nodes = [k for k, v in enumerate(variables) if not v.fixed and k not in defined]
    for k in nodes:
        if not reading.binary[k]:
            raise NotQuadratic(f"{variables[k].name} is neither binary nor a product of binaries")
    if len(nodes) > MAX_NODES // 4:
        raise NotQuadratic(f"it has more than {MAX_NODES // 4:,} binaries")
    position = {k: i for i, k in enumerate(nodes)}

    def expanded(terms: Terms) -> defaultdict[tuple[int, ...], float]:
        """Over the nodes' positions, with products and fixed variables put in."""
        result: defaultdict[tuple[int, ...], float] = defaultdict(float)
        for key, c in terms.items():
            key = products[key[0]].pair if len(key) == 1 and key[0] in products else key
            if any(k in defined for k in key):
                raise NotQuadratic("it multiplies a variable that itself stands for a product")
            for k in key:
                c *= 1 if k in position else variables[k].value
            result[tuple(position[k] for k in key if k in position)] += c
        return result

    n = len(nodes)
    total, linear, pairs = expanded(objective), np.zeros(n), np.zeros((n, n))
    constant = total.pop((), 0.0)
    for key, c in total.items():
        (linear if len(key) == 1 else pairs)[key] += c
    entries = []
    sides: list[list[float]] = []
    for row in rows:
        terms = expanded(_numeric(reading, row.terms, row.constraint))
        if any(len(key) > 1 for key in terms) or any(key[0] in products for key in row.terms):
            raise NotQuadratic(f"the row {row.constraint.name} holds products")
        shift = terms.pop((), 0.0)
        entries += [(len(sides), key[0], c) for key, c in terms.items()]
        sides.append([side - shift for side in row.sides()])
    for i, k in enumerate(nodes):
        if variables[k].lb > 0 or variables[k].ub < 1:
            entries.append((len(sides), i, 1.0))
            sides.append(list(variables[k].bounds))
    r, i, a = np.array(entries, dtype=float).reshape(-1, 3).T
    matrix = sparse.csr_array((a, (r.astype(int), i.astype(int))), shape=(len(sides), n))
    problem = Problem(
        pairs + pairs.T,
        node_weights=linear,
        nodes=nodes,
        maximize=reading.sign > 0,
        constant=constant,
    )
    return Extraction(reading, problem.with_rows(matrix, *np.reshape(sides, (-1, 2)).T), defined)


def _numeric(reading: Reading, terms: Terms, owner: object) -> Terms:
    return dict(zip(terms, reading.values(terms, owner)))


def _without_epigraph(
    reading: Reading, objective: Terms, rows: list[Row], defined: dict[int, Terms]
) -> tuple[Terms, list[Row]]:
    """Put `t` of `max t, t <= f(x)` back into the objective, where nothing else holds it."""
    uses = Counter(k for row in rows for key in row.terms for k in key)
    kept = []
    for row in rows:
        for key in row.terms:
            variable = reading.variables[key[0]]
            loose = (
                variable.is_continuous() and not variable.fixed and variable.bounds == (None, None)
            )
            if loose and uses[key[0]] == 1 and objective.get(key) and key[0] not in defined:
                terms = _numeric(reading, row.terms, row.constraint)
                own = terms.pop(key)
                side = row.sides()[reading.sign * objective[key] * own > 0]
                if own and np.isfinite(side) and row.sides()[0] <= row.sides()[1]:
                    defined[key[0]] = {(): side / own} | {k: -c / own for k, c in terms.items()}
                    weight = objective.pop(key)
                    for other, c in defined[key[0]].items():
                        objective[other] = objective.get(other, 0.0) + weight * c
                    break
        else:
            kept.append(row)
    return objective, kept


def require_plain(reading: Reading) -> None:
    """Refuse a model with active parts that were not read, such as disjunctions or SOS."""
    model = reading.model
    for kind in model.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
        if issubclass(kind, ActiveComponent):
            part = next(model.component_objects(kind, active=True))
            raise NotQuadratic(
                f"{part.name} is a {kind.__name__}; transform it into constraints first"
            )
