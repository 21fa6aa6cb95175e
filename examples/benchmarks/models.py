"""The modelling set: nineteen kinds of model with products of binaries, as modellers write them.

`KINDS[name](seed)` builds one at full size, for the `mewcp` solver. With `small=True` it has a size
that suits cuts and a MILP solver.
"""

from itertools import combinations, permutations

import numpy as np
import pyomo.environ as pyo

KINDS = {}


def kind(full, reduced, kinds=KINDS):
    def register(build):
        def model(seed=1, small=False):
            return build(
                pyo.ConcreteModel(), np.random.default_rng(seed), reduced if small else full
            )

        kinds[build.__name__] = model

    return register


def weights(rng, n, low=1, high=100, density=1.0):
    upper = np.triu(rng.integers(low, high + 1, (n, n)) * (rng.random((n, n)) < density), 1)
    return (upper + upper.T).tolist()


def distances(rng, n):
    points = rng.random((n, 2)) * 100
    return np.linalg.norm(points[:, None] - points, axis=2).round(3).tolist()


def pair_sum(c, x, n):
    return sum(c[i][j] * x[i] * x[j] for i, j in combinations(range(n), 2) if c[i][j])


def dot(a, x):
    return sum(float(v) * x[i] for i, v in enumerate(a))


def assign(m, n, k):
    m.x = pyo.Var(range(n), range(k), domain=pyo.Binary)
    m.once = pyo.Constraint(range(n), rule=lambda m, i: sum(m.x[i, :]) == 1)


def together(m, c, n, k):
    pairs = [(i, j) for i, j in combinations(range(n), 2) if c[i][j]]
    return sum(c[i][j] * m.x[i, g] * m.x[j, g] for i, j in pairs for g in range(k))


@kind(70, 45)
def several_budgets(m, rng, n):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    use = rng.integers(1, 51, (5, n))
    m.budget = pyo.Constraint(
        range(5), rule=lambda m, r: dot(use[r], m.x) <= int(use[r].sum() * 0.3)
    )
    profit = dot(rng.integers(1, 101, n), m.x) + pair_sum(weights(rng, n, density=0.5), m.x, n)
    m.obj = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


@kind(90, 45)
def team_with_quotas(m, rng, n):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.size = pyo.Constraint(expr=sum(m.x.values()) == 9)
    m.pay = pyo.Constraint(expr=dot(rng.integers(40, 121, n), m.x) <= 650)
    skills = rng.random((8, n)) < 0.2
    m.cover = pyo.Constraint(range(8), rule=lambda m, s: dot(skills[s], m.x) >= 1)
    m.obj = pyo.Objective(expr=pair_sum(weights(rng, n), m.x, n), sense=pyo.maximize)
    return m


@kind(120, 70)
def knapsack_with_conflicts(m, rng, n):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    size = rng.integers(1, 51, n)
    m.room = pyo.Constraint(expr=dot(size, m.x) <= int(size.sum() * 0.15))
    m.apart = pyo.ConstraintList()
    for i, j in combinations(range(n), 2):
        if rng.random() < 0.1:
            m.apart.add(m.x[i] + m.x[j] <= 1)
    m.obj = pyo.Objective(expr=pair_sum(weights(rng, n, density=0.5), m.x, n), sense=pyo.maximize)
    return m


@kind(130, 55)
def clique_of_a_graph(m, rng, n):
    c = weights(rng, n, 1, 200, density=0.7)
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    strangers = [(i, j) for i, j in combinations(range(n), 2) if not c[i][j]]
    m.apart = pyo.Constraint(strangers, rule=lambda m, i, j: m.x[i] + m.x[j] <= 1)
    m.obj = pyo.Objective(expr=pair_sum(c, m.x, n), sense=pyo.maximize)
    return m


@kind(180, 60)
def dispersion_on_a_budget(m, rng, n):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    cost = rng.integers(1, 1001, n)
    m.budget = pyo.Constraint(expr=dot(cost, m.x) <= int(cost.sum() * 0.2))
    m.obj = pyo.Objective(expr=pair_sum(distances(rng, n), m.x, n), sense=pyo.maximize)
    return m


@kind(100, 45)
def equal_weight_portfolio(m, rng, n):
    returns = rng.normal(size=(250, 5)) @ rng.normal(0.4, 0.5, (5, n)) + rng.normal(size=(250, n))
    risk = np.cov(returns.T).tolist()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.held = pyo.Constraint(expr=sum(m.x.values()) == 15)
    m.gain = pyo.Constraint(expr=dot(rng.uniform(0, 0.2, n), m.x) >= 15 * 0.12)
    m.obj = pyo.Objective(expr=sum(risk[i][j] * m.x[i] * m.x[j] for i in m.x for j in m.x))
    return m


@kind(80, 44)
def max_cut(m, rng, n):
    c = weights(rng, n, 1, 10, density=0.3)
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    cut = sum(c[i][j] * m.x[i] * (1 - m.x[j]) for i, j in permutations(range(n), 2) if c[i][j])
    m.obj = pyo.Objective(expr=cut, sense=pyo.maximize)
    return m


@kind(120, 70)
def bisection(m, rng, n):
    c = weights(rng, n, 1, 1, density=0.05)
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.half = pyo.Constraint(expr=sum(m.x.values()) == n // 2)
    edges = [(i, j) for i, j in combinations(range(n), 2) if c[i][j]]
    m.obj = pyo.Objective(expr=sum((m.x[i] - m.x[j]) ** 2 for i, j in edges))
    return m


@kind(11, 8)
def facility_layout(m, rng, n):
    flow, spot = weights(rng, n, 1, 10, density=0.7), [divmod(k, 4) for k in range(n)]
    assign(m, n, n)
    m.taken = pyo.Constraint(range(n), rule=lambda m, k: sum(m.x[:, k]) == 1)
    far = [[abs(a[0] - b[0]) + abs(a[1] - b[1]) for b in spot] for a in spot]
    pairs = [(i, j) for i, j in combinations(range(n), 2) if flow[i][j]]
    places = list(permutations(range(n), 2))
    m.obj = pyo.Objective(
        expr=sum(
            flow[i][j] * far[k][h] * m.x[i, k] * m.x[j, h] for i, j in pairs for k, h in places
        )
    )
    return m


@kind(24, 16)
def seating_plan(m, rng, n, k=4):
    assign(m, n, k)
    m.seats = pyo.Constraint(range(k), rule=lambda m, g: sum(m.x[:, g]) == n // k)
    m.obj = pyo.Objective(expr=together(m, weights(rng, n), n, k), sense=pyo.maximize)
    return m


@kind(35, 20)
def task_allocation(m, rng, n, k=4):
    assign(m, n, k)
    load, run = rng.integers(1, 11, n), rng.integers(1, 101, (n, k))
    m.memory = pyo.Constraint(
        range(k), rule=lambda m, g: dot(load, list(m.x[:, g])) <= int(load.sum() * 0.32)
    )
    talk = weights(rng, n, 1, 40, density=0.25)
    apart = sum(map(sum, talk)) // 2 - together(m, talk, n, k)
    m.obj = pyo.Objective(expr=sum(int(run[e]) * m.x[e] for e in m.x) + apart)
    return m


@kind(14, 11)
def hub_location(m, rng, n, p=3):
    d, flow = distances(rng, n), rng.integers(1, 20, (n, n)).tolist()
    assign(m, n, n)
    m.hubs = pyo.Constraint(expr=sum(m.x[k, k] for k in range(n)) == p)
    others = list(permutations(range(n), 2))
    m.open = pyo.Constraint(others, rule=lambda m, i, k: m.x[i, k] <= m.x[k, k])
    ends = [sum(flow[i][j] + flow[j][i] for j in range(n) if j != i) for i in range(n)]
    spokes = sum(ends[i] * d[i][k] * m.x[i, k] for i, k in others)
    trunk = sum(
        0.6 * flow[i][j] * d[k][h] * m.x[i, k] * m.x[j, h] for i, j in others for k, h in others
    )
    m.obj = pyo.Objective(expr=spokes + trunk)
    return m


@kind(60, 32)
def interference_limit(m, rng, n):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.noise = pyo.Constraint(expr=pair_sum(weights(rng, n), m.x, n) <= 3000)
    m.obj = pyo.Objective(expr=dot(rng.integers(50, 101, n), m.x), sense=pyo.maximize)
    return m


@kind(60, 36)
def projects_with_overtime(m, rng, n):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.overtime = pyo.Var(bounds=(0, 150))
    m.hours = pyo.Constraint(expr=dot(rng.integers(20, 41, n), m.x) <= 450 + m.overtime)
    m.obj = pyo.Objective(
        expr=pair_sum(weights(rng, n, -40, 100), m.x, n) - 24 * m.overtime, sense=pyo.maximize
    )
    return m


@kind(36, 26)
def plants_and_output(m, rng, n):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.output = pyo.Var(range(n), bounds=(0, 100))
    m.most = pyo.Constraint(expr=sum(m.x.values()) <= 12)
    m.demand = pyo.Constraint(expr=sum(m.x[i] * m.output[i] for i in m.x) <= 900)
    margin = rng.integers(3, 10, n).tolist()
    sales = sum(margin[i] * m.x[i] * m.output[i] for i in m.x)
    m.obj = pyo.Objective(expr=sales + pair_sum(weights(rng, n), m.x, n), sense=pyo.maximize)
    return m


@kind(36, 26)
def bundles_of_three(m, rng, n):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.shelf = pyo.Constraint(expr=sum(m.x.values()) <= 12)
    triples = [rng.choice(n, 3, replace=False).tolist() for _ in range(120)]
    bonus = sum(int(rng.integers(20, 151)) * m.x[i] * m.x[j] * m.x[k] for i, j, k in triples)
    m.obj = pyo.Objective(expr=bonus + pair_sum(weights(rng, n), m.x, n), sense=pyo.maximize)
    return m


@kind(24, 16)
def three_lorries(m, rng, n, k=3):
    m.x = pyo.Var(range(n), range(k), domain=pyo.Binary)
    size = rng.integers(1, 51, n)
    m.once = pyo.Constraint(range(n), rule=lambda m, i: sum(m.x[i, :]) <= 1)
    m.carried = pyo.Constraint(
        range(k), rule=lambda m, g: dot(size, list(m.x[:, g])) <= int(size.sum() * 0.8 / k)
    )
    m.obj = pyo.Objective(expr=together(m, weights(rng, n, density=0.5), n, k), sense=pyo.maximize)
    return m


@kind(110, 50)
def precedences(m, rng, n):
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    size = rng.integers(1, 51, n)
    m.room = pyo.Constraint(expr=dot(size, m.x) <= int(size.sum() * 0.25))
    m.after = pyo.Constraint(
        range(n // 2, n), rule=lambda m, i: m.x[i] <= m.x[int(rng.integers(i))]
    )
    m.obj = pyo.Objective(expr=pair_sum(weights(rng, n, density=0.5), m.x, n), sense=pyo.maximize)
    return m


@kind(32, 20)
def channels(m, rng, n, k=3):
    m.x = pyo.Var(range(n), range(k), domain=pyo.Binary)
    m.once = pyo.Constraint(range(n), rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.mast = pyo.Constraint(
        range(0, n - 1, 2), range(k), rule=lambda m, i, g: m.x[i, g] * m.x[i + 1, g] == 0
    )
    m.obj = pyo.Objective(expr=together(m, weights(rng, n, 1, 20, density=0.5), n, k))
    return m
