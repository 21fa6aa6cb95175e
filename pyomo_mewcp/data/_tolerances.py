"""Every tolerance that decides what is feasible or optimal, and what it is relative to."""

# Rounding in the data. A constraint of whole numbers has none, and is tested exactly.

#: Two units in the last place: what one operation can lose, relative to its operands.
ROUNDING = 4.5e-16
#: What the user's sum of fractions can lose, relative to the sum of their sizes.
SUMMATION = 1e-14
#: How far a side may fall short of a whole number, as a share of the constraint's smallest entry.
SIDE = 1e-12
#: All of that together is at most this share of the terms that are present at a point.
MOST_ROUNDING = 1e-10
#: The ratio of two coefficients at which adding them leaves the smaller only six digits.
HUGE_M = 1e10
#: Doubles hold every whole number below this.
EXACT = 2.0**53

#: The most values of an integer that is written in binary digits. Its square stays below 2^24.
MOST_VALUES = 4096
#: A matrix counts as convex if, scaled to a unit diagonal, no eigenvalue is below minus this share
#: of the largest. Covariances that are rounded to three or four digits stay within it.
NEARLY_CONVEX = 1e-4

# Values that a solver returns.

#: An integer variable that is fixed this close to a whole number is meant to be that number. It is
#: the loosest integrality tolerance that the common solvers have by default.
INTEGRALITY = 1e-5
#: The error of a continuous value: in units of the variable, or of its size if that is below 1.
CONTINUOUS = 1e-6
#: The further error of a large continuous value, relative to itself.
CONTINUOUS_RELATIVE = 1e-9
#: The error of a continuous value that should be 0, in units of the variable.
CONTINUOUS_ZERO = 1e-11
#: By how much a convex term of continuous values may be too large, relative to its size.
CONVEX_ROW = 1e-7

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
#: If a constraint's coefficients differ by a factor above this, the solver's proof is not trusted.
ROW_RANGE = 1e6
#: A coefficient counts as a big M, and is tightened, if it is larger than needed by this factor.
BIG_M = 16
#: Solvers drop entries below 1e-9, so we first drop those below this, on the safe side.
SMALLEST_ENTRY = 1e-8
#: Solvers treat a bound of this size as infinite.
INFINITE = 1e20
#: Beside convex terms, a bound this many of its variable's units away is left out of relaxations.
FAR_BOUND = 1e4
#: A variable with a range of this size is too wide to be bounded by its ends, as in a product.
WIDE_RANGE = 1e6

# Cuts, once their largest coefficient is 1.

#: The least violation that counts: well above the LP solvers' own tolerance.
CUT_VIOLATION = 1e-6
#: Smaller coefficients move into the right side, so that a cut is a constraint which solvers
#: resolve.
SMALLEST_CUT_ENTRY = 1 / ROW_RANGE
