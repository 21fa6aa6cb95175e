"""The lowest and the highest set bit of a word, as one instruction in a kernel."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._jit import primitive


def _lowest_bit(typing: Any, word: Any) -> Any:
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.uint64), emit


@primitive(_lowest_bit)
def lowest_bit(word: np.uint64 | np.int64) -> int:
    """Its place, from 0. The word must not be 0."""
    return (int(word) & -int(word)).bit_length() - 1


def _highest_bit(typing: Any, word: Any) -> Any:
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above = builder.ctlz(arguments[0], context.get_constant(types.boolean, True))
        return builder.sub(above.type(63), above)

    return types.int64(types.uint64), emit


@primitive(_highest_bit)
def highest_bit(word: np.uint64) -> int:
    return int(word).bit_length() - 1
