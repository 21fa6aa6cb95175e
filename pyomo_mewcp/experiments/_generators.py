"""Seeded random problems of the three classic kinds.

They draw from NumPy's `RandomState`, whose stream is frozen, so a seed means the same problem in
every version. A problem's name is the text from which :func:`generate` makes it again.
"""

from __future__ import annotations

import inspect
from itertools import product
from typing import Any

import numpy as np

from ..data import _data
from ..problem import MAX_NODES, Problem
from ..runtime._text import InputError


def _random(n: int, seed: int, density: float = 1.0) -> Any:
    if _data.whole("n", n, 0) > MAX_NODES:
        raise InputError(f"n is {n:,}, more than the limit of {MAX_NODES:,}.")
    if not 0 <= _data.number("density", density) <= 1:
        raise InputError(f"density is {density}; give a share from 0 to 1.")
    return np.random.RandomState(_data.whole("seed", seed, 0) % 2**32)


def clique(n: int, b: int, weights: str = "positive", seed: int = 0) -> Problem:
    """At most b of n nodes. Edge weights are 1 to 100, or with ``mixed`` -100 to 100."""
    low = 1 if _data.choice("weights", weights, ("positive", "mixed")) == "positive" else -100
    matrix = np.triu(_random(n, seed).randint(low, 101, (n, n), dtype=np.int64), 1)
    return Problem(matrix, beta=b, name=f"clique:n={n},b={b},weights={weights},seed={seed}")


def knapsack(n: int, density: float = 0.5, seed: int = 0) -> Problem:
    """A quadratic knapsack of the classic kind.

    A profit is 1 to 100 with probability `density` and otherwise 0, sizes are 1 to 50, and the
    capacity lies between 50 and their sum.
    """
    random = _random(n, seed, density)
    profits = random.randint(1, 101, (n, n), dtype=np.int64) * (random.rand(n, n) < density)
    sizes = random.randint(1, 51, n, dtype=np.int64)
    return Problem(
        np.triu(profits, 1),
        node_weights=profits.diagonal(),
        alpha=sizes,
        beta=int(random.randint(50, max(sizes.sum(), 51), dtype=np.int64)),
        name=f"knapsack:n={n},density={density},seed={seed}",
    )


def densest(n: int, k: int, density: float = 0.5, seed: int = 0) -> Problem:
    """The most edges among exactly k nodes of a random graph."""
    edges = np.triu(_random(n, seed, density).rand(n, n) < density, 1)
    return Problem(
        edges, beta=k, sense="==", name=f"densest:n={n},k={k},density={density},seed={seed}"
    )


_KINDS: dict[str, Any] = {"clique": clique, "knapsack": knapsack, "densest": densest}


def generate(text: str) -> list[Problem]:
    """The problems for a text such as ``clique:n=20,b=5..7,seed=1..3``: each combination."""
    kind, _, arguments = text.partition(":")
    generator = _KINDS[_data.choice("generator (or missing file)", kind, _KINDS)]
    choices = {}
    for item in filter(None, arguments.split(",")):
        name, _, given = item.partition("=")
        first, dots, last = given.partition("..")
        ranged = dots and first.isdecimal() and last.isdecimal() and int(first) <= int(last)
        choices[name.strip()] = range(int(first), int(last) + 1) if ranged else [_parsed(given)]
    try:
        inspect.signature(generator).bind(**choices)
    except TypeError as error:
        names = ", ".join(inspect.signature(generator).parameters)
        raise InputError(f"{text}: {error}; {kind} takes {names}.") from None
    return [generator(**dict(zip(choices, values))) for values in product(*choices.values())]


def _parsed(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text.strip()
