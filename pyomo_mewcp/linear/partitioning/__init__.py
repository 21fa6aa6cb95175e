"""The set-partitioning reformulation, for programs that put items into small groups.

A *pattern* is a feasible way to fill one group. Once all patterns are listed with their values, the
products and the groups' own constraints are gone: it remains to choose patterns that cover each
item once. The LP of that problem is the Dantzig-Wolfe bound, which is mostly within a few percent.
"""
