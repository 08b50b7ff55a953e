"""How the slopes of throughput fall as buffers grow.

The prior has a part for each buffer alone, and a stiff part for moves that favour one stretch
of the line over another. Without the second, a long line's bottleneck is only chased up and down.
Measured changes of slope then correct the prior (BFGS), which finds the moves that hardly matter, such
as from one side of a reliable station to the other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bufferopt.optimise.space import Floats
from evaluator.line import Station
from evaluator.performance import Performance

# The diffusion model has 2 and 1. These fit the simulated curvature of 17 lines better.
_ALONE, _TOGETHER = 1.4, 0.45
_STIFFEST = 300.0


class Secant(NamedTuple):
    """A move in the model's variables, and the fall in the logarithms of the slopes that it caused."""

    move: Floats
    fall: Floats


def curvature(
    stations: Sequence[Station], performance: Performance, weights: Floats, secants: Sequence[Secant]
) -> Floats:
    """Row i is the fall in the logarithm of slope i for each variable. ``weights`` make it symmetric."""
    hessian = _ALONE * np.diag(weights)
    if len(weights) > 1:
        hessian += _TOGETHER * _stiffness(stations, performance, weights)
    for move, fall in secants:
        expected, seen = hessian @ move, weights * fall
        along = move @ expected
        if along > 0:
            # Noise may say anything, so one secant changes the curvature by a bounded factor at most.
            ratio = move @ seen / along
            trust = 1.0 if 0.3 <= ratio <= 3 else (np.clip(ratio, 0.3, 3) - 1) / (ratio - 1)
            seen = expected + trust * (seen - expected)
            hessian += np.outer(seen, seen) / (move @ seen) - np.outer(expected, expected) / along
    return hessian / weights[:, None]


def _stiffness(stations: Sequence[Station], performance: Performance, weights: Floats) -> Floats:
    """In the diffusion model, a size is a constant over the logarithmic mean of the losses it causes."""
    count = len(weights)
    rates = np.array([station.standalone_rate for station in stations])
    blocked, starved = (rates * performance.blocked)[:-1] + 1e-12, (rates * performance.starved)[1:] + 1e-12
    blocked, starved = np.maximum(blocked, 0.003 * starved), np.maximum(starved, 0.003 * blocked)
    z = np.log(blocked / starved)
    z = np.where(np.abs(z) < 0.01, 0.01, z)
    share = -1 / np.expm1(-z) - 1 / z
    bend = share * (1 - share) - (1 / z**2 - 0.25 / np.sinh(z / 2) ** 2)

    # The freedoms: each inner station trades starving for blocking, and all losses rise together.
    more_blocked, more_starved, inner = (
        np.zeros((count, count)),
        np.zeros((count, count)),
        np.arange(1, count),
    )
    waiting = blocked[1:] + starved[:-1]
    more_blocked[inner, inner], more_starved[inner - 1, inner] = (
        starved[:-1] / waiting,
        -blocked[1:] / waiting,
    )
    slack = np.concatenate([blocked[:1], waiting, starved[-1:]])
    more_blocked[:, 0], more_starved[:, 0] = slack.min() / slack[:-1], slack.min() / slack[1:]
    shrink = share[:, None] * more_blocked + (1 - share[:, None]) * more_starved
    softening = np.eye(count) / _STIFFEST / 4
    tilt = (more_blocked - more_starved) @ np.linalg.solve(shrink.T @ shrink + softening, shrink.T)
    stiffness: Floats = (tilt.T * (bend * weights)) @ tilt
    return stiffness
