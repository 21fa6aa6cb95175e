"""Twelve kinds of model whose difficulty lies in the constraints, and not in the pairs.

`KINDS[name](seed)` builds one at a size that HiGHS proves in seconds.
"""

from itertools import combinations, permutations

import numpy as np
import pyomo.environ as pyo
from models import distances, weights

KINDS = {}


def kind(build):
    KINDS[build.__name__] = lambda seed=1: build(pyo.ConcreteModel(), np.random.default_rng(seed))


def some_pairs(rng, n, count):
    return {tuple(sorted(rng.choice(n, 2, replace=False).tolist())) for _ in range(count)}


@kind
def set_cover(m, rng, n=250, elements=130):
    """Some pairs of sets interfere, at a cost."""
    m.x, m.cover = pyo.Var(range(n), domain=pyo.Binary), pyo.ConstraintList()
    for _ in range(elements):
        m.cover.add(sum(m.x[int(j)] for j in rng.choice(n, 14, replace=False)) >= 1)
    cost = sum(int(c) * m.x[j] for j, c in enumerate(rng.integers(10, 60, n)))
    m.cost = pyo.Objective(expr=cost + sum(9 * m.x[i] * m.x[j] for i, j in some_pairs(rng, n, 300)))
    return m


@kind
def roster(m, rng, nurses=14, days=28):
    """Three shifts a day. A change of shift costs, and so does a pair that does not get on."""
    cells = [(n, d, s) for n in range(nurses) for d in range(days) for s in range(3)]
    m.x, m.rules = pyo.Var(cells, domain=pyo.Binary), pyo.ConstraintList()
    for d in range(days):
        for s, needed in enumerate((4, 3, 2)):
            m.rules.add(sum(m.x[n, d, s] for n in range(nurses)) == needed)
    for n in range(nurses):
        works = [sum(m.x[n, d, s] for s in range(3)) for d in range(days)]
        m.rules.add((17, sum(works), 19))
        for d in range(days):
            m.rules.add(works[d] <= 1)
            m.rules.add(sum(works[d : d + 5]) <= 4)
            if d:
                m.rules.add(m.x[n, d - 1, 2] + m.x[n, d, 0] <= 1)
    cost = sum(int(rng.integers(10)) * m.x[cell] for cell in cells)
    cost += sum(4 * m.x[n, d - 1, s] * m.x[n, d, s + 1] for n, d, s in cells if d and s < 2)
    apart = some_pairs(rng, nurses, 10)
    cost += sum(5 * m.x[a, d, s] * m.x[b, d, s] for a, b in apart for n, d, s in cells if not n)
    m.cost = pyo.Objective(expr=cost)
    return m


@kind
def tour(m, rng, n=22):
    """A travelling salesman in Miller, Tucker and Zemlin's form, who pays for some turns."""
    d, arcs = distances(rng, n), list(permutations(range(n), 2))
    m.x, m.order = pyo.Var(arcs, domain=pyo.Binary), pyo.Var(range(1, n), bounds=(1, n - 1))
    m.leave = pyo.Constraint(range(n), rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.enter = pyo.Constraint(range(n), rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.once = pyo.Constraint(
        [arc for arc in arcs if 0 not in arc],
        rule=lambda m, i, j: m.order[i] - m.order[j] + n * m.x[i, j] <= n - 1,
    )
    turns = (rng.choice(n, 3, replace=False).tolist() for _ in range(400))
    cost = sum(d[i][j] * m.x[i, j] for i, j in arcs)
    m.cost = pyo.Objective(expr=cost + sum(10 * m.x[i, j] * m.x[j, k] for i, j, k in turns))
    return m


@kind
def job_shop(m, rng, jobs=6, machines=5):
    """The makespan, and a set-up cost where two jobs are in the same order on the next machine."""
    length, pairs = rng.integers(2, 20, (jobs, machines)).tolist(), combinations(range(jobs), 2)
    horizon, orders = sum(map(sum, length)), [(i, j, k) for i, j in pairs for k in range(machines)]
    m.start = pyo.Var(range(jobs), range(machines), bounds=(0, horizon))
    m.first, m.end = pyo.Var(orders, domain=pyo.Binary), pyo.Var(bounds=(0, horizon))
    m.rules = pyo.ConstraintList()
    for j in range(jobs):
        route = rng.permutation(machines).tolist()
        for k, after in zip(route, [*(m.start[j, k] for k in route[1:]), m.end]):
            m.rules.add(m.start[j, k] + length[j][k] <= after)
    for i, j, k in orders:
        m.rules.add(
            m.start[i, k] + length[i][k] <= m.start[j, k] + horizon * (1 - m.first[i, j, k])
        )
        m.rules.add(m.start[j, k] + length[j][k] <= m.start[i, k] + horizon * m.first[i, j, k])
    same = sum(m.first[i, j, k] * m.first[i, j, k - 1] for i, j, k in orders if k)
    m.cost = pyo.Objective(expr=10 * m.end + same)
    return m


@kind
def lot_sizing(m, rng, items=7, periods=12):
    """A set-up is cheaper after one for the same item."""
    demand, cells = rng.integers(0, 60, (items, periods)).tolist(), (range(items), range(periods))
    m.on = pyo.Var(*cells, domain=pyo.Binary)
    m.made, m.stock = (pyo.Var(*cells, domain=pyo.NonNegativeReals) for _ in range(2))
    m.rules = pyo.ConstraintList()
    for i, t in m.on:
        m.rules.add((m.stock[i, t - 1] if t else 40) + m.made[i, t] == demand[i][t] + m.stock[i, t])
        m.rules.add(m.made[i, t] <= sum(demand[i][t:]) * m.on[i, t])
    for t in range(periods):
        m.rules.add(sum(m.made[i, t] + 12 * m.on[i, t] for i in range(items)) <= 40 * items)
    cost = sum(m.stock[i, t] + (150 + 10 * i) * m.on[i, t] for i, t in m.on)
    m.cost = pyo.Objective(expr=cost - sum(40 * m.on[i, t] * m.on[i, t - 1] for i, t in m.on if t))
    return m


@kind
def warehouses(m, rng, sites=11, customers=30):
    """Each customer has one source of limited room. Open sites that are neighbours save money."""
    d, demand = distances(rng, sites + customers), rng.integers(5, 35, customers).tolist()
    m.open = pyo.Var(range(sites), domain=pyo.Binary)
    m.x = pyo.Var(range(customers), range(sites), domain=pyo.Binary)
    m.once = pyo.Constraint(range(customers), rule=lambda m, c: sum(m.x[c, :]) == 1)
    m.room = pyo.Constraint(
        range(sites),
        rule=lambda m, s: sum(a * m.x[c, s] for c, a in enumerate(demand)) <= 170 * m.open[s],
    )
    cost = sum(round(d[sites + c][s]) * m.x[c, s] for c, s in m.x) + 200 * sum(m.open.values())
    near = [(a, b) for a, b in combinations(range(sites), 2) if d[a][b] < 35]
    m.cost = pyo.Objective(expr=cost - sum(15 * m.open[a] * m.open[b] for a, b in near))
    return m


@kind
def max_min_dispersion(m, rng, n=38, chosen=7):
    """In the textbook's big-M form."""
    d = distances(rng, n)
    m.x, m.least = pyo.Var(range(n), domain=pyo.Binary), pyo.Var(bounds=(0, 150))
    m.count = pyo.Constraint(expr=sum(m.x.values()) == chosen)
    m.apart = pyo.Constraint(
        list(combinations(range(n), 2)),
        rule=lambda m, i, j: m.least <= d[i][j] + 150 * (2 - m.x[i] - m.x[j]),
    )
    m.spread = pyo.Objective(expr=m.least, sense=pyo.maximize)
    return m


@kind
def ranking(m, rng, n=28):
    """A linear ordering, with a bonus for some pairs of precedences."""
    pairs, gain = list(combinations(range(n), 2)), weights(rng, n, -40, 60)
    m.before = pyo.Var(pairs, domain=pyo.Binary)
    m.transitive = pyo.Constraint(
        list(combinations(range(n), 3)),
        rule=lambda m, i, j, k: (0, m.before[i, j] + m.before[j, k] - m.before[i, k], 1),
    )
    both = sum(
        8 * m.before[pairs[a]] * m.before[pairs[b]] for a, b in some_pairs(rng, len(pairs), 60)
    )
    total = sum(gain[i][j] * m.before[i, j] for i, j in pairs) + both
    m.gain = pyo.Objective(expr=total, sense=pyo.maximize)
    return m


@kind
def auction(m, rng, bids=220, goods=55):
    """Bids on bundles of goods, some pairs of which share a delivery."""
    bundles = [rng.choice(goods, rng.integers(2, 7), replace=False).tolist() for _ in range(bids)]
    m.x = pyo.Var(range(bids), domain=pyo.Binary)
    m.sold = pyo.Constraint(
        range(goods), rule=lambda m, g: sum(m.x[b] for b in m.x if g in bundles[b]) <= 1
    )
    total = sum(int(len(bundles[b]) * rng.uniform(40, 100)) * m.x[b] for b in m.x)
    total += sum(20 * m.x[a] * m.x[b] for a, b in some_pairs(rng, bids, 200))
    m.revenue = pyo.Objective(expr=total, sense=pyo.maximize)
    return m


@kind
def network_design(m, rng, n=11, commodities=9):
    """Links have a fixed cost and a capacity, and two that meet share a part of that cost."""
    d = distances(rng, n)
    links = sorted({*((i, (i + 1) % n) for i in range(n)), *some_pairs(rng, n, 22)})
    arcs = sorted({*links, *((j, i) for i, j in links)})
    m.built, m.flow = (
        pyo.Var(links, domain=pyo.Binary),
        pyo.Var(arcs, range(commodities), bounds=(0, 9)),
    )
    m.rules = pyo.ConstraintList()
    for k in range(commodities):
        (source, sink), amount = rng.choice(n, 2, replace=False), int(rng.integers(2, 9))
        for v in range(n):
            net = sum(m.flow[i, j, k] * ((i == v) - (j == v)) for i, j in arcs if v in (i, j))
            m.rules.add(net == amount * (int(v == source) - int(v == sink)))
    for i, j in links:
        m.rules.add(sum(m.flow[i, j, :]) + sum(m.flow[j, i, :]) <= 25 * m.built[i, j])
    cost = sum(round(d[i][j]) * m.built[i, j] for i, j in links) + sum(m.flow.values())
    meeting = [(a, b) for a, b in combinations(links, 2) if a[0] == b[0]]
    m.cost = pyo.Objective(expr=cost - sum(3 * m.built[a] * m.built[b] for a, b in meeting))
    return m


@kind
def project_schedule(m, rng, tasks=13, periods=30):
    """Time-indexed, with precedences and one resource. Some tasks gain by starting together."""
    length, need = rng.integers(1, 6, (2, tasks)).tolist()
    m.x, m.rules = pyo.Var(range(tasks), range(periods), domain=pyo.Binary), pyo.ConstraintList()
    start = [sum(t * m.x[j, t] for t in range(periods)) for j in range(tasks)]
    for j in range(tasks):
        m.rules.add(sum(m.x[j, :]) == 1)
    for i, j in some_pairs(rng, tasks, 12):
        m.rules.add(start[i] + length[i] <= start[j])
    for t in range(periods):
        m.rules.add(sum(need[j] * m.x[j, s] for j, s in m.x if s <= t < s + length[j]) <= 8)
    cost = sum(int(w) * s for w, s in zip(rng.integers(1, 6, tasks), start))
    together = some_pairs(rng, tasks, 6)
    cost -= sum(6 * m.x[i, t] * m.x[j, t] for i, j in together for t in range(periods))
    m.cost = pyo.Objective(expr=cost)
    return m


@kind
def generalised_assignment(m, rng, jobs=40, agents=5):
    """Tight capacities, and a cost where two related jobs go to the same agent."""
    size = rng.integers(5, 26, (jobs, agents))
    cost = (40 - size + rng.integers(-6, 7, size.shape)).tolist()
    m.x = pyo.Var(range(jobs), range(agents), domain=pyo.Binary)
    m.once = pyo.Constraint(range(jobs), rule=lambda m, j: sum(m.x[j, :]) == 1)
    m.room = pyo.Constraint(
        range(agents),
        rule=lambda m, a: (
            sum(int(size[j, a]) * m.x[j, a] for j in range(jobs))
            <= int(0.8 * size[:, a].sum() / agents)
        ),
    )
    clashes = some_pairs(rng, jobs, 60)
    total = sum(4 * m.x[i, a] * m.x[j, a] for i, j in clashes for a in range(agents))
    m.cost = pyo.Objective(expr=total + sum(cost[j][a] * m.x[j, a] for j, a in m.x))
    return m
