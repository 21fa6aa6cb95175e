"""The mixed (s,t) inequalities, (8) in the paper: the constraint times x_s (1 - x_t).

    sum_i alpha_i (y_is - large(i)) <= (beta - alpha_s) (x_s - y_st)

large(i) bounds x_i x_s x_t from above where alpha_i > 0, and from below where alpha_i < 0. The
pairs are ordered.
"""

from ._cubic import CubicRule

RULE = CubicRule(factor=(0, 1, 0, -1), sparsest="S")
