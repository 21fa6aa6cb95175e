"""Choose a subset when pairs matter: cliques, quadratic knapsacks, dispersion, dense subgraphs.

Importing the package registers the transformations ``mewcp.linearize``, ``mewcp.cuts`` and
``mewcp.reduce``, and the solvers ``mewcp`` and ``glpk_persistent``.

>>> import pyomo.environ as pyo
>>> from pyomo_mewcp import BooleanQuadricBlock
>>> m = pyo.ConcreteModel()
>>> m.q = BooleanQuadricBlock(nodes="abcd", beta=3)
>>> rapport = {("a", "b"): 5, ("b", "c"): 4, ("c", "d"): 6, ("a", "c"): -1, ("b", "d"): -3}
>>> m.obj = pyo.Objective(expr=m.q.weight(edge_weights=rapport), sense=pyo.maximize)
>>> report = pyo.TransformationFactory("mewcp.cuts").apply_to(m)
>>> results = pyo.SolverFactory("highs").solve(m)
>>> m.q.selected()
['a', 'b', 'c']

The public names are those in ``__all__`` here, in ``facets`` and in ``experiments``.
"""

from . import _moved  # noqa: F401
from ._version import __version__
from .block import BooleanQuadricBlock
from .formats import read
from .inequalities import Cut, separate
from .plugins import export, find_conflict, solve_with_tree_cuts
from .problem import Problem
from .runtime._text import InputError
from .solving import Conflict, Result, Solution, solve
from .state import Part

__all__ = [
    "BooleanQuadricBlock",
    "Conflict",
    "Cut",
    "InputError",
    "Part",
    "Problem",
    "Result",
    "Solution",
    "__version__",
    "export",
    "find_conflict",
    "read",
    "separate",
    "solve",
    "solve_with_tree_cuts",
]
