"""Numba kernels that are compiled on first use and cached, even in a read-only install."""

from __future__ import annotations

import hashlib
import importlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from . import _compiling, _signals
from ._threads import paused_gc

_lock = threading.RLock()
#: Up to this number of variables, quick kernels are interpreted, to spare the compiler.
_FEW_VARIABLES = 10
#: Let sums be reordered, so that they vectorise. Infinities keep their meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}
#: Part of every cache file's name, so that no release reads entries of another layout.
_CACHE_LAYOUT = b"checksum, key and code"
#: The kernels of the modules that have been imported, by module and function name.
KERNELS: dict[tuple[str, str], Kernel] = {}


class Kernel:
    """A function for Numba, which is imported only when the function is first called."""

    def __init__(self, function: Callable[..., Any], fastmath: Any, **options: Any) -> None:
        self._function, self._options = function, options | {"fastmath": fastmath}
        self._compiled: Any = None
        self._key = function.__module__, function.__name__
        KERNELS[self._key] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, self._key

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self._load())(*arguments)

    def for_size(self, nodes: int) -> Callable[..., Any]:
        return self.interpreted if nodes <= _FEW_VARIABLES else self

    @property
    def interpreted(self) -> Callable[..., Any]:
        return _interpreted(self._function)

    @property
    def name(self) -> str:
        return ".".join(map(str, self._key))

    def cache_folder(self) -> str:
        """Raises an error if what is compiled does not get there."""
        from . import _kernel_cache

        return _kernel_cache.folder(self._load())

    @property
    def signatures(self) -> list[Any]:
        """The types of argument for which this process has compiled or loaded it."""
        return list(getattr(self._compiled, "signatures", ()))

    def _compile(self, signature: Any) -> None:
        with _compiling.in_process():
            self._load().compile(signature)

    @_signals.kept(hold=True)  # a half-imported Numba would be of no use afterwards
    def _load(self) -> Any:
        with paused_gc:  # the import makes many objects, and no garbage
            import numba

            from . import _kernel_cache

        with _lock:
            if self._compiled is None:
                scope = self._function.__globals__
                for name in self._function.__code__.co_names:  # the kernels that this one calls
                    if isinstance(scope.get(name), Kernel):
                        scope[name] = scope[name]._load()
                self._function.__qualname__ += "_" + _fingerprint(self._function)
                options: Any = {"nogil": True, "error_model": "numpy"} | self._options
                compiled: Any = numba.njit(**options)(self._function)
                if compiled is not self._function:  # as it is with NUMBA_DISABLE_JIT=1
                    _kernel_cache.enable(compiled)
                    _compiling.watch(compiled, self._compile)
                else:
                    compiled = _quiet(compiled)
                self._compiled = compiled
        return self._compiled


class _Primitive(Kernel):
    """An operation that kernels get as LLVM code, and interpreted ones as the function itself."""

    def __init__(self, function: Callable[..., Any], typing: Callable[..., Any]) -> None:
        super().__init__(function, None)
        self._typing = typing

    def _load(self) -> Any:
        import numba.extending

        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return self._function
        return numba.extending.intrinsic(self._typing)


def entry_points() -> list[Kernel]:
    """The package's kernels that no other kernel calls. The others are compiled into these."""
    own = [kernel for kernel in KERNELS.values() if kernel.name.startswith("pyomo_mewcp.")]
    called = {inner for kernel in own for inner in _callees(kernel._function).values()}
    return [kernel for kernel in own if type(kernel) is Kernel and kernel._function not in called]


def _callees(function: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    """The Python functions of the kernels that a function calls, by its names for them."""
    found = {}
    for name in function.__code__.co_names:
        used = function.__globals__.get(name)
        if inner := getattr(used, "_function", None) or getattr(used, "py_func", None):
            found[name] = inner
    return found


def _find(module: str, name: str) -> Kernel:
    if (module, name) not in KERNELS:
        importlib.import_module(module)
    return KERNELS[module, name]


def primitive(typing: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """`typing` is as for Numba's `intrinsic`."""
    return lambda function: _Primitive(function, typing)


def kernel(function: Callable[..., Any]) -> Any:
    return Kernel(function, _REORDER)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """For code that makes no new array. It is inlined, and counts no references to its arrays."""
    return Kernel(function, _REORDER, _nrt=False, forceinline=True)


def finite_kernel(function: Callable[..., Any]) -> Any:
    """For code that meets no infinity or NaN: its maxima and minima vectorise too."""
    return Kernel(function, True)


@cache
def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of a kernel's function that calls such copies of other kernels."""
    scope = dict(function.__globals__)
    for name, inner in _callees(function).items():
        scope[name] = _interpreted(inner)
    return _quiet(FunctionType(function.__code__, scope))


def _quiet(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compiled code overflows and divides by zero without a warning."""

    def quiet(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return quiet


def _fingerprint(function: Callable[..., Any]) -> str:
    """A digest of all that is compiled into a kernel, to name its cache files by.

    Numba looks only at the date and size of the kernel's own file. It would go on running old code
    after an upgrade that changes a kernel or a constant which this one takes from elsewhere.
    """
    digest = hashlib.sha256(_CACHE_LAYOUT)
    with suppress(OSError):
        digest.update(Path(function.__code__.co_filename).read_bytes())
    for name in function.__code__.co_names:
        used: Any = function.__globals__.get(name)
        if hasattr(used, "py_func"):  # a kernel, whose name ends in its own digest
            digest.update(used.py_func.__qualname__.encode())
        elif hasattr(used, "_defn"):  # a primitive
            with suppress(OSError):
                digest.update(Path(used._defn.__code__.co_filename).read_bytes())
        elif isinstance(used, (int, float, tuple)):
            digest.update(repr(used).encode())
    return digest.hexdigest()[:12]
