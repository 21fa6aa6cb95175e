"""Check users' labels, vectors and pair weights, whatever container they come in."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..runtime._text import InputError, logger
from ._symmetric import coarsest, differ, symmetrize

Array = NDArray[Any]
Matrix: TypeAlias = sparse.csr_array
SENSES = ("<=", ">=", "==")
#: The columns of a pandas table of edges, once it is in its plain form. The last may be left out.
EDGE_COLUMNS = ["source", "target", "weight"]
UNLABELLED_MATRIX = (
    "The rows and columns of edge_weights must both be labelled with the nodes, each once; use "
    ".to_numpy() to match them by position."
)


@dataclass(frozen=True)
class Owned:
    """A matrix of floats that nobody else holds, so that a problem may keep it without a copy."""

    array: Array

    def __len__(self) -> int:
        return len(self.array)


def choice(what: str, given: Any, allowed: Iterable[str]) -> str:
    """Return `given` if it is one of `allowed`."""
    names = list(allowed)
    if not isinstance(given, str) or given not in names:
        raise InputError(f"Unknown {what} {given!r}; choose from {', '.join(names)}.")
    return given


def number(what: str, given: Any, evaluate: Callable[[Any], Any] = float) -> float:
    """Return the finite value of `given`."""
    try:
        if isinstance(given, np.complexfloating):
            given = _real(what, given)
        value = float(evaluate(given))
    except OverflowError:
        raise InputError(f"{what} is beyond 1e308; give it in a larger unit.") from None
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a number, not {given!r}.") from None
    if not math.isfinite(value):
        shown = "NaN" if math.isnan(value) else value
        raise InputError(f"{what} is {shown}; give a finite number.")
    return value


def whole(what: str, given: Any, least: int) -> int:
    if not isinstance(given, (int, np.integer)) or given < least:
        raise InputError(f"{what} is {given!r}; give a whole number, {least} or more.")
    return int(given)


def deadline_after(start: float, time_limit: float | None) -> float:
    """The clock reading at which `time_limit` runs out."""
    if time_limit is None or time_limit == math.inf:
        return math.inf
    if number("The time limit", time_limit) < 0:
        raise InputError(f"The time limit is {time_limit}; give a number of seconds, 0 or more.")
    return start + float(time_limit)


def finite_array(what: str, given: Any) -> Array:
    """Return `given` as an array of finite floats."""
    return _floats(what, given)[0]


def _floats(what: str, given: Any, copy: bool = False) -> tuple[Array, Any]:
    """The finite floats, and the floating-point type that they were given in."""
    try:
        raw = np.asarray(given.toarray() if sparse.issparse(given) else given)
        copy = copy and not isinstance(given, (list, tuple))
        with np.errstate(over="ignore"):
            array = _real(what, raw).astype(float, order="C" if copy else "K", copy=copy)
    except OverflowError:
        raise InputError(f"{what} has a number beyond 1e308; give it in a larger unit.") from None
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold real numbers only, in rows of equal length.") from None
    if not np.isfinite([array.min(initial=0), array.max(initial=0)]).all():
        at = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        number(f"{what}{at}", np.atleast_1d(array)[tuple(at)])
    types = [dtype.type for dtype in given.dtypes] if is_frame(given) else [raw.dtype.type]
    return array, coarsest(types)


def _real(what: str, numbers: Any) -> Any:
    """NumPy would drop imaginary parts with only a warning."""
    if numbers.dtype.kind != "c":
        return numbers
    if numbers.imag.any():
        raise InputError(f"{what} must hold real numbers, not complex ones.")
    return numbers.real


def labels(nodes: Iterable[Hashable]) -> list[Hashable]:
    """Return the labels as a list of plain Python values, each once."""
    try:
        found = [node.item() if isinstance(node, np.generic) else node for node in nodes]
        counts = Counter(found)
    except TypeError:
        raise InputError("nodes must be a collection of hashable labels, like range(n).") from None
    for label, count in counts.items():
        if count > 1:
            raise InputError(f"The label {label!r} is repeated in nodes; each must be unique.")
        if label != label:
            raise InputError("A label in nodes is NaN; give every node a name.")
    return found


def vector(
    what: str,
    given: Any,
    nodes: Sequence[Hashable],
    default: float | None = None,
    evaluate: Callable[[Any], Any] = float,
) -> list[Any]:
    """One checked entry a node. A mapping may leave out nodes only if there is a `default`."""
    if hasattr(given, "keys"):
        keys = list(given.keys())
        if len(set(keys)) < len(keys):
            raise InputError(f"{what} has a repeated label; give each node one value.")
        table, known = dict(given.items()), set(nodes)
        for key in table:
            if key not in known:
                raise InputError(
                    f"{what} has an entry for {key!r}, which is not in nodes; pass nodes= with "
                    "every label, including those that are in no pair."
                )
        for node in nodes:
            if default is None and node not in table:
                raise InputError(f"{what} has no entry for the node {node!r}; give one a node.")
        entries = [table.get(node, default) for node in nodes]
    else:
        try:
            entries = list(given)
        except TypeError:
            raise InputError(f"{what} must be a sequence or a mapping, not {given!r}.") from None
        if len(entries) != len(nodes):
            raise InputError(
                f"{what} has length {len(entries)}, but there are {len(nodes)} nodes; "
                "give one entry a node."
            )
    for node, entry in zip(nodes, entries):
        number(f"{what}[{node!r}]", entry, evaluate)
    return entries


def is_graph(given: Any) -> bool:
    return hasattr(given, "adj") and hasattr(given, "edges")


def is_frame(given: Any) -> bool:
    return hasattr(given, "columns") and hasattr(given, "loc")


def pair_items(given: Any) -> list[tuple[Any, Any]] | None:
    """The ((u, v), weight) items of a mapping, a graph or an edge table; None for a matrix.

    A pandas table must be in a plain form, as `_frames.pair_weights` gives it.
    """
    if is_graph(given):
        return [((u, v), w) for u, v, w in given.edges(data="weight", default=1.0)]
    if is_frame(given):
        if set(given.columns) == set(given.index):
            return None
        ends = zip(given["source"].tolist(), given["target"].tolist())
        weights = given["weight"].to_numpy() if "weight" in given else [1.0] * len(given)
        return list(zip(ends, weights))
    if hasattr(given, "items") and hasattr(given, "to_numpy"):  # `items` would widen a float32
        return list(zip(given.index, given.to_numpy()))
    if hasattr(given, "items") and not sparse.issparse(given):
        items = list(given.items())
        if items and all(isinstance(inner, Mapping) for _, inner in items):
            return [((u, v), w) for u, inner in items for v, w in inner.items()]
        return items
    return None


def pairs(
    items: Iterable[tuple[Any, Any]],
    nodes: Sequence[Hashable],
    evaluate: Callable[[Any], Any] = float,
) -> dict[tuple[int, int], Any]:
    """One checked weight for each listed pair of positions i < j."""
    position = {node: k for k, node in enumerate(nodes)}
    above: dict[tuple[int, int], Any] = {}
    below: dict[tuple[int, int], Any] = {}
    loops = False
    for key, weight in items:
        i, j = _positions(key, position)
        value = number(f"edge_weights[{key!r}]", weight, evaluate)
        if i == j:
            loops |= value != 0
            continue
        side, at = (above, (i, j)) if i < j else (below, (j, i))
        if evaluate(side.setdefault(at, weight)) != evaluate(weight):
            raise InputError(f"edge_weights has two weights for the pair {key!r}; keep one.")
    if loops:
        _warn_diagonal()
    twice = [at for at in above if at in below]
    one, other = (np.array([evaluate(side[at]) for at in twice], float) for side in (above, below))
    precision = coarsest(type(side[at]) for side in (above, below) for at in twice)
    for k in np.flatnonzero(differ(one, other, precision))[:1]:
        if not any(evaluate(weight) for weight in above.values()):
            return above | below
        if any(evaluate(weight) for weight in below.values()):
            i, j = twice[k]
            raise _asymmetric(nodes[i], nodes[j], one[k], other[k])
    return below | above


def uncondensed(given: Any) -> Any:
    """The matrix of SciPy's condensed distances. Other weights are returned as they are."""
    is_flat = isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "biuf"
    if not is_flat or not given.size:
        return given
    from scipy.spatial.distance import is_valid_y, squareform  # slow to import

    if not is_valid_y(given):
        raise InputError(
            f"edge_weights has shape {given.shape}, and condensed distances have n(n-1)/2 entries; "
            "give one for each pair, or a matrix."
        )
    square = squareform(given)
    return Owned(square) if square.dtype == float else square


def sparse_matrix(given: Any, nodes: Sequence[Hashable]) -> Matrix | None:
    """As `matrix`, for weights that are listed or sparse. None for any others."""
    n = len(nodes)
    if (items := pair_items(given)) is not None:
        found = pairs(items, nodes)
        ends = np.array(list(found), dtype=np.intp).reshape(-1, 2).T
        above = sparse.csr_array((np.array(list(found.values()), float), tuple(ends)), (n, n))
        return above + above.T
    if not sparse.issparse(given):
        return None
    if given.shape != (n, n):
        raise InputError(f"edge_weights has shape {given.shape}, but there are {n} nodes.")
    entries = sparse.coo_array(given)
    entries = sparse.coo_array(
        (_real("edge_weights", entries.data).astype(float), (entries.row, entries.col)), (n, n)
    )
    entries.sum_duplicates()
    for k in np.flatnonzero(~np.isfinite(entries.data))[:1]:
        number(f"edge_weights[{entries.row[k]}, {entries.col[k]}]", entries.data[k])
    if entries.diagonal().any():
        _warn_diagonal()
    above, below = (sparse.csr_array(sparse.triu(half, 1)) for half in (entries, entries.T))
    if above.count_nonzero() and below.count_nonzero():
        i, j = (abs(above) + abs(below)).nonzero()
        one, other = above[i, j], below[i, j]
        for k in np.flatnonzero(differ(one, other, coarsest([given.dtype.type])))[:1]:
            raise _asymmetric(nodes[i[k]], nodes[j[k]], one[k], other[k])
        above = above + (below - above) / 2
    else:
        above = above + below
    return sparse.csr_array(above + above.T)


def matrix(given: Any, nodes: Sequence[Hashable]) -> Array:
    """Pair weights in any form, as a new symmetric matrix with a zero diagonal."""
    n = len(nodes)
    if (listed := sparse_matrix(given, nodes)) is not None:
        return listed.toarray()
    if is_frame(given):
        for axis in (given.index, given.columns):
            if len(axis) != n or set(axis) != set(nodes):
                raise InputError(UNLABELLED_MATRIX)
        if not list(given.index) == list(given.columns) == list(nodes):
            given = given.loc[list(nodes), list(nodes)]
    owned = isinstance(given, Owned)
    weights, precision = _floats("edge_weights", given.array if owned else given, copy=not owned)
    if n == 0 and weights.size == 0:
        return np.zeros((0, 0))
    if weights.shape != (n, n):
        raise InputError(f"edge_weights has shape {weights.shape}, but there are {n} nodes.")
    if weights.diagonal().any():
        _warn_diagonal()
        np.fill_diagonal(weights, 0.0)
    if (unequal := symmetrize(weights, precision)) is not None:
        i, j = unequal
        raise _asymmetric(nodes[i], nodes[j], weights[i, j], weights[j, i])
    return weights


def _positions(key: Any, position: dict[Hashable, int]) -> tuple[int, int]:
    ends = tuple(key) if isinstance(key, (tuple, frozenset)) else ()
    if len(ends) > 2:  # Pyomo flattens a pair of tuple labels into one tuple
        for cut in range(1, len(ends)):
            halves = tuple(h if len(h) > 1 else h[0] for h in (ends[:cut], ends[cut:]))
            if all(half in position for half in halves):
                ends = halves
                break
    if len(ends) != 2:
        raise InputError(f"The key {key!r} of edge_weights is not a pair of nodes.")
    for end in ends:
        if end not in position:
            raise InputError(f"edge_weights has the pair {key!r}, but {end!r} is not in nodes.")
    return position[ends[0]], position[ends[1]]


def _warn_diagonal() -> None:
    logger.warning(
        "The diagonal of the edge weights is ignored; give it as node weights, or use "
        "Problem.from_qubo for a QUBO."
    )


def _asymmetric(u: Hashable, v: Hashable, one: float, other: float) -> InputError:
    return InputError(
        f"edge_weights is neither symmetric nor triangular: ({u!r}, {v!r}) is {one:.10g} and "
        f"({v!r}, {u!r}) is {other:.10g}. Symmetrise it: (C + C.T) / 2 averages the two "
        "directions, and C + C.T adds them."
    )
