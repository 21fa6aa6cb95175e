"""Other ways to write the same model."""

import numpy as np
import pyomo.environ as pyo

from pyomo_mewcp.modeling import Columns, SymbolicModel

SPELLINGS = ("shuffled", "negated", "complemented", "by_hand", "redundant_row", "bounded_objective")


def respelled(model, spelling, seed):
    """The same optimum, but for its sign if the spelling is `negated`."""
    program, random = (
        Columns(SymbolicModel(model, frozen=True)).program(),
        np.random.default_rng(seed),
    )
    order = random.permutation if spelling == "shuffled" else np.arange
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(program.n)), pyo.ConstraintList()
    columns = []
    for k, x in m.x.items():
        x.domain = pyo.Integers if program.integer[k] else pyo.Reals
        x.bounds = program.low[k], program.high[k]
        columns.append(1 - x if spelling == "complemented" and program.binary[k] else x)
    m.y = pyo.VarList(domain=pyo.NonNegativeReals)
    for i, j in program.products.tolist():
        if spelling != "by_hand":
            columns.append(columns[i] * columns[j])
            continue
        y, x, t, top = m.y.add(), columns[i], columns[j], program.high[j]
        for link in (y <= top * x, y <= t, y >= t - top * (1 - x)):
            m.rows.add(link)
        columns.append(y)

    def total(places, entries):
        return pyo.quicksum(float(entries[k]) * columns[places[k]] for k in order(len(places)))

    for r in order(program.m):
        row, sides = program.rows[[r]], (program.lower[r], program.upper[r])
        lower, upper = (side if np.isfinite(side) else None for side in sides)
        m.rows.add((lower, total(row.indices, row.data), upper))
    if spelling == "redundant_row":  # two rows added up, or else a count that cannot fail
        some = np.flatnonzero(np.isfinite(program.upper))[:2]
        entries, side = program.rows[some].sum(axis=0), program.upper[some].sum()
        if len(some) < 2:
            entries, side = 1.0 * program.binary, program.n
        m.rows.add(total(np.flatnonzero(entries), entries[entries != 0]) <= side)
    used, sign = np.flatnonzero(program.cost), program.sign * (-1 if spelling == "negated" else 1)
    worth = total(used, sign * program.cost[used]) + sign * program.constant
    if spelling == "bounded_objective":
        m.worth = pyo.Var()
        m.rows.add(sign * m.worth <= sign * worth)
        worth = m.worth
    m.obj = pyo.Objective(expr=worth, sense=pyo.maximize if sign > 0 else pyo.minimize)
    return m
