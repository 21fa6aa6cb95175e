"""Which engines take a program. A new engine is a class, and a line here."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from .. import search
from ..data._data import InputError
from ..linear import (
    ConicSearch,
    CutsEngine,
    Diving,
    FirstOrderBound,
    LoopSettings,
    LpLeaves,
    LpSearch,
    Origin,
    OuterEngine,
    PlainEngine,
    Round,
    SetPartitioning,
    Surroundings,
)
from ..presolve import components
from ..runtime._workers import Hire
from ..search import (
    CliqueSearch,
    ConvexSearch,
    DynamicProgramming,
    Exhaustive,
    LocalSearch,
    PropagationSearch,
    SearchSpace,
    SparseSearch,
    TreeSearch,
)
from ..state import Engine, SolveState
from ._components import Components
from ._neighbourhoods import Neighbourhoods
from ._options import Options
from ._stages import Stage, Stages

_NO_ENGINE = "No engine that takes this problem is left; name fewer in `without`."
_LOOSE = "its convex terms could not be bounded closely enough; rescale or bound their variables"


@dataclass(frozen=True)
class Planner:
    options: Options
    hire: Hire | None
    around: Surroundings
    record: Callable[[Round], None]
    is_subproblem: bool = False
    #: What the state's program was before presolve, if that is known.
    origin: Origin | None = None

    def stages(self, state: SolveState) -> Stages:
        return Stages(state, self._stages(state), self.options.method)

    def _stages(self, state: SolveState) -> Iterator[Stage]:
        program, method, is_on = state.program, self.options.method, state.parts.is_on
        if not program.n:
            state.offer(program.low)
            state.close()
            return
        if program.convex:
            yield from self._convex_stages(state)
            return
        space = SearchSpace(state, LpLeaves(state))
        may_enumerate = method != "plain" and (method != "cuts" or self.options.reduce)
        if may_enumerate and is_on("enumeration") and search.is_small(program):
            yield Stage([Exhaustive(state)])
        if method in ("plain", "cuts"):
            if method == "cuts" and self._keeps_squares(state) and not self.options.families_named:
                yield Stage([self._outer(state), self._cuts(space)])
            else:
                yield Stage([self._plain(state) if method == "plain" else self._cuts(space)])
            state.notes.append(f"The answer of {self.options.solver} is no proof on these numbers")
            if program.binary.all() and search.can_search(program):
                yield Stage([TreeSearch(space, self.hire)], self._heuristics(space, []))
        else:
            may_split = is_on("components") and not self.is_subproblem
            if may_split and (stage := self._in_components(state)):
                yield stage
            yield self._all_that_accept(space)
        yield Stage([LpSearch(state)])

    def _convex_stages(self, state: SolveState) -> Iterator[Stage]:
        method, is_on = self.options.method, state.parts.is_on
        tree, outer = ConvexSearch(state, LpLeaves(state), self.hire), self._outer(state)
        searches: list[Engine] = [tree] if is_on(tree.name) and tree.accepts(state.program) else []
        solvers = [outer] if is_on(outer.name) else []
        if not (searches or solvers):
            raise InputError(_NO_ENGINE)
        if method == "auto":
            groups = [searches + solvers]
        else:
            groups = [searches, solvers] if method == "search" else [solvers, searches]
        for engines in filter(None, groups):
            has_heuristic = tree in engines and is_on("heuristic")
            yield Stage(engines, [LocalSearch(tree.improve)] if has_heuristic else [])
        if not tree.is_complete:
            yield Stage([ConicSearch(state)])
        state.obstacle = _LOOSE

    def _keeps_squares(self, state: SolveState) -> bool:
        return bool(state.program.squares) and state.parts.is_on(OuterEngine.name)

    def _outer(self, state: SolveState) -> Engine:
        return OuterEngine(state, self.options.solver, self.around)

    def _in_components(self, state: SolveState) -> Stage | None:
        program = state.program
        if program.unlisted or not program.binary.all() or not (parts := components(program)):
            return None
        around = self.around._replace(is_nested=True)
        stages = Planner(
            self.options, self.hire, around, lambda done: None, is_subproblem=True
        ).stages
        has_milp = self.options.method == "auto" and state.parts.is_on("plain")
        return Stage([Components(state, parts, stages)], [self._plain(state)] if has_milp else [])

    def _all_that_accept(self, space: SearchSpace) -> Stage:
        state, program, is_auto = space.state, space.state.program, self.options.method == "auto"
        is_on = state.parts.is_on
        engines: list[Engine] = []
        if is_on("colouring") and search.is_clique_problem(program):
            engines.append(CliqueSearch(state, self.hire))
        is_last_resort = not engines and not is_auto and search.can_search(program)
        if is_on("tree") and (search.has_dense_view(program) or is_last_resort):
            engines.append(TreeSearch(space, self.hire))
        has_early_bound = bool(engines)
        if is_on(ConvexSearch.name) and ConvexSearch.accepts(program):
            engines.append(ConvexSearch(state, LpLeaves(state), self.hire))
        uses_milp = not program.unlisted and (is_auto or not engines)
        if uses_milp:
            if is_on("plain"):
                engines.append(self._plain(state))
            if is_on("cuts") and len(program.products):
                engines.append(self._cuts(space))
            if self._keeps_squares(state):
                engines.append(self._outer(state))
        if not engines:
            raise InputError(_NO_ENGINE)
        if is_on(DynamicProgramming.name) and DynamicProgramming.accepts(program):
            engines.append(DynamicProgramming(state))
        if is_on(PropagationSearch.name) and PropagationSearch.accepts(program):
            engines.append(PropagationSearch(space, is_at_once=self.is_subproblem))
        if is_on(SetPartitioning.name) and self.origin and SetPartitioning.accepts(program):
            engines.append(SetPartitioning(state, self.origin))
        helpers = [*self._heuristics(space, engines), *self._general_heuristics(state)]
        waits_for_lp = uses_milp and not has_early_bound
        if waits_for_lp and is_on(FirstOrderBound.name) and FirstOrderBound.accepts(program):
            helpers.append(FirstOrderBound(state))
        return Stage(engines, helpers)

    def _heuristics(self, space: SearchSpace, engines: list[Engine]) -> list[Engine]:
        state = space.state
        cliques = [engine for engine in engines if isinstance(engine, CliqueSearch)]
        if not state.parts.is_on("heuristic"):
            return []
        if search.has_dense_view(state.program):
            return [LocalSearch(partial(search.improve_incumbent, space))]
        if cliques:
            return [LocalSearch(cliques[0].improve)]
        return [LocalSearch(SparseSearch(state).improve)] if SparseSearch.accepts(state) else []

    def _general_heuristics(self, state: SolveState) -> Iterator[Engine]:
        """They need no structure, and begin later than those that do."""
        program, is_on = state.program, state.parts.is_on
        if not is_on("heuristic"):
            return
        if self.options.method == "auto" and is_on(Diving.name) and Diving.accepts(program):
            yield Diving(state)
        if is_on(Neighbourhoods.name) and Neighbourhoods.accepts(program):
            options = replace(self.options, method="search")
            inner = Planner(
                options, None, Surroundings(is_nested=True), lambda done: None, is_subproblem=True
            )
            yield Neighbourhoods(state, inner.stages, options.without)

    def _plain(self, state: SolveState) -> Engine:
        return PlainEngine(state, self.options.solver, self.around)

    def _cuts(self, space: SearchSpace) -> Engine:
        options = self.options
        return CutsEngine(
            space,
            options.solver,
            self.around,
            LoopSettings(options.families, options.strengthen),
            choosing=not options.families_named,
            reducing=options.reduce,
            record=self.record,
        )
