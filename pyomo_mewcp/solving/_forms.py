"""Hold a program in the form that suits it, whichever form it was given in."""

from __future__ import annotations

import time
from dataclasses import replace

from .. import search
from ..presolve import as_graph
from ..program import Program
from ._options import Options

#: A clique problem with fewer conflicts than this share of its pairs keeps them as constraints,
#: which gives the other engines a chance. With more, colouring has always been the fastest.
_FEW_CONFLICTS = 0.15
#: Only the search for cliques can use this many constraints of the form x + y <= 1.
_MANY_CONFLICTS = 200_000
#: The seconds for each product or constraint to be presolved and passed to a MILP solver, and a
#: time by which the limit may be overrun.
_LISTING, _BRIEF = 3e-6, 0.5


def in_suitable_form(program: Program, options: Options) -> Program:
    """A graph or a matrix is listed only if the method needs that, and there is time for it."""
    if program.convex:
        return program
    allowed = max(options.deadline - time.monotonic(), _BRIEF)
    if options.method in ("plain", "cuts") and _LISTING * (program.unlisted + program.m) <= allowed:
        return program.listed()
    if "colouring" in options.without:
        return program if program.graph is None else program.listed()
    if program.graph is not None:
        return program if _suits_colouring(program) else program.listed()
    if program.pair_matrix is not None:
        return program
    graph = as_graph(program, int(min(_FEW_CONFLICTS * _pairs(program), _MANY_CONFLICTS)))
    return graph if graph is not None and _suits_colouring(graph) else program


def _suits_colouring(program: Program) -> bool:
    """Colouring knows little of the constraints beside the graph."""
    if search.is_small(replace(program, graph=None)):
        return False
    if program.unlisted >= _MANY_CONFLICTS:
        return True
    return not program.m and program.unlisted > _FEW_CONFLICTS * _pairs(program)


def _pairs(program: Program) -> int:
    return program.n * (program.n - 1) // 2
