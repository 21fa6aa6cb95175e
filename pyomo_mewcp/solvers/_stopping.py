"""Make Ctrl-C, and the end of this process, stop a solver that is called through Pyomo.

Each has its own habit. HiGHS takes the exception for a failure. Gurobi, SCIP and CPLEX take the
signal themselves and report it as a status. Xpress lets it kill the process. A program such as
`cbc` outlives a caller that is killed, and its files stay behind.
"""

from __future__ import annotations

import ctypes
import signal
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from pyomo.common import Executable
from pyomo.common.fileutils import ExecutableData
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.appsi.base import Solver as AppsiSolver
from pyomo.opt import OptSolver
from pyomo.opt.solver import SystemCallSolver

from ..runtime import _signals
from ..runtime._guard import ProgramGuard
from ..runtime._threads import muted

#: CPX_STAT_ABORT_USER, CPXMIP_ABORT_FEAS and CPXMIP_ABORT_INFEAS.
_CPLEX_ABORTED = (13, 113, 114)
_GUROBI_ABORTED = "terminated by the user"
_XPRESS_STOP_TIME, _XPRESS_STOP_USER = 1, 9
_Handler = ctypes.c_void_p
_get_handler = ctypes.PYFUNCTYPE(_Handler, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(_Handler, ctypes.c_int, _Handler)(
    ("PyOS_setsig", ctypes.pythonapi)
)


@contextmanager
def stoppable(solver: Any) -> Iterator[None]:
    """For one solve, under the lock on the interfaces. The object is left as it was."""
    with _signals.kept(), ExitStack() as stack:
        if isinstance(solver, SystemCallSolver):
            _guard_classic_program(solver, stack)
        elif isinstance(solver, AppsiSolver) and "executable" in solver.config:
            _guard_appsi_program(solver, stack)
        elif isinstance(solver, OptSolver):  # it runs in this process, but keeps a log file
            _program_guard(stack)
        if any("xpress" in kind.__module__ for kind in type(solver).__mro__):
            _watch_xpress(solver, stack)
        yield


def raise_if_aborted(solver: Any, message: object = None) -> None:
    """The older interfaces to Gurobi and CPLEX report Ctrl-C as they do a failure."""
    native: Any = getattr(solver, "_cplex_model", None) or getattr(solver, "_solver_model", None)
    if type(native).__name__ == "Cplex" and native.solution.get_status() in _CPLEX_ABORTED:
        raise KeyboardInterrupt
    if _GUROBI_ABORTED in str(message):
        raise KeyboardInterrupt


def xpress_ran_out_of_time(solver: Any) -> bool:
    """Its older interface reports that as an error, or in the words that Gurobi has for Ctrl-C."""
    attributes = getattr(getattr(solver, "_solver_model", None), "attributes", None)
    return getattr(attributes, "stopstatus", None) == _XPRESS_STOP_TIME


def _before(solver: Any, method: str, action: Callable[..., None], stack: ExitStack) -> None:
    """Until the stack closes, call the action before the object's method, with its arguments."""
    original = getattr(solver, method)

    def extended(*arguments: Any) -> Any:
        action(*arguments)
        return original(*arguments)

    if method in vars(solver):
        stack.callback(setattr, solver, method, original)
    else:
        stack.callback(delattr, solver, method)
    setattr(solver, method, extended)


def _guard_classic_program(solver: Any, stack: ExitStack) -> None:
    guard = _program_guard(stack)

    def redirect(command: Any) -> None:
        if not isinstance(command.cmd, str):
            command.cmd = guard.command(command.cmd)

    _before(solver, "_execute_command", redirect, stack)


def _guard_appsi_program(solver: Any, stack: ExitStack) -> None:
    program, guard = solver.config.executable, _program_guard(stack)
    stack.callback(setattr, solver.config, "executable", program)
    solver.config.executable = ExecutableData(Executable._manager, guard.executable(str(program)))


def _program_guard(stack: ExitStack) -> ProgramGuard:
    """Until the stack closes, Pyomo's temporary files go into a folder that the guard knows."""
    scratch = tempfile.TemporaryDirectory(
        prefix="pyomo-mewcp-", dir=TempfileManager.tempdir, ignore_cleanup_errors=True
    )
    folder = Path(stack.enter_context(scratch)).absolute()
    guard = ProgramGuard(folder)
    stack.callback(guard.dismiss)
    stack.callback(setattr, TempfileManager, "tempdir", TempfileManager.tempdir)
    TempfileManager.tempdir = str(folder)
    # An interrupted interface leaves its entry on Pyomo's stack of files. This takes it off.
    stack.enter_context(muted("pyomo.common.tempfiles"))
    stack.enter_context(TempfileManager)
    stack.enter_context(_signals.kept(stop=guard.end_program))
    return guard


def _watch_xpress(solver: Any, stack: ExitStack) -> None:
    """Xpress removes the handler of SIGINT while it solves, so its first callback puts it back."""
    handler, restored = _get_handler(signal.SIGINT), False

    def check(subproblem: Any, problem: Any) -> None:
        nonlocal restored
        if not restored:
            restored = True
            _set_handler(signal.SIGINT, handler)
        if _signals.is_pending():
            problem.interrupt(_XPRESS_STOP_USER)

    def attach(problem: Any) -> None:
        stack.enter_context(_signals.kept(hold=True))
        if hasattr(problem, "addCheckTimeCallback"):
            problem.addCheckTimeCallback(check, problem, 0)
            stack.callback(problem.removeCheckTimeCallback, check, problem)

    if hasattr(solver, "_apply_solver_controls"):
        _before(solver, "_apply_solver_controls", lambda problem, config: attach(problem), stack)
    elif hasattr(solver, "_solve_model"):
        _before(solver, "_solve_model", lambda: attach(solver._solver_model), stack)
