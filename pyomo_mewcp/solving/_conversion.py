"""Sort the quadratic terms of a problem from a file into products and convex forms.

A fixed factor is a constant, and the square of a binary is the binary. A term with a binary factor
is a product, whose other factor needs bounds. The other terms of the objective, or of a constraint,
must together be convex. So must a term whose factor has no bounds, together with them. Failing
that, the integers among them are written in binary digits.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..data._convex import MOST_COUPLED, OBJECTIVE, ConvexForm, coupled_blocks
from ..data._data import Array, Matrix
from ..data._tolerances import MOST_VALUES
from ..formats import QuadraticProblem, QuadraticTerms
from ..presolve import implied_bounds, multiplied_out
from ..program import Program, widened
from ..runtime._text import InputError
from ..runtime._threads import one_blas_thread, quiet_numpy
from ._digits import has_few_values, with_digits

#: An implied bound of a continuous variable is moved outwards by this share of its size, so that a
#: solution sits on the constraint that implies it and not on the bound.
_CLEARANCE = 1e-3


@quiet_numpy()
def program_of(problem: QuadraticProblem) -> Program:
    """Raises an `InputError` if some terms are neither products nor convex.

    The program has the problem's variables first. They determine any others that it has.
    """
    try:
        return _with_integers_kept(problem)
    except InputError:
        linear, terms = _linear_part(problem), problem.terms
        low, high = implied_bounds(linear.keeping_rows(~np.isin(range(linear.m), terms.row)))
        chosen = has_few_values(problem, low, high)
        chosen &= np.isin(range(linear.n), [terms.first, terms.second])
        if not chosen.any():
            raise
    return _with_integers_kept(with_digits(problem, chosen, low, high))


def _with_integers_kept(problem: QuadraticProblem) -> Program:
    linear = _linear_part(problem)
    terms = problem.terms
    is_curved = ~linear.binary & (linear.low != linear.high)
    in_form = is_curved[terms.first] & is_curved[terms.second]
    with one_blas_thread():
        program = _with_implied_bounds(_with_terms(problem, linear, in_form))
        unbounded = program.is_factor & ~(np.isfinite(program.low) & np.isfinite(program.high))
        if not unbounded.any():
            return multiplied_out(program) if program.convex else program
        linear = replace(linear, low=program.low, high=program.high)
        try:
            return _with_terms(problem, linear, in_form | _around(terms, linear, unbounded))
        except InputError:
            raise InputError(
                f"{problem.name}: a variable that is multiplied by a binary needs a lower and an "
                f"upper bound; give them to {problem.named(np.flatnonzero(unbounded))}."
            ) from None


def _linear_part(problem: QuadraticProblem) -> Program:
    low, high = problem.bounds()
    sign = 1 if problem.maximize else -1
    return Program(
        low=low,
        high=high,
        integer=problem.integer | ((low == high) & (low == np.rint(low))),
        products=np.zeros((0, 2), dtype=int),
        cost=sign * problem.node_weights,
        rows=problem.rows,
        lower=problem.lower,
        upper=problem.upper,
        margin=np.zeros(len(problem.lower)),
        constant=sign * problem.constant,
        sign=sign,
    )


def _with_terms(problem: QuadraticProblem, linear: Program, in_form: Array) -> Program:
    """The terms of the mask `in_form` become convex forms, and the others become columns."""
    program = _with_products(linear, problem.terms.where(~in_form))
    curved = problem.terms.where(in_form)
    order = np.argsort(curved.row, kind="stable")
    owners, starts = np.unique(curved.row[order], return_index=True)
    forms, signs = [], np.ones(program.m)
    for row, own in zip(owners.tolist(), np.split(order, starts[1:])):
        terms = curved.where(own)
        if row == OBJECTIVE:
            forms.append(_form(problem, terms, -program.sign))
            continue
        has_lower, has_upper = program.lower[row] > -np.inf, program.upper[row] < np.inf
        if has_lower and has_upper:
            raise InputError(
                f"{problem.name}: {problem.row_names[row]} is an equality or a range, so its "
                f"quadratic terms in {problem.named(np.append(terms.first, terms.second))} are "
                "not convex; keep only the side that matters."
            )
        if has_lower or has_upper:
            signs[row] = -1 if has_lower else 1
            forms.append(_form(problem, terms, signs[row]))
    rows = program.rows.copy()
    rows.data *= np.repeat(signs, np.diff(rows.indptr))
    lower = np.where(signs > 0, program.lower, -program.upper)
    upper = np.where(signs > 0, program.upper, -program.lower)
    return replace(program, rows=rows, lower=lower, upper=upper, convex=tuple(forms))


def _with_products(linear: Program, terms: QuadraticTerms) -> Program:
    """Each term has a factor that is fixed or binary."""
    n, fixed = linear.n, linear.low == linear.high
    row, first, second, coefficient = terms
    is_swapped = ~fixed[first] & (fixed[second] | ~linear.binary[first])
    first, second = np.where(is_swapped, [second, first], [first, second])
    coefficient = np.where(fixed[first], coefficient * linear.low[first], coefficient)
    is_product = ~fixed[first] & (first != second)
    pairs, which = np.unique(first[is_product] * n + second[is_product], return_inverse=True)
    column, width = second.copy(), n + len(pairs)
    column[is_product] = n + which

    is_cost = row == OBJECTIVE
    cost = np.pad(linear.cost, (0, len(pairs)))
    np.add.at(cost, column[is_cost], linear.sign * coefficient[is_cost])
    constant = linear.constant + float(cost[:n][fixed] @ linear.low[fixed])
    cost[:n][fixed] = 0.0
    entries = coefficient[~is_cost], (row[~is_cost], column[~is_cost])
    rows = widened(linear.rows, width) + sparse.csr_array(entries, shape=(linear.m, width))
    rows.sum_duplicates()
    rows.eliminate_zeros()
    products = np.column_stack(np.divmod(pairs, n))
    return replace(linear, products=products, cost=cost, rows=rows, constant=constant)


def _form(problem: QuadraticProblem, terms: QuadraticTerms, sign: float) -> ConvexForm:
    """The terms of one row, times the sign."""
    row, variables = int(terms.row[0]), np.union1d(terms.first, terms.second)
    places = tuple(np.searchsorted(variables, [terms.first, terms.second]))
    half = sparse.csr_array((sign * terms.coefficient / 2, places), shape=(len(variables),) * 2)
    matrix = half + half.T
    if (form := ConvexForm.of(row, variables, matrix=matrix)) is not None:
        return form
    culprits = variables[_not_convex(matrix)]
    owner = "the objective" if row == OBJECTIVE else problem.row_names[row]
    subject = f"{problem.name}: the quadratic terms of {owner} in {problem.named(culprits)}"
    if len(culprits) > MOST_COUPLED:
        raise InputError(
            f"{subject} couple more than the limit of {MOST_COUPLED:,} variables; write them as "
            "squares of new variables."
        )
    remedy = "use a global solver such as SCIP"
    if problem.integer[culprits].all():
        remedy = f"give these integers bounds that leave at most {MOST_VALUES:,} values"
    raise InputError(
        f"{subject} are not {'convex' if sign > 0 else 'concave'}, and have no binary factor; "
        f"{remedy}."
    )


def _not_convex(matrix: Matrix) -> Array:
    """The places of a part of the matrix that is refused by itself."""
    if (negative := np.flatnonzero(matrix.diagonal() < 0)).size:
        return negative[:MOST_COUPLED]
    return next(
        block
        for block in coupled_blocks(matrix)
        if ConvexForm.of(OBJECTIVE, block, matrix=matrix[block][:, block]) is None
    )


def _with_implied_bounds(program: Program) -> Program:
    """A factor of a product gets each bound that it lacks from the constraints, if they give it."""
    lacks_low = program.is_factor & np.isinf(program.low)
    lacks_high = program.is_factor & np.isinf(program.high)
    if not (lacks_low | lacks_high).any():
        return program
    low, high = implied_bounds(program)
    continuous = ~program.integer
    low = np.where(continuous, low - _CLEARANCE * np.abs(low), low)
    high = np.where(continuous, high + _CLEARANCE * np.abs(high), high)
    low, high = np.where(lacks_low, low, program.low), np.where(lacks_high, high, program.high)
    return replace(program, low=low, high=high)


def _around(terms: QuadraticTerms, linear: Program, unbounded: Array) -> Array:
    """The terms that a square such as (x - z)^2 would have, if x is unbounded and z is binary.

    In each row, they are those among its squared non-binary variables and the binaries that
    multiply an unbounded one.
    """
    ends = np.array([terms.first, terms.second])
    places = terms.row * linear.n + ends
    is_free = (linear.low != linear.high)[ends].all(axis=0)
    partners = places[:, is_free & unbounded[ends].any(axis=0)]
    with_square = places[0, terms.first == terms.second]
    is_inside = np.isin(places, partners) | (~linear.binary[ends] & np.isin(places, with_square))
    return is_free & is_inside.all(axis=0)
