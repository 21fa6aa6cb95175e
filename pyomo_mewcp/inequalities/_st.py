"""The (s,t) inequalities, (7) in the paper: the constraint times x_s x_t.

    sum_i alpha_i small(i) <= (beta - alpha_s - alpha_t) y_st

small(i) bounds x_i x_s x_t from below where alpha_i > 0, and from above where alpha_i < 0.
"""

from ._cubic import CubicRule

RULE = CubicRule(factor=(0, 0, 0, 1), sparsest="R")
