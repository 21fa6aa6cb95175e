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
    x = list(model.x.values())
    terms = [float(w) * v for w, v in zip(problem.node_weights, x)]
    terms += [float(w) * x[i] * x[j] for i, j, w in zip(*problem._pairs())]
    sense = "maximize" if problem.maximize else "minimize"
    model.weight = Objective(expr=quicksum(terms, problem.constant), sense=sense)
    model.rows = ConstraintList()
    for body, lower, upper in zip(row_sums(x, problem.rows), problem.lower, problem.upper):
        if np.isfinite([lower, upper]).any():
            model.rows.add(bounded(float(lower), body, float(upper)))
    return model
