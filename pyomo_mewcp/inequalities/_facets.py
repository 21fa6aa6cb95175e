"""Facets: by the paper's Theorem 2, and by exact rank."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product
from typing import Any

import numpy as np

from ..data import _data
from ..runtime import _plotting
from ..runtime._text import InputError
from ._cubic import SETS
from ._cut import Cut
from ._family import Query
from ._registry import RULES

#: Every 0-1 point is visited.
MAX_NODES = 14


def build_cut(
    family: str,
    alpha: Any,
    beta: float,
    s: int,
    t: int,
    S: Iterable[int] = (),
    T: Iterable[int] = (),
    W: Iterable[int] = (),
) -> Cut:
    """Inequality (7), (8) or (9), for ``st``, ``mixed`` or ``reverse``, with the given sets.

    Every other node is in R. There is no point to violate, so `violation` is 0.
    """
    rule = RULES[_data.choice("family", family, RULES)]
    row = _data.finite_array("alpha", alpha).ravel()
    n, members = len(row), {"S": list(S), "T": list(T), "W": list(W)}
    named = [s, t, *(i for nodes in members.values() for i in nodes)]
    if len(set(named)) < len(named) or not set(named) <= set(range(n)):
        raise InputError(f"s, t, S, T and W must be disjoint, and hold nodes from 0 to {n - 1}.")
    sets = np.zeros((1, n), dtype=int)
    for name, nodes in members.items():
        sets[0, nodes] = SETS.index(name)
    query = Query(np.zeros((n, n)), row.copy(), _data.number("beta", beta))
    return Cut(family, n, rule.build(query, np.array([s * n + t]), sets), 0, 0.0)


def theorem_2_applies(cut: Cut, alpha: Any, beta: float) -> bool:
    """Whether Theorem 2 of the paper says that the cut is a facet for this constraint.

    It does for an ``st`` inequality of the constraint ``sum(x) <= b`` with W empty,
    1 <= ``len(S)``, ``len(T)`` <= b - 2 and ``len(S) + len(T)`` >= b - 1. That is sufficient and
    not necessary: :func:`face` decides.
    """
    row, b = _data.finite_array("alpha", alpha), _data.number("beta", beta)
    sizes = len(cut.S), len(cut.T)
    if cut.family != "st" or (row != 1).any() or b != int(b) or cut.W:
        return False
    fits = min(sizes) >= 1 and max(sizes) <= b - 2 and sum(sizes) >= b - 1
    return fits and str(cut) == str(build_cut("st", row, b, cut.s, cut.t, cut.S, cut.T))


@dataclass(frozen=True)
class Face:
    """Where an inequality meets the polytope."""

    #: Whether every feasible 0-1 point satisfies it.
    valid: bool
    #: The dimension of the feasible points at which it is tight; -1 if there are none.
    dimension: int
    polytope_dimension: int
    #: The chosen nodes of a feasible point that violates it, if there is one.
    counterexample: tuple[int, ...] | None

    @property
    def is_facet(self) -> bool:
        return self.valid and 0 <= self.dimension == self.polytope_dimension - 1


def face(inequality: Any, alpha: Any, beta: float, sense: str = "<=") -> Face:
    """Decide by enumeration, in rational arithmetic, whether an inequality is valid and a facet.

    `inequality` is a :class:`~pyomo_mewcp.Cut`, or ``(a, b, rhs)`` for
    ``sum(a[i] x_i) + sum(b[i, j] y_ij) <= rhs`` with two mappings. A float is read as the decimal
    that its first 12 digits give; use Fractions for anything else. At most 14 nodes.
    """
    if isinstance(inequality, Cut):
        inequality = inequality.x_coefficients, inequality.y_coefficients, inequality.rhs
    singles, doubles, rhs = inequality
    row, side = [_exact(a) for a in alpha], _exact(beta)
    n = len(row)
    if n > MAX_NODES:
        raise InputError(f"{n} nodes are too many to enumerate; the limit is {MAX_NODES}.")
    keys = [(i, i) for i in range(n)] + list(combinations(range(n), 2))
    given = [((i, i), a) for i, a in _items(singles)] + _items(doubles)
    weights = dict.fromkeys(keys, Fraction(0))
    for (i, j), a in given:
        if (min(i, j), max(i, j)) not in weights:
            raise InputError(f"The inequality names ({i}, {j}), but nodes go from 0 to {n - 1}.")
        weights[min(i, j), max(i, j)] += _exact(a)
    x = np.array(list(product((0, 1), repeat=n)), dtype=np.int64).reshape(2**n, n)
    excess = _excess(x, row, side)
    holds = {"<=": excess <= 0, ">=": excess >= 0, "==": excess == 0}
    x = x[holds[_data.choice("sense", sense, _data.SENSES)]]
    first, second = np.array(keys, dtype=int).reshape(-1, 2).T
    points = x[:, first] * x[:, second]
    excess = _excess(points, list(weights.values()), _exact(rhs))
    broken = [tuple(np.flatnonzero(point).tolist()) for point in x[excess > 0][:1]]
    return Face(not broken, _dimension(points[excess == 0]), _dimension(points), (*broken, None)[0])


def _items(given: Any) -> list[Any]:
    return list(given.items() if isinstance(given, Mapping) else enumerate(given))


def _exact(given: Any) -> Fraction:
    if isinstance(given, (int, Fraction)):
        return Fraction(given)
    return Fraction(f"{_data.number('A coefficient', given):.12g}")


def _excess(points: Any, weights: list[Fraction], side: Fraction) -> Any:
    """A positive multiple of `points @ weights - side`, in Python's unbounded integers."""
    scale = math.lcm(side.denominator, *(w.denominator for w in weights))
    whole = np.array([int(w * scale) for w in weights], dtype=object)
    return points.astype(object) @ whole - int(side * scale)


def _dimension(points: Any) -> int:
    """The affine dimension: the rank of the Gram matrix, by fraction-free elimination, less 1."""
    lifted = np.column_stack([np.ones(len(points), dtype=np.int64), points])
    gram, rank, last = (lifted.T @ lifted).astype(object), 0, 1
    while len(gram):
        pivot, line, gram = gram[0, 0], gram[0, 1:], gram[1:, 1:]
        if pivot:  # in a semidefinite matrix, a zero pivot has a zero line
            gram, last, rank = (gram * pivot - np.outer(line, line)) // last, pivot, rank + 1
    return rank - 1


def draw_support(cut: Cut, ax: Any = None) -> Any:
    """Draw the nodes and pairs that the cut has terms for, and return the Matplotlib axes.

    Solid edges have a positive coefficient, and dashed ones a negative.
    """
    ax = _plotting.axes(ax)
    singles, doubles = cut.x_coefficients, cut.y_coefficients
    place = {cut.t: (0.6, 0.0), cut.s: (-0.6, 0.0)}
    others = {*singles, *(i for pair in doubles for i in pair)} - {*place, *cut.S, *cut.T, *cut.W}
    arcs = (
        (cut.S, -0.6, math.pi),
        (cut.T, 0.6, 0),
        (cut.W, 0, math.pi / 2),
        (others, 0, -math.pi / 2),
    )
    for nodes, centre, direction in arcs:
        for k, i in enumerate(sorted(nodes)):
            angle = direction + 1.8 * ((k + 0.5) / len(nodes) - 0.5)
            place[i] = (centre + math.cos(angle), math.sin(angle))
    for (i, j), a in doubles.items():
        (x0, y0), (x1, y1) = place[i], place[j]
        ax.plot(
            [x0, x1], [y0, y1], "-" if a > 0 else "--", color="tab:blue" if a > 0 else "tab:red"
        )
        ax.text(
            (x0 + x1) / 2, (y0 + y1) / 2, f"{a:g}", ha="center", va="center", backgroundcolor="w"
        )
    for i, (x, y) in place.items():
        name = f"s={i}" if i == cut.s else f"t={i}" if i == cut.t else str(i)
        text = f"{name}\n{singles[i]:+g}" if i in singles else name
        ax.text(x, y, text, ha="center", va="center", bbox={"boxstyle": "circle", "facecolor": "w"})
    ax.set(
        xlim=(-1.9, 1.9),
        ylim=(-1.25, 1.25),
        aspect="equal",
        title=f"{cut.family}: terms <= {cut.rhs:g}",
    )
    ax.set_axis_off()
    return ax
