"""OPB and QPLIB files with all that the solver takes, against enumeration."""

import math
from itertools import product

import numpy as np
import pytest

from pyomo_mewcp import InputError, solve

BIG = 2**53


def random_polynomial(random, n, count):
    """Each term is a coefficient, and literals as (variable, value). Some repeat a variable."""
    return [
        (
            int(random.integers(-9, 10)),
            list(zip(random.integers(n, size=degree), random.random(degree) < 0.7)),
        )
        for degree in random.integers(1, 7, size=count)
    ]


def as_opb(terms):
    return " ".join(
        f"{c:+} " + " ".join(f"{'' if value else '~'}x{k + 1}" for k, value in literals)
        for c, literals in terms
    )


def value_of(terms, x):
    return sum(c for c, literals in terms if all(x[k] == value for k, value in literals))


@pytest.mark.parametrize("seed", range(25))
def test_opb_of_any_degree(load, seed):
    random, n = np.random.default_rng(seed), 7
    objective = random_polynomial(random, n, 15) + [(1, [(k, True)]) for k in range(n)]
    rows = [(random_polynomial(random, n, 6), int(random.integers(-4, 4))) for _ in range(seed % 3)]
    text = f"min: {as_opb(objective)} ;\n" + "".join(f"{as_opb(t)} >= {b} ;\n" for t, b in rows)
    points = [x for x in product((0, 1), repeat=n) if all(value_of(t, x) >= b for t, b in rows)]
    result = solve(load(text, "random.opb"), method=("auto", "plain")[seed % 2])
    assert result.objective == min((value_of(objective, x) for x in points), default=None)
    assert result.status == ("optimal" if points else "infeasible")
    if points:
        assert list(result.values) == [f"x{k + 1}" for k in range(n)]
        assert result.selected == [name for name, value in result.values.items() if value]
        assert (x := tuple(result.values.values())) in points
        assert value_of(objective, x) == result.objective


def test_a_long_product_of_complements_is_not_multiplied_out(load):
    literals = " ".join(f"~x{k}" for k in range(60))
    result = solve(load(f"min: -5 {literals} -3 x7 ;\n"))
    assert (result.objective, result.selected) == (-5, [])


def test_products_with_very_large_coefficients_are_checked_in_integers(load):
    text = f"min: -1 x1 -1 x2 -1 x3 ;\n+{BIG + 1} x1 x2 -{BIG} x2 x3 <= {{}} ;\n"
    assert solve(load(text.format(1))).objective == -3
    with pytest.raises(InputError, match="Constraint 1 cannot be solved exactly"):
        solve(load(text.format(0)))


def as_qplib(kind, low, high, types, matrices, linear, sides):
    """The first matrix and line are the objective's. Each other has an upper side."""
    n, m = len(low), len(sides)

    def listed(entries):
        entries = [" ".join(map(str, entry)) for entry in entries]
        return [len(entries), *entries]

    def vector(values):
        return [0, *listed((k + 1, v) for k, v in enumerate(values) if v)]

    def lower_triangle(q):
        return [(i + 1, j + 1, 2 * q[i, j]) for i, j in np.argwhere(np.tril(q))]

    lines = ["name", kind, "minimize", n, m, *listed(lower_triangle(matrices[0]))]
    lines += [*vector(linear[0]), "1.5 # the constant"]
    lines += listed((r, *term) for r in range(1, m + 1) for term in lower_triangle(matrices[r]))
    lines += listed((r + 1, j + 1, linear[r + 1, j]) for r, j in np.argwhere(linear[1:]))
    lines += ["1e30", "-1e30", 0, *vector(sides)]
    lines += [*vector(low), *vector(high)] if kind[1] != "B" else []
    lines += vector(types) if kind[1] in "MG" else []
    return "\n".join(map(str, [*lines, 0, 0, 0, 0, 0, 0, 1, "1 first", 1, "1 budget"]))


@pytest.mark.parametrize("seed", range(24))
def test_qplib_of_any_type(load, seed):
    random, n, letter = np.random.default_rng(seed), 4, "BIG"[seed % 3]
    low = random.integers(-3, 2, n) * (letter != "B")
    high = low + (1 if letter == "B" else random.integers(1, 5, n))
    matrices = np.tril(random.integers(-4, 5, (2, n, n)))
    linear, sides, types = random.integers(-6, 7, (2, n)), [random.integers(-3, 9)], [1] * n
    if letter == "G":  # the objective is linear in the continuous one, so an end is best
        types[0], matrices[0, 0, 0], matrices[1, :, 0], linear[1, 0] = 0, 0, 0, 0
    best = math.inf
    for x in map(np.array, product(*(range(a, b + 1) for a, b in zip(low, high)))):
        value, activity = x @ matrices @ x + linear @ x
        best = min(best, value + 1.5) if activity <= sides[0] else best
    problem = load(as_qplib(f"Q{letter}Q", low, high, types, matrices, linear, sides))
    assert problem.nodes == ("first", 2, 3, 4) and problem.row_names == ("budget",)
    result = solve(problem)
    assert result.status == ("infeasible" if best == math.inf else "optimal")
    if best < math.inf:
        x = np.array(list(result.values.values()))
        assert result.objective == pytest.approx(best)
        assert x @ matrices[0] @ x + linear[0] @ x + 1.5 == pytest.approx(best)


def test_a_convex_qplib_file_in_continuous_variables(load):
    matrices, linear = np.array([np.eye(2), np.eye(2)]), np.array([[-6, -8], [0, 0]])
    result = solve(load(as_qplib("CCC", [-1e30] * 2, [1e30] * 2, [], matrices, linear, [1])))
    assert result.objective == pytest.approx(1 - 10 + 1.5, rel=1e-6)


def test_both_triangles_of_a_binary_qplib_file_add_up(load):
    head, tail = "lin\nQBN\n{}\n2\n2\n1 2 4\n2 1 4\n", "0\n0\n0\n1e30\n0\n0\n0\n0\n0\n"
    assert solve(load(head.format("maximize") + tail)).objective == 4
    with pytest.raises(InputError, match="the sense"):
        load(head.format("best") + tail, "a.qplib")
