"""A price for each item, from the LP of the set-partitioning problem.

A pattern's profit is its value less the prices of its items. Whatever the prices are, no solution
is worth more than their sum plus each copy's highest profit. A pattern's loss is how far its profit
is below that highest one, and a solution is worth that bound less the losses of its patterns. So
the LP solver only proposes the prices, and nothing rests on its accuracy. In the LP's terms, the
prices are the duals, and a loss is the size of a reduced cost.

The LP may use 8.3 bins where every solution needs 9. It is therefore solved again with at most 8
and with at least 9 groups in use. Each pattern that covers an item then pays one more price.
"""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...data._data import Array, Matrix
from ...program import Program
from ...runtime import _work
from ...solvers import Goal, HighsSession
from ...state import Steps
from ._groups import Decomposition, Group
from ._patterns import Patterns
from ._sets import sums_over

#: The patterns that enter the LP in a round, in all and at least for each group.
_ENTERING, _FEWEST_ENTERING = 200, 5
#: The most rounds. The LP mostly ends within twenty.
_ROUNDS = 200
#: As multiples of the largest value of a pattern: the largest price, which keeps the first LPs
#: bounded, and the excess of profit below which a pattern does not enter.
_LARGEST_PRICE, _PRICING_TOLERANCE = 100.0, 1e-6


class Count(NamedTuple):
    """At most this `number` of groups is in use if `sign` is 1, and at least that if it is -1."""

    number: int = 0
    sign: int = 0


class Prices(NamedTuple):
    of_items: Array
    #: The dual of the constraint on the number of groups in use, and its right-hand side.
    of_use: float
    in_use: int
    #: Each group's highest profit.
    highest: Array
    bound: float

    def profits(self, group: Group, patterns: Patterns) -> Array:
        paid = sums_over(patterns.sets, sums_over(group.covers, self.of_items))
        if self.of_use:
            paid += self.of_use * group.is_in_use(patterns.sets)
        return np.subtract(patterns.values, paid, out=paid)


class PriceLp:
    """Column generation, written as the dual LP: a pattern is added once the prices violate it.

    Its variables are the prices of the items, that of using a group, and the highest profits.
    """

    def __init__(self, problem: Decomposition, lists: list[list[Patterns]]) -> None:
        """Each group must have a pattern."""
        self._problem, self._lists = problem, lists
        self._unit = max(float(np.abs(c.values).max()) for chunks in lists for c in chunks) or 1.0
        self._rows = sparse.csr_array((0, problem.items + 1 + len(lists)))
        self._values = np.zeros(0)
        #: How many groups the last LP has used.
        self.groups_in_use = 0.0

    def solve(self, count: Count, deadline: float) -> Steps[Prices]:
        """Returns the prices with the lowest bound."""
        items, copies, unit = self._problem.items, self._problem.copies, self._unit
        session = HighsSession(self._program(count), Goal(), None)
        best = prices = Prices(
            np.zeros(items), 0.0, count.number, np.full(len(copies), -np.inf), math.inf
        )
        for _ in range(_ROUNDS):
            if len(self._values):
                outcome = session.solve(deadline - time.monotonic())
                yield _work.pattern_lp(outcome.iterations or 0, self._rows.nnz)
                if outcome.values is None or outcome.duals is None:
                    break
                self.groups_in_use = abs(float((outcome.duals @ self._rows)[items]))
                of_items, (of_use,), allowed = np.split(unit * outcome.values, [items, items + 1])
                of_use = count.sign * max(count.sign * float(of_use), 0.0)
                prices = Prices(of_items, of_use, count.number, allowed, math.inf)
            rows, values, highest = yield from self._violated(prices)
            bound = math.fsum([*prices.of_items, prices.of_use * count.number, *(copies * highest)])
            if bound < best.bound:
                best = prices._replace(highest=highest, bound=bound)
            if not len(values):
                break
            session.add_rows(rows, values, np.full(len(values), np.inf))
            self._rows = sparse.vstack([self._rows, rows], format="csr")
            self._values = np.append(self._values, values)
        return best

    def _program(self, count: Count) -> Program:
        items, copies, m = self._problem.items, self._problem.copies, len(self._values)
        high = np.append(np.full(items + 1, _LARGEST_PRICE), np.full(len(copies), np.inf))
        low = -high
        low[items], high[items] = sorted([0.0, count.sign * _LARGEST_PRICE])
        return Program(
            low=low,
            high=high,
            integer=np.zeros(len(low), dtype=bool),
            products=np.zeros((0, 2), dtype=int),
            cost=-np.concatenate([np.ones(items), [count.number], copies]),
            rows=self._rows,
            lower=self._values,
            upper=np.full(m, np.inf),
            margin=np.zeros(m),
        )

    def _violated(self, prices: Prices) -> Steps[tuple[Matrix, Array, Array]]:
        """Rows and sides for patterns above `prices.highest`, and each group's actual maximum."""
        items, groups = self._problem.items, self._problem.groups
        wanted = max(_ENTERING // len(groups), _FEWEST_ENTERING)
        highest, rows, values = np.zeros(len(groups)), [], []
        for g, (group, chunks) in enumerate(zip(groups, self._lists)):
            least = prices.highest[g] + _PRICING_TOLERANCE * self._unit
            entering, highest[g] = yield from _most_profitable(group, chunks, prices, least, wanted)
            covered = sums_over(entering.sets, group.covers)[:, None]
            is_own = np.broadcast_to(np.arange(len(groups)) == g, (len(covered), len(groups)))
            rows.append(np.hstack([covered >> np.arange(items) & 1, covered != 0, is_own]))
            values.append(entering.values / self._unit)
        return sparse.csr_array(np.vstack(rows), dtype=float), np.concatenate(values), highest


def _most_profitable(
    group: Group, chunks: list[Patterns], prices: Prices, least: float, wanted: int
) -> Steps[tuple[Patterns, float]]:
    """Some patterns whose profit exceeds `least`, and the highest profit of all.

    They are the best few of each chunk, which differ more than the best of all do.
    """
    count, found, highest = math.ceil(wanted / len(chunks)), [], -math.inf
    for chunk in chunks:
        profits = prices.profits(group, chunk)
        highest, top = max(highest, float(profits.max())), np.flatnonzero(profits > least)
        if len(top) > count:
            top = top[np.argpartition(-profits[top], count)[:count]]
        found.append(Patterns(chunk.sets[top], chunk.values[top]))
        yield _work.pattern_pass(len(profits), len(group.covers))
    return Patterns(*map(np.concatenate, zip(*found))), highest
