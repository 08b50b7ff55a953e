"""Random numbers as a function of a counter, so that two designs can draw the very same ones.

A counter is a vector of words, or one ``np.uint64``.
"""

import math

import numpy as np

from evaluator.compiling import subkernel
from evaluator.simulation.engine import Floats
from evaluator.simulation.lanes import Vector, gather, reinterpret
from evaluator.simulation.laws import CELL_BITS, KNOTS, LEAST_ODDS

# The constants of SplitMix64 (Steele, Lea and Flood, 2014), with Stafford's mixer.
_GOLDEN, _MIX_1, _MIX_2 = (
    np.uint64(word) for word in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_ONE, _ROOT_HALF, _TWO_TO_52 = (np.float64(x).view(np.uint64) for x in (1.0, math.sqrt(0.5), 2.0**52))
_MANTISSA = np.uint64(2**52 - 1)
_LOG_2 = math.log(2)
_FIRST_KNOT, _KNOTS = np.float64(LEAST_ODDS).view(np.uint64), np.uint64(KNOTS)


@subkernel(forceinline=True)
def uniform(counter: Vector) -> Vector:
    """Strictly between 0 and 1."""
    word = counter * _GOLDEN
    word = (word ^ (word >> 30)) * _MIX_1
    word = (word ^ (word >> 27)) * _MIX_2
    word = word ^ (word >> 31)
    return reinterpret((word >> 12) | _ONE) - (1.0 - 2.0**-53)


@subkernel(forceinline=True)
def exponential(counter: Vector) -> Vector:
    """With mean 1."""
    return 0.0 - logarithm(uniform(counter))


@subkernel(forceinline=True)
def time_from(laws: Floats, law: Vector, counter: Vector) -> Vector:
    """With mean 1, from row ``law`` of a stack of ``laws.table``. The row is unsigned, like the counter."""
    chance = uniform(counter)
    odds = reinterpret((1.0 - chance) / chance) - _FIRST_KNOT
    knot = law * _KNOTS + (odds >> (52 - CELL_BITS))
    across = reinterpret(((odds << CELL_BITS) & _MANTISSA) | _ONE) - 1.0
    below = gather(laws, knot)
    return below + across * (gather(laws, knot + np.uint64(1)) - below)


@subkernel(forceinline=True)
def logarithm(positive: Vector) -> Vector:
    """A series, good to 1e-11, because libm has none for vectors."""
    word = reinterpret(positive) + (_ONE - _ROOT_HALF)
    power = reinterpret((word >> 52) | _TWO_TO_52) - (2.0**52 + 1023.0)
    near_one = reinterpret((word & _MANTISSA) + _ROOT_HALF)
    s = (near_one - 1.0) / (near_one + 1.0)
    s2 = s * s
    s4 = s2 * s2
    series = (2.0 + s2 * (2 / 3)) + s4 * (
        (2 / 5 + s2 * (2 / 7)) + s4 * (2 / 9 + s2 * (2 / 11) + s4 * (2 / 13))
    )
    return power * _LOG_2 + s * series
