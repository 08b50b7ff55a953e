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
from evaluator.line import Line
from evaluator.performance import Performance

# The diffusion model has 2 and 1. These fit the simulated curvature of 17 lines better.
_ALONE, _TOGETHER = 1.4, 0.45
_STIFFEST = 300.0  # keeps the prior finite where two stretches are all but independent


class Secant(NamedTuple):
    """A move in the model's variables, and the fall in the logarithms of the slopes that it caused."""

    move: Floats
    fall: Floats


def curvature(line: Line, performance: Performance, weights: Floats, secants: Sequence[Secant]) -> Floats:
    """Row i is the fall in the logarithm of slope i for each variable. ``weights`` make it symmetric."""
    hessian = _ALONE * np.diag(weights)
    if len(weights) > 1:
        hessian += _TOGETHER * _stiffness(line, performance, weights)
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


def _stiffness(line: Line, performance: Performance, weights: Floats) -> Floats:
    """In the diffusion model, a size is a constant over the logarithmic mean of the losses it causes."""
    count, rates = len(weights), np.array(line.standalone_rates)
    targets = [buffer.target for buffer in line.buffers]
    starving = performance.starving[:count] or np.array(performance.starved)[targets]
    blocked, starved = (rates * performance.blocked)[:-1] + 1e-12, rates[targets] * starving + 1e-12
    blocked, starved = np.maximum(blocked, 0.003 * starved), np.maximum(starved, 0.003 * blocked)
    z = np.log(blocked / starved)
    z = np.where(np.abs(z) < 0.01, 0.01, z)
    share = -1 / np.expm1(-z) - 1 / z
    bend = share * (1 - share) - (1 / z**2 - 0.25 / np.sinh(z / 2) ** 2)

    more_blocked, more_starved = _freedoms(line, blocked, starved)
    shrink = share[:, None] * more_blocked + (1 - share[:, None]) * more_starved
    softening = np.eye(count) / _STIFFEST / 4
    tilt = (more_blocked - more_starved) @ np.linalg.solve(shrink.T @ shrink + softening, shrink.T)
    stiffness: Floats = (tilt.T * (bend * weights)) @ tilt
    return stiffness


def _freedoms(line: Line, blocked: Floats, starved: Floats) -> tuple[Floats, Floats]:
    """How the logarithms of each buffer's two losses can move, with a column for each way.

    A station trades its starving by one feeder for its blocking, or at the end of the line for its starving
    by the first feeder. That feeder's own column has all losses rise together.
    """
    count, targets = len(blocked), [buffer.target for buffer in line.buffers]
    more_blocked, more_starved = np.zeros((count, count)), np.zeros((count, count))
    first = line.feeders[-1][0]
    for i, target in enumerate(targets):
        moved, other, loss = (
            (more_blocked, target, blocked[target])
            if target < count
            else (more_starved, first, starved[first])
        )
        moved[other, i], more_starved[i, i] = starved[i] / (loss + starved[i]), -loss / (loss + starved[i])
    slack = np.append(blocked, 0.0) + np.bincount(targets, starved)
    more_blocked[:, first], more_starved[:, first] = slack.min() / slack[:-1], slack.min() / slack[targets]
    return more_blocked, more_starved
