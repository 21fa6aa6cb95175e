"""The engines that give a linear model to a MILP solver: as it is, or tightened first."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import search
from ..data._data import Array
from ..presolve import Conflicts, Reduction, find_products, for_cuts, presolve
from ..program import Program
from ..runtime import _work
from ..search import FREE, SearchSpace
from ..solvers import Solver
from ..state import Engine, SolveState, Steps
from ._formulation import Formulation, knapsack_rows, mccormick
from ._milp import Ending, Milp
from ._points import offer_completed
from ._round import Round
from ._stopping import LoopSettings
from ._tightening import Tightening

#: With products, the search goes first for this many seconds, in which it ends half of the headline
#: files. The cuts wait longer, since their first LPs cannot be paused.
_BEFORE_PLAIN, _BEFORE_CUTS = 0.6, 1.8
#: A model is built once the others have had this multiple of the time that building it takes.
_BEFORE_BUILDING = 3
#: An LP's point is rounded and offered if it is this close to whole numbers.
_NEARLY_WHOLE = 0.1
#: A tightened model gets no MILP of its own if its gap is this multiple of another engine's.
_FAR_BEHIND = 3


class Surroundings(NamedTuple):
    """What goes on around an engine."""

    #: Whether a log or a callback waits for each solution.
    is_watched: bool = False
    #: Whether it works for a solve inside another, such as a component's, which takes turns.
    is_nested: bool = False


class MilpEngine(Engine):
    is_repeatable = False
    timing = "model"

    def __init__(self, state: SolveState, solver: Solver, around: Surroundings) -> None:
        super().__init__()
        self._state, self._solver, self._around = state, solver, around
        self._milp: Milp | None = None

    @property
    def nodes(self) -> int:  # type: ignore[override]
        return 0 if self._milp is None else self._milp.nodes

    def pause(self) -> None:
        if self._milp is not None:
            self._milp.pause()

    def _report(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        self._state.claim(bound)

    def _report_milp(self, bound: float) -> None:
        """While the solver was paused, another engine may have found what it rules out."""
        self._state.test_claim(self._state.gap.rounded_claim(bound))
        self._report(bound)

    def _takes_turns(self) -> bool:
        return self.has_rivals or self._around.is_nested

    def _solve(self, milp: Milp) -> Steps[None]:
        state, model = self._state, milp.model
        is_searchable = state.program.binary.all() and search.can_search(state.program)
        if (is_searchable or self.has_rivals) and milp.error(state) == math.inf:
            return  # its word would not be taken, and others find solutions too
        state.notes.append(f"MILP on {self._solver}: {model.n:,} columns, {model.m:,} rows")
        self._milp, self.timing = milp, "milp"
        milp.takes_turns, milp.is_watched = self._takes_turns, self._around.is_watched
        ending = yield from milp.steps(state, self._solver)
        state.unbounded |= ending is Ending.UNBOUNDED
        self.was_stopped = ending is Ending.STOPPED
        if state.refuted:
            self.bound = math.inf


class PlainEngine(MilpEngine):
    """The McCormick model. The solver is told nothing of the others, so it runs as if alone."""

    name = "plain"
    #: Beside two engines that do as well it gets 40% of the time, and so takes 2.5 times as long.
    weight = 2.0

    def __init__(self, state: SolveState, solver: Solver, around: Surroundings) -> None:
        super().__init__(state, solver, around)
        products, entries = len(state.program.products), state.program.rows.nnz
        building = _work.linear_model(products, entries)
        self.delay = _BEFORE_PLAIN * bool(products) + _BEFORE_BUILDING * building

    def steps(self) -> Steps[None]:
        program = replace(self._state.program, constant=0.0)
        milp = Milp(Reduction(program), mccormick(program), self._report_milp)
        milp.uses_cutoff = not self.has_rivals
        yield from self._solve(milp)


class CutsEngine(MilpEngine):
    """Fixes variables, chooses a form and adds cuts, and only then calls the MILP solver."""

    name = "cuts"

    def __init__(
        self,
        space: SearchSpace,
        solver: Solver,
        around: Surroundings,
        settings: LoopSettings,
        *,
        choosing: bool,
        reducing: bool,
        record: Callable[[Round], None],
    ) -> None:
        """If `choosing`, the form is open. `reducing` is for when no search has fixed variables."""
        super().__init__(space.state, solver, around)
        self._space, self._settings, self._record = space, settings, record
        self._choosing, self._reducing = choosing, reducing
        program = space.state.program
        building = _work.tightening(len(program.products), program.rows.nnz)
        self.delay = _BEFORE_CUTS + _BEFORE_BUILDING * building

    def steps(self) -> Steps[None]:
        state, beside_others = self._state, self.has_rivals
        if not beside_others:
            yield from self._find_solution_and_fixings()
        if state.is_over():
            return
        self.timing, part = "model", self._what_is_left()
        model = yield from self._tightened(part, beside_others)
        if beside_others:
            best_gap = state.dual_bound - state.primal_bound
            if model is None or self.bound - state.primal_bound > _FAR_BEHIND * best_gap:
                return  # the plain model stands for it
        if not state.is_over():
            milp = Milp(part, model or mccormick(part.program), self._report_milp, self.bound)
            milp.is_tightened = model is not None
            yield from self._solve(milp)

    def _find_solution_and_fixings(self) -> Steps[None]:
        state, self.timing = self._state, "heuristic"
        if search.has_dense_view(state.program):
            yield from search.find_initial_solution(self._space)
            if self._reducing:
                self.timing = "reduce"
                state.fixings = yield from search.reduce(self._space)
        elif search.SparseSearch.accepts(state):
            yield from search.SparseSearch(state).find_initial_solution()

    def _what_is_left(self) -> Reduction:
        """The program for the solutions that are better than the incumbent."""
        state = self._state
        program = replace(state.program, constant=0.0)
        is_count = program.m == 1 and (program.rows.data == 1).all()
        if is_count and search.has_dense_view(program) and search.is_cardinality(self._space.bqp):
            program = replace(program, lower=self._space.bqp.lower)  # its products are stronger
        if state.fixings is None:
            return Reduction(program)
        return presolve(program.with_fixed(state.fixings != FREE, state.fixings), state.deadline)

    def _tightened(self, part: Reduction, beside_others: bool) -> Steps[Program | None]:
        """A better linear model than the plain one, if one is found."""
        state, program, settings = self._state, part.program, self._settings
        loading = _work.LOADED_ENTRY * (program.rows.nnz + 4 * len(program.products))
        if not settings.families or loading > state.deadline - time.monotonic():
            return None
        tightening = self._tightening(program)
        if not tightening.formulation.column_of:
            return None

        def on_round(done: Round) -> None:
            for name, seconds in (
                ("separation", done.separation_seconds),
                ("model", done.pyomo_seconds),
            ):
                state.seconds[name] += seconds
                state.seconds["lp"] -= seconds
            self._record(replace(done, bound=program.constant + done.bound))

        def on_point(values: Array) -> None:
            x = values[: program.n]
            if beside_others and np.abs(x - program.nearest(x)).max() < _NEARLY_WHOLE:
                offer_completed(state, part.postsolve(program.nearest(x)))
            settings.value = state.primal_bound - program.constant

        settings.families += ("mccormick",)
        settings.only_while_paying = self._choosing and (
            beside_others or not search.has_dense_view(state.program)
        )
        settings.estimate_first = state.parts.is_on("first_order")
        settings.on_round, settings.on_point = on_round, on_point
        settings.on_bound = lambda bound: self._report(program.constant + bound)
        settings.is_enough = lambda bound: state.proved
        settings.value, settings.pausing = state.primal_bound - program.constant, beside_others
        settings.deadline = (time.monotonic() + state.deadline) / 2  # the other half is the MILP's
        # A solver object holds one model at a time, and between two turns others load theirs.
        self.timing, solver = "lp", Solver("highs") if self._takes_turns() else self._solver
        root = yield from tightening.steps(solver, settings)
        if tightening.shares is not None:
            state.notes.append(f"The compact form is taken: {tightening.reason}")
            return tightening.model
        if tightening.model is None or not (len(root.cuts) or tightening.multiplied):
            return None
        return tightening.model.with_rows(root.cuts.matrix, -np.inf, root.cuts.sides)

    def _tightening(self, program: Program) -> Tightening:
        conflicts = Conflicts(program, program.is_factor) if self._choosing else None
        if conflicts is not None:
            program = _without_products_in_conflict(program, conflicts)
        stand_ins = for_cuts(program, find_products(program))
        formulation = Formulation(program, program.binary, stand_ins)
        binary_pairs = program.products[program.binary_columns[program.n :]]
        return Tightening(
            program,
            program,
            formulation,
            [(i, j) for i, j in np.sort(binary_pairs).tolist()],
            knapsack_rows(program, formulation.factors),
            conflicts,
            [] if conflicts is None else conflicts.cliques(),
            other_products=len(stand_ins),
            may_multiply="rlt" in self._settings.families,
            reason="the model has variables for its products" if stand_ins else "",
            all_links=False,
            parts=self._state.parts,
        )


def _without_products_in_conflict(program: Program, conflicts: Conflicts) -> Program:
    """Those that are in a constraint stay, since that may be what says the conflict."""
    n = program.n
    unused = np.bincount(program.rows.indices, minlength=len(program.cost))[n:] == 0
    dropped = unused & conflicts.among(program.products)
    columns = np.flatnonzero(np.append(np.ones(n, dtype=bool), ~dropped))
    return replace(
        program,
        products=program.products[~dropped],
        cost=program.cost[columns],
        rows=program.rows[:, columns],
    )
