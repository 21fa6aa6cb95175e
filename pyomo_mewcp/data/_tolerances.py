"""Every tolerance that decides what is feasible or optimal, and what it is relative to."""

# Rounding in the data. A row of whole numbers has none, and is tested exactly.

#: Two units in the last place: what one operation can lose, relative to its operands.
ROUNDING = 4.5e-16
#: What the user's sum of fractions can lose, relative to the sum of their sizes.
SUMMATION = 1e-14
#: A side may be short of a whole number by so much of the row's smallest entry, as 10 * 0.1 is.
SIDE = 1e-12
#: All of that together is at most this share of the terms that are present at a point.
MOST_ROUNDING = 1e-10
#: Added to a coefficient of this many times its size, a number keeps only six digits.
HUGE_M = 1e10
#: Doubles hold every whole number below this.
EXACT = 2.0**53

# Values that a solver returns.

#: An integer variable that is fixed this close to a whole number is meant to be that number. It is
#: the loosest integrality tolerance that the common solvers have by default.
INTEGRALITY = 1e-5
#: The error of a continuous value: in units of the variable, or of its size if that is below 1.
CONTINUOUS = 1e-6
#: That of a large value, relative to itself, and of one that should be 0, in units.
CONTINUOUS_RELATIVE, CONTINUOUS_ZERO = 1e-9, 1e-11

# Proofs.

#: What `optimal` promises unless all weights are whole: relative to the objective, with or without
#: its constant, whichever is smaller.
OPTIMALITY = 1e-6
#: The gap that is aimed at, which leaves the rest of the promise for rounding.
AIM = 1e-7
#: Above the rounding error of any bound, relative to the sum of the weights' sizes.
BOUND_NOISE = 1e-13

# What a MILP solver can resolve. Its tolerances are near 1e-7, on data that we scale for it.

#: Its bounds may be short by the largest cost divided by this.
COST_RANGE = 1e9
#: Its word is not taken on a row whose largest entry is more than so many times the smallest.
ROW_RANGE = 1e6
#: An entry is a big M if it is so many times what it need be. Others stay as the user has them.
BIG_M = 16
#: It drops entries below 1e-9, so we drop those below this first, on the safe side.
SMALLEST_ENTRY = 1e-8
#: It takes a bound of this size for none.
INFINITE = 1e20

# Cuts, once their largest coefficient is 1.

#: The least violation that counts: well above the LP solvers' own tolerance.
CUT_VIOLATION = 1e-6
#: Smaller coefficients move into the right side, so that a cut is a row which solvers resolve.
SMALLEST_CUT_ENTRY = 1 / ROW_RANGE
