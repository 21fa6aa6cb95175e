"""An array as `numpy.save` writes it: a matrix, condensed distances, points or a QUBO."""

from __future__ import annotations

import io

import numpy as np

from ..data._data import Array
from ..problem import Problem
from ..runtime._text import InputError
from ._file import File


def declared(file: File) -> bool:
    return file.raw.startswith(np.lib.format.MAGIC_PREFIX)


def read(file: File, format: str) -> Problem:
    try:
        problem = _problem(_numbers(file.raw), format)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    problem.nodes = tuple(range(1, len(problem.nodes) + 1))  # as in other files without labels
    return problem


def _numbers(raw: bytes) -> Array:
    try:
        array = np.load(io.BytesIO(raw), allow_pickle=False)
    except Exception as error:  # a damaged header can raise any error
        if "allow_pickle" in str(error):
            cause = "holds Python objects, which are never unpickled; save it with dtype=float"
        else:
            cause = "is cut short or damaged; save it again"
        raise InputError(f"this NumPy array (npy) {cause}.") from None
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"this NumPy array (npy) has shape {array.shape} and dtype {array.dtype}; save a "
            "matrix of real numbers."
        )
    return array


def _problem(array: Array, format: str) -> Problem:
    if format == "points":
        return Problem.from_points(array)
    if format == "qubo":
        return Problem.from_qubo(array)
    if format != "matrix":
        raise InputError(
            f"a NumPy array (npy) is read as a matrix, points or a QUBO, and not as {format!r}; "
            "save it as CSV."
        )
    if array.ndim == 2 and array.shape[0] != array.shape[1]:
        raise InputError(
            f"an array of shape {array.shape} is no square matrix; if its rows are points, use "
            "--format points, and if they are edges, save them as CSV."
        )
    return Problem(array)
