"""A problem as a Pyomo model."""

from __future__ import annotations

import numpy as np
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, Var, quicksum

from ..problem import Problem
from ..solvers import bounded, row_sums


def model_of(problem: Problem) -> ConcreteModel:
    """The quadratic model, with `x[k]` for the k-th node, counted from 1."""
    model = ConcreteModel("mewcp")
    model.x = Var(range(1, len(problem.nodes) + 1), domain=Binary)
    x, weights = list(model.x.values()), problem.edge_weights
    terms = [float(w) * v for w, v in zip(problem.node_weights, x)]
    terms += [float(weights[i, j]) * x[i] * x[j] for i, j in np.argwhere(np.triu(weights))]
    sense = "maximize" if problem.maximize else "minimize"
    model.weight = Objective(expr=quicksum(terms, problem.constant), sense=sense)
    model.rows = ConstraintList()
    for lower, body, upper in zip(problem.lower, row_sums(x, problem.rows), problem.upper):
        if np.isfinite([lower, upper]).any():
            model.rows.add(bounded(float(lower), body, float(upper)))
    return model
