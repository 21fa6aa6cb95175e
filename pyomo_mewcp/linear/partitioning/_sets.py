"""Sets of items or variables, each as the bits of a signed 64-bit word."""

from __future__ import annotations

import numpy as np

from ...data._data import Array
from ...runtime._jit import lean_kernel

#: The sign bit is not used.
MOST_MEMBERS = 63
_BITS_OF_BYTE = np.arange(256)[:, None] >> np.arange(8) & 1


def bit(places: Array) -> Array:
    """For each place the set that has only that member."""
    return np.left_shift(1, places, dtype=np.int64)


def members(word: int) -> list[int]:
    return [place for place in range(MOST_MEMBERS) if word >> place & 1]


def sums_over(sets: Array, numbers: Array) -> Array:
    """For each set the sum of its members' numbers, looked up for eight members at a time."""
    by_byte = np.zeros(len(numbers) + -len(numbers) % 8, numbers.dtype)
    by_byte[: len(numbers)] = numbers
    totals = np.zeros(len(sets), numbers.dtype)
    _add_entries(by_byte.reshape(-1, 8) @ _BITS_OF_BYTE.T, sets, totals)
    return totals


@lean_kernel
def _add_entries(tables: Array, sets: Array, totals: Array) -> None:
    for byte in range(len(tables)):
        for k in range(len(sets)):
            totals[k] += tables[byte, np.uint8(sets[k] >> 8 * byte & 255)]
