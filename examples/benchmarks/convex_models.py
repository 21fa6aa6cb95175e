"""The convex set: nine kinds of model whose quadratic part is a variance or a sum of squares.

`KINDS[name](seed)` builds one, as in `models.py`. At full size all fit Gurobi's free licence.
"""

from functools import partial

import models
import numpy as np
import pyomo.environ as pyo
from models import assign, dot

KINDS = {}
#: These have an exact linear form, so they suit the transformations too.
BINARY = ("balanced_teams", "representative_sample", "integer_least_squares")
kind = partial(models.kind, kinds=KINDS)


def returns(rng, n, days=300, factors=5):
    market = rng.normal(size=(days, factors)) @ rng.normal(0.3, 0.5, (factors, n))
    return market + rng.normal(size=(days, n)) * rng.uniform(0.6, 1.6, n)


def form(q, x):
    return sum(float(q[i, j]) * x[i] * x[j] for i in range(len(q)) for j in range(len(q)))


def holdings(m, n, k, least=0.0):
    m.share = pyo.Var(range(n), bounds=(0, 1))
    m.held = pyo.Var(range(n), domain=pyo.Binary)
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.few = pyo.Constraint(expr=sum(m.held.values()) <= k)
    m.only_if = pyo.Constraint(range(n), rule=lambda m, i: m.share[i] <= m.held[i])
    if least:
        m.buy_in = pyo.Constraint(range(n), rule=lambda m, i: m.share[i] >= least * m.held[i])


@kind(60, 30)
def sparse_portfolio(m, rng, n):
    holdings(m, n, 7, least=0.03)
    mean = rng.uniform(0, 0.2, n)
    m.earns = pyo.Constraint(expr=dot(mean, m.share) >= 0.13)
    m.obj = pyo.Objective(expr=form(np.cov(returns(rng, n).T), m.share))
    return m


@kind(40, 24)
def index_tracking(m, rng, n):
    holdings(m, n, 6)
    index = rng.dirichlet(np.ones(n))
    m.obj = pyo.Objective(
        expr=form(np.cov(returns(rng, n).T), [m.share[i] - float(index[i]) for i in range(n)])
    )
    return m


@kind(60, 30)
def best_subset(m, rng, n, rows=100, k=8):
    features = rng.normal(size=(rows, n)) + 0.7 * rng.normal(size=(rows, 1))
    target = features[:, :k] @ rng.uniform(0.3, 1, k) + 2 * rng.normal(size=rows)
    m.slope = pyo.Var(range(n), bounds=(-3, 3))
    m.used = pyo.Var(range(n), domain=pyo.Binary)
    m.few = pyo.Constraint(expr=sum(m.used.values()) <= k)
    m.above = pyo.Constraint(range(n), rule=lambda m, j: m.slope[j] <= 3 * m.used[j])
    m.below = pyo.Constraint(range(n), rule=lambda m, j: m.slope[j] >= -3 * m.used[j])
    m.obj = pyo.Objective(
        expr=sum((dot(row, m.slope) - float(y)) ** 2 for row, y in zip(features, target))
    )
    return m


@kind(60, 30)
def variance_limit(m, rng, n):
    holdings(m, n, 8, least=0.05)
    m.risk = pyo.Constraint(expr=form(np.cov(returns(rng, n).T), m.share) <= 0.35)
    m.obj = pyo.Objective(expr=dot(rng.uniform(0, 20, n), m.share), sense=pyo.maximize)
    return m


@kind(9, 6)
def dispatch(m, rng, n, hours=10):
    units, times = range(n), range(hours)
    top = rng.integers(80, 300, n).tolist()
    idle, unit, curve = (
        rng.uniform(200, 900, n).tolist(),
        rng.uniform(12, 24, n).tolist(),
        rng.uniform(0.02, 0.09, n).tolist(),
    )
    demand = (sum(top) * (0.45 + 0.25 * np.sin(np.arange(hours) / 1.6))).tolist()
    m.on = pyo.Var(units, times, domain=pyo.Binary)
    m.power = pyo.Var(units, times, domain=pyo.NonNegativeReals)
    m.most = pyo.Constraint(units, times, rule=lambda m, g, t: m.power[g, t] <= top[g] * m.on[g, t])
    m.least = pyo.Constraint(
        units, times, rule=lambda m, g, t: m.power[g, t] >= 0.3 * top[g] * m.on[g, t]
    )
    m.ramp = pyo.Constraint(
        units,
        times[1:],
        (1, -1),
        rule=lambda m, g, t, s: s * (m.power[g, t] - m.power[g, t - 1]) <= 0.5 * top[g],
    )
    m.demand = pyo.Constraint(times, rule=lambda m, t: sum(m.power[:, t]) == demand[t])
    running = sum(
        idle[g] * m.on[g, t] + unit[g] * p + curve[g] * p**2 for (g, t), p in m.power.items()
    )
    m.obj = pyo.Objective(
        expr=running
        + sum(400 * m.on[g, t] * (1 - m.on[g, t - 1]) for g in units for t in times[1:])
    )
    return m


@kind(14, 8)
def crowded_depots(m, rng, n, customers=13):
    cost = 50 * np.linalg.norm(rng.random((n, 1, 2)) - rng.random((customers, 2)), axis=2)
    m.open = pyo.Var(range(n), domain=pyo.Binary)
    m.part = pyo.Var(range(n), range(customers), bounds=(0, 1))
    m.served = pyo.Constraint(range(customers), rule=lambda m, j: sum(m.part[:, j]) == 1)
    m.only_if = pyo.Constraint(m.part.index_set(), rule=lambda m, i, j: m.part[i, j] <= m.open[i])
    m.obj = pyo.Objective(
        expr=dot(rng.uniform(5, 20, n), m.open)
        + sum(float(cost[e]) * x**2 for e, x in m.part.items())
    )
    return m


@kind(24, 16)
def balanced_teams(m, rng, n, k=4):
    assign(m, n, k)
    skill = rng.integers(1, 10, (3, n))
    m.size = pyo.Constraint(range(k), rule=lambda m, g: sum(m.x[:, g]) == n // k)
    m.obj = pyo.Objective(
        expr=sum((dot(s, list(m.x[:, g])) - int(s.sum()) / k) ** 2 for s in skill for g in range(k))
    )
    return m


@kind(45, 30)
def representative_sample(m, rng, n, k=8, traits=12):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.size = pyo.Constraint(expr=sum(m.x.values()) == k)
    scores = rng.normal(size=(traits, n)).round(3)
    m.obj = pyo.Objective(expr=sum((dot(s, m.x) / k - float(s.mean())) ** 2 for s in scores))
    return m


@kind(32, 12)
def integer_least_squares(m, rng, n):
    design = rng.normal(size=(n + 5, n)).round(3)
    target = design @ rng.uniform(-3, 3, n)
    m.x = pyo.Var(range(n), domain=pyo.Integers, bounds=(-4, 4))
    m.obj = pyo.Objective(
        expr=sum((dot(row, m.x) - float(y)) ** 2 for row, y in zip(design, target))
    )
    return m
