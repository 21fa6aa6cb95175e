"""Collect what GLPK prints, without touching the process's streams.

swiglpk holds the GIL, so no thread could drain a pipe, and GLPK would block once it was full.
swiglpk takes no callback either, so GLPK's terminal hook is set through ctypes.
"""

from __future__ import annotations

import ctypes
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from pyomo.common.dependencies import attempt_import

glp, glp_available = attempt_import("swiglpk")

#: A method written in C, so that neither another thread nor a signal handler runs inside GLPK.
#: It returns the length of the text, and any number but 0 tells GLPK not to print it.
_HOOK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.py_object, ctypes.c_char_p)(io.BytesIO.write)


@cache
def c_function(name: str) -> Callable[..., Any] | None:
    """A function of the extension's own GLPK; on Windows that is a library beside it."""
    for library in (glp._swiglpk.__file__, "glpk_" + glp.glp_version().replace(".", "_")):
        with suppress(OSError, AttributeError):
            return getattr(ctypes.PyDLL(library), name)
    return None


@contextmanager
def collected_log() -> Iterator[io.BytesIO]:
    """What GLPK prints in this thread meanwhile. Where the hook cannot be set, it is silent."""
    log, set_hook = io.BytesIO(), c_function("glp_term_hook")
    printing = glp.glp_term_out(glp.GLP_ON if set_hook else glp.GLP_OFF)
    try:
        if set_hook:
            set_hook(_HOOK, ctypes.py_object(log))
        yield log
    finally:
        if set_hook:
            set_hook(None, None)
        glp.glp_term_out(printing)
