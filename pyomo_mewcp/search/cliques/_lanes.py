"""Vectors of 64 whole numbers in a kernel, and the sets of lanes that fit one word.

Numba vectorises a loop only at a cost in set-up that is higher than all the work on so few numbers.
LLVM splits these vectors into the registers that the processor has.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ...data._data import Array
from ...runtime._jit import primitive

LANES = 64


@cache
def _types() -> tuple[Any, Any, Any]:
    """Numba's types, and a vector's type in Numba and in LLVM."""
    from llvmlite import ir
    from numba import types
    from numba.extending import models, register_model

    from ._vector_type import Vector

    vector = ir.VectorType(ir.IntType(32), LANES)
    register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, vector))
    return types, Vector("lanes"), vector


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _types()[2].as_pointer())


def _load(typing: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    types, lanes, _ = _types()
    return lanes(array, types.intp), emit


@primitive(_load)
def load(array: Array, at: int) -> Array:
    return array[at : at + LANES].copy()


def _store(typing: Any, array: Any, at: Any, given: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    types, lanes, _ = _types()
    return types.void(array, types.intp, lanes), emit


@primitive(_store)
def store(array: Array, at: int, given: Array) -> None:
    array[at : at + LANES] = given


def _repeat(typing: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = vector(None)
        first = builder.insert_element(zeros, arguments[0], vector.element(0))
        return builder.shuffle_vector(first, zeros, zeros)

    types, lanes, vector = _types()
    return lanes(types.int32), emit


@primitive(_repeat)
def repeat(number: int) -> Array:
    return np.full(LANES, number, np.int32)


def _plus(typing: Any, a: Any, b: Any) -> Any:
    return a(a, b), lambda context, builder, signature, both: builder.add(*both)


@primitive(_plus)
def plus(a: Array, b: Array) -> Array:
    return a + b


def _larger(typing: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, both: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *both), *both)

    return a(a, b), emit


@primitive(_larger)
def larger(a: Array, b: Array) -> Array:
    return np.maximum(a, b)


def _at_least(typing: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, both: Any) -> Any:
        word = context.get_value_type(signature.return_type)
        return builder.bitcast(builder.icmp_signed(">=", *both), word)

    return _types()[0].uint64(a, b), emit


@primitive(_at_least)
def at_least(a: Array, b: Array) -> np.uint64:
    """The lanes in which `a >= b`."""
    return np.packbits(a >= b, bitorder="little").view("<u8")[0]
