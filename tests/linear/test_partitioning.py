"""The set-partitioning engine, against enumeration."""

import math
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from oracles import EFFORT, random_numbers
from programs import leaves, near, random_program
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy import sparse

from pyomo_mewcp.linear import Origin, SetPartitioning
from pyomo_mewcp.linear.partitioning import _engine, _patterns, _selection
from pyomo_mewcp.presolve import Reduction, complemented, presolve_for_search
from pyomo_mewcp.program import Program
from pyomo_mewcp.solving._check import start
from pyomo_mewcp.state import Parts


class Builder:
    """A binary program, whose terms are keyed by a variable or by a pair of them."""

    def __init__(self, n):
        self.n, self.objective, self.rows = n, {}, []

    def add(self, terms, lower=-np.inf, upper=np.inf):
        self.rows.append((terms, lower, upper))

    def program(self, random):
        """The variables and constraints are shuffled. Also returns each variable's new place."""
        n, place = self.n, random.permutation(self.n)
        every = [self.objective, *(row[0] for row in self.rows)]
        pairs = sorted({key for terms in every for key in terms if isinstance(key, tuple)})
        products = np.sort(place[np.array(pairs, dtype=int).reshape(-1, 2)], axis=1)
        order = np.lexsort(products.T[::-1])
        column = dict(enumerate(place)) | {pairs[old]: n + new for new, old in enumerate(order)}
        matrix = np.zeros((len(every), n + len(pairs)))
        for line, terms in zip(matrix, every):
            line[[column[key] for key in terms]] = list(terms.values())
        shuffled = random.permutation(len(self.rows))
        lower, upper = np.array([row[1:] for row in self.rows], dtype=float)[shuffled].T
        domains = np.zeros(n), np.ones(n), np.ones(n, bool)
        rows = sparse.csr_array(matrix[1:][shuffled])
        return Program(
            *domains, products[order], matrix[0], rows, lower, upper, 0 * shuffled
        ), place


def best_of(program, points, place):
    x = np.array(points, dtype=float)[:, np.argsort(place)]
    columns = np.hstack([x, x[:, program.products].prod(axis=2)])
    loads, slack = (program.rows @ columns.T).T, 1e-11 * abs(program.rows).sum(axis=1)
    holds = ((loads >= program.lower - slack) & (loads <= program.upper + slack)).all(axis=1)
    return (columns[holds] @ program.cost).max(initial=-np.inf)


def assignment_case(random):
    """Items in groups, each of which may have a binary that opens it. Returns the optimum too."""
    items, groups = int(random.integers(3, 7)), int(random.integers(2, 4))
    has_switches, kinds = random.random() < 0.3, random.integers(1, groups + 1)
    cells = np.arange(items * groups).reshape(items, groups)
    model = Builder(cells.size + groups * has_switches)
    for line in cells:
        model.add(dict.fromkeys(line, 1), 1 if random.random() < 0.75 else -np.inf, 1)
    seeds = random.integers(2**31, size=kinds)
    for g, x in enumerate(cells.T):
        own, pairs = np.random.default_rng(seeds[g % kinds]), list(combinations(x, 2))
        sign = own.choice([1, -1])
        model.objective |= dict(zip(x, random_numbers(own, items) * (own.random() < 0.6)))
        model.objective |= dict(zip(pairs, sign * random_numbers(own, len(pairs))))
        sizes = np.abs(random_numbers(own, items))
        room = max(own.uniform(0.8, 2.2) * sizes.sum() / groups, sizes.max()).round(1)
        if has_switches:
            model.objective[cells.size + g] = -own.integers(1, 200)
            model.add(dict(zip(x, sizes)) | {cells.size + g: -room}, upper=0)
        elif own.random() < 0.8:
            model.add(dict(zip(x, sizes)), upper=room)
        if own.random() < 0.3:
            least = own.integers(items // groups + 1)
            model.add(dict.fromkeys(x, 1), least, least + own.integers(3))
        if own.random() < 0.3:
            model.add(dict(zip([*x, *pairs], random_numbers(own, items + len(pairs)))), upper=6)
        for i, j in pairs:
            if own.random() < 0.07:
                model.add({i: 1, j: own.choice([1, 1, -1])}, upper=own.choice([1, 1, 0]))
    choices = np.eye(groups + 1)[:, :groups][list(product(range(groups + 1), repeat=items))]
    switches = list(product((0, 1), repeat=groups * has_switches))
    points = [np.append(x, opened) for x in choices for opened in switches]
    program, place = model.program(random)
    return program, best_of(program, points, place)


def partitions(items):
    """Each as the number of each item's group."""
    found = [[0]]
    for _ in range(items - 1):
        found = [[*groups, g] for groups in found for g in range(max(groups) + 2)]
    return np.array(found)


def equivalence_model(random, items):
    pairs = list(combinations(range(items), 2))
    y = {pair: k for k, both in enumerate(pairs) for pair in permutations(both)}
    model = Builder(len(pairs))
    model.objective = dict(enumerate(random_numbers(random, len(pairs))))
    for i, j, k in permutations(range(items), 3):
        if i < k:
            model.add({y[i, j]: 1, y[j, k]: 1, y[i, k]: -1}, upper=1)
    kind = random.integers(4)
    for i in range(items):
        own = sorted(y[i, j] for j in range(items) if j != i)
        if kind == 1:
            model.add(dict.fromkeys(own, 1), random.integers(2), random.integers(2, 4))
        elif kind > 1 and random.random() < 0.7:
            keys = own + list(combinations(own, 2)) * int(kind == 3)
            entries = random_numbers(random, len(keys))
            model.add(
                dict(zip(keys, entries)), upper=random.uniform(-0.05, 0.5) * abs(entries).sum()
            )
    return model, pairs


def equivalence_case(random):
    items = int(random.integers(4, 8))
    model, pairs = equivalence_model(random, items)
    program, place = model.program(random)
    groups = partitions(items)[:, pairs]
    optimum = best_of(program, groups[:, :, 0] == groups[:, :, 1], place)
    if random.random() < 0.3:
        program = complemented(program, np.ones(program.n, bool)).program
        return replace(program, constant=0.0), optimum - program.constant
    return program, optimum


def is_proved(program, optimum, presolves=False):
    """Runs the engine alone, and checks its bound at every step and its solution at the end."""
    presolved = presolve_for_search(program, math.inf, Parts()) if presolves else Reduction(program)
    state = start(program, presolved, math.inf, 0)
    if not state.program.n:
        return False
    shift = state.gap.shift
    for _ in SetPartitioning(state, Origin(program, presolved)).steps():
        assert state.dual_bound + shift >= optimum - 2e-6 * (1 + abs(optimum))
    if state.proved:
        assert state.primal_bound + shift == near(optimum)
    return state.proved


def in_small_pieces(monkeypatch):
    monkeypatch.setattr(_engine, "_STEP", 0.0)
    monkeypatch.setattr(_patterns, "_BATCH_ENTRIES", 8)
    monkeypatch.setattr(_patterns, "_CHUNK", 5)
    monkeypatch.setattr(_selection, "_FIRST_PER_ITEM", 1)


@pytest.mark.parametrize("case", [assignment_case, equivalence_case])
@pytest.mark.parametrize("block", range(3 * EFFORT))
def test_against_enumeration(case, block, monkeypatch):
    """Presolve may rule out a solution by dominance, and the engine then gives up its proof."""
    if block % 3 == 1:
        in_small_pieces(monkeypatch)
    presolves, proved = block % 3 == 2, 0
    for seed in range(40 * block, 40 * block + 40):
        proved += is_proved(*case(np.random.default_rng(seed)), presolves)
    assert proved >= (20 if presolves else 30)


@pytest.mark.parametrize("case", [assignment_case, equivalence_case])
def test_with_too_few_candidates_the_bound_stays_valid(case, monkeypatch):
    in_small_pieces(monkeypatch)
    monkeypatch.setattr(_selection, "_MOST_CANDIDATES", 6)
    proved = [is_proved(*case(np.random.default_rng(seed))) for seed in range(60 * EFFORT)]
    assert any(proved) and not all(proved)


def test_programs_that_only_resemble_groups():
    proved = 0
    for seed in range(150 * EFFORT):
        random = np.random.default_rng(seed)
        program = random_program(random, amounts=seed % 10 == 0, symmetric=seed % 2 == 0)
        is_kept = random.random(len(program.products)) < 0.2
        columns = np.flatnonzero(np.append(np.ones(program.n), is_kept))
        few = {"cost": program.cost[columns], "rows": program.rows[:, columns]}
        program = replace(program, products=program.products[is_kept], **few)
        proved += is_proved(program, leaves(program)[1].max(), presolves=seed % 3 == 0)
    assert proved >= 10


@pytest.mark.parametrize("flaw", ["missing", "sign", "across", "product"])
def test_pairs_that_do_not_form_a_partition_are_left_to_other_engines(flaw):
    for seed in range(10 * EFFORT):
        random = np.random.default_rng(seed)
        model, pairs = equivalence_model(random, 5)
        which = random.integers(30)
        if flaw == "missing":
            del model.rows[which]
        elif flaw == "sign":
            model.rows[which] = model.rows[which - 1]
        elif flaw == "across":
            model.add({pairs.index((0, 1)): 1, pairs.index((2, 3)): 1}, upper=1)
        else:
            model.objective[0, 9] = 50
        program = model.program(random)[0]
        assert not is_proved(program, leaves(program)[1].max())


def test_too_many_patterns_end_the_engine(monkeypatch):
    case = assignment_case(np.random.default_rng(0))
    assert is_proved(*case)
    monkeypatch.setattr(_engine, "_MOST_PATTERNS", 3)
    assert not is_proved(*case)


def seating(guests, seats, liking, is_linearised):
    m, tables = pyo.ConcreteModel(), range(guests // seats)
    m.x = pyo.Var(range(guests), tables, domain=pyo.Binary)
    m.once = pyo.Constraint(range(guests), rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.seats = pyo.Constraint(tables, rule=lambda m, t: sum(m.x[:, t]) == seats)
    triples = [(i, j, t) for i, j in combinations(range(guests), 2) for t in tables]
    together = {(i, j, t): m.x[i, t] * m.x[j, t] for i, j, t in triples}
    if is_linearised:
        together = m.y = pyo.Var(triples, bounds=(0, 1))
        m.first = pyo.Constraint(triples, rule=lambda m, i, j, t: m.y[i, j, t] <= m.x[i, t])
        m.second = pyo.Constraint(triples, rule=lambda m, i, j, t: m.y[i, j, t] <= m.x[j, t])
    total = sum(int(liking[i, j]) * together[i, j, t] for i, j, t in triples)
    m.total = pyo.Objective(expr=total + 7, sense=pyo.maximize)
    return m


def best_seating(guests, seats, liking):
    """By dynamic programming over the sets of guests who are seated."""
    best = {frozenset(range(guests)): 0}
    for _ in range(guests // seats):
        before, best = best, {}
        for left, value in before.items():
            first, *others = sorted(left)
            for rest in combinations(others, seats - 1):
                gain = sum(liking[pair] for pair in combinations((first, *rest), 2))
                after = left.difference((first, *rest))
                best[after] = max(best.get(after, 0), value + gain)
    return best[frozenset()]


@pytest.mark.parametrize("is_linearised", [False, True])
def test_it_proves_a_users_seating_plan(is_linearised):
    liking = np.random.default_rng(1).integers(1, 100, (18, 18))
    m = seating(18, 3, liking, is_linearised)
    result = SolverFactory("mewcp").solve(m, method="search")
    assert (result.extra_info.status, result.extra_info.method) == (
        "optimal",
        SetPartitioning.method,
    )
    assert pyo.value(m.total) == near(7 + best_seating(18, 3, liking))
