from itertools import combinations, permutations, product

import numpy as np
import pytest
from oracles import CUTS, EFFORT, block_model, excess, feasible_points, random_point, random_row
from scipy.optimize import linprog

from pyomo_mewcp import InputError, Problem, separate
from pyomo_mewcp.facets import build_cut

PAPER = ("st", "mixed", "reverse")


def printed(family, x, y, a, b, s, t, S, T, W):
    """Left side less right side of (7), (8) and (9), as the paper prints them."""
    S, T, W = set(S), set(T), set(W)
    R = set(range(len(x))) - {s, t} - S - T - W

    def plus(nodes):
        return {i for i in nodes if a[i] > 0}

    def minus(nodes):
        return {i for i in nodes if a[i] < 0}

    def total(nodes, by=None):
        return sum(a[i] * (1 if by is None else by[i]) for i in nodes)

    if family == "st":
        left = total(S | W, y[s]) + total(T | W, y[t]) - total(W, x)
        right = (
            -total(minus(W)) + total(plus(S) | minus(W)) * x[s] + total(plus(T) | minus(W)) * x[t]
        )
        right += (b - total({s, t} | plus(S) | plus(T) | minus(W) | minus(R))) * y[s, t]
    elif family == "mixed":
        left = total(W, x) + total(T | R, y[s]) - total(T | W, y[t])
        right = total(plus(W)) + (b - total({s} | minus(S) | plus(W))) * x[s]
        right -= total(plus(W) | minus(T)) * x[t]
        right += (total({s} | minus(S) | minus(T) | plus(W) | plus(R)) - b) * y[s, t]
    else:
        left = total(S | T | R, x) - total(T | R, y[s]) - total(S | R, y[t])
        right = b - total(minus(W)) + (total(plus(S) | minus(W)) - b) * x[s]
        right += (total(plus(T) | minus(W)) - b) * x[t]
        right += (b - total(plus(S) | plus(T) | minus(W) | minus(R))) * y[s, t]
    return left - right


def partitions(n, s, t):
    others = [i for i in range(n) if i not in (s, t)]
    for labels in product("STWR", repeat=n - 2):
        yield [[i for i, label in zip(others, labels) if label == name] for name in "STW"]


def at(cut, x, y):
    singles = sum(a * x[i] for i, a in cut.x_coefficients.items())
    return singles + sum(a * y[pair] for pair, a in cut.y_coefficients.items()) - cut.rhs


@pytest.mark.parametrize("family", PAPER)
def test_each_pair_gets_the_best_of_all_partitions(family):
    random, seen = np.random.default_rng(1), 0
    for _ in range(25):
        n = int(random.integers(2, 6))
        (x, y), (alpha, beta) = random_point(random, n), random_row(random, n)
        close = {"abs": 1e-8 * (np.abs(alpha).sum() + abs(beta))}
        found = {(cut.s, cut.t): cut for cut in separate(x, y, alpha, beta, families=[family])}
        for s, t in (permutations if family == "mixed" else combinations)(range(n), 2):
            best = max(printed(family, x, y, alpha, beta, s, t, *p) for p in partitions(n, s, t))
            cut = found.pop((s, t), None)
            assert (cut.violation if cut else 0) == pytest.approx(max(best, 0), **close)
            if cut:
                seen += 1
                own = printed(family, x, y, alpha, beta, s, t, cut.S, cut.T, cut.W)
                assert (own, at(cut, x, y)) == pytest.approx((best, best), **close)
        assert not found
    assert seen > 30


@pytest.mark.parametrize("family", PAPER)
def test_a_built_cut_is_the_printed_one(family):
    random = np.random.default_rng(2)
    (x, y), alpha = random_point(random, 5), np.array([2, -3, 0, 1.5, -1])
    for s, t in ((0, 1), (4, 2)):
        for sets in partitions(5, s, t):
            expected = printed(family, x, y, alpha, 0.7, s, t, *sets)
            assert at(build_cut(family, alpha, 0.7, s, t, *sets), x, y) == pytest.approx(expected)


@pytest.mark.parametrize("strengthen", [False, True])
def test_no_cut_removes_a_feasible_point(strengthen):
    random, seen = np.random.default_rng(3), 0
    for _ in range(1000 * EFFORT):
        n = int(random.integers(1, 8))
        (x, y), (alpha, beta) = random_point(random, n), random_row(random, n)
        sign = random.choice([1, -1])  # a >= row, or one side of an equality
        allowed = feasible_points(sign * alpha, -np.inf, sign * beta)
        families = (*PAPER, "rlt", "triangle")
        for cut in separate(
            x, y, sign * alpha, sign * beta, families=families, strengthen=strengthen
        ):
            scale = 1 if cut.family == "triangle" else np.abs(alpha).sum() + abs(beta)
            assert excess(cut, allowed).max(initial=0) <= 1e-10 * scale
            assert at(cut, x, y) == pytest.approx(cut.violation, abs=1e-10 * scale)
            seen += 1
    assert seen > 10_000


def test_strengthening_is_never_weaker_and_often_stronger():
    random, gains = np.random.default_rng(4), 0
    for _ in range(100):
        (x, y), (alpha, beta) = random_point(random, 7), random_row(random, 7)
        strong = {
            (c.family, c.s, c.t): c.violation for c in separate(x, y, alpha, beta, strengthen=True)
        }
        for cut in separate(x, y, alpha, beta):
            gain = (strong[cut.family, cut.s, cut.t] - cut.violation) / np.abs(alpha).max(
                initial=1e-9
            )
            assert gain > -1e-9
            gains += gain > 1e-3
    assert gains > 100


def test_strengthening_uses_exact_subset_sums():
    x, y = np.full(4, 0.5), np.full((4, 4), 0.5)
    y[2, 3] = y[3, 2] = 0
    cuts = separate(x, y, [1, 1, 5, 7], 11, families=["st"], strengthen=True)
    cut = next(cut for cut in cuts if (cut.s, cut.t) == (0, 1))
    tight = feasible_points(np.array([1.0, 1, 5, 7]), -np.inf, 11)
    assert excess(cut, tight[(tight[:, 0] == 1) & (tight[:, 1] == 1)]).max() == 0


def oracle_bound(problem, family):
    """One LP with a variable z for each pair and node, held by the four bounds of Lemma 1."""
    n, alpha, beta = len(problem.nodes), problem.rows.toarray()[0], problem.upper[0]
    columns, rows = {"one": 0}, []

    def y(i, j):
        return (min(i, j), max(i, j))

    def add(*terms):
        rows.append([(columns.setdefault(key, len(columns)), a) for a, key in terms])

    add(*((alpha[i], y(i, i)) for i in range(n)), (-beta, "one"))
    for i, j in combinations(range(n), 2):
        add((1, y(i, j)), (-1, y(i, i)))
        add((1, y(i, j)), (-1, y(j, j)))
        add((-1, y(i, j)), (1, y(i, i)), (1, y(j, j)), (-1, "one"))
    for s, t in (permutations if family == "mixed" else combinations)(range(n), 2):
        xs, xt, yst, total = y(s, s), y(t, t), y(s, t), []
        for i in set(range(n)) - {s, t}:
            z, xi, yis, yit, a = ("z", s, t, i), y(i, i), y(i, s), y(i, t), alpha[i]
            if (a > 0) != (family == "mixed"):
                add((-1, z))
                for first, second, shared in ((yis, yst, xs), (yit, yst, xt), (yis, yit, xi)):
                    add((1, first), (1, second), (-1, shared), (-1, z))
            else:
                for bound in (yis, yit, yst):
                    add((1, z), (-1, bound))
                add(
                    (1, z),
                    (-1, "one"),
                    *((1, v) for v in (xi, xs, xt)),
                    *((-1, v) for v in (yis, yit, yst)),
                )
            total += {
                "st": [(a, z)],
                "mixed": [(a, yis), (-a, z)],
                "reverse": [(a, xi), (-a, yis), (-a, yit), (a, z)],
            }[family]
        right = {
            "st": [(beta - alpha[s] - alpha[t], yst)],
            "mixed": [(beta - alpha[s], xs), (alpha[s] - beta, yst)],
            "reverse": [(beta, "one"), (-beta, xs), (-beta, xt), (beta, yst)],
        }[family]
        add(*total, *((-a, key) for a, key in right))
    matrix, cost = np.zeros((len(rows), len(columns))), np.zeros(len(columns))
    for r, row in enumerate(rows):
        for column, a in row:
            matrix[r, column] += a
    for i, j in product(range(n), repeat=2):
        cost[columns[y(i, j)]] = problem.node_weights[i] if i == j else problem.edge_weights[i, j]
    bounds = [
        (1, 1) if key == "one" else (None, None) if len(key) == 4 else (0, 1) for key in columns
    ]
    return -linprog(-cost, matrix, np.zeros(len(rows)), bounds=bounds).fun


@pytest.mark.parametrize("family", PAPER)
def test_exhaustion_reaches_the_oracle_bound(family):
    random, gains = np.random.default_rng(0), 0
    for case in range(12):
        alpha = random.uniform(-2, 6, 8).round(1) if case % 2 else np.ones(8)
        weights, nodes = np.triu(random.integers(-100, 100, (8, 8)), 1), random.integers(-9, 60, 8)
        problem = Problem(weights, node_weights=nodes, alpha=alpha, beta=3 + case % 3)
        options = {"families": [family], "strengthen": False, "exhaustive": True}
        report = CUTS.apply_to(block_model(problem), **options)
        assert report.stop_reason == "no violated cuts"
        assert report.bound == pytest.approx(oracle_bound(problem, family), rel=1e-6)
        gains += report.bound < report.initial_bound - 1
    assert gains >= 3


def test_order_limit_diagonal_and_threads():
    random = np.random.default_rng(5)
    (x, y), alpha = random_point(random, 170), random.uniform(-1, 3, 170)
    y[np.diag_indices(170)] = np.nan
    few, many = (separate(x, y, alpha, alpha @ x, max_cuts=count) for count in (10, 3000))
    violations = [cut.violation for cut in many]
    assert violations == sorted(violations, reverse=True) and len(many) == 3000
    assert [str(cut) for cut in few] == [str(cut) for cut in many[:10]]
    for cut in few:
        sets = cut.S, cut.T, cut.W
        assert cut.violation == pytest.approx(
            printed(cut.family, x, y, alpha, alpha @ x, cut.s, cut.t, *sets)
        )
    assert np.isnan(y.diagonal()).all()
    assert separate(x, y, alpha, 0, max_cuts=0) == separate([], [], [], 1) == []


def test_a_cut_reads_as_an_inequality():
    cut = build_cut("st", [1] * 5, 3, 0, 1, S=[2], T=[3])
    assert str(cut) == "y[0,1] + y[0,2] + y[1,3] - x[0] - x[1] <= 0"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alpha": [1, 1, 1]}, "one length"),
        ({"x": [0.5, np.nan]}, r"x\[1\] is NaN"),
        ({"y": [[0, 1], [0, 0]]}, "not symmetric"),
        ({"beta": np.inf}, "finite"),
        ({"families": ["odd"]}, "Unknown family 'odd'"),
        ({"max_cuts": -1}, "max_cuts"),
    ],
)
def test_bad_input(change, message):
    good = {"x": [0.5, 0.5], "y": np.zeros((2, 2)), "alpha": [1, 1], "beta": 1}
    with pytest.raises(InputError, match=message):
        separate(**good | change)
