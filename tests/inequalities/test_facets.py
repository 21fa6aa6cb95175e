from fractions import Fraction

import pytest

from pyomo_mewcp import InputError
from pyomo_mewcp.facets import build_cut, draw_support, face, theorem_2_applies


@pytest.mark.parametrize("n", range(4, 9))
def test_theorem_2_holds_by_rank(n):
    """Nodes are interchangeable, so the sizes of S and T are all that tells cases apart."""
    ones, cases = [1] * n, 0
    for b in range(2, n):
        for size_s in range(n - 1):
            for size_t in range(n - 1 - size_s):
                S, T = range(2, 2 + size_s), range(2 + size_s, 2 + size_s + size_t)
                cut = build_cut("st", ones, b, 0, 1, S, T)
                applies = 1 <= size_s <= b - 2 and 1 <= size_t <= b - 2 and size_s + size_t >= b - 1
                assert theorem_2_applies(cut, ones, b) == applies
                if applies:
                    cases += 1
                    found = face(cut, ones, b)
                    assert found.is_facet and found.polytope_dimension == n * (n + 1) // 2
    assert cases


def test_the_theorem_is_sufficient_but_not_necessary():
    cut = build_cut("st", [1] * 4, 3, 0, 1)
    assert not theorem_2_applies(cut, [1] * 4, 3) and face(cut, [1] * 4, 3).is_facet


def test_the_theorem_is_about_one_row():
    cut = build_cut("st", [1] * 7, 4, 0, 1, [2, 3], [4, 5])
    assert theorem_2_applies(cut, [1] * 7, 4)
    assert not theorem_2_applies(cut, [1] * 7, 5) and not theorem_2_applies(cut, [2] * 7, 4)


def test_valid_but_no_facet():
    found = face(({0: 1}, {}, 1), [1] * 5, 3)
    assert found.valid and not found.is_facet
    assert (found.dimension, found.polytope_dimension) == (10, 15)


def test_an_invalid_inequality_has_a_counterexample():
    found = face(({}, {(3, 1): 1}, Fraction(1, 2)), [0.1, 0.1, 0.4, 0.2], 0.3)
    assert not found.valid and not found.is_facet and found.counterexample == (1, 3)


def test_an_equality_lowers_the_dimension():
    assert face(({}, {(0, 1): -1}, 0), [1] * 6, 3, "==").polytope_dimension == 14


def test_bad_input():
    with pytest.raises(InputError, match="disjoint"):
        build_cut("st", [1] * 4, 3, 0, 1, S=[1])
    with pytest.raises(InputError, match="too many"):
        face(({}, {}, 0), [1] * 30, 3)


def test_the_support_is_a_double_star():
    ax = draw_support(build_cut("st", [1] * 8, 4, 0, 1, [2, 3], [4, 5]))
    assert len(ax.lines) == 5
    assert {"s=0\n-2", "t=1\n-2"} <= {text.get_text() for text in ax.texts}
