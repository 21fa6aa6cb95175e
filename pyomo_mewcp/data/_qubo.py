"""A QUBO as its libraries write it: x'Qx, where the diagonal is linear and both triangles add."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..runtime._text import InputError
from . import _data, _exact, _frames


class Terms(NamedTuple):
    """As `Problem` takes them."""

    nodes: list[Hashable]
    linear: Any
    pairs: Any


def terms(qubo: Any, nodes: Iterable[Hashable] | None) -> Terms:
    qubo = _frames.pair_weights(qubo)
    labels = None if nodes is None else _data.labels(nodes)
    if (items := _data.pair_items(qubo)) is not None:
        return _of_items(items, labels)
    if _data.is_frame(qubo):
        labels = list(qubo.index) if labels is None else labels
        if set(labels) != set(qubo.index):
            raise InputError("nodes must be the labels of the QUBO's rows, or be left out.")
        qubo = qubo.loc[labels, labels]
    return _of_matrix(qubo, labels)


def _of_items(items: list[tuple[Any, Any]], labels: list[Hashable] | None) -> Terms:
    position: dict[Hashable, int] = {}
    linear: dict[Hashable, float] = {}
    pairs: dict[tuple[Hashable, Hashable], float] = {}
    for key, given in items:
        if not isinstance(key, (tuple, frozenset)) or len(key) not in (1, 2):
            raise InputError(
                f"The key {key!r} of the QUBO is not a pair of variables; write a linear term as "
                "(v, v), and give an offset as constant=."
            )
        _data.number(f"qubo[{key!r}]", given)
        weight = _exact.number(given.real if isinstance(given, np.generic) else given)
        ends = sorted(key, key=lambda end: position.setdefault(end, len(position)))
        u, v = ends[0], ends[-1]
        if u == v:
            linear[u] = linear.get(u, 0) + weight
        else:
            pairs[u, v] = pairs.get((u, v), 0) + weight
    return Terms(list(position) if labels is None else labels, linear, pairs)


def _of_matrix(qubo: Any, labels: list[Hashable] | None) -> Terms:
    if sparse.issparse(qubo):
        entries = sparse.coo_array(qubo)
        floats = _data.finite_array("qubo", entries.data)
        matrix = sparse.coo_array((floats, entries.coords), entries.shape)
    else:
        matrix = floats = _data.finite_array("qubo", qubo)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"The QUBO has shape {matrix.shape}; give a square matrix, or a mapping of pairs."
        )
    _exact.warn_if_rounded("The objective", _exact.large_entries(qubo, floats))
    with np.errstate(over="ignore"):  # a problem refuses what is not finite
        if sparse.issparse(matrix):
            pairs = sparse.triu(matrix, 1) + sparse.triu(matrix.T, 1)
        else:
            pairs = _data.Owned(matrix + matrix.T)
            np.fill_diagonal(pairs.array, 0.0)
    return Terms(
        list(range(matrix.shape[0])) if labels is None else labels, matrix.diagonal(), pairs
    )
