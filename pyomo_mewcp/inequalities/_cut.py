"""One inequality, and exact separation on arrays."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ..data import _data
from ..data._data import Array
from ..runtime._text import InputError
from ._cubic import SETS
from ._family import Batch, Query
from ._registry import FAMILIES, family_names


class Cut:
    """The inequality ``sum(a_i x_i) + sum(b_ij y_ij) <= rhs``. Nodes are positions, from 0.

    Cuts come from :func:`separate` and :func:`pyomo_mewcp.facets.build_cut`.

    Attributes
    ----------
    family : str
    s, t : int
        The two nodes that the constraint was multiplied by; they are equal for ``rlt``. For the
        families that use no constraint, they are two nodes of the cut.
    rhs : float
    violation : float
        The left side less the right at the separated point, in the scale of the paper's (7) to (9).
    """

    def __init__(self, family: str, n: int, batch: Batch, k: int, violation: float) -> None:
        self.family, self.s, self.t = family, int(batch.s[k]), int(batch.t[k])
        self.rhs, self.violation = float(batch.sides[k]) + 0.0, violation
        part = slice(batch.rows.indptr[k], batch.rows.indptr[k + 1])
        self._n, self._places, self._entries = n, batch.rows.indices[part], batch.rows.data[part]
        self._sets = np.zeros(0) if batch.sets is None else batch.sets[k]

    def _members(self, name: str) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self._sets == SETS.index(name)).tolist())

    @property
    def S(self) -> tuple[int, ...]:
        """The nodes whose cubic term is bounded through s."""
        return self._members("S")

    @property
    def T(self) -> tuple[int, ...]:
        """The nodes whose cubic term is bounded through t."""
        return self._members("T")

    @property
    def W(self) -> tuple[int, ...]:
        """The nodes whose cubic term is bounded through both."""
        return self._members("W")

    @cached_property
    def _terms(self) -> list[tuple[int, int, float]]:
        places, entries = self._places.tolist(), self._entries.tolist()
        return sorted((*divmod(place, self._n), a) for place, a in zip(places, entries))

    @property
    def x_coefficients(self) -> dict[int, float]:
        """The a_i that are not zero."""
        return {i: a for i, j, a in self._terms if i == j}

    @property
    def y_coefficients(self) -> dict[tuple[int, int], float]:
        """The b_ij that are not zero, with i < j."""
        return {(i, j): a for i, j, a in self._terms if i != j}

    def __str__(self) -> str:
        terms = [(f"y[{i},{j}]", a) for (i, j), a in self.y_coefficients.items()]
        terms += [(f"x[{i}]", a) for i, a in self.x_coefficients.items()]
        text = " ".join(
            f"{'-' if a < 0 else '+'} {'' if abs(a) == 1 else f'{abs(a):.10g} '}{name}"
            for name, a in terms
        )
        return f"{text.removeprefix('+ ') or 0} <= {self.rhs:.10g}"

    def __repr__(self) -> str:
        return f"<Cut {self.family} s={self.s} t={self.t}: {self}>"


def separate(
    x: Any,
    y: Any,
    alpha: Any,
    beta: float,
    *,
    families: str | Iterable[str] = ("st", "mixed", "reverse"),
    max_cuts: int | None = None,
    strengthen: bool = False,
) -> list[Cut]:
    """Find the inequalities for the constraint ``alpha @ x <= beta`` that a point violates.

    Separation is exact: for each family and pair (s, t), the most violated inequality is found.
    Only ``count`` is separated by a heuristic.

    Parameters
    ----------
    x, y
        The point. `y` is symmetric, n by n, and its diagonal is ignored.
    alpha, beta
        The constraint. Negate both for a ``>=`` constraint.
    families
        Any of ``st``, ``mixed``, ``reverse``, ``rlt``, ``triangle``, ``odd_cycle`` and ``count``.
    max_cuts
        Return at most this many. Coefficients are built only for those.
    strengthen
        Tighten the paper's inequalities; they then hold for this `beta` only.

    Returns
    -------
    The cuts, the most violated first.
    """
    names = family_names(families)
    x, y, alpha = (
        _data.finite_array(*item) for item in (("x", x), ("y", _off(y)), ("alpha", alpha))
    )
    n = x.size
    if x.ndim != 1 or alpha.shape != (n,) or (y.shape != (n, n) and (n or y.size)):
        raise InputError(
            f"x has shape {x.shape}, y {y.shape} and alpha {alpha.shape}; x and alpha must have "
            "one length n, and y must be n by n."
        )
    y = y.reshape(n, n)
    if not np.array_equal(y, y.T) and np.abs(y - y.T).max() > 1e-9:
        raise InputError("y is not symmetric; if it holds one triangle, pass y + y.T.")
    np.fill_diagonal(y, x)
    limit = 2 * n * n if max_cuts is None else _data.whole("max_cuts", max_cuts, 0)
    query = Query(y, alpha.copy(), _data.number("beta", beta), strengthen, threads=_processors())
    if not names or not n:
        return []
    found = [FAMILIES[name].find(query, limit) for name in names]
    ranked = np.sort(np.concatenate([violations for _, violations in found]))[::-1][:max_cuts]
    cuts: list[Cut] = []
    for name, (keys, violations) in zip(names, found):
        kept = np.flatnonzero(violations >= ranked.min(initial=np.inf))
        for part in np.array_split(kept, 1 + len(kept) * n // 1_000_000) if len(kept) else ():
            batch = FAMILIES[name].build(query, keys[part])
            cuts += [Cut(name, n, batch, *item) for item in enumerate(violations[part].tolist())]
    return sorted(cuts, key=lambda cut: -cut.violation)[:max_cuts]


def _off(y: Any) -> Array:
    """A copy of y with its diagonal cleared."""
    try:
        copy = np.array(y, dtype=float, order="C")
    except (TypeError, ValueError):
        return y
    if copy.ndim == 2:
        np.fill_diagonal(copy, 0.0)
    return copy


def _processors() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(os.environ.get("NUMBA_NUM_THREADS") or usable or 1)
