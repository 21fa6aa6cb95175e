"""Twelve kinds of model that are kept for judging. Nothing has been tuned on them.

`KINDS[name](seed, small=True)` builds one, as in `models.py`. There is only one size.
"""

from itertools import combinations, pairwise, permutations, product

import models
import numpy as np
import pyomo.environ as pyo
from models import assign, distances, dot, pair_sum, weights

KINDS = {}


def kind(size):
    return models.kind(size, size, KINDS)


@kind(7)
def route_with_interactions(m, rng, n):
    """A shortest path across a grid, on which pairs of arcs cost extra."""
    spots = list(product(range(n), repeat=2))
    arcs = [(a, b) for a in spots for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if max(b) < n]
    m.x, m.flow = pyo.Var(range(len(arcs)), domain=pyo.Binary), pyo.ConstraintList()
    for spot in spots:
        net = sum(m.x[k] * ((a == spot) - (b == spot)) for k, (a, b) in enumerate(arcs))
        m.flow.add(net == (spot == spots[0]) - (spot == spots[-1]))
    extra = pair_sum(weights(rng, len(arcs), 1, 10, density=0.8), m.x, len(arcs))
    m.obj = pyo.Objective(expr=dot(rng.integers(1, 11, len(arcs)), m.x) + extra)
    return m


@kind(18)
def matching_with_synergies(m, rng, n):
    edges = [edge for edge in combinations(range(n), 2) if rng.random() < 0.45]
    m.x, m.once = pyo.Var(range(len(edges)), domain=pyo.Binary), pyo.ConstraintList()
    for v in {v for edge in edges for v in edge}:
        m.once.add(sum(m.x[k] for k, edge in enumerate(edges) if v in edge) <= 1)
    synergy = pair_sum(weights(rng, len(edges), 1, 50, density=0.4), m.x, len(edges))
    m.obj = pyo.Objective(
        expr=dot(rng.integers(1, 50, len(edges)), m.x) + synergy, sense=pyo.maximize
    )
    return m


@kind(14)
def airport_gates(m, rng, n, gates=5):
    """Flights that overlap need different gates, and passengers walk between their flights."""
    assign(m, n, gates)
    arrival, m.clash = np.arange(n) * 10 + rng.integers(0, 10, n), pyo.ConstraintList()
    for (i, j), g in product(combinations(range(n), 2), range(gates)):
        if arrival[j] - arrival[i] < 30:
            m.clash.add(m.x[i, g] + m.x[j, g] <= 1)
    changing, local = weights(rng, n, 1, 30, density=0.5), rng.integers(10, 60, n).tolist()
    walks = sum(
        changing[i][j] * abs(g - h) * m.x[i, g] * m.x[j, h]
        for i, j in combinations(range(n), 2)
        if changing[i][j]
        for g, h in permutations(range(gates), 2)
    )
    m.obj = pyo.Objective(expr=walks + sum(local[i] * g * m.x[i, g] for i, g in m.x))
    return m


@kind(36)
def feature_selection(m, rng, n):
    """Most relevance and least redundancy."""
    data = rng.normal(size=(80, 6)) @ rng.normal(size=(6, n + 1)) + rng.normal(size=(80, n + 1))
    link = np.abs(np.corrcoef(data.T)).round(3)
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.few = pyo.Constraint(expr=sum(m.x.values()) == 9)
    redundancy = pair_sum(link.tolist(), m.x, n)
    m.obj = pyo.Objective(expr=dot(link[n, :n], m.x) - redundancy / 4, sense=pyo.maximize)
    return m


@kind(13)
def exam_timetable(m, rng, n, slots=6):
    """Students who sit two exams should have time between them."""
    assign(m, n, slots)
    shared, m.rules = weights(rng, n, 1, 20, density=0.45), pyo.ConstraintList()
    pairs = [(i, j) for i, j in combinations(range(n), 2) if shared[i][j]]
    for (i, j), t in product(pairs, range(slots)):
        m.rules.add(m.x[i, t] + m.x[j, t] <= 1)
    close = [(s, t) for s, t in permutations(range(slots), 2) if abs(s - t) <= 2]
    m.obj = pyo.Objective(
        expr=sum(
            shared[i][j] * (3 - abs(s - t)) * m.x[i, s] * m.x[j, t]
            for (i, j), (s, t) in product(pairs, close)
        )
    )
    return m


@kind(55)
def wind_farm(m, rng, n):
    """Turbines keep a distance, and take wind from each other."""
    far, m.x = np.array(distances(rng, n)), pyo.Var(range(n), domain=pyo.Binary)
    close = [(i, j) for i, j in combinations(range(n), 2) if far[i, j] < 9]
    m.spaced = pyo.Constraint(close, rule=lambda m, i, j: m.x[i] + m.x[j] <= 1)
    wake = np.rint(400 / (far + 5) * (far < 55)).tolist()
    m.obj = pyo.Objective(
        expr=dot(rng.integers(90, 111, n), m.x) - pair_sum(wake, m.x, n), sense=pyo.maximize
    )
    return m


@kind(9)
def cross_dock(m, rng, n, doors=4):
    """Arriving and leaving lorries get doors, and goods are carried between those."""
    goods = (rng.integers(10, 50, (n, n)) * (rng.random((n, n)) < 0.3) + 5 * np.eye(n)).tolist()
    m.x, m.rules = pyo.Var((0, 1), range(n), range(doors), domain=pyo.Binary), pyo.ConstraintList()
    for side in (0, 1):
        load = np.sum(goods, axis=1 - side)
        room = max(1.25 * load.sum() / doors, load.max())
        for i in range(n):
            m.rules.add(sum(m.x[side, i, :]) == 1)
        for g in range(doors):
            m.rules.add(dot(load, list(m.x[side, :, g])) <= int(room))
    m.obj = pyo.Objective(
        expr=sum(
            goods[i][j] * (8 + abs(g - h)) * m.x[0, i, g] * m.x[1, j, h]
            for i, j, g, h in product(range(n), range(n), range(doors), range(doors))
            if goods[i][j]
        )
    )
    return m


@kind(10)
def machines_in_a_row(m, rng, n):
    """`before[i, j]` orders two machines. Each machine between two others lengthens their way."""
    pairs = list(combinations(range(n), 2))
    m.before, m.order = pyo.Var(pairs, domain=pyo.Binary), pyo.ConstraintList()
    for i, j, k in combinations(range(n), 3):
        m.order.add((0, m.before[i, j] + m.before[j, k] - m.before[i, k], 1))

    def left(i, j):
        return m.before[i, j] if i < j else 1 - m.before[j, i]

    flow, length = weights(rng, n, 1, 10, density=0.7), rng.integers(1, 10, n).tolist()
    m.obj = pyo.Objective(
        expr=sum(
            flow[i][j] * length[k] * (left(i, k) * left(k, j) + left(j, k) * left(k, i))
            for (i, j), k in product(pairs, range(n))
            if flow[i][j] and k not in (i, j)
        )
    )
    return m


@kind(36)
def committee(m, rng, n, departments=6):
    """One or two from each department, as different from each other as can be."""
    m.x, m.seats = pyo.Var(range(n), domain=pyo.Binary), pyo.ConstraintList()
    for d in range(departments):
        m.seats.add((1, sum(m.x[i] for i in range(d, n, departments)), 2))
    m.size = pyo.Constraint(expr=sum(m.x.values()) <= 9)
    traits = rng.integers(0, 4, (n, 10))
    different = (traits[:, None] != traits).sum(axis=2).tolist()
    m.obj = pyo.Objective(expr=pair_sum(different, m.x, n), sense=pyo.maximize)
    return m


@kind(45)
def suppliers(m, rng, n):
    """Three demands have to be covered. Pairs of suppliers bring discounts or extra costs."""
    m.x, m.demand = pyo.Var(range(n), domain=pyo.Binary), pyo.ConstraintList()
    for supply in rng.integers(0, 40, (3, n)):
        m.demand.add(dot(supply, m.x) >= int(0.35 * supply.sum()))
    joint = pair_sum(weights(rng, n, -25, 40, density=0.4), m.x, n)
    m.obj = pyo.Objective(expr=dot(rng.integers(40, 100, n), m.x) + joint)
    return m


@kind(12)
def crop_rotation(m, rng, n, years=4, crops=4):
    """A crop gains or loses by the one before it, and by the one in the next field."""
    m.x = pyo.Var(range(n), range(years), range(crops), domain=pyo.Binary)
    m.rules, area = pyo.ConstraintList(), rng.integers(3, 12, n)
    for t in range(years):
        for f in range(n):
            m.rules.add(sum(m.x[f, t, :]) == 1)
        for c in range(crops):
            m.rules.add(dot(area, list(m.x[:, t, c])) <= int(area.sum() * 0.4))
    after, beside = rng.integers(-5, 6, (2, crops, crops)).tolist()
    both = list(product(range(crops), repeat=2))
    gain = sum(int(rng.integers(10, 20)) * x for x in m.x.values())
    for f, (s, t), (c, d) in product(range(n), pairwise(range(years)), both):
        gain += after[c][d] * m.x[f, s, c] * m.x[f, t, d]
    for (f, g), t, (c, d) in product(pairwise(range(n)), range(years), both):
        gain += beside[c][d] * m.x[f, t, c] * m.x[g, t, d]
    m.obj = pyo.Objective(expr=gain, sense=pyo.maximize)
    return m


@kind(12)
def even_workloads(m, rng, n, people=3):
    """The sum of the squared loads, and a price for each task that its owner dislikes."""
    assign(m, n, people)
    hours, dislike = rng.integers(2, 20, (people, n)), rng.integers(0, 200, (n, people))
    hours += rng.integers(5, 30, n)
    loads = [dot(hours[p], list(m.x[:, p])) for p in range(people)]
    price = sum(int(dislike[e]) * m.x[e] for e in m.x)
    m.obj = pyo.Objective(expr=sum(load * load for load in loads) + price)
    return m
