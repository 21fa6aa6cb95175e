"""The reverse (s,t) inequalities, (9) in the paper: the constraint times (1 - x_s) (1 - x_t).

    sum_i alpha_i (x_i - y_is - y_it + small(i)) <= beta (1 - x_s - x_t + y_st)

small(i) is as in the (s,t) inequalities.
"""

from ._cubic import CubicRule

RULE = CubicRule(factor=(1, -1, -1, 1), sparsest="W")
