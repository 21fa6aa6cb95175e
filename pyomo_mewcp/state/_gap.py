"""What counts as a proof: whole values differ by a step, and others by a relative margin."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..data._data import Array
from ..data._tolerances import AIM, BOUND_NOISE, OPTIMALITY, ROUNDING
from ..program import Program
from ..runtime._jit import kernel

#: Weights that add up to more steps than this are treated as fractions.
_MOST_STEPS = 1e15
#: The number of weights that are sampled for clusters, and the share that must be close together.
_SAMPLE, _CLUSTERED = 10_000, 0.1
#: The share of a step by which a solver's bound may be short.
_STEP_SLACK = 0.05
#: At a value of 0, a solver's bound has to be within this share of the finest difference between
#: weights, and within this absolute distance.
_ZERO_SHARE, _ZERO_DISTANCE = 1e-3, 1e-5
#: With convex forms a gap is relative to at least this share of the value without its constant,
#: plus this share of the smallest term. An interior-point method can resolve no less.
_CANCELLED, _AT_ZERO = 1e-3, 1e-4


class Gap(NamedTuple):
    #: Every value is a multiple of it. It is 0 if there is no such number.
    step: float
    #: Above the rounding error of any bound that the search computes.
    noise: float
    #: What the user's objective adds to the values.
    constant: float
    #: The part of the constant that presolve has taken out of the variables' terms.
    shift: float
    #: The most that a gap is taken relative to.
    spread: float
    #: With convex forms, the size of the objective's smallest term; and otherwise 0.
    unit: float

    @classmethod
    def of(cls, program: Program, shift: float = 0.0) -> Gap:
        step, total = 0.0, program.total_weight
        if program.integer_columns[program.cost != 0].all() and not program.objective_forms:
            step = _common_divisor(program.weights())
        step = step if total < _MOST_STEPS * step else 0.0
        spread = _spread(_sample(program)) if program.constant and not step else sys.float_info.max
        return cls(
            step, BOUND_NOISE * total, float(program.constant), shift, spread, _unit(program)
        )

    def rounded(self, bound: float) -> float:
        """The highest attainable value that a bound of the search allows."""
        if not self.step or not math.isfinite(bound):
            return bound + self.noise
        return self.step * math.floor((bound + 10 * self.noise) / self.step + OPTIMALITY)

    def rounded_claim(self, bound: float) -> float:
        """The same for a bound that comes from a solver."""
        if not self.step or not math.isfinite(bound):
            return bound
        return self.step * math.floor(bound / self.step + _STEP_SLACK)

    def promised(self, value: float) -> float:
        """How far above `value` a rounded bound may be, for the value to be called optimal."""
        if self.step:
            return self.step / 2
        scale = min(abs(value), abs(value + self.shift), abs(value + self.constant), self.spread)
        if self.unit:
            scale = max(scale, _CANCELLED * abs(value) + _AT_ZERO * self.unit)
        return max((OPTIMALITY - AIM) * scale, self.noise / 100)


def promised_at_zero(program: Program) -> float:
    """Nothing is relative to a value of 0, so there the gap is relative to the weights.

    A profit that has been added to a penalty shows only as a difference between two of them.
    """
    sizes = np.unique(np.append(np.abs(program.cost), [0.0, *_sample(program)]))
    differences = np.diff(sizes)
    finest = differences[differences > 4 * ROUNDING * sizes[1:]].min(initial=math.inf)
    return min(_ZERO_SHARE * float(finest), _ZERO_DISTANCE)


def cutoff_above(gap: Gap, value: float) -> float:
    """A part of the problem whose bound is below this holds nothing better than `value`.

    Where rounding error exceeds the margin, it lies below `value`, so near ties are enumerated.
    """
    if gap.step:
        margin = min(OPTIMALITY * gap.step + 10 * gap.noise, gap.step / 2)
        return value + gap.step - max(margin, gap.noise)
    scale = min(abs(value), abs(value + gap.shift), abs(value + gap.constant), gap.spread)
    if gap.unit:
        return value + AIM * max(scale, _CANCELLED * abs(value) + _AT_ZERO * gap.unit)
    if scale <= gap.noise / 100:  # the value is 0 but for rounding
        return value + gap.noise / 100
    return value + min(AIM * scale, OPTIMALITY * scale - gap.noise)


compiled_cutoff_above = kernel(cutoff_above)


def _unit(program: Program) -> float:
    if not program.convex:
        return 0.0
    extent = np.maximum(-program.low, program.high).clip(0, 1)
    curved = [form.curvatures * extent[form.variables] ** 2 for form in program.objective_forms]
    sizes = np.concatenate([np.abs(program.cost[: program.n]) * extent, *curved])
    return float(sizes[sizes > 0].min(initial=math.inf)) if sizes.any() else 1.0


def _spread(sizes: Array) -> float:
    """The size of the profits that are hidden in the weights, if they lie in tight clusters.

    A squared penalty adds the same huge number to every weight, and a constant that cancels it. If
    the user's objective has a constant too, neither value says what size matters.
    """
    sizes = np.unique(sizes)
    differences = np.diff(sizes)
    tight = (differences > BOUND_NOISE * sizes[1:]) & (differences < OPTIMALITY * sizes[1:])
    if tight.sum() <= _CLUSTERED * len(differences):
        return sys.float_info.max
    return float(np.median(differences[tight])) * len(sizes)


def _sample(program: Program) -> Array:
    """The sizes of the first weights."""
    sizes = np.zeros(0)
    for block in program.weights():
        sizes = np.append(sizes, np.abs(block[block != 0])[: _SAMPLE - len(sizes)])
        if len(sizes) == _SAMPLE:
            break
    return sizes


def _common_divisor(blocks: Iterable[Array]) -> float:
    """It is 0 unless all are whole numbers."""
    divisor = 0
    for block in blocks:
        if (block != np.rint(block)).any():
            return 0.0
        if divisor == 1:
            continue
        if np.abs(block).max(initial=0.0) < 2.0**62:
            divisor = math.gcd(divisor, int(np.gcd.reduce(block.astype(np.int64), axis=None)))
        else:
            divisor = math.gcd(divisor, *map(int, np.unique(block).tolist()))
    return float(divisor or 1)
