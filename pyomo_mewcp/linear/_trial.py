"""Choose among the linear forms of a program, by what a MILP solver is estimated to need for each.

The candidates are the McCormick form, the compact form, and then the McCormick form with more and
more added: the constraints times each variable, cuts on its products, and cuts on new products. One
is tried only if its size alone leaves it a chance, and for no longer than it could save.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..data._data import Array
from ..inequalities import Rows
from ..presolve import interchangeable_groups
from ..program import Program
from ..runtime import _work
from ..solvers import Solver
from ..state import Steps
from ._compact import Shares, compact_model, is_worth_sharing
from ._effort import Effort, Probe, cutoff_for, is_integer, least_seconds
from ._stopping import LoopSettings, RootRelaxation

if TYPE_CHECKING:
    from ._tightening import Tightening

#: Estimates are rough, so a form replaces an earlier one only below this share of its time.
_CLEARLY = 0.75
#: Below this many estimated seconds the form hardly matters, and the best bound is preferred.
_QUICK = 0.5
#: The deterministic seconds for a first look at the McCormick LP, which may settle everything.
_FIRST_LOOK = 0.1
#: An LP may take this share of its model's least time, up to these deterministic seconds.
_LP_SHARE, _LONGEST_LP = 0.3, 5.0
#: A cut loop may take this share of the best time without them, within these deterministic
#: seconds.
_LOOP_SHARE, _SHORTEST_LOOP, _LONGEST_LOOP = 0.25, 0.15, 15.0
#: It gets this share of it even if the bound does not move, as it often does not at first.
_PATIENCE = 0.04
#: No cuts are tried if the McCormick form is this many times slower than the compact one. At eight
#: times and more they took seconds to lose.
_FAR_BEHIND = 6
#: Where no tree could be sampled, cuts are kept if they lower the bound by this share.
_GREAT_GAIN = 0.1
#: No more interchangeable groups than this are counted.
_MOST_GROUPS = 12
#: The number of rounds over which the pace of a loop is measured.
_RECENT = 3
#: The constraints times each variable are tried if they could win by leaving this share of the gap.
_NEARLY_CLOSED = 0.05
#: A loop that leaves less than this share of the gap is expected to end at an integer point.
_CLOSED = 0.003
#: The seconds that one deterministic second of a loop takes.
_LOOP_SECONDS = 1.7
#: New products get a loop of their own if they would add more than this share to the nonzeros.
_FEW = 0.1
#: The nonzeros that a product brings: its weight in two sums with two sides each, or its three
#: linking constraints.
_COMPACT_NONZEROS, _LINK_NONZEROS = 4, 7


@dataclass(frozen=True)
class _Form:
    #: What the report calls it.
    name: str
    #: The linear model without the cuts.
    model: Program
    cuts: Rows
    effort: Effort
    shares: Shares | None = None
    is_from_loop: bool = False


class FormTrial:
    def __init__(self, tightening: Tightening, solver: Solver, settings: LoopSettings) -> None:
        self._tightening, self._solver, self._settings = tightening, solver, settings
        program = self._program = tightening.program
        sizes = np.abs(program.cost[program.n :]) + np.abs(program.cost).mean()
        self._weights = 1e-9 + np.bincount(program.products.ravel(), sizes.repeat(2), program.n)
        for product in tightening.formulation.stand_ins:
            self._weights[list(product.pair)] += abs(program.cost[product.variable]) + 1e-9
        self._weights += self._weights.mean() / 10
        groups = interchangeable_groups(tightening.with_cliques(program))
        self._copies = 1 if groups is None else math.factorial(min(*groups.shape, _MOST_GROUPS))
        self._forms: list[_Form] = []
        self._cutoff = -math.inf
        #: The rounds and the reason to stop of the cut loops, and their deterministic time.
        self._root, self._loop_work = tightening.without_cuts(math.inf), 0.0

    @property
    def _best(self) -> _Form | None:
        best = None
        for form in self._forms:
            seconds = form.effort.seconds
            is_faster = best is None or seconds < _CLEARLY * best.effort.seconds
            is_tighter = (
                best is not None and len(form.cuts) and form.effort.bound < best.effort.bound
            )
            if is_faster or (is_tighter and seconds < _QUICK):
                best = form
        return best

    def _has_chance(self, seconds: float) -> bool:
        """Whether a form with this estimate would be taken."""
        return (best := self._best) is None or seconds < _CLEARLY * best.effort.seconds

    def steps(self) -> Steps[RootRelaxation]:
        tightening = self._tightening
        model = tightening.mccormick_model(self._settings, completing=False)
        probe = Probe(model, self._weights, self._settings.deadline)
        yield from probe.solve_root(_FIRST_LOOK)
        if not probe.is_unfinished or self._settings.value == -math.inf:
            yield from self._try_mccormick("the McCormick form", model, probe)
            yield from self._try_compact()
        else:
            yield from self._try_compact()
            if self._has_chance(least_seconds(model.rows.nnz)):
                yield from self._try_mccormick("the McCormick form", model, probe)
        base = next((form for form in self._forms if form.shares is None), None)
        if base is not None:
            base = yield from self._try_row_products(base)
            added = _LINK_NONZEROS * tightening.missing_products(self._settings.families)
            if added < _FEW * base.effort.nonzeros:
                tightening.mccormick_model(self._settings, completing=True)
            yield from self._try_cuts(base, "cuts")
            if added >= _FEW * base.effort.nonzeros and self._may_complete(base, added):
                tightening.mccormick_model(self._settings, completing=True)
                yield from self._try_cuts(base, "cuts on new products")
        elif not probe.is_unfinished or not self._forms or tightening.formulation.multiplied:
            return (yield from self._unmeasured(model))
        return self._conclude()

    def _unmeasured(self, model: Program) -> Steps[RootRelaxation]:
        """With no solution or no LP to dive from, cuts are kept only if they do a great deal."""
        tightening = self._tightening
        tightening.reason = "no tree could be sampled, which takes a solution and a solved LP"
        allowed = min(_LOOP_SHARE * least_seconds(model.rows.nnz), _LONGEST_LP)
        settings = replace(self._settings, allowed=max(allowed, 2 * _SHORTEST_LOOP))
        if self._settings.value > -math.inf:  # its LP has had its time
            settings.allowed = _FIRST_LOOK
        root = yield from tightening.loop(self._solver, settings)
        tightening.multiplied = tightening.formulation.multiplied
        gain = root.initial_bound - root.bound
        if len(root.cuts) and gain < _GREAT_GAIN * abs(root.initial_bound):
            root.cuts, root.bound = Rows.none(model.n), root.initial_bound
            root.stop_reason = "does not pay"
        return root

    def _measured(self, model: Program, probe: Probe) -> Steps[Effort | None]:
        allowed = min(_LP_SHARE * least_seconds(model.rows.nnz) + _FIRST_LOOK, _LONGEST_LP)
        if not (yield from probe.solve_root(allowed)):
            return None
        if self._cutoff == -math.inf:
            if self._settings.value == -math.inf:
                self._settings.value = yield from probe.rounded_value()
            if self._settings.value == -math.inf:
                return None
            self._cutoff = cutoff_for(self._program, self._settings.value)
        return replace((yield from probe.effort(self._cutoff)), copies=self._copies)

    def _try_mccormick(self, name: str, model: Program, probe: Probe) -> Steps[None]:
        if (effort := (yield from self._measured(model, probe))) is not None:
            self._forms.insert(0, _Form(name, model, Rows.none(model.n), effort))

    def _try_compact(self) -> Steps[None]:
        tightening, pairs = self._tightening, np.array(self._tightening.pairs, dtype=int)
        if (
            tightening.reason
            or not tightening.parts.is_on("compact")
            or not is_worth_sharing(pairs)
        ):
            return
        program, variables = tightening.with_cliques(self._program), len(np.unique(pairs))
        nonzeros = program.rows.nnz + _COMPACT_NONZEROS * len(pairs) + _LINK_NONZEROS * variables
        measuring = _work.compact_form(variables, program.rows.nnz) + _work.probed_root(nonzeros)
        if measuring > _LONGEST_LP or not self._has_chance(least_seconds(nonzeros) + measuring):
            return
        shares = Shares(tightening.with_cliques(tightening.lasting), self._settings.deadline)
        model = yield from compact_model(program, shares)
        probe = Probe(model, self._weights, self._settings.deadline)
        if (effort := (yield from self._measured(model, probe))) is not None:
            effort = probe.with_solvers_cuts(effort)
            self._forms.append(_Form("the compact form", model, Rows.none(model.n), effort, shares))

    def _try_row_products(self, base: _Form) -> Steps[_Form]:
        """All of them are added, so that a symmetry stays. Returns the better McCormick form."""
        if "rlt" not in self._settings.families or not self._settings.max_rounds:
            return base
        cuts = self._tightening.row_products()
        nonzeros = base.effort.nonzeros + cuts.matrix.nnz
        if not len(cuts) or not self._has_chance(_at_best(base.effort, nonzeros)):
            return base
        model = base.model.with_rows(cuts.matrix, -np.inf, cuts.sides)
        probe = Probe(model, self._weights, self._settings.deadline)
        if (effort := (yield from self._measured(model, probe))) is None:
            return base
        self._forms.append(_Form("the constraints times each variable", base.model, cuts, effort))
        return self._forms[-1] if effort.seconds < _CLEARLY * base.effort.seconds else base

    def _may_complete(self, base: _Form, added: int) -> bool:
        best = self._best
        assert best is not None
        nonzeros = max(form.effort.nonzeros for form in self._forms if not form.shares) + added
        seconds = least_seconds(nonzeros) + _LOOP_SECONDS * self._loop_work
        has_chance = best.effort.seconds < _QUICK or self._has_chance(seconds)
        is_over = self._root.stop_reason in ("time limit", "round limit", "bound meets solution")
        return has_chance and not (is_over or best.effort.is_integer)

    def _try_cuts(self, base: _Form, name: str) -> Steps[None]:
        tightening, best, model = self._tightening, self._best, self._tightening.model
        assert best is not None and model is not None
        if best.shares is not None and base.effort.seconds > _FAR_BEHIND * best.effort.seconds:
            return
        before = min(form.effort.seconds for form in self._forms if not form.is_from_loop)
        allowed = min(max(_LOOP_SHARE * before, 2 * _SHORTEST_LOOP), _LONGEST_LOOP)
        if self._loop_work:  # the second loop starts afresh, and would not get as far
            allowed = min(allowed, max(_LOOP_SHARE * best.effort.seconds, 2 * _SHORTEST_LOOP))
            if allowed < self._loop_work and best.effort.seconds > _QUICK:
                return
        rounds_left = self._settings.max_rounds - max(len(self._root.rounds) - 1, 0)
        judge = _Judge(name, base, model, best.effort.seconds, allowed, _PATIENCE * before)
        settings = replace(self._settings, judge=judge, allowed=allowed, max_rounds=rounds_left)
        root = yield from tightening.loop(self._solver, settings, judge.kept)
        self._forms += [judge.found] if judge.found else []
        self._loop_work += judge.work
        first = len(self._root.rounds)
        later = root.rounds[1:] if first else root.rounds
        self._root.rounds += [replace(done, number=k) for k, done in enumerate(later, first)]
        self._root.stop_reason = root.stop_reason

    def _conclude(self) -> RootRelaxation:
        tightening, root, best = self._tightening, self._root, self._best
        assert best is not None
        tightening.shares, tightening.model = best.shares, best.model
        tightening.multiplied = None if best.shares else tightening.formulation.multiplied
        tightening.parts.count("compact", best.shares is not None)
        tightening.reason = _reason(best, self._forms)
        root.cuts, root.bound = best.cuts, best.effort.bound
        root.initial_bound = root.bound if best.shares else self._forms[0].effort.bound
        was_cut_short = root.stop_reason in ("time limit", "round limit", "bound meets solution")
        if not best.is_from_loop and (best.shares or not was_cut_short):
            root.stop_reason = "does not pay"
        return root


class _Judge:
    """Keeps the best round of a cut loop, and ends the loop once more rounds would not pay."""

    def __init__(
        self, name: str, base: _Form, model: Program, rival: float, allowed: float, patience: float
    ) -> None:
        """`rival` is the best other form's estimate. The loop gets at least its `patience`."""
        self._name, self._base, self._model, self._rival = name, base, model, rival
        self._allowed, self._patience = allowed, max(patience, _SHORTEST_LOOP)
        self.kept = base.cuts.widened(model.n)
        self.found: _Form | None = None
        self.work = 0.0
        #: After each round, the deterministic time and the share of the gap that was left.
        self._history: list[tuple[float, float]] = []

    def __call__(self, cuts: Rows, bound: float, values: Array, work: float) -> float:
        base, cuts = self._base, self.kept.joined([cuts])
        new = np.unique(cuts.matrix.indices[cuts.matrix.indices >= base.model.n])
        nonzeros = base.model.rows.nnz + cuts.matrix.nnz + _LINK_NONZEROS * len(new)
        effort = base.effort.with_cuts(nonzeros, bound, is_integer(self._model, values))
        so_far = math.inf if self.found is None else self.found.effort.seconds
        if len(cuts) > len(self.kept) and effort.seconds < max(so_far, _QUICK):
            self.found = _Form(self._name, self._model, cuts, effort, is_from_loop=True)
            so_far = effort.seconds
        self._history.append((work, base.effort.share_left(bound)))
        self.work = work
        if len(self._history) < 2 or self._prospect(nonzeros) < min(so_far, _CLEARLY * self._rival):
            return self._allowed
        return min(self._patience, self._allowed)

    def _prospect(self, nonzeros: int) -> float:
        """The least time for more rounds and the MILP, if the gap goes on shrinking at its pace."""
        (then, earlier), *_, (now, share) = self._history[-1 - _RECENT :]
        effort, least = self._base.effort, math.inf
        for steps in (1, 2, 4):
            left = share * (share / earlier) ** steps if earlier else 0.0
            bound = effort.cutoff + left * (effort.bound - effort.cutoff)
            seconds = effort.with_cuts(nonzeros, bound, is_integer=left < _CLOSED).seconds
            least = min(least, _LOOP_SECONDS * steps * (now - then) + seconds)
        return least


def _at_best(effort: Effort, nonzeros: int) -> float:
    """The estimate if constraints that bring it to this size close nearly all of the gap."""
    bound = effort.cutoff + _NEARLY_CLOSED * (effort.bound - effort.cutoff)
    return effort.with_cuts(nonzeros, bound, is_integer=False).seconds


def _reason(best: _Form, forms: list[_Form]) -> str:
    def seconds(form: _Form) -> str:
        estimate = form.effort.seconds
        return "over an hour" if estimate > 3600 else f"{float(f'{estimate:.2g}'):g} s"

    others = [f"{seconds(form)} with {form.name}" for form in forms if form is not best]
    rest = f"against {', '.join(others)}" if others else "and no other form could be faster"
    return f"the MILP is estimated to take {seconds(best)} with {best.name}, {rest}"
