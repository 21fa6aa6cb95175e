"""Build the paper's inequalities by hand, and ask whether an inequality is a facet.

The polytope is the hull of the points (x, y) with x binary, ``alpha @ x <= beta`` and
``y_ij = x_i x_j``. Nodes are positions, from 0.
"""

from .inequalities import Face, build_cut, draw_support, face, theorem_2_applies

__all__ = ["Face", "build_cut", "draw_support", "face", "theorem_2_applies"]
