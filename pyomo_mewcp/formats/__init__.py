"""Read a problem from a file, in whichever format it is."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..data import _data
from ..data._data import Owned
from ..problem import Problem
from ..runtime._files import PathLike
from ..runtime._text import InputError, logger
from . import (
    _biq_mac,
    _capacitated,
    _dimacs,
    _edge_list,
    _knapsack_edges,
    _lp,
    _matrix,
    _matrix_market,
    _mps,
    _networkx,
    _nodes,
    _npy,
    _opb,
    _places,
    _qap,
    _qbsolv,
    _qkp,
    _qplib,
    _triples,
    _tsplib,
    _unread,
)
from ._file import load
from ._quadratic import QuadraticProblem, QuadraticTerms
from ._source import Source

__all__ = ["FORMATS", "QuadraticProblem", "QuadraticTerms", "read"]


class Format(NamedTuple):
    read: Callable[[Source], Problem]
    #: Whether the file says that it has this format, by a banner or by exact column names.
    declared: Callable[[Source], bool] | None = None
    extensions: tuple[str, ...] = ()
    #: Whether it has the shape of this format. That is asked only if nothing above has decided.
    matches: Callable[[Source], bool] | None = None
    #: What to call it, if it does not say how many nodes to choose.
    needs_capacity_as: str | None = None
    #: If set, a file that declares this format is read by no other, which would misread it. Asking
    #: for one of the formats named here means this one, and asking for any other is an error.
    stands_for: tuple[str, ...] | None = None


#: Of those that pass the same test, the first is taken.
FORMATS = {
    "lp": Format(_lp.read, _lp.declared, (".lp",), stands_for=()),
    "mps": Format(_mps.read, _mps.declared, (".mps",), stands_for=()),
    "mtx": Format(
        _matrix_market.read,
        _matrix_market.declared,
        (".mtx",),
        needs_capacity_as="a matrix",
        stands_for=("matrix", "edges"),
    ),
    "qbsolv": Format(_qbsolv.read, _qbsolv.declared, (".qubo",), stands_for=("qubo",)),
    "knapsack": Format(_knapsack_edges.read, _knapsack_edges.declared, stands_for=("qkp",)),
    "networkx": Format(
        _networkx.read, _networkx.declared, needs_capacity_as="an edge list", stands_for=("edges",)
    ),
    "dimacs": Format(_dimacs.read, _dimacs.declared, (".clq", ".col", ".dimacs")),
    "tsplib": Format(_tsplib.read, _tsplib.declared, (".tsp",), None, "a TSPLIB file"),
    "opb": Format(_opb.read, _opb.declared, (".opb",)),
    "qplib": Format(_qplib.read, _qplib.declared, (".qplib",)),
    "cdp": Format(_capacitated.read, matches=_capacitated.matches),
    "qap": Format(_qap.read, extensions=(".qap",), matches=_qap.matches),
    "qkp": Format(_qkp.read, extensions=(".qkp",), matches=_qkp.matches),
    "maxcut": Format(_biq_mac.read_maxcut, extensions=(".mc",), matches=_biq_mac.matches),
    "qubo": Format(_biq_mac.read_qubo),
    "mdp": Format(_triples.read_mdp, matches=_triples.matches_mdp),
    "kcluster": Format(_triples.read_kcluster, matches=_triples.matches_kcluster),
    "points": Format(_places.read, _places.declared, (), _places.matches, "a table of places"),
    "matrix": Format(_matrix.read, matches=_matrix.matches, needs_capacity_as="a matrix"),
    "edges": Format(_edge_list.read, _edge_list.declared, (), _edge_list.matches, "an edge list"),
}


def read(
    path: PathLike,
    *,
    capacity: float | None = None,
    exactly: bool = False,
    minimize: bool = False,
    nodes: PathLike | None = None,
    format: str | None = None,
    encoding: str | None = None,
) -> Problem:
    """Read an LP or MPS file, a benchmark file, an edge list, a matrix or a table of places.

    It may be text, NumPy's ``.npy`` or, with the extra ``excel``, an Excel workbook. Any of them
    may be compressed with gzip, bzip2 or xz.

    An LP or MPS file may have continuous and integer variables and quadratic constraints. It takes
    no `capacity`, `exactly` or `nodes`.

    Parameters
    ----------
    capacity
        The right-hand side of the row. An edge list, a matrix or points need it. It replaces the
        one in a file with a single row, and adds a size limit to a DIMACS graph.
    exactly
        Make that row an equality.
    minimize
        Minimise, whatever the file's own sense is.
    nodes
        A second table, with the columns ``node`` and ``weight`` or ``size`` or both.
    format
        One of those in the manual's table, such as ``edges``, ``matrix``, ``points``, ``maxcut``
        or ``qubo``, where the content leaves a doubt.
    encoding
        The file's code page, where the content leaves a doubt.

    Raises
    ------
    InputError
        With the file, the line and the cause.
    """
    if format is not None:
        _data.choice("format", format, FORMATS)
    with np.errstate(over="ignore", invalid="ignore"):  # a problem refuses what is not finite
        problem, format = _as_written(path, format, encoding, capacity)
    problem.name = Path(path).name
    problem.maximize &= not minimize
    if capacity is None and (kind := FORMATS[format].needs_capacity_as):
        raise InputError(
            f"{path}: read as {kind}, which does not say how many nodes to choose; give --capacity."
        )
    if capacity is None and not exactly and nodes is None:
        return problem
    if isinstance(problem, QuadraticProblem):
        raise InputError(
            f"{path}: this {format.upper()} file states its own variables and constraints; leave "
            "out --capacity, --exactly and --nodes, and change the file."
        )
    table = None if nodes is None else Source(load(nodes), encoding)
    return _amended(problem, format, capacity, exactly, table)


def _as_written(
    path: PathLike, format: str | None, encoding: str | None, capacity: float | None
) -> tuple[Problem, str]:
    """The file's own problem, and its format."""
    file = load(path)
    if _npy.declared(file):
        format = format or "matrix"
        return _npy.read(file, format), format
    source = Source(file, encoding)
    del file  # its bytes take as much memory as the text
    _unread.refuse_by_banner(source)
    format = _format_of(source) if format is None else _format_asked(source, format)
    problem = source.read_with(FORMATS[format].read)
    if capacity is None and len(set(source.capacities)) > 1:
        offered = ", ".join(map(str, source.capacities))
        raise InputError(f"{path}: it has the budgets {offered}; choose one with --capacity.")
    return problem, format


def _format_of(source: Source) -> str:
    """What the file says about itself comes first, then its extension, and guesses last."""
    if source.extension == ".lp" and not _mps.declared(source):
        return "lp"  # the objective of lp_solve's files starts as OPB's does
    for name, known in FORMATS.items():
        if known.declared is not None and known.declared(source):
            return name
    _unread.refuse_by_extension(source)
    for name, known in FORMATS.items():
        if source.extension in known.extensions:
            return name
    return next(name for name, known in FORMATS.items() if known.matches and known.matches(source))


def _format_asked(source: Source, asked: str) -> str:
    for name, known in FORMATS.items():
        if known.stands_for is not None and known.declared and known.declared(source):
            if asked not in (name, *known.stands_for):
                raise source.error(1, f"this file has the format {name}; leave out --format")
            return name
    return asked


def _amended(
    problem: Problem, format: str, capacity: float | None, exactly: bool, table: Source | None
) -> Problem:
    """The problem with the user's row and node data."""
    own_row = format != "dimacs" and problem.rows.shape[0] == 1
    labels = list(problem.nodes)
    alpha: list[Any] = [1] * len(labels)
    weights, edge_weights = problem.node_weights, problem._weights()
    sense, sizes = "<=", None
    if own_row:
        entries, lower, upper = problem._written_row(0)
        if -np.inf < lower < upper < np.inf:
            own_row = False
        else:
            alpha = [entries.get(k, 0) for k in range(len(labels))]
            sense = "==" if lower == upper else ">=" if lower > -np.inf else "<="
            capacity = (lower if sense == ">=" else upper) if capacity is None else capacity
    if table is not None:
        known = set(map(str, labels))
        given, sizes = table.read_with(partial(_nodes.read_nodes, known=known))
        extra = [label for label in given or sizes if label not in known]
        missing = [label for label in labels if str(label) not in (given or sizes)]
        if missing and (sizes or extra):
            raise table.error(
                table.last_line,
                f"it ends with no row for the node {missing[0]!r} of {problem.name}",
            )
        if extra and format not in ("edges", "networkx"):
            raise InputError(f"{table.name}: {extra[0]!r} is not a node of {problem.name}.")
        if extra:
            shown = ", ".join(map(repr, extra[:5]))
            logger.warning("%s: added as nodes with no edge: %s.", table.name, shown)
            edge_weights = sparse.block_diag([edge_weights, sparse.csr_array((len(extra),) * 2)])
        labels += extra
        weights = np.pad(weights, (0, len(extra)))
        weights = np.array([given.get(str(label), w) for label, w in zip(labels, weights)])
        alpha += [1] * len(extra)
        if sizes:
            alpha = [sizes[str(label)] for label in labels]
    if capacity is None and (exactly or sizes):
        raise InputError(f"{problem.name}: it has no single row to change; give --capacity.")
    if (
        capacity is not None
        and format in ("qplib", "opb", "qap")
        and not own_row
        and problem.rows.shape[0]
    ):
        raise InputError(
            f"{problem.name}: it has several rows or sides, so --capacity is ambiguous."
        )
    if capacity is not None:
        _data.number("The capacity", capacity)
    amended = Problem(
        edge_weights if sparse.issparse(edge_weights) else Owned(edge_weights),
        node_weights=weights,
        alpha=None if capacity is None else alpha,
        beta=capacity,
        sense="==" if exactly else sense,
        nodes=labels,
        maximize=problem.maximize,
        constant=problem.constant,
        name=problem.name,
    )
    amended._is_assignment = problem._is_assignment
    if (graph := problem._clique_graph()) is not None:
        amended._ask_for_a_clique(graph)
        return amended
    if own_row or not problem.rows.shape[0]:
        return amended
    return amended._with_rows(problem.rows, problem.lower, problem.upper, problem._written_row)
