"""Random programs with classes, conflicts, products in rows and amounts, and their optima."""

from itertools import combinations, product

import numpy as np
import pytest
from oracles import points, random_numbers
from scipy import optimize, sparse

from pyomo_mewcp.program import Program


def near(value):
    return pytest.approx(value, rel=2e-6, abs=1e-5)


def random_program(random, amounts=False, symmetric=False):
    """Most rows hold at a planted point. If `symmetric`, groups are often interchangeable."""
    items, groups = int(random.integers(1, 4)), int(random.integers(2, 4))
    cells = np.arange(items * groups).reshape(items, groups)
    binaries = cells.size + int(random.integers(0 if symmetric else 1, 4))
    n = binaries + amounts * int(random.integers(1, 3))
    pairs = np.array([p for p in combinations(range(n), 2) if p[0] < binaries])
    low, high, integer = np.zeros(n), np.ones(n), np.arange(n) < binaries
    low[binaries:] = random.integers(-3, 3, n - binaries)
    high[binaries:] = low[binaries:] + random.integers(1, 9, n - binaries)
    integer[binaries:] = random.random(n - binaries) < 0.25
    x = np.where(integer, random.integers(low, high + 1), random.uniform(low, high))
    x[cells] = np.eye(groups)[random.integers(groups, size=items)]
    planted, width, rows = np.append(x, x[pairs].prod(axis=1)), n + len(pairs), []

    def add(places, entries, lower=-np.inf, upper=np.inf):
        rows.append(
            (np.bincount(places, np.broadcast_to(entries, len(places)), width), lower, upper)
        )

    def add_near_planted(places):
        entries = random_numbers(random, len(places))
        load, spare = entries @ planted[places], random.choice([0, 0, 1, 5, -1])
        sides = [(-np.inf, load + spare), (load - spare, np.inf), (load, load)]
        add(places, entries, *sides[random.choice(3, p=[0.6, 0.3, 0.1])])

    cost = random_numbers(random, width) * (random.random(width) < random.uniform(0.3, 1.3))
    if symmetric or random.random() < 0.7:
        for line in cells:
            add(line, 1, *([1, 1] if random.random() < 0.8 else [-np.inf, 1]))
        sizes, room = random.integers(1, random.choice([2, 5]), items), random.integers(1, 6)
        for line in cells.T if random.random() < 0.6 else ():
            add(line, sizes, upper=room)
    if symmetric:
        label = np.append(cells.ravel() // groups, items + np.arange(n - cells.size))
        together = (pairs < cells.size).all(axis=1) & (pairs[:, 0] % groups == pairs[:, 1] % groups)
        table = random_numbers(random, (3, n, n))
        cost = np.append(
            table[2, 0, label], table[1 * together, label[pairs[:, 0]], label[pairs[:, 1]]]
        )
        cost[random.integers(width)] += random.random() < 0.2
    else:
        for i, j in pairs[(pairs[:, 1] < binaries) & (random.random(len(pairs)) < 0.12)]:
            add([i, j], [1, random.choice([1, 1, -1])], upper=random.choice([1, 1, 1, 0]))
        for among in (n, n, width, width):
            if random.random() < 0.4:
                add_near_planted(random.choice(among, random.integers(1, min(among, 12)), False))
    matrix = sparse.csr_array(np.array([row[0] for row in rows]).reshape(-1, width))
    lower, upper = np.array([row[1:] for row in rows], dtype=float).reshape(-1, 2).T
    return Program(low, high, integer, pairs, cost, matrix, lower, upper, np.zeros(len(rows)))


def leaves(program):
    """Each 0-1 point of the binaries, which come first, and the most that it is worth."""
    binaries = int(program.binary.sum())
    order = np.argsort(~program.binary, kind="stable")
    x, rows = points(binaries), program.rows.toarray()
    slack = 1e-11 * np.abs(rows).sum(axis=1)

    def columns(amounts):
        v = np.column_stack([x, np.tile(amounts, (len(x), 1))])[:, np.argsort(order)]
        return np.column_stack([v, v[:, program.products].prod(axis=2)])

    others = order[binaries:]
    base = columns(np.zeros(len(others)))
    load = base @ rows.T
    holds = (load >= program.lower - slack) & (load <= program.upper + slack)
    inside = (base[:, : program.n] >= program.low) & (base[:, : program.n] <= program.high)
    inside = (inside | ~program.binary).all(axis=1)
    if not len(others):
        return x, np.where(inside & holds.all(axis=1), base @ program.cost, -np.inf)
    slopes = np.stack([columns(unit) - base for unit in np.eye(len(others))], axis=2)
    corners = np.array(list(product(*zip(program.low[others], program.high[others]))))
    reach = load[:, :, None] + rows @ slopes @ corners.T
    possible = (reach.max(axis=2) >= program.lower - slack) & (
        reach.min(axis=2) <= program.upper + slack
    )
    worth = np.full(len(x), -np.inf)
    for k in np.flatnonzero(inside & possible.all(axis=1)):
        sides = program.lower - load[k] - slack, program.upper - load[k] + slack
        found = optimize.milp(
            -program.cost @ slopes[k],
            constraints=[(rows @ slopes[k], *sides)] if program.m else None,
            integrality=program.integer[others],
            bounds=(program.low[others], program.high[others]),
            options={"mip_rel_gap": 0},
        )
        if found.status == 0:
            worth[k] = base[k] @ program.cost - found.fun
    return x, worth
