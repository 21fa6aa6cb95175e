"""A model that has been read, as a program on arrays."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import value
from pyomo.core.base.block import BlockData
from scipy import sparse

from ..data._convex import OBJECTIVE, ConvexForm
from ..data._data import Array, Matrix, number
from ..data._tolerances import CONTINUOUS, SUMMATION
from ..program import Program
from ..runtime._deadline import timed, until
from ._polynomial import Key, Terms
from ._reading import SymbolicModel
from ._records import kind_of
from ._row import Row
from ._variables import (
    Conjunction,
    Digit,
    as_interval,
    declared_bounds,
    fixed_value,
    is_number,
    present_bounds,
)

#: The seconds that reading a model may take, even if the time limit is shorter.
_LEAST_SECONDS = 0.3


class Columns:
    """The model's variables, then the binaries that were added, then the products."""

    def __init__(self, symbolic: SymbolicModel) -> None:
        self._symbolic, self._variables = symbolic, symbolic.variables
        self._n = len(self._variables)
        everything = [symbolic.objective, *(row.terms for row in symbolic.rows)]
        pairs = dict.fromkeys(key for terms in everything for key in terms if len(key) == 2)
        self.of_pair: dict[Key, int] = {pair: self._n + k for k, pair in enumerate(pairs)}
        products = np.array(list(pairs), dtype=np.int64).reshape(-1, 2)
        binary = np.array(self._variables.binary, dtype=bool)
        self._products = np.where(binary[products[:, :1]], products, products[:, ::-1])

    def program(self) -> Program:
        """With the Params and the fixed variables as they are now."""
        symbolic = self._symbolic
        low, high, integer = self._present_domains()
        objective, cost = dict(symbolic.objective), np.zeros(self._n + len(self.of_pair))
        name = symbolic.objectives[0].name if objective else ""
        (constant,) = _values({(): objective.pop((), 0)}, name)
        cost[self._columns(objective)] = symbolic.sign * np.array(_values(objective, name))
        rows = self._matrix(symbolic.rows)
        lower, upper = np.array([row.sides() for row in symbolic.rows]).reshape(-1, 2).T
        # A continuous variable that is fixed at a solver's value carries that solver's error.
        errors = CONTINUOUS * np.abs(np.where((low == high) & ~integer, low, 0.0)).clip(max=1)
        margin = abs(rows) @ np.pad(errors, (0, len(self.of_pair)))
        margin += SUMMATION * np.array([row.moved for row in symbolic.rows])
        return Program(
            *(low, high, integer, self._products, cost),
            *(rows, lower, upper, margin),
            constant=symbolic.sign * constant,
            sign=symbolic.sign,
            convex=self._convex_forms(),
            squares=tuple(
                replace(part.remembered, row=OBJECTIVE if part.row is None else 0)
                for part in symbolic.quadratics
                if part.remembered is not None
            ),
        )

    def _convex_forms(self) -> tuple[ConvexForm, ...]:
        symbolic = self._symbolic
        own = [part.form for part in symbolic.quadratics if part.row is None and part.form]
        rows = (replace(row.form, row=r) for r, row in enumerate(symbolic.rows) if row.form)
        return (*own, *rows)

    def lasting_program(self, wanted: Callable[[Row], bool]) -> Program:
        """The bounds and `wanted` constraints that hold whatever is freed or a Param becomes.

        The other constraints keep their places, but are empty. It has no objective.
        """
        blank = Row(None, {}, None, None)
        rows = [
            row if wanted(row) and not row.is_cut and not row.is_mutable() else blank
            for row in self._symbolic.rows
        ]
        low, high, integer = np.zeros(self._n), np.ones(self._n), np.ones(self._n, dtype=bool)
        for k in range(self._n):
            if (variable := self._variables.own(k)) is not None:
                declared = zip(declared_bounds(variable), variable.domain.bounds())
                bounds = [own if is_number(own) else domain for own, domain in declared]
                integer[k] = variable.is_integer()
                low[k], high[k] = as_interval(bounds[0], bounds[1], variable.is_integer())
        cost = np.zeros(self._n + len(self.of_pair))
        lower, upper = np.array([row.sides() for row in rows]).reshape(-1, 2).T
        return Program(
            low,
            high,
            integer,
            self._products,
            cost,
            self._matrix(rows),
            lower,
            upper,
            SUMMATION * np.array([row.moved for row in rows]),
        )

    def values(self, x: Array) -> ComponentMap:
        """A point of the program, for the model's variables that are not fixed."""
        own = ((self._variables.own(k), v) for k, v in enumerate(x.tolist()))
        return ComponentMap(
            (variable, v) for variable, v in own if variable is not None and not variable.fixed
        )

    def users_integers(self) -> Array:
        """Which variables are the user's own integers, or the digits of a domain with gaps."""
        found = []
        for item in self._variables.items:
            if isinstance(item, Digit):
                variable = self._variables.variable(item.variable)
                found.append(not (variable.is_integer() or variable.is_continuous()))
            elif isinstance(item, Conjunction):
                found.append(False)
            else:
                block = item.parent_block()
                found.append(item.is_integer() and (block is None or kind_of(block) is None))
        return np.array(found, dtype=bool)

    def fixed_values(self) -> ComponentMap:
        own = (self._variables.own(k) for k in range(self._n))
        return ComponentMap((v, v.value) for v in own if v is not None and v.fixed)

    def point(self, values: ComponentMap) -> Array:
        """The reverse of `values`, with NaN for each variable that has none."""
        own = (self._variables.own(k) for k in range(self._n))
        found = [None if v is None else v.value if v.fixed else values.get(v) for v in own]
        return np.array(found, dtype=float)

    def present_values(self) -> Array:
        """What the model's variables hold, and NaN for any other."""
        own = (self._variables.own(k) for k in range(self._n))
        return np.array([None if v is None else v.value for v in own], dtype=float)

    def _present_domains(self) -> tuple[Array, Array, Array]:
        low, high, integer = np.zeros(self._n), np.ones(self._n), np.ones(self._n, dtype=bool)
        for k in range(self._n):
            variable = self._variables.own(k)
            if variable is not None and variable.fixed:
                low[k] = high[k] = fixed_value(variable)
                integer[k] = low[k] % 1 == 0
            elif variable is not None:
                low[k], high[k] = present_bounds(variable)
                integer[k] = variable.is_integer()
        for k in np.unique(self._products[:, 1]).tolist():
            if not self._variables.binary[k] and low[k] < high[k]:
                lower, upper = (bound.now for bound in self._symbolic.products.bounds.of(k))
                if integer[k]:
                    lower, upper = math.floor(lower), math.ceil(upper)
                low[k], high[k] = max(low[k], lower), min(high[k], upper)
        return low, high, integer

    def _columns(self, terms: Terms) -> list[int]:
        return [key[0] if len(key) == 1 else self.of_pair[key] for key in terms]

    def _matrix(self, rows: Iterable[Row]) -> Matrix:
        starts, columns, entries = [0], [], []
        for row in timed(rows):
            columns += self._columns(row.terms)
            entries += _values(row.terms, row)
            starts.append(len(columns))
        arrays = np.array(entries, dtype=float), np.array(columns, dtype=int), starts
        matrix = sparse.csr_array(arrays, shape=(len(starts) - 1, self._n + len(self.of_pair)))
        matrix.sort_indices()
        matrix.eliminate_zeros()
        return matrix


class FrozenModel(NamedTuple):
    """A model as it stands, for one solve."""

    symbolic: SymbolicModel
    columns: Columns
    program: Program


def read_once(
    model: BlockData, deadline: float, convex: bool = False, keeps_solutions: bool = False
) -> FrozenModel | None:
    """None if the time runs out. A small model is read even then."""
    with until(max(deadline, time.monotonic() + _LEAST_SECONDS)):
        symbolic = SymbolicModel(model, frozen=True, convex=convex, keeps_solutions=keeps_solutions)
        columns = Columns(symbolic)
        return FrozenModel(symbolic, columns, columns.program())
    return None


def _values(terms: Terms, owner: Row | str) -> list[float]:
    """The present values of the coefficients."""
    found = [float(c if is_number(c) else value(c)) for c in terms.values()]
    if not math.isfinite(sum(found)):
        for coefficient in found:
            number(
                f"A coefficient of {owner if isinstance(owner, str) else owner.name}", coefficient
            )
    return found
