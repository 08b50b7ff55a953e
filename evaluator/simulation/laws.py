"""Gamma and lognormal times as tables of quantiles, from which a kernel draws without a branch.

One uniform number gives one time, in order, so designs on common random numbers stay in step. The knots
are spread evenly over each doubling of a quantile's odds, p / (1 - p). That follows both tails, and lets
the bits of the odds serve as the index. Times run straight from knot to knot.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from evaluator.simulation.engine import Floats

CELL_BITS = 5  # 32 cells to a doubling keep the spread right to 0.03%
_DOUBLINGS = 54  # on each side of even odds: all that a uniform float can reach
LEAST_ODDS = 2.0**-_DOUBLINGS
KNOTS = (2 * _DOUBLINGS << CELL_BITS) + 1
# Beyond these odds a table is level. What is lost is under a millionth of any mean.
_RESOLVED = (2.0**-20, 2.0**44)
_FIXED_BELOW = 1e-6  # a smaller cv cannot be told from none


@lru_cache(maxsize=1024)
def table(cv: float, distribution: str = "gamma") -> Floats:
    """The time at each knot, scaled so that the draws have a mean of exactly 1."""
    if cv < _FIXED_BELOW:
        return np.ones(KNOTS)
    from scipy import special  # slow to load, and the paper's model does without

    odds, knots = np.unique(np.clip(_odds(), *_RESOLVED), return_inverse=True)
    above = 1 / (1 + odds)
    if distribution == "lognormal":
        times = np.exp(-math.sqrt(math.log1p(cv**2)) * special.ndtri(above))[knots]
    else:
        times = special.gammainccinv(cv**-2, above)[knots]
    scaled: Floats = times / expectation(times)
    return scaled


def expectation(times: Floats, of: Callable[[Floats], Floats] = np.asarray) -> float:
    """The mean of a function of the draws from a table, by Gauss's rule in each cell."""
    across, weights = _quadrature()
    return float(np.vdot(of(times[:-1] + across * np.diff(times)), weights))


def mean_of_longest(times: Floats, share: float) -> float:
    """Of this share of the draws from a table."""
    least = np.interp(1 / share - 1, _odds(), times)
    return float(least + expectation(times, lambda time: np.maximum(time - least, 0.0)) / share)


@cache
def _odds() -> Floats:
    doublings, cells = np.divmod(np.arange(KNOTS), 1 << CELL_BITS)
    odds: Floats = LEAST_ODDS * 2.0**doublings * (1 + cells / (1 << CELL_BITS))
    return odds


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """How far across a cell each point lies, and its probability, by point and cell."""
    across = 0.5 + math.sqrt(0.15) * np.array([[-1.0], [0.0], [1.0]])
    odds, widths = _odds()[:-1], np.diff(_odds())
    return across, np.array([[5], [8], [5]]) / 18 * widths / (1 + odds + across * widths) ** 2
