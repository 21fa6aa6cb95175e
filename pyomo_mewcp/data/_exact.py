"""Whole numbers that a float cannot hold, or cannot add up, without rounding.

The search works in floats, and lets a constraint be missed by its rounding error. Its bounds are
therefore valid, but its solution may miss a constraint of very large integers. Such a constraint
is kept in Python's integers too, and the solution is checked in them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from ..runtime._text import logger
from ._data import Array, Owned, is_frame, pair_items
from ._tolerances import EXACT, SIDE

#: A constraint's numbers as they were given: the entries by column, and the lower and upper side.
Written = tuple[Mapping[int, Any], Any, Any]


def number(given: Any) -> int | float:
    """An `int` if it is known to be whole. A float beyond 2^53 is not, as it may be rounded."""
    if isinstance(given, Integral):
        return int(given)
    value = float(given)
    if abs(value) < EXACT:
        return int(value) if value.is_integer() else value
    if math.isfinite(value) and isinstance(given, (str, Decimal, Fraction)):
        exact = Fraction(Decimal(given) if isinstance(given, str) else given)
        if exact.denominator == 1:
            return int(exact)
    return value


def is_large_integer(given: Any) -> bool:
    return isinstance(exact := number(given), int) and abs(exact) >= EXACT


def as_given(given: Any) -> Any:
    """The numbers as an array in which no integer has been rounded."""
    if is_frame(given):
        return given.to_numpy(dtype=object)
    return np.asarray(given) if isinstance(given, np.ndarray) else np.array(given, dtype=object)


def large_entries(given: Any, floats: Array) -> Iterable[Any]:
    """The user's own numbers, if any of them may have been rounded on its way to `floats`."""
    if isinstance(given, Owned) or max(floats.max(initial=0), -floats.min(initial=0)) < EXACT:
        return ()
    if (items := pair_items(given)) is not None:
        return (weight for _, weight in items)
    if is_frame(given):
        return (entry for _, column in given.items() for entry in column.tolist())
    array = given.tocoo().data if sparse.issparse(given) else as_given(given)
    return () if array.dtype.kind == "f" else array.flat


def warn_if_rounded(what: str, numbers: Iterable[Any]) -> None:
    for exact in map(number, numbers):
        if float(exact) != exact:
            logger.warning("%s: %s.", what, rounding_warning(exact))
            return


def rounding_warning(example: float) -> str:
    return (
        f"whole numbers beyond 2^53, such as {example}, are rounded to about 16 digits. "
        "Where they nearly cancel, the optimum may differ from the one that is reported"
    )


@dataclass(frozen=True)
class WholeRow:
    """The constraint ``lower <= sum(entries[j] * x[j]) <= upper``, in integers."""

    entries: dict[int, int]
    #: Integers, or infinite.
    lower: float
    upper: float

    @classmethod
    def of(cls, written: Written) -> WholeRow | None:
        """None if one of its numbers is not whole."""
        entries = {j: exact for j, entry in written[0].items() if (exact := number(entry))}
        sides = [number(side) for side in written[1:]]
        if all(isinstance(v, int) or math.isinf(v) for v in (*entries.values(), *sides)):
            return cls({j: int(entry) for j, entry in entries.items()}, *sides)
        return None

    @property
    def unit(self) -> int:
        return math.gcd(*self.entries.values())

    @property
    def survives_rounding(self) -> bool:
        """Whether a point that misses `sides` does so by more than the rounding error."""
        return sum(map(abs, self.entries.values())) // self.unit < 0.1 / SIDE

    @property
    def sides(self) -> tuple[float, float]:
        """The sides as floats, moved inwards to the nearest multiples of the unit."""
        unit = self.unit
        lower = self.lower if math.isinf(self.lower) else -(-self.lower // unit) * unit
        upper = self.upper if math.isinf(self.upper) else self.upper // unit * unit
        return float(lower), float(upper)

    def holds(self, x: Array) -> bool:
        return self.lower <= sum(entry for j, entry in self.entries.items() if x[j]) <= self.upper
