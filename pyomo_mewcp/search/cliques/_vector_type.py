"""Numba's name for a vector. It has a file of its own so that Numba is imported only on demand."""

from numba import types


class Vector(types.Type):
    pass
