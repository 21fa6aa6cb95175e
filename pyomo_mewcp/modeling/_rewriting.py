"""Replace the products in a model by variables that equal them, and put them back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import prod

import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core import (
    Binary,
    Constraint,
    ConstraintList,
    Expression,
    NonNegativeIntegers,
    Objective,
    Var,
    quicksum,
)
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    NumericValue,
    ProductExpression,
    SumExpression,
)
from pyomo.core.expr.relational_expr import RelationalExpression

from ..data._data import Array
from ..linear import EqualityProducts, Shares, is_worth_sharing
from ..presolve import Conflicts
from ..runtime._threads import paused_gc
from . import _records
from ._polynomial import TOO_DEEP, Key, Refused, Terms, is_zero, put
from ._reading import Refusal
from ._records import EVERYWHERE, PRODUCTS, OnFailure
from ._survey import Survey, Wanted
from ._variables import Conjunction, Digit, is_number, plain
from ._walking import Call, nodes_of, run, variables_in

#: An expression nested deeper than this is multiplied out, since Pyomo's solver interfaces recurse.
_DEEPEST = 50


class Rewriter:
    """Changes only the summands that hold a product, and keeps named Expressions in their place."""

    def __init__(
        self,
        survey: Survey,
        on_failure: OnFailure,
        shares: Shares | None = None,
        conflicts: Conflicts | None = None,
        multiplied: EqualityProducts | None = None,
    ) -> None:
        """With `shares` the form is compact. The products of `conflicts` are dropped."""
        self._shares, self._conflicts = shares, conflicts
        self._multiplied = multiplied or EqualityProducts()
        self.dropped: set[Key] = set()
        #: For each variable that replaced a product, its two factors.
        self.products = ComponentMap()
        self.reused = 0
        self.refusals: list[Refusal] = []
        #: The constraints that imply a bound on which a product now rests.
        self.bounding = ComponentSet()
        #: The range that the binary expansion covers, for each integer with a mutable bound.
        self.ranges = ComponentMap()
        self._symbolic, self._on_failure = survey.symbolic, on_failure
        self._variables, self._exact = survey.symbolic.variables, survey.symbolic.products
        self._block: BlockData = None
        self._owner: ComponentData = None
        self._seen: set[int] = set()
        self._added: dict[int, VarData] = {}
        # A product that was added with cuts is removed with them, so nothing else may use it.
        self._known: dict[Key, VarData] = {
            p.pair: variable
            for p in reversed(survey.stand_ins)
            if p.exact and p.variable not in survey.detachable and not survey.came_with_cuts(p)
            if (variable := self._variables.own(p.variable)) is not None
        }

    def rewrite(self, wanted: Wanted) -> None:
        model, kinds = self._symbolic.model, (Objective, Constraint)
        with paused_gc:
            parts = model.component_data_objects(kinds, active=True, descend_into=EVERYWHERE)
            for self._owner in list(filter(wanted, parts)):
                try:
                    run(self._replace_in(self._owner))
                except RecursionError:
                    self._skip("an expression", TOO_DEEP)
            self._write_form()

    def _write_form(self) -> None:
        """The constraints that make the form exact. Unlike cuts, they cannot be left out."""
        if self._conflicts is not None and self._conflicts.from_products:
            self._home().conflicts = ConstraintList()
            for i, j in sorted(self._conflicts.from_products):
                self._block.conflicts.add(self.variable(i) + self.variable(j) <= 1)
        if self._multiplied.equalities:
            self._home().rlt = ConstraintList()
            for node, terms, side in self._multiplied.equalities:
                body: Terms = {(node,): -side}
                body.update(terms.items())
                self._block.rlt.add(self._sum(body) == 0)

    def rest_on_rows(self) -> None:
        """Mark what was written as valid only with the model's constraints, like the cuts."""
        if self._block is not None:
            _records.notes(self._block)["rests on rows"] = True

    def values(self, x: Array) -> ComponentMap:
        """A point of the program, for the binaries of ours that are now on the model."""
        return ComponentMap(
            (variable, float(x[k])) for k, variable in self._added.items() if k < len(x)
        )

    def variable(self, k: int) -> VarData:
        """The model's variable for a number, which is added if it is a binary of ours."""
        item = self._variables.items[k]
        if not isinstance(item, (Conjunction, Digit)):
            return item
        pending = [k]
        while pending:  # the start of a chain first, and without recursion, as it may be long
            item = self._variables.items[pending[-1]]
            if pending[-1] in self._added:
                pending.pop()
            elif isinstance(item, Digit):
                self._add_digits(item.variable)
            elif missing := [
                j for j in _parts(item) if self._variables.own(j) is None and j not in self._added
            ]:
                pending += missing
            else:
                self._added[pending.pop()] = y = self.product((item.first, item.second))
                if y.parent_block() is self._block:
                    y.domain = Binary  # so that cuts can use it as a factor
        return self._added[k]

    def _literal(self, k: int) -> NumericValue:
        return self.variable(k) if k >= 0 else 1 - self.variable(~k)

    def product(self, pair: Key) -> VarData:
        y = self._known.get(pair)
        if y is None or y not in self.products:
            if not self._variables.is_literal(pair[0]):
                factors = self._literal(pair[1]), self._literal(pair[0])
            else:
                factors = self._literal(pair[0]), self._literal(pair[1])
            nonbinaries = [k for k in pair if not self._variables.is_literal(k)]
            if y is not None:
                self.reused += 1
            elif nonbinaries:
                lower, upper = self._bounds(nonbinaries[0])
                y = _records.add_switched(self._home(), *factors, lower, upper)
            else:
                implied = self._multiplied.implied
                y = _records.add_product(
                    self._home(), *factors, (pair[::-1] in implied, pair in implied)
                )
            self._known[pair], self.products[y] = y, factors
        return y

    def _bounds(self, k: int) -> list[NumericValue]:
        bounds = self._exact.bounds.of(k)
        self.bounding.update(bound.row.constraint for bound in bounds if bound.row is not None)
        return [bound.limit for bound in bounds]

    def _add_digits(self, k: int) -> None:
        block, variable = self._home(), self._variables.variable(k)
        if not hasattr(block, "digits"):
            block.digits = Var(NonNegativeIntegers, dense=False, domain=Binary)
            block.spellings = ConstraintList()
        self._bounds(k)
        if k in self._exact.expansion.ranges:
            self.ranges[variable] = self._exact.expansion.ranges[k]
        equation, *others = self._exact.expansion.definitions[k]
        weights = {key[0]: -c for key, c in equation.terms.items() if key != (k,)}
        rest = None if variable.value is None else variable.value - equation.lower
        for j, weight in reversed(weights.items()):
            self._added[j] = digit = block.digits[len(block.digits) + 1]
            if rest is not None:
                digit.value = int(rest > weight - 1e-6)
                rest -= digit.value * weight
        block.spellings.add(self._sum(equation.terms) == equation.lower)
        for row in others:
            block.spellings.add(self._sum(row.terms) <= row.upper)

    def _home(self) -> BlockData:
        if self._block is None:
            self._block = _records.add_block(self._symbolic.model, PRODUCTS, self._on_failure)
            _records.notes(self._block)["edits"] = []
        return self._block

    def _replace_in(self, part: ComponentData) -> Call:
        old, shares = part.expr, self._shares
        new = yield self._rewritten(old) if shares is None else self._compacted(old, shares)
        if new is not old:
            edits = _records.notes(self._home())["edits"]
            self._on_failure(part.set_value, old)
            part.set_value(new)
            edits.append((part, old, part.expr))

    def _rewritten(self, node: NumericValue, depth: int = 0) -> Call:
        kind = node.__class__
        if kind is LinearExpression or kind is MonomialTermExpression or not _is_compound(node):
            return node
        if node.is_named_expression_type():
            if not _records.is_within(node, self._symbolic.model):
                inner = yield self._rewritten(node.expr)
                return node if inner is node.expr else inner
            if id(node) not in self._seen:
                self._seen.add(id(node))
                yield self._replace_in(node)
            return node
        if depth == _DEEPEST and not _has_name(node):
            return self._multiplied_out(node)
        scaled = (kind is ProductExpression and not all(map(_is_variable, node.args))) or (
            kind is DivisionExpression and not _is_variable(node.args[1])
        )
        if scaled or isinstance(node, (SumExpression, NegationExpression, RelationalExpression)):
            parts = yield _each(self._rewritten(part, depth + 1) for part in node.args)
            if all(new is old for new, old in zip(parts, node.args)):
                return node
            parts = [plain(part) if is_number(part) else part for part in parts]
            if isinstance(node, SumExpression):
                return quicksum(parts)
            return node.create_node_with_local_data(tuple(parts))
        return self._multiplied_out(node)

    def _compacted(self, node: NumericValue, shares: Shares) -> Call:
        """The products with fixed coefficients go into one variable for each binary."""
        if isinstance(node, RelationalExpression):
            parts = yield _each(self._compacted(part, shares) for part in node.args)
            same = all(new is old for new, old in zip(parts, node.args))
            return node if same else node.create_node_with_local_data(tuple(parts))
        pool: Terms = {}
        others = []
        for summand in _summands(node):
            terms = self._fixed_terms(summand)
            if terms is None:
                others.append(summand)
            for key, c in (terms or {}).items():
                put(pool, key, c)
        pairs = {key: c for key, c in pool.items() if c and self._is_new_pair(key)}
        ends = np.array(list(pairs), dtype=int).reshape(-1, 2)
        if not is_worth_sharing(ends):
            return (yield self._rewritten(node))
        parts = [self._sum({key: c for key, c in pool.items() if key not in pairs})]
        push = -int(self._owner.sense) if self._owner.ctype is Objective else 0
        for share in shares.of(ends, np.array(list(pairs.values()), dtype=float)):
            x = self.variable(share.variable)
            total = self._sum(
                {(k,): c for k, c in zip(share.others.tolist(), share.weights.tolist())}
            )
            bounds = share.if_chosen, share.if_not
            parts.append(_records.add_share(self._home(), x, total, *bounds, push))
            self.products[parts[-1]] = x, total
        parts += yield _each(map(self._rewritten, others))
        return quicksum(parts)

    def _is_new_pair(self, key: Key) -> bool:
        binaries = len(key) == 2 and self._exact.is_reduced(key)
        return binaries and key not in self._known and not self._drops(key)

    def _fixed_terms(self, node: NumericValue) -> Terms | None:
        """The summand's terms, if it has products and nothing that the user could change."""
        if node.__class__ is MonomialTermExpression or not _is_compound(node) or _has_name(node):
            return None
        try:
            expanded = self._symbolic.expander.expand(node)
        except Refused:
            return None
        if not all(
            is_number(c) and all(map(self._variables.is_literal, k)) for k, c in expanded.items()
        ):
            return None
        return self._exact.reduce(expanded)[0]

    def _multiplied_out(self, node: NumericValue) -> NumericValue:
        try:
            expanded = self._symbolic.expander.expand(node)
        except Refused as reason:
            self._skip(str(node), str(reason))
            return node
        terms, refused = self._exact.reduce(expanded)
        for key, _, why in refused:
            self._skip(self._symbolic.text(key), why)
        if all(len(key) < 2 for key in terms) and (refused or self._stays_linear(node)):
            return node
        total = self._sum(terms)
        for key, coefficient, _ in refused:
            total = total + coefficient * prod(map(self._literal, key))
        with_digits = self._exact.expansion.definitions
        if with_digits and any(k in with_digits for key in expanded for k in key):
            return self._named(total, node)
        return total

    def _stays_linear(self, node: NumericValue) -> bool:
        """Whether it is linear as it stands, and would be with its binaries freed."""
        if node.polynomial_degree() not in (0, 1):
            return False
        fixed = (variable for variable in variables_in(node) if variable.fixed)
        return not any(self._variables.binary[self._variables.number(v)] for v in fixed)

    def _sum(self, terms: Terms) -> NumericValue:
        """Never a bare number, with which a constraint would turn into True or False."""
        parts = [
            c * (self.product(key) if len(key) == 2 else self.variable(key[0])) if key else c
            for key, c in terms.items()
            if not is_zero(c) and not self._drops(key)
        ]
        total = parts[0] if len(parts) == 1 else quicksum(parts)
        return LinearExpression([total]) if is_number(total) else total

    def _drops(self, key: Key) -> bool:
        dropped = len(key) == 2 and self._conflicts is not None and key in self._conflicts
        if dropped:
            self.dropped.add(key)
        return dropped

    def _named(self, total: NumericValue, original: NumericValue) -> NumericValue:
        """A digit has no meaning by itself, so `undo` must be able to find the term as a whole."""
        block = self._home()
        if not hasattr(block, "terms"):
            block.terms = Expression(NonNegativeIntegers)
        originals = _records.notes(block).setdefault("originals", [])
        originals.append(original)
        block.terms[len(originals)] = total
        self._seen.add(id(block.terms[len(originals)]))
        return SumExpression([block.terms[len(originals)]])  # so that += does not edit the name

    def _skip(self, term: str, reason: str) -> None:
        self.refusals.append(Refusal(self._owner, term, reason))


def _summands(node: NumericValue) -> Iterator[NumericValue]:
    stack = [node]
    while stack:
        part = stack.pop()
        if part.__class__ is SumExpression:
            stack += part.args[::-1]
        else:
            yield part


def _has_name(node: NumericValue) -> bool:
    return any(part.is_named_expression_type() for part in nodes_of(node))


def _each(calls: Iterable[Call]) -> Call:
    results = []
    for call in calls:
        results.append((yield call))
    return results


def _parts(item: Conjunction) -> list[int]:
    return [max(k, ~k) for k in (item.first, item.second)]


def _is_variable(node: NumericValue) -> bool:
    return not is_number(node) and node.is_potentially_variable()


def _is_compound(node: NumericValue) -> bool:
    return hasattr(node, "is_expression_type") and node.is_expression_type() and _is_variable(node)
