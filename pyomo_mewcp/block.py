"""The Boolean quadric model of one knapsack row, as a Pyomo block."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Iterable, Iterator, KeysView, Mapping, ValuesView
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.core import Binary, Constraint, Param, Set, Var, quicksum, value
from pyomo.core.base.block import BlockData, CustomBlock, declare_custom_block
from pyomo.core.expr import LinearExpression

from .data import _data, _frames
from .runtime._text import InputError
from .runtime._threads import paused_gc

__all__ = ["BooleanQuadricBlock"]

if TYPE_CHECKING:  # the decorator below puts it into this module
    BooleanQuadricBlock: Any


@declare_custom_block("BooleanQuadricBlock", rule="build")
class BooleanQuadricBlockData(BlockData):
    """Binary ``x[i]``, their products ``y[i, j]``, and one row: model (1) of Djeumou Fomeni (2016).

    ::

        sum(alpha[i] * x[i]) <= beta             knapsack (or >=, ==)
        y[i, j] <= x[i],  y[i, j] <= x[j]        below_first, below_second
        x[i] + x[j] - y[i, j] <= 1               above_both

    ``y`` is continuous in [0, 1], with i before j in `nodes`.

    Each argument may also be a rule, called with the block and its index. In an indexed block,
    `beta` may be a mapping or a Param over the block's index.

    Parameters
    ----------
    nodes
        Any hashable labels.
    alpha
        A sequence, an array, a mapping, a pandas Series or a Param. Ones by default.
    beta
        A number, a Param or an expression of Params.
    sense
        ``<=``, ``>=`` or ``==``.
    """

    def build(
        self,
        *index: Any,
        nodes: Any = None,
        alpha: Any = None,
        beta: Any = None,
        sense: Any = "<=",
    ) -> None:
        index = () if index == (None,) else index
        nodes, alpha, beta, sense = (
            given(self, *index) if inspect.isroutine(given) else given
            for given in (nodes, alpha, beta, sense)
        )
        if nodes is None or beta is None:
            raise InputError("BooleanQuadricBlock needs nodes=... and beta=...")
        _data.choice("sense", sense, _data.SENSES)
        self._labels = labels = _data.labels(nodes)
        if index and (isinstance(beta, Mapping) or (isinstance(beta, Param) and beta.is_indexed())):
            beta = beta[self.index()]
        _data.number("beta", beta, value)
        sizes = [1] * len(labels)
        if alpha is not None:
            sizes = _data.vector("alpha", _entries(alpha), labels, evaluate=value)
        with paused_gc:
            self._declare(labels)
            load, side = LinearExpression(list(_terms(sizes, self._x, zeros=True))), _plain(beta)
            row = load <= side if sense == "<=" else load >= side if sense == ">=" else load == side
            self.knapsack = Constraint(expr=row)

    def _declare(self, labels: list[Hashable]) -> None:
        def width(label: Hashable) -> int:
            return sum(map(width, label)) if isinstance(label, tuple) else 1

        widths = set(map(width, labels)) or {1}
        dimen = widths.pop() if len(widths) == 1 else None
        self.nodes = Set(initialize=labels, dimen=dimen)
        self.pairs = Set(initialize=list(combinations(labels, 2)), dimen=dimen and 2 * dimen)
        if len(self.nodes) < len(labels) or len(self.pairs) < len(labels) * (len(labels) - 1) // 2:
            raise InputError("Pyomo flattens tuples, which makes some labels or pairs repeated.")
        self.x = Var(self.nodes, domain=Binary)
        self.y = Var(self.pairs, bounds=(0, 1))
        self._x, self._y = list(self.x.values()), list(self.y.values())
        self._position = {label: k for k, label in enumerate(labels)}
        for name in ("below_first", "below_second", "above_both"):
            self.add_component(name, Constraint(self.pairs))
        for pair, y, (first, second) in zip(self.pairs, self._y, combinations(self._x, 2)):
            self.below_first[pair] = y <= first
            self.below_second[pair] = y <= second
            self.above_both[pair] = first + second - y <= 1

    def product(self, i: Hashable, j: Hashable) -> Any:
        """The variable for ``x[i] * x[j]``, in either order."""
        for label in (i, j):
            if label not in self._position:
                raise InputError(f"{label!r} is not among the nodes of {self.name}.")
        return self._product(*sorted((self._position[i], self._position[j])))

    def _product(self, i: int, j: int) -> Any:
        return self._x[i] if i == j else self._y[i * (2 * len(self._x) - i - 3) // 2 + j - 1]

    def weight(self, node_weights: Any = None, edge_weights: Any = None) -> Any:
        """The weight of the chosen nodes and pairs, as a linear expression.

        `node_weights` is given like `alpha`. `edge_weights` is a mapping of pairs, a Param, a
        networkx graph, or a symmetric or triangular matrix. Each pair counts once, and what a
        mapping leaves out weighs 0.
        """
        terms: list[Any] = []
        if node_weights is not None:
            weights = _data.vector("node_weights", _entries(node_weights), self._labels, 0, value)
            terms += _terms(weights, self._x)
        if edge_weights is not None:
            edge_weights = _frames.pair_weights(_data.uncondensed(edge_weights))
            items = _data.pair_items(_entries(edge_weights, sparse=True))
            if items is None:
                matrix = _data.matrix(edge_weights, self._labels)
                terms += _terms(matrix[np.triu_indices(len(matrix), 1)].tolist(), self._y)
            else:
                pairs = _data.pairs(items, self._labels, value)
                terms += _terms(pairs.values(), (self._product(*pair) for pair in pairs))
        return quicksum(terms)

    def selected(self) -> list[Hashable]:
        """The labels of the chosen nodes, once a solution has been loaded."""
        if self._x and all(x.value is None for x in self._x):
            raise InputError(f"{self.name} has no solution yet; solve the model first.")
        return [label for label, x in zip(self._labels, self._x) if (x.value or 0) > 0.5]


def _declaring(self: Any, *index: Any, **keywords: Any) -> None:
    """Pyomo keeps the arguments for good, and a generator or a view would not clone or pickle."""
    for name, given in keywords.items():
        if isinstance(given, (Iterator, KeysView, ValuesView)):
            keywords[name] = list(given)
    CustomBlock.__init__(self, *index, **keywords)


BooleanQuadricBlock.__init__ = _declaring  # noqa: F821
BooleanQuadricBlock.__doc__ = BooleanQuadricBlockData.__doc__  # noqa: F821


def _entries(given: Any, sparse: bool = False) -> Any:
    """A Param as a mapping, with its defaults filled in and its mutable entries kept symbolic."""
    if not isinstance(given, Param):
        return given
    if sparse and not given.mutable and given.default() == 0:
        return dict(given.sparse_items())
    return {key: given[key] for key in given.keys()}  # noqa: SIM118


def _plain(entry: Any) -> Any:
    if hasattr(entry, "is_constant") and not entry.is_constant():
        return entry
    return entry if isinstance(entry, int) else float(value(entry))


def _terms(weights: Iterable[Any], variables: Iterable[Any], zeros: bool = False) -> Iterable[Any]:
    for weight, variable in zip(map(_plain, weights), variables):
        if zeros or not isinstance(weight, (int, float)) or weight:
            yield weight * variable
