"""A GLPK problem object behind checks: GLPK ends the whole process on a bad argument."""

from __future__ import annotations

import math
import re
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...runtime import _signals
from ...runtime._text import InputError
from .._api import TerminationCondition as Ended
from ._interrupt import interruptible_search
from ._log import collected_log, glp

#: Beyond this, GLPK's scaling and factorisation overflow and fail an assertion.
_HUGE = 1e30
_MAX_INT = 2**31 - 1
#: On badly scaled data the simplex method can cycle for good. A sound run needs fewer than ten
#: iterations for each row and column.
_ITERATIONS_A_LINE = 1000
#: A slice of the simplex method, in iterations times nonzeros: up to about two seconds.
_SLICE_WORK, _LEAST_SLICE = 100_000_000, 500
#: A slice is at least this share of the iterations so far, so that a stall is outlasted in the end.
_SLICE_SHARE = 0.1
#: A node is taken to cycle after this many seconds, plus a second for each thousand nonzeros.
#: A sound LP of that size takes a hundredth as long or less.
_LEAST_PATIENCE = 10.0
_SWITCH = (0, 1)
#: The options of `glp_smcp` and `glp_iocp` that can be set: the values, or the open interval.
_SIMPLEX: dict[str, Any] = {
    "meth": (1, 2, 3),
    "pricing": (0x11, 0x22),
    "r_test": (0x11, 0x22, 0x33),
    "it_lim": range(_MAX_INT + 1),
    "tol_bnd": [0.0, 1.0],
    "tol_dj": [0.0, 1.0],
    "tol_piv": [0.0, 1.0],
}
_SEARCH: dict[str, Any] = {
    "br_tech": (1, 2, 3, 4, 5),
    "bt_tech": (1, 2, 3, 4),
    "pp_tech": (0, 1, 2),
    "tol_int": [0.0, 1.0],
    "tol_obj": [0.0, 1.0],
    **dict.fromkeys(
        ("sr_heur", "fp_heur", "gmi_cuts", "mir_cuts", "cov_cuts", "clq_cuts"), _SWITCH
    ),
}


@dataclass
class Solution:
    ended: Any
    objective: float | None = None
    bound: float | None = None
    values: list[float] | None = None
    duals: list[float] | None = None
    reduced_costs: list[float] | None = None
    iterations: int = 0
    log: str = ""

    def read_bound(self) -> None:
        """Take the bound of an unfinished tree from the log, the only place that has it."""
        printed = re.findall(r"^\+.*([<>])=\s+(-?\d\.\d+e[-+]\d+)", self.log, re.MULTILINE)
        if printed and self.bound is not None and self.bound != self.objective:
            outwards, bound = (1 if printed[-1][0] == "<" else -1), float(printed[-1][1])
            self.bound = bound + outwards * 1e-9 * abs(bound)  # it is printed to ten digits


class GlpkProblem:
    """Rows and columns are numbered from 1, as in GLPK."""

    def __init__(self) -> None:
        self._lp = glp.glp_create_prob()
        self._fresh = True
        self._thread = threading.current_thread()

    def usable(self) -> bool:
        """GLPK's memory belongs to the thread that took it; freeing it elsewhere aborts."""
        return self._thread is threading.current_thread()

    def __del__(self) -> None:
        with suppress(Exception):  # the interpreter may be shutting down
            if self.usable():
                glp.glp_delete_prob(self._lp)

    def add_columns(self, count: int) -> int:
        return glp.glp_add_cols(self._lp, count) if count else 0

    def add_rows(self, count: int) -> int:
        return glp.glp_add_rows(self._lp, count) if count else 0

    def delete_columns(self, columns: Sequence[int]) -> None:
        if columns:
            glp.glp_del_cols(self._lp, len(columns), _vector(glp.intArray, columns))

    def delete_rows(self, rows: Sequence[int]) -> None:
        if rows:
            glp.glp_del_rows(self._lp, len(rows), _vector(glp.intArray, rows))

    def set_column(self, j: int, lower: float, upper: float, integer: bool) -> None:
        kind, lower, upper = _bounds(lower, upper)
        if integer:
            kind, lower, upper = _bounds(
                math.ceil(lower - 1e-9) if lower > -_HUGE else lower,
                math.floor(upper + 1e-9) if upper < _HUGE else upper,
            )
        glp.glp_set_col_bnds(self._lp, j, kind, lower, upper)
        glp.glp_set_col_kind(self._lp, j, glp.GLP_IV if integer else glp.GLP_CV)

    def set_row(self, i: int, terms: Mapping[int, float], lower: float, upper: float) -> None:
        kept = {j: value for j, value in terms.items() if abs(_checked(value)) > 1 / _HUGE}
        columns = _vector(glp.intArray, list(kept))
        values = _vector(glp.doubleArray, [float(value) for value in kept.values()])
        glp.glp_set_row_bnds(self._lp, i, *_bounds(lower, upper))
        glp.glp_set_mat_row(self._lp, i, len(kept), columns, values)

    def set_objective(self, terms: Mapping[int, float], constant: float, maximize: bool) -> None:
        glp.glp_set_obj_dir(self._lp, glp.GLP_MAX if maximize else glp.GLP_MIN)
        glp.glp_set_obj_coef(self._lp, 0, _checked(constant))
        for j in range(1, glp.glp_get_num_cols(self._lp) + 1):
            glp.glp_set_obj_coef(self._lp, j, _checked(terms.get(j, 0.0)))

    def solve(
        self, seconds: float, gap: float, absolute_gap: float, options: Mapping[str, Any]
    ) -> Solution:
        """Solve from the last basis."""
        with collected_log() as log:
            solution = self._solve(seconds, gap, absolute_gap, options)
        solution.log = log.getvalue().decode(errors="replace")
        solution.read_bound()
        return solution

    def _solve(
        self, seconds: float, gap: float, absolute_gap: float, options: Mapping[str, Any]
    ) -> Solution:
        lp, deadline = self._lp, time.monotonic() + seconds
        simplex, search = glp.glp_smcp(), glp.glp_iocp()
        glp.glp_init_smcp(simplex)
        glp.glp_init_iocp(search)
        simplex.meth = glp.GLP_PRIMAL if self._fresh else glp.GLP_DUALP
        search.mip_gap = max(0.0, _checked(gap))
        search.out_frq = 1000
        size = glp.glp_get_num_rows(lp) + glp.glp_get_num_cols(lp)
        simplex.it_lim = min(_ITERATIONS_A_LINE * (size + 100), _MAX_INT)
        _apply(options, simplex, search)
        before = glp.glp_get_it_cnt(lp)
        ended = self._simplex(simplex, deadline)
        columns = range(1, glp.glp_get_num_cols(lp) + 1)
        solution = Solution(ended)
        if not glp.glp_get_num_int(lp):
            if ended != Ended.provenInfeasible and glp.glp_get_prim_stat(lp) == glp.GLP_FEAS:
                solution.objective = glp.glp_get_obj_val(lp)
                solution.values = [glp.glp_get_col_prim(lp, j) for j in columns]
            if ended == Ended.unbounded:
                solution = Solution(ended)
            if ended == Ended.convergenceCriteriaSatisfied:
                solution.bound = solution.objective
                solution.reduced_costs = [glp.glp_get_col_dual(lp, j) for j in columns]
                rows = range(1, glp.glp_get_num_rows(lp) + 1)
                solution.duals = [glp.glp_get_row_dual(lp, i) for i in rows]
        elif ended == Ended.unbounded:
            solution.ended = Ended.infeasibleOrUnbounded
        elif ended == Ended.convergenceCriteriaSatisfied:
            solution = self._search(search, deadline, absolute_gap)
        solution.iterations = glp.glp_get_it_cnt(lp) - before
        return solution

    def _simplex(self, control: Any, deadline: float) -> Any:
        lp = self._lp
        if self._fresh and glp.glp_get_num_nz(lp):
            glp.glp_scale_prob(lp, glp.GLP_SF_AUTO)
        elif any(
            glp.glp_get_col_stat(lp, j) == glp.GLP_BS and not glp.glp_get_mat_col(lp, j, None, None)
            for j in range(1, glp.glp_get_num_cols(lp) + 1)
        ):
            glp.glp_std_basis(lp)  # factorising a basis with an empty column aborts
        self._fresh = False
        for attempt in range(3):
            code = self._simplex_in_slices(control, deadline)
            if code in (glp.GLP_EBADB, glp.GLP_ESING, glp.GLP_ECOND, glp.GLP_EFAIL):
                glp.glp_std_basis(lp)
                if attempt:
                    glp.glp_unscale_prob(lp)
            elif code or glp.glp_get_status(lp) in (glp.GLP_OPT, glp.GLP_NOFEAS, glp.GLP_UNBND):
                break
            control.meth = glp.GLP_PRIMAL  # the dual simplex can leave infeasibility unsettled
        if code:
            return _ending(code)
        return {
            glp.GLP_OPT: Ended.convergenceCriteriaSatisfied,
            glp.GLP_NOFEAS: Ended.provenInfeasible,
            glp.GLP_UNBND: Ended.unbounded,
        }.get(glp.glp_get_status(lp), Ended.error)

    def _simplex_in_slices(self, control: Any, deadline: float) -> int:
        """The simplex method takes no callback, so it pauses now and then for Ctrl-C to be seen.

        A pause costs iterations, so there is none where no handler could run, as in a child.
        """
        lp, limit = self._lp, control.it_lim
        least = max(_SLICE_WORK // (glp.glp_get_num_nz(lp) + 1), _LEAST_SLICE)
        if not _signals.handlers():
            least = limit
        first, done = glp.glp_get_it_cnt(lp), 0
        while True:
            control.it_lim = min(max(least, int(_SLICE_SHARE * done)), limit - done)
            control.tm_lim = _milliseconds(deadline)
            code = glp.glp_simplex(lp, control)
            done = glp.glp_get_it_cnt(lp) - first
            if code != glp.GLP_EITLIM or done >= limit:
                control.it_lim = limit
                return int(code)

    def _relative(self, absolute_gap: float, relaxed: float) -> float:
        """Only an incumbent between zero and the relaxation has a known limit to its size."""
        maximize = glp.glp_get_obj_dir(self._lp) == glp.GLP_MAX
        if relaxed == 0 or (relaxed > 0) != maximize:
            return 0.0
        return min(absolute_gap / abs(relaxed), 0.5)

    def _search(self, control: Any, deadline: float, absolute_gap: float) -> Solution:
        lp = self._lp
        relaxed = glp.glp_get_obj_val(lp)
        # GLPK has only a gap relative to the incumbent. This one implies the absolute gap for
        # every incumbent that it can accept.
        control.mip_gap = max(control.mip_gap, self._relative(absolute_gap, relaxed))
        control.tm_lim = _milliseconds(deadline)
        code = interruptible_search(lp, control, _LEAST_PATIENCE + glp.glp_get_num_nz(lp) / 1000)
        if code == glp.GLP_ETMLIM and time.monotonic() < deadline - 1:
            code = glp.GLP_EFAIL
        status = glp.glp_mip_status(lp)
        if not code and status == glp.GLP_NOFEAS:
            return Solution(Ended.provenInfeasible)
        solution = Solution(_ending(code), bound=relaxed)
        if status in (glp.GLP_OPT, glp.GLP_FEAS):
            solution.objective = glp.glp_mip_obj_val(lp)
            columns = range(1, glp.glp_get_num_cols(lp) + 1)
            solution.values = [glp.glp_mip_col_val(lp, j) for j in columns]
        if status == glp.GLP_OPT:
            solution.bound = solution.objective
        return solution


def _ending(code: int) -> Any:
    return {
        0: Ended.convergenceCriteriaSatisfied,
        glp.GLP_EMIPGAP: Ended.convergenceCriteriaSatisfied,
        glp.GLP_EBOUND: Ended.provenInfeasible,  # a lower bound above its upper bound
        glp.GLP_ETMLIM: Ended.maxTimeLimit,
        glp.GLP_EITLIM: Ended.iterationLimit,
    }.get(code, Ended.error)


def _milliseconds(deadline: float) -> int:
    return int(min(max(deadline - time.monotonic(), 0) * 1000, _MAX_INT))


def _vector(kind: Any, values: Sequence[Any]) -> Any:
    array = kind(len(values) + 1)
    for k, value in enumerate(values, 1):
        array[k] = value
    return array


def _checked(value: float) -> float:
    if not abs(value) < _HUGE:
        raise InputError(f"GLPK cannot take the number {value}; it must be finite and below 1e30.")
    return float(value)


def _bounds(lower: float, upper: float) -> tuple[int, float, float]:
    if lower <= -_HUGE and upper >= _HUGE:
        return glp.GLP_FR, -_HUGE, _HUGE
    if lower <= -_HUGE:
        return glp.GLP_UP, -_HUGE, _checked(upper)
    if upper >= _HUGE:
        return glp.GLP_LO, _checked(lower), _HUGE
    if abs(_checked(upper) - _checked(lower)) <= 1e-13 * abs(upper) + 1 / _HUGE:
        return glp.GLP_FX, float(lower), float(lower)  # scaling must not make them meet later
    return glp.GLP_DB, float(lower), float(upper)


def _apply(options: Mapping[str, Any], simplex: Any, search: Any) -> None:
    for name, value in options.items():
        control, allowed = (simplex, _SIMPLEX) if name in _SIMPLEX else (search, _SEARCH)
        if name not in allowed:
            known = ", ".join(["tmlim", "mipgap", *_SIMPLEX, *_SEARCH])
            raise InputError(f"Unknown GLPK option {name!r}; choose from {known}.")
        values = allowed[name]
        if isinstance(values, list):
            if not (isinstance(value, (int, float)) and values[0] < value < values[1]):
                raise InputError(f"The GLPK option {name} is {value!r}; give 0 < {name} < 1.")
            setattr(control, name, float(value))
        elif isinstance(value, int) and value in values:
            setattr(control, name, int(value))
        else:
            raise InputError(f"The GLPK option {name} is {value!r}; give one of {values}.")
