"""Let Ctrl-C stop GLPK's branch and cut, and keep it from cycling for good in one node.

Python handles a signal only when it runs, so GLPK has to call it now and then. swiglpk takes no
callback, so one is put into the search's parameters through ctypes.
"""

from __future__ import annotations

import ctypes
import time
from typing import Any

from ...runtime import _signals
from ._log import c_function, glp

_Callback = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)


class _Parameters(ctypes.Structure):
    """The start of `glp_iocp`, as in glpk.h."""

    _fields_ = [
        *((name, ctypes.c_int) for name in ("msg_lev", "br_tech", "bt_tech")),
        *((name, ctypes.c_double) for name in ("tol_int", "tol_obj")),
        *((name, ctypes.c_int) for name in ("tm_lim", "out_frq", "out_dly")),
        ("cb_func", _Callback),
    ]


def interruptible_search(lp: Any, control: Any, patience: float) -> int:
    """`glp_intopt`, which an exception from a signal's handler ends.

    The simplex method has no limit on its iterations in the tree, but it reads the time limit
    afresh for each LP. So that limit is kept `patience` seconds ahead of the last callback.
    """
    parameters, started = _Parameters.from_address(int(control.this)), time.monotonic()
    milliseconds = control.tm_lim

    @_Callback
    def watch(tree: int, info: int | None) -> None:
        parameters.tm_lim = int(min(1000 * (time.monotonic() - started + patience), milliseconds))
        if _signals.is_pending() and (terminate := c_function("glp_ios_terminate")):
            terminate(ctypes.c_void_p(tree))

    names = (field[0] for field in _Parameters._fields_[:-1])
    if all(getattr(parameters, name) == getattr(control, name) for name in names):
        parameters.cb_func = watch  # the layout is the one that we know
    with _signals.kept(hold=True):
        return int(glp.glp_intopt(lp, control))
