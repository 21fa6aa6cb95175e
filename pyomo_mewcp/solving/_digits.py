"""Write the integer variables of a problem from a file in binary digits, where they multiply."""

from __future__ import annotations

import copy

import numpy as np
from scipy import sparse

from ..data._data import Array, Matrix
from ..data._tolerances import MOST_VALUES
from ..formats import QuadraticProblem, QuadraticTerms
from ..program import widened


def has_few_values(problem: QuadraticProblem, low: Array, high: Array) -> Array:
    """The general integers that can be written in digits, given their bounds."""
    return problem.integer & ~problem.binary & (low < high) & (high - low < MOST_VALUES)


def with_digits(
    problem: QuadraticProblem, chosen: Array, low: Array, high: Array
) -> QuadraticProblem:
    """The same problem, in whose quadratic terms digits stand for the variables of the mask.

    The digits come after the other variables, and an equality ties each variable to its own.
    """
    n, m, variables = len(low), len(problem.lower), np.flatnonzero(chosen)
    counts = [int(size).bit_length() for size in (high - low)[variables]]
    owners, added = np.repeat(variables, counts), sum(counts)
    weights, width = np.concatenate([2.0 ** np.arange(count) for count in counts]), n + added
    kept = sparse.diags_array(1.0 * ~chosen, format="csr")
    digits = sparse.csr_array((weights, (owners, np.arange(added))), shape=(n, added))
    # Each variable is `change @ x + offsets`.
    change, offsets = sparse.hstack([kept, digits], format="csr"), np.where(chosen, low, 0.0)

    # The objective is the last of these lines, so that it has the place `OBJECTIVE`.
    row, first, second, coefficient = problem.terms
    line = row % (m + 1)
    entries = np.append(coefficient * offsets[first], coefficient * offsets[second])
    where = np.tile(line, 2), np.append(second, first)
    linear = sparse.csr_array((entries, where), shape=(m + 1, n)) @ change
    constants = np.bincount(line, coefficient * offsets[first] * offsets[second], m + 1)
    ties = (widened(sparse.eye_array(n, format="csr"), width) - change)[variables]

    result = copy.copy(problem)
    result.low = np.pad(np.where(chosen, low, problem.low), (0, added))
    result.high = np.append(np.where(chosen, high, problem.high), np.ones(added))
    result.integer = np.pad(problem.integer, (0, added), constant_values=True)
    result.node_weights = np.pad(problem.node_weights, (0, added)) + linear[[m]].toarray()[0]
    result.constant = problem.constant + float(constants[m])
    result.rows = sparse.vstack([widened(problem.rows, width) + linear[:m], ties], format="csr")
    result.lower = np.append(problem.lower - constants[:m], low[variables])
    result.upper = np.append(problem.upper - constants[:m], low[variables])
    result.terms = _multiplied_out(problem.terms, change)
    return result


def _multiplied_out(terms: QuadraticTerms, change: Matrix) -> QuadraticTerms:
    """The quadratic terms in the new variables."""
    for _ in range(2):  # each pass replaces the first factor, and makes it the second
        parts = change[terms.first].tocoo()
        own = terms.where(parts.row)
        terms = QuadraticTerms(own.row, own.second, parts.col, own.coefficient * parts.data)
    ends = np.sort([terms.first, terms.second], axis=0)
    keys, which = np.unique(np.vstack([terms.row, ends]), axis=1, return_inverse=True)
    merged = QuadraticTerms(
        keys[0], keys[1], keys[2], np.bincount(which.ravel(), terms.coefficient)
    )
    return merged.where(merged.coefficient != 0)
