"""Read a problem from a file, told apart by its content."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy import sparse

from .. import _data
from .._data import InputError, logger
from .._files import PathLike
from ..problem import Problem
from . import (
    _biq_mac,
    _dimacs,
    _edge_list,
    _matrix,
    _nodes,
    _opb,
    _places,
    _qap,
    _qkp,
    _qplib,
    _triples,
    _tsplib,
)
from ._source import Source

__all__ = ["FORMATS", "read"]

#: How to recognise each format and how to read it. The first that matches is taken.
FORMATS = {
    "dimacs": (_dimacs.matches, _dimacs.read),
    "tsplib": (_tsplib.matches, _tsplib.read),
    "opb": (_opb.matches, _opb.read),
    "qplib": (_qplib.matches, _qplib.read),
    "qap": (_qap.matches, _qap.read),
    "qkp": (_qkp.matches, _qkp.read),
    "maxcut": (_biq_mac.matches, _biq_mac.read_maxcut),
    "qubo": (_biq_mac.matches, _biq_mac.read_qubo),
    "mdp": (_triples.matches_mdp, _triples.read_mdp),
    "kcluster": (_triples.matches_kcluster, _triples.read_kcluster),
    "points": (_places.matches, _places.read),
    "matrix": (_matrix.matches, _matrix.read),
    "edges": (_edge_list.matches, _edge_list.read),
}
#: The formats that do not say how many nodes to choose.
_UNLIMITED = {
    "edges": "an edge list",
    "matrix": "a matrix",
    "points": "a table of places",
    "tsplib": "TSPLIB's points",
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
    """Read a benchmark file, an edge list, a matrix or a table of places.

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
        ``edges``, ``matrix``, ``points``, ``tsplib``, ``qkp``, ``mdp``, ``kcluster``, ``qplib``,
        ``opb``, ``qap``, ``dimacs``, ``maxcut`` or ``qubo``, where the content leaves a doubt.
    encoding
        The file's code page, where the content leaves a doubt.

    Raises
    ------
    InputError
        With the file, the line and the cause.
    """
    source = Source(path, encoding)
    if format is None:
        format = next(name for name, (matches, _) in FORMATS.items() if matches(source))
    problem = FORMATS[_data.choice("format", format, FORMATS)][1](source)
    problem.name = Path(path).name
    problem.maximize &= not minimize
    if capacity is None and format in _UNLIMITED:
        raise InputError(
            f"{path}: read as {_UNLIMITED[format]}, which does "
            "not say how many nodes to choose; give --capacity."
        )
    if capacity is None and not exactly and nodes is None:
        return problem
    table = None if nodes is None else Source(nodes, encoding)
    return _amended(problem, format, capacity, exactly, table)


def _amended(
    problem: Problem, format: str, capacity: float | None, exactly: bool, table: Source | None
) -> Problem:
    """The problem with the user's row and node data."""
    own_row = format != "dimacs" and problem.rows.shape[0] == 1
    labels, alpha = list(problem.nodes), np.ones(len(problem.nodes))
    weights, edge_weights = problem.node_weights, problem._weights()
    sense, sizes = "<=", None
    if own_row:
        lower, upper = problem.lower[0], problem.upper[0]
        if lower < upper and np.isfinite([lower, upper]).all():
            own_row = False
        else:
            alpha = problem.rows.toarray()[0]
            sense = "==" if lower == upper else ">=" if np.isfinite(lower) else "<="
            capacity = (lower if sense == ">=" else upper) if capacity is None else capacity
    if table is not None:
        given, sizes = _nodes.read_nodes(table)
        known = set(map(str, labels))
        extra = [label for label in given or sizes if label not in known]
        missing = [label for label in labels if str(label) not in (given or sizes)]
        if missing and (sizes or extra):
            raise table.error(
                table.last_line,
                f"it ends with no row for the node {missing[0]!r} of {problem.name}",
            )
        if extra and format != "edges":
            raise InputError(f"{table.name}: {extra[0]!r} is not a node of {problem.name}.")
        if extra:
            logger.warning("%s: added as nodes with no edge: %s.", table.name, ", ".join(extra[:5]))
            edge_weights = sparse.block_diag([edge_weights, sparse.csr_array((len(extra),) * 2)])
        labels += extra
        weights = np.pad(weights, (0, len(extra)))
        weights = np.array([given.get(str(label), w) for label, w in zip(labels, weights)])
        alpha = np.pad(alpha, (0, len(extra)), constant_values=1)
        if sizes:
            alpha = np.array([sizes[str(label)] for label in labels])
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
    amended = Problem(
        edge_weights,
        node_weights=weights,
        alpha=None if capacity is None else alpha,
        beta=None if capacity is None else _data.number("The capacity", capacity),
        sense="==" if exactly else sense,
        nodes=labels,
        maximize=problem.maximize,
        constant=problem.constant,
        name=problem.name,
    )
    amended._is_assignment = problem._is_assignment
    if capacity is None and (graph := problem._clique_graph()) is not None:
        amended._ask_for_a_clique(graph)
        return amended
    if own_row or not problem.rows.shape[0]:
        return amended
    return amended.with_rows(problem.rows, problem.lower, problem.upper)
