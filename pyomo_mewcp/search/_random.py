"""Random numbers inside a kernel."""

from ..data._data import Array
from ..runtime._jit import kernel


@kernel
def draw(rng: Array, below: int) -> int:
    """A whole number from 0 to `below` - 1, from a linear congruential generator."""
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return ((rng[0] >> 33) & 0x3FFFFFFF) % below
