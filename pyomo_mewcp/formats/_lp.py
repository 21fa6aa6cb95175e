"""The LP format of CPLEX, as Pyomo, Gurobi, CPLEX and HiGHS write it.

HiGHS's reader is not used: it takes no quadratic constraints and no names such as `x[1]`, drops a
constant on the left of a constraint, and does not say in which line a file is wrong.
"""

from __future__ import annotations

import math
import re

from ..data._convex import OBJECTIVE
from ._builder import Builder, is_number
from ._lp_tokens import RELATIONS, Tokens, sections
from ._quadratic import QuadraticProblem
from ._source import Source

_BANNER = re.compile(r"([ \t]*(\\.*)?\n)*[ \t]*(min|max)(imi[sz]e|imum)?\s", re.IGNORECASE)
_LATER_HEADING = re.compile(r"(?im)^[ \t]*(subject to|such that|s\.?t\.?|end)[ \t]*$")
_SIGNS = {"+": 1.0, "-": -1.0}
_REVERSED = {"<=": ">=", ">=": "<=", "=": "="}


def declared(source: Source) -> bool:
    return bool(_BANNER.match(source.text) and _LATER_HEADING.search(source.text))


def read(source: Source) -> QuadraticProblem:
    model = Builder(source)
    binaries: list[int] = []
    for section, tokens in sections(source, model.variables):
        if section in ("minimize", "maximize"):
            model.maximize = section == "maximize"
            _objective(model, tokens)
        elif section == "constraints":
            while tokens.next:
                _constraint(model, tokens)
        elif section == "bounds":
            while tokens.next:
                _bound(model, tokens)
        elif section in ("generals", "binaries"):
            listed = _listed(source, model, tokens)
            model.integer.update(listed)
            if section == "binaries":
                binaries += listed
        elif tokens.next:  # HiGHS writes the heading of a section that is empty
            raise model.unread(tokens.heading_line, section)
    for k in binaries:
        model.low[k] = max(model.low.get(k, 0.0), 0.0)
        model.high[k] = min(model.high.get(k, 1.0), 1.0)
    return model.problem()


def _objective(model: Builder, tokens: Tokens) -> None:
    if tokens.next.lower().startswith("multi") and "-obj" in tokens.upcoming(3).lower():
        raise model.unread(tokens.line, "several objectives")
    tokens.label()
    model.constant = _expression(model, tokens, OBJECTIVE)
    if tokens.at_label():
        raise tokens.unexpected("'Subject To' (several objectives are not read)")
    if tokens.next:
        raise tokens.unexpected("+, - or 'Subject To'")


def _constraint(model: Builder, tokens: Tokens) -> None:
    """`terms <= number`, or a range such as `number <= terms <= number`."""
    row = model.add_row(tokens.label() or f"the constraint in line {tokens.line}")
    sides = []
    if tokens.at_limit_and_relation() and not tokens.at_comparison_of_numbers():
        side = _limit(model, tokens)
        sides.append((_REVERSED[tokens.relation()], side))
    constant = _expression(model, tokens, row)
    if not sides or tokens.next in RELATIONS:
        sides.append((tokens.relation(), _limit(model, tokens)))
    if tokens.next in ("->", "<->"):
        raise model.unread(tokens.line, "indicator constraints")
    _check_range(tokens, sides)
    if not tokens.starts_line() and not tokens.at_label():
        raise tokens.unexpected("the end of the line (the right side is a single number)")
    for relation, side in sides:
        if relation != "<=":
            model.lower[row] = side - constant
        if relation != ">=":
            model.upper[row] = side - constant


def _expression(model: Builder, tokens: Tokens, row: int) -> float:
    """Add its terms to the row, and return its constant."""
    constant, is_first = 0.0, True
    while tokens.next in _SIGNS or (is_first and tokens.next and tokens.next not in RELATIONS):
        is_first, factor = False, _sign(tokens)
        if tokens.skip("["):
            _quadratic_terms(model, tokens, row, factor)
            continue
        if tokens.at_number():
            factor *= model.coefficient(tokens.take(), tokens.previous_line)
            if not tokens.at_name():
                constant += factor
                continue
        model.linear[row, model.variable(tokens.name())] += factor
    if tokens.next in ("*", "^"):
        raise tokens.unexpected("+ or - (write 2 x for a multiple, and [ x * y ] for a product)")
    return constant


def _quadratic_terms(model: Builder, tokens: Tokens, row: int, factor: float) -> None:
    """What follows `[`. In the objective it is written twice as large, with `/ 2` behind it."""
    terms: list[tuple[int, int, float]] = []
    while not tokens.skip("]"):
        if terms and tokens.next not in _SIGNS:
            raise tokens.unexpected("+, - or ] (a term has at most two factors)")
        coefficient = _sign(tokens)
        if tokens.at_number():
            coefficient *= model.coefficient(tokens.take(), tokens.previous_line)
        first = second = model.variable(tokens.name())
        if tokens.skip("*"):
            second = model.variable(tokens.name())
        elif not (tokens.skip("^") and tokens.skip("2")):
            raise tokens.unexpected("the rest of a term such as x ^ 2 or x * y")
        terms.append((first, second, coefficient))
    if tokens.skip("/"):
        if not (tokens.skip("2") or tokens.skip("2.0")):
            raise tokens.unexpected("the 2 of '] / 2'")
        factor /= 2
    elif row == OBJECTIVE:
        raise tokens.unexpected("'/ 2' (the objective's quadratic terms are doubled, and halved)")
    for first, second, coefficient in terms:
        model.add_product(row, first, second, factor * coefficient)


def _bound(model: Builder, tokens: Tokens) -> None:
    """`x free`, `x <= 5`, `1 <= x` or `1 <= x <= 5`, with any of the relations."""
    sides = []
    if is_number(tokens.next) or tokens.next in _SIGNS:
        side = _limit(model, tokens)
        sides.append((_REVERSED[tokens.relation()], side))
    k = model.variable(tokens.name())
    if not sides and tokens.next.lower() == "free":
        tokens.take()
        sides = [(">=", -math.inf), ("<=", math.inf)]
    elif not sides or tokens.next in RELATIONS:
        sides.append((tokens.relation(), _limit(model, tokens)))
    _check_range(tokens, sides)
    for relation, side in sides:
        if relation != "<=":
            model.low[k] = side
        if relation != ">=":
            model.high[k] = side


def _check_range(tokens: Tokens, sides: list[tuple[str, float]]) -> None:
    if len(sides) > 1 and {relation for relation, _ in sides} != {"<=", ">="}:
        raise tokens.error("these two relations make no range; write it as 1 <= x <= 5")


def _listed(source: Source, model: Builder, tokens: Tokens) -> list[int]:
    listed, unknown = [], []
    while tokens.next:
        name = tokens.name()
        if name not in model.variables:
            unknown.append(name)
        listed.append(model.variable(name))
    if unknown:
        source.warn(f"{unknown[0]} is given a type but is used nowhere; check its spelling")
    return listed


def _sign(tokens: Tokens) -> float:
    sign = 1.0
    while tokens.next in _SIGNS:
        sign *= _SIGNS[tokens.take()]
    return sign


def _limit(model: Builder, tokens: Tokens) -> float:
    sign = _sign(tokens)
    if not is_number(tokens.next):
        raise tokens.unexpected("a number")
    return sign * model.limit(tokens.take(), tokens.previous_line)
